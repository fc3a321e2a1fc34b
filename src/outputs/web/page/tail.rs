//! The last few minutes of each meter, finer than the history, so that a chart moves and a daemon
//! that has just started has something to draw.

use std::{
    collections::{HashMap, VecDeque},
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use jiff::Timestamp;

use crate::api::{HistoryPoint, Reading, Service, Snapshot, Summary, max_step};

const LENGTH: Duration = Duration::from_secs(300);
const MAX_POINTS_PER_METER: usize = 150;
/// A large plant shares these, so it is sampled less often.
const MAX_POINTS: usize = 6_000;

#[derive(Clone, Default)]
pub(crate) struct Tails(Arc<Mutex<HashMap<Arc<str>, Tail>>>);

#[derive(Default)]
struct Tail {
    points: VecDeque<Summary>,
    /// Until the next sample is due.
    pause: Duration,
    /// The original extract and the offset. A correction rewrites the history, and these must go.
    conversion: [Option<f64>; 2],
}

impl Tails {
    /// Samples for ever.
    pub(crate) async fn follow(&self, source: &dyn Service) {
        loop {
            let pause = self.sample(&source.snapshot(), Timestamp::now());
            tokio::time::sleep(pause).await;
        }
    }

    /// Gives the time until the next sample is due.
    pub(super) fn sample(&self, snapshot: &Snapshot, now: Timestamp) -> Duration {
        let capacity = (MAX_POINTS / snapshot.meters.len().max(1)).clamp(1, MAX_POINTS_PER_METER);
        let pause = LENGTH / capacity as u32;
        let mut tails = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut earlier = std::mem::take(&mut *tails);
        for meter in &snapshot.meters {
            let mut tail = earlier.remove(&meter.name).unwrap_or_default();
            tail.push(&meter.reading, now, capacity);
            tail.pause = pause;
            tails.insert(meter.name.clone(), tail);
        }
        pause
    }

    /// Oldest first, ending with the present reading.
    pub(crate) fn of(&self, meter: &str, present: &Reading, now: Timestamp) -> Vec<Summary> {
        let tails = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let empty = Tail::default();
        let tail = tails.get(meter).unwrap_or(&empty);
        let earlier = tail.points.iter().cloned();
        earlier.chain([tail.next(present, now)]).collect()
    }
}

impl Tail {
    fn push(&mut self, reading: &Reading, now: Timestamp, capacity: usize) {
        let conversion = [
            reading.original_extract_plato,
            reading.calibration_offset_kg_m3,
        ];
        if reading.mass_percent.is_some()
            && std::mem::replace(&mut self.conversion, conversion) != conversion
        {
            self.points.clear();
        }
        // What is now in the future was labelled by a clock that has since been set back.
        self.points.retain(|point| point.last <= now);
        let point = self.next(reading, now);
        self.points
            .drain(..(self.points.len() + 1).saturating_sub(capacity));
        self.points.reserve_exact(capacity - self.points.len());
        self.points.push_back(point);
    }

    /// A gap comes of a machine that slept, or of a clock that was set forward.
    fn next(&self, reading: &Reading, now: Timestamp) -> Summary {
        let step = self.points.back().map(|last| now.duration_since(last.last));
        let after_gap = step.is_some_and(|step| step.unsigned_abs() > max_step(self.pause));
        Summary::of(&HistoryPoint::of(reading, now), after_gap)
    }
}
