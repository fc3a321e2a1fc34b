//! What the earlier batches of a product teach: its usual end, pace and course.
//!
//! Batches are compared by the share of their extract that has gone, so that a brew that came out
//! stronger or weaker than usual still counts.

use super::{
    DAY, HOUR, MIN_ATTENUATION, POINT, ROUNDING, STARTED, STARTED_UNSEEN, State,
    course::{Course, Point},
};
use crate::{
    api::Interval,
    physics::numeric::{SIGMA_PER_MEDIAN, median},
};

/// An earlier batch had finished if it fell by no more than this in its last half day. One that
/// was chilled is slow in any case, so it must have stood for two days.
const AT_REST: f64 = 1.5 * POINT;
/// Only an addition or another liquid makes the gravity rise by more than this.
const MAX_RISE: f64 = 4.0 * POINT;

/// How batches of one recipe are taken to scatter before any is seen: in their final gravity, and
/// in the logarithm of the time that they have left.
const ASSUMED_END_SCATTER: f64 = 1.5 * POINT;
const ASSUMED_TIME_SCATTER: f64 = 0.3;
/// Those assumptions count for as much as this many batches.
const ASSUMED_BATCHES: f64 = 2.0;
/// However alike the earlier batches were, the next may end this far from them.
const MIN_END_REACH: f64 = 3.5 * POINT;
/// An end that is this many standard deviations from the median is a mishap, and is left out.
const OUTLIER_DEVIATIONS: f64 = 4.0;
/// Sugar ferments out and wort does not, so an addition moves the end by up to this share of its
/// step in gravity.
const END_SHIFT_PER_STEP: f64 = 0.4;
/// The corridor allows a batch to be faster or slower than a single earlier one by this share.
/// More batches show the range themselves, so it shrinks with the root of their number.
const PACE_ALLOWANCE: f64 = 0.4;
/// Yeast works about this many times as fast when it is 10 K warmer.
const Q10: f64 = 2.5;
/// A batch that has lagged this many times as long as any earlier one is not like them.
const MAX_LAG_RATIO: f64 = 2.0;

/// A finished batch, as far as a forecast needs it.
#[derive(Debug, Clone)]
pub(crate) struct EarlierBatch {
    course: Course,
    original: f64,
    end: f64,
    finish_age: f64,
    /// Its mean temperature until it finished.
    celsius: f64,
}

impl EarlierBatch {
    /// Takes ages, gravities and temperatures, oldest first. The error says why they teach nothing.
    pub(crate) fn new(readings: &[(f64, f64, f64)]) -> Result<Self, &'static str> {
        let whole = Course::of(readings.iter().copied());
        let (Some((last_age, _)), Some(quiet_since)) =
            (whole.smoothed().next_back(), whole.quiet_since(AT_REST))
        else {
            return Err("it has no readings");
        };
        let original = whole.highest();
        let at_rest = whole.smoothed().filter(|(age, _)| *age >= quiet_since);
        let end = median(at_rest.map(|(_, gravity)| gravity));
        if original - end < 2.0 * STARTED || original < 1.0 + STARTED {
            return Err("it shows no fermentation");
        }
        if has_addition(&whole) {
            return Err("its gravity rises on the way, so something was added");
        }
        let rest_needed = if whole.is_chilled() {
            2.0 * DAY
        } else {
            DAY / 2.0
        };
        if last_age - quiet_since < rest_needed {
            return Err("its gravity is still falling at its end");
        }
        // Weeks of storage would make the bins too wide to show the fermentation.
        let useful = readings
            .iter()
            .filter(|(age, ..)| *age <= quiet_since + DAY);
        let course = Course::of(useful.copied());
        let near_end = course
            .smoothed()
            .find(|(_, g)| *g <= end + POINT + ROUNDING);
        let finish_age = near_end.map_or(quiet_since, |(age, _)| age);
        Ok(Self {
            finish_age,
            celsius: course.mean_celsius(finish_age),
            course,
            original,
            end,
        })
    }

    /// The apparent attenuation at its end.
    fn attenuation(&self) -> f64 {
        (self.original - self.end) / (self.original - 1.0)
    }

    /// Whether its readings begin at about this stated original gravity.
    pub(in crate::monitor) fn is_seen_from(&self, original: f64) -> bool {
        original - self.original < STARTED_UNSEEN
    }

    /// Whether it ended so high that it most likely stuck.
    pub(crate) fn looks_stuck(&self) -> bool {
        self.attenuation() < MIN_ATTENUATION
    }

    /// A gravity of this batch, as it would be in a batch with another original gravity.
    fn scaled(&self, gravity: f64, original: f64) -> f64 {
        1.0 + (gravity - 1.0) * (original - 1.0) / (self.original - 1.0)
    }

    /// How many times as long a batch at this temperature should take.
    fn slowness_at(&self, celsius: f64) -> f64 {
        Q10.powf((self.celsius - celsius) / 10.0)
    }

    /// The age at which it had made this share of its fall.
    fn age_at(&self, progress: f64) -> f64 {
        let gravity = self.original - progress * (self.original - self.end);
        self.course.age_at(gravity).min(self.finish_age)
    }
}

/// Whether the gravity rises once it has begun to fall. A second brew before that does no harm.
fn has_addition(course: &Course) -> bool {
    let (mut highest, mut lowest) = (f64::NEG_INFINITY, f64::INFINITY);
    course.smoothed().any(|(_, gravity)| {
        highest = highest.max(gravity);
        if highest - gravity > MAX_RISE {
            lowest = lowest.min(gravity);
        }
        gravity - lowest > MAX_RISE
    })
}

