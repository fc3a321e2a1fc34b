//! A fermenter's [`Tank`] on the wall clock: live, or over a stretch of its history.

use std::ops::Range;

use jiff::Timestamp;

use super::{
    Moment, MonitorSettings,
    balance::Ledger,
    running::RunningBatch,
    tank::{Fill, Finding, Level, Look, Origin, Step, Tank},
};
use crate::api::{Batch, Contents, DensityStep, Field, HistoryPoint, Purpose};

/// A step, with its times on the wall clock.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SeenStep {
    pub time: Timestamp,
    pub after: Level,
    pub step: DensityStep,
    /// See [`Step::is_revision`].
    pub is_revision: bool,
}

/// The product's last reading.
#[derive(Debug, Clone, Copy)]
pub(super) struct Departure {
    pub time: Timestamp,
    pub level: Level,
}

#[derive(Clone)]
pub(super) struct Vessel {
    pub tank: Tank,
    time_scale: f64,
    /// When the tank's clock showed zero, on the monotonic clock.
    origin_seconds: f64,
    /// A fill that no batch has taken up yet, with the time from which its samples are product.
    pub new_fill: Option<(Fill, f64)>,
    /// The product has come back after its batch ended itself.
    pub has_returned: bool,
    /// The steps since either of those.
    pub unclaimed: Vec<SeenStep>,
    /// The batch that last ended itself, in case its product returns.
    pub ended_batch: Option<Box<RunningBatch>>,
    pub last_batch_end: Timestamp,
}

impl Vessel {
    pub(super) fn new(origin: Origin, time_scale: f64) -> Self {
        Self {
            tank: Tank::new(origin),
            time_scale,
            origin_seconds: 0.0,
            new_fill: None,
            has_returned: false,
            unclaimed: Vec::new(),
            ended_batch: None,
            last_batch_end: Timestamp::MIN,
        }
    }

    pub(super) fn of(settings: &MonitorSettings) -> Option<Box<Self>> {
        let vessel = || Box::new(Self::new(settings.origin, settings.time_scale));
        settings.model.is_fermentation().then(vessel)
    }

    pub(super) fn set_time_scale(&mut self, now: Moment, time_scale: f64) {
        self.origin_seconds = now.seconds - self.seconds(now) / time_scale;
        self.time_scale = time_scale;
    }

    /// The tank's clock.
    pub(super) fn seconds(&self, now: Moment) -> f64 {
        (now.seconds - self.origin_seconds) * self.time_scale
    }

    /// What the tank's clock showed at a time. A time that lies ahead is from a wrong wall clock.
    pub(super) fn seconds_at(&self, now: Moment, time: Timestamp) -> f64 {
        self.seconds(now) - now.seconds_since(time).max(0.0) * self.time_scale
    }

    /// To the millisecond, as the record keeps times.
    pub(super) fn time(&self, now: Moment, seconds: f64) -> Timestamp {
        let time = now.wall_after((seconds - self.seconds(now)) / self.time_scale);
        let milliseconds = (time.as_nanosecond() + 1000) / 1_000_000;
        Timestamp::from_millisecond(milliseconds as i64).unwrap_or(time)
    }

    pub(super) fn seen(&self, now: Moment, step: Step) -> SeenStep {
        SeenStep {
            time: self.time(now, step.seconds),
            after: step.after,
            is_revision: step.is_revision,
            step: DensityStep {
                change_kg_m3: step.change,
                error_kg_m3: step.error,
                settled: self.time(now, step.after.seconds),
            },
        }
    }

    pub(super) fn departure(&self, now: Moment, level: Level) -> Departure {
        let time = self.time(now, level.seconds);
        Departure { time, level }
    }

    pub(super) fn look_of(&self, now: Moment, point: &HistoryPoint) -> Look {
        // A reading of something other than product is `invalid`, but its density is true.
        let is_measured = point.quality.permits(Purpose::Contents, Field::Density)
            || point
                .contents
                .is_some_and(|contents| contents != Contents::Product);
        Look {
            seconds: self.seconds_at(now, point.time),
            kg_m3: if is_measured {
                point.density_kg_m3
            } else {
                None
            },
            raw_kg_m3: None,
            gas_kg_m3: point.gas_allowance_kg_m3.unwrap_or(0.0),
            offset_kg_m3: point.calibration_offset_kg_m3.unwrap_or(0.0),
            celsius: point.temperature_c,
            is_empty: point.contents == Some(Contents::Empty),
            is_cleaning: point.contents == Some(Contents::Cleaning)
                && point.density_kg_m3.is_none(),
        }
    }
}

/// What a stretch of history shows, if a batch began where it begins.
#[derive(Default)]
pub(super) struct Survey {
    /// The level before it fermented, if that was seen.
    pub wort: Option<Level>,
    pub steps: Vec<SeenStep>,
    /// When the meter held the product.
    pub spans: Vec<Range<Timestamp>>,
    pub last: Option<Departure>,
    /// The product left for good within the stretch.
    pub has_left: bool,
}

impl Survey {
    pub(super) fn of(now: Moment, time_scale: f64, points: &[HistoryPoint], batch: &Batch) -> Self {
        let mut vessel = Vessel::new(Origin::Meter, time_scale);
        vessel.tank.announce(f64::INFINITY, batch.original_points());
        let (mut survey, mut is_open) = (Self::default(), false);
        let is_within = |point: &&HistoryPoint| batch.covers(point.time);
        for point in points.iter().filter(is_within) {
            let look = vessel.look_of(now, point);
            let contents = vessel.tank.look(look);
            for finding in vessel.tank.take_findings() {
                let left_at = survey.last.map(|last| last.level.seconds);
                match finding {
                    Finding::Returned(level) if left_at == Some(level.seconds) => {
                        survey.has_left = false
                    }
                    _ if survey.has_left => {}
                    Finding::Stepped(step) if vessel.tank.fill().is_some_and(Fill::has_begun) => {
                        survey.steps.push(vessel.seen(now, step));
                    }
                    Finding::Left(level) => {
                        (survey.last, survey.has_left) = (Some(vessel.departure(now, level)), true);
                    }
                    _ => {}
                }
            }
            let is_product = contents == Contents::Product && !survey.has_left;
            if is_product {
                if !is_open {
                    survey
                        .spans
                        .push(vessel.time(now, vessel.tank.since())..Timestamp::MAX);
                }
                survey.wort = survey
                    .wort
                    .or(vessel.tank.fill().and_then(|fill| fill.sure_wort()));
            } else if let (true, Some(span)) = (is_open, survey.spans.last_mut()) {
                span.end = point.time;
            }
            is_open = is_product;
        }
        if !survey.has_left {
            let last = vessel.tank.last_product();
            survey.last = last.map(|level| vessel.departure(now, level));
        }
        survey
    }
}

impl Ledger<'_> {
    pub(crate) fn enter(&mut self, seen: SeenStep) -> String {
        if seen.is_revision {
            return self.revise_step(seen.after, seen.step);
        }
        self.enter_step(seen.time, seen.after, seen.step)
    }
}
