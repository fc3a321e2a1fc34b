//! Measures a fermentation's original extract from the start of its log, as a batch does.

use std::collections::VecDeque;

use anyhow::{Context, ensure};

use crate::{liquid::Wort, physics::numeric::SIGMA_PER_MEDIAN, tools::Note, units::Gravity};

/// A median of five is not moved by two wild readings.
const MEDIAN_OF: usize = 5;
/// Later readings may already be lower.
const WITHIN_SECONDS: f64 = 3600.0;
/// The end of summer time sets a clock back by less than this.
const MAX_STEP_BACK_SECONDS: f64 = 7200.0;
/// Below this, a log most likely starts after the fermentation did.
const MIN_PLATO: f64 = 5.0;
/// A log that falls by less could be of wort or of a sweet finished beer.
const MIN_FALL_PLATO: f64 = 1.0;
/// A lasting rise of more is a new batch, or sugar added to this one.
const MAX_RISE_PLATO: f64 = 3.0;

/// One row's apparent extract.
#[derive(Clone, Copy)]
pub(crate) struct Point {
    pub seconds: f64,
    pub line: u64,
    pub plato: f64,
}

/// What a log's rows show, whether it runs oldest or newest first.
#[derive(Default)]
pub(crate) struct Survey {
    /// In order of time.
    earliest: Vec<Point>,
    /// In the file's order.
    recent: VecDeque<Point>,
    times: Swings,
    extracts: Swings,
    smoothed: Swings,
}

impl Survey {
    pub(crate) fn add(&mut self, point: Point) {
        let place = (self.earliest).partition_point(|early| early.seconds <= point.seconds);
        self.earliest.insert(place, point);
        self.earliest.truncate(MEDIAN_OF);
        self.times.add(point.seconds);
        self.extracts.add(point.plato);
        self.recent.push_back(point);
        if self.recent.len() == MEDIAN_OF {
            let extracts = self.recent.iter().map(|point| point.plato);
            self.smoothed.add(median(extracts));
            self.recent.pop_front();
        }
    }

    /// The error says why the log does not show one whole fermentation.
    pub(crate) fn wort(mut self, note: Note<'_>) -> anyhow::Result<Wort> {
        let &Point { seconds, line, .. } =
            (self.earliest.first()).context("no row has both a time and a gravity")?;
        (self.earliest).retain(|early| early.seconds <= seconds + WITHIN_SECONDS);
        let extracts = self.earliest.iter().map(|early| early.plato);
        let start = median(extracts.clone());
        let (fall, rise) = if self.times.fall > self.times.rise {
            (self.extracts.rise, self.smoothed.fall)
        } else {
            (self.extracts.fall, self.smoothed.rise)
        };
        ensure!(
            self.times.fall.min(self.times.rise) <= MAX_STEP_BACK_SECONDS,
            "the log's times run both forward and back, so it may hold several batches"
        );
        ensure!(
            start >= MIN_PLATO,
            "the log starts at {start:.1} °P (line {line}), which looks like a finished fermentation"
        );
        ensure!(
            fall >= MIN_FALL_PLATO,
            "the log's gravity never falls, so it may be of wort or of finished beer"
        );
        ensure!(
            rise <= MAX_RISE_PLATO,
            "the log's gravity rises by {rise:.1} °P, so it may hold several batches or added sugar"
        );

        let gravity = Gravity::Plato(start);
        let mut wort = Wort::new(gravity)?;
        let scatter = SIGMA_PER_MEDIAN * median(extracts.map(|plato| (plato - start).abs()));
        wort.uncertainty_plato = wort.uncertainty_plato.hypot(scatter);
        note(format!(
            "the original extract is taken as {gravity:.2} ({:.4} SG), from the earliest readings \
             (line {line}); if fermentation began before the log, there is more ethanol than \
             shown, so give --original-extract",
            crate::liquid::specific_gravity(gravity)
        ));
        Ok(wort)
    }
}

/// The most that a series rises and falls from any earlier value.
#[derive(Default)]
struct Swings {
    extremes: Option<(f64, f64)>,
    rise: f64,
    fall: f64,
}

impl Swings {
    fn add(&mut self, value: f64) {
        let (least, most) = self.extremes.unwrap_or((value, value));
        self.rise = self.rise.max(value - least);
        self.fall = self.fall.max(most - value);
        self.extremes = Some((least.min(value), most.max(value)));
    }
}

/// There must be at least one value.
fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[values.len() / 2].midpoint(values[(values.len() - 1) / 2])
}