/// The earlier batches of the running batch's product.
#[derive(Debug, Clone, Default)]
pub(super) struct Earlier {
    all: Vec<EarlierBatch>,
    /// The indices of those that are typical, as of the last call to `select`.
    typical: Vec<usize>,
}

impl Earlier {
    pub(super) fn new(all: Vec<EarlierBatch>) -> Self {
        Self {
            all,
            typical: Vec::new(),
        }
    }

    /// Leaves out the mishaps. A low attenuation is none if the target asks for it.
    pub(super) fn select(&mut self, original: f64, target: Option<f64>) {
        let is_meant_sweet = target.is_some_and(|target| target > super::stuck_above(original));
        let end = |index: &usize| self.all[*index].scaled(self.all[*index].end, original);
        let mut typical: Vec<usize> = (0..self.all.len())
            .filter(|index| is_meant_sweet || !self.all[*index].looks_stuck())
            .collect();
        if !typical.is_empty() {
            let middle = median(typical.iter().map(end));
            let distance = |index: &usize| (end(index) - middle).abs();
            let scatter = SIGMA_PER_MEDIAN * median(typical.iter().map(distance));
            let allowed = OUTLIER_DEVIATIONS * scatter.max(ASSUMED_END_SCATTER);
            typical.retain(|index| distance(index) <= allowed);
        }
        self.typical = typical;
    }

    pub(super) fn count(&self) -> usize {
        self.typical.len()
    }

    fn batches(&self) -> impl Iterator<Item = &EarlierBatch> + Clone {
        self.typical.iter().map(|index| &self.all[*index])
    }

    /// Where a batch of this original gravity should end. Additions have moved it by `step`.
    pub(super) fn usual_end(&self, original: f64, step: f64) -> Option<Interval> {
        let ends = self
            .batches()
            .map(|batch| batch.scaled(batch.end, original));
        let (value, scatter) = predict(ends, ASSUMED_END_SCATTER)?;
        let reach = (2.0 * scatter).max(MIN_END_REACH) + END_SHIFT_PER_STEP * step.abs();
        Some(Interval {
            value,
            low: value - reach,
            high: value + reach,
        })
    }

    /// The lowest and the highest gravity that earlier batches had at about this age.
    pub(super) fn usual_range(&self, original: f64, age: f64) -> Option<(f64, f64)> {
        let pace = 1.0 + PACE_ALLOWANCE / (self.count() as f64).sqrt();
        let gravities = self.batches().flat_map(|batch| {
            [age / pace, age * pace]
                .into_iter()
                .filter_map(|age| batch.course.at(age))
                .map(move |Point { gravity, .. }| batch.scaled(gravity, original))
        });
        gravities
            .map(|gravity| (gravity, gravity))
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
    }

    /// The time that earlier batches took from here, adjusted for this batch's pace so far.
    pub(super) fn seconds_left(
        &self,
        course: &Course,
        state: &State,
        end: Interval,
    ) -> Option<Interval> {
        let fall = state.original - state.gravity;
        let celsius = course.mean_celsius(state.age);
        if fall < STARTED {
            return self.seconds_left_in_lag(state.age, celsius);
        }
        let own_seconds = state.age - course.age_at(state.original - fall / 2.0);
        let left_until = |end: f64| {
            let progress = (fall / (state.original - end)).min(1.0);
            let logs = self.batches().map(move |batch| {
                let [halfway, here] = [progress / 2.0, progress].map(|each| batch.age_at(each));
                let seen = (own_seconds + HOUR) / (here - halfway + HOUR);
                // At first the temperature gives the pace. What is seen takes over as it falls.
                let slowness =
                    seen.powf(progress) * batch.slowness_at(celsius).powf(1.0 - progress);
                ((batch.finish_age - here) * slowness).max(HOUR).ln()
            });
            predict(logs, ASSUMED_TIME_SCATTER)
        };
        let (middle, _) = left_until(end.value)?;
        let (soon, soon_scatter) = left_until(end.value.midpoint(end.high))?;
        let (late, late_scatter) = left_until(end.value.midpoint(end.low))?;
        Some(Interval {
            value: middle.exp() - HOUR,
            low: ((soon - 2.0 * soon_scatter).min(middle).exp() - HOUR).max(0.0),
            high: (late + 2.0 * late_scatter).max(middle).exp(),
        })
    }

    fn seconds_left_in_lag(&self, age: f64, celsius: f64) -> Option<Interval> {
        let lag = |batch: &EarlierBatch| batch.course.age_at(batch.original - STARTED);
        let longest = self.batches().map(lag).fold(DAY / 2.0, f64::max);
        if age > MAX_LAG_RATIO * longest {
            return None;
        }
        let lefts = self.batches().map(|batch| {
            let slowness = batch.slowness_at(celsius);
            batch.finish_age * slowness - age.min(lag(batch) * slowness)
        });
        let (middle, scatter) =
            predict(lefts.map(|left| left.max(HOUR).ln()), ASSUMED_TIME_SCATTER)?;
        Some(Interval {
            value: middle.exp(),
            low: (middle - 2.0 * scatter).exp(),
            high: (middle + 2.0 * scatter).exp(),
        })
    }
}

/// The median of the values, and the standard deviation of one more value about it.
fn predict(values: impl Iterator<Item = f64>, assumed_scatter: f64) -> Option<(f64, f64)> {
    let values: Vec<f64> = values.collect();
    if values.is_empty() {
        return None;
    }
    let (middle, count) = (median(values.iter().copied()), values.len() as f64);
    let squares: f64 = values.iter().map(|value| (value - middle).powi(2)).sum();
    let variance =
        (squares + ASSUMED_BATCHES * assumed_scatter.powi(2)) / (count - 1.0 + ASSUMED_BATCHES);
    Some((middle, (variance * (1.0 + 1.0 / count)).sqrt()))
}
