//! Follows one fermentation: its rate, phase and forecast.
//!
//! Every time here is the batch's age, so a sped-up clock or a replayed log needs nothing special.
//! A reading costs one running mean. The rest is worked out when a bin of the course closes.

mod course;
mod dry;
mod earlier;
mod forecast;
mod richards;
mod rule;

use std::{
    ops::Range,
    sync::{Arc, OnceLock},
};

use course::{Course, Point};
pub(super) use dry::dry_gravity;
use earlier::Earlier;
pub(crate) use earlier::EarlierBatch;
pub(super) use forecast::Forecast;
pub(crate) use rule::BatchRule;
pub(super) use rule::{Fault, Judgement};

use super::learning::Lessons;
use crate::api::{Interval, Phase};
use crate::{liquid::plato, units::Gravity};

const HOUR: f64 = 3600.0;
const DAY: f64 = 24.0 * HOUR;
/// A brewer's point of gravity. A smaller fall counts as noise.
const POINT: f64 = 0.001;
/// More than arithmetic changes a gravity by, and less than any instrument shows.
const ROUNDING: f64 = 1e-7;

/// The fall that the meter must see for fermentation to have started.
const STARTED: f64 = 2.0 * POINT;
/// A fall from the stated original gravity also shows a start. It must be larger, because another
/// instrument measured that gravity.
const STARTED_UNSEEN: f64 = 6.0 * POINT;
/// A batch this near its target has reached it.
const NEAR_TARGET: f64 = 2.0 * POINT;
/// An end below this apparent attenuation is more likely a pause or a stall.
const MIN_ATTENUATION: f64 = 0.55;
/// Few worts are lighter than this (10 °P).
const LIGHT_WORT: f64 = 1.040;
const DONE_AFTER_SECONDS: f64 = 2.0 * DAY;
/// The shares of the main rate below which a batch is finishing, and above which it is active again.
const FINISHING_RATE: (f64, f64) = (0.5, 0.8);

/// What the course shows as of its last bin.
#[derive(Debug, Clone, Copy)]
struct State {
    /// The age and the gravity, both smoothed.
    age: f64,
    gravity: f64,
    /// Where the fall began.
    original: f64,
    phase: Phase,
    rate_plato_per_day: Option<f64>,
    /// The ages since which the gravity has fallen by no more than one point, and than two.
    quiet_since: f64,
    nearly_quiet_since: f64,
    is_chilled: bool,
    /// Whether the meter saw the start of the fall.
    is_seen_from_start: bool,
    /// Where the product's earlier batches say that it should end.
    usual_end: Option<Interval>,
    /// See [`Course::noise`] and [`Course::usual_gap`].
    noise: f64,
    usual_gap: f64,
}

/// What a batch has not reached.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Shortfall {
    Target(f64),
    UsualEnd(f64),
    /// Nothing says where it should end, but this apparent attenuation is too low for an end.
    Attenuation(f64),
}

/// The gravity above which a batch with no target cannot have finished.
fn stuck_above(original: f64) -> f64 {
    original - MIN_ATTENUATION * (original - 1.0)
}

#[derive(Debug, Clone, Default)]
pub(super) struct Tracker {
    target: Option<f64>,
    original: Option<f64>,
    course: Course,
    reference: Course,
    earlier: Earlier,
    lessons: Lessons,
    /// The gravity of the wine once it is dry, if it is a wine.
    dry_gravity: Option<f64>,
    /// How far additions and calibrations have moved the course.
    shifted: f64,
    age: f64,
    state: Option<State>,
    last_chilled_age: f64,
    /// Worked out when first asked for, so that restoring a long history fits nothing.
    forecast: OnceLock<Result<Forecast, &'static str>>,
}

impl Tracker {
    pub(super) fn push(&mut self, age_seconds: f64, specific_gravity: f64, celsius: f64) {
        self.age = self.age.max(age_seconds);
        if self.course.push(Point {
            age: age_seconds,
            gravity: specific_gravity,
            celsius,
        }) {
            self.review();
        }
    }

    /// Sets the original and the target gravity.
    pub(super) fn set_gravities(&mut self, original: Option<f64>, target: Option<f64>) {
        (self.original, self.target) = (original, target);
        self.review();
    }

    /// Sets the ages, gravities and temperatures of the batch to follow.
    pub(super) fn set_reference(&mut self, readings: impl Iterator<Item = (f64, f64, f64)>) {
        self.reference = Course::of(readings);
    }

    /// A new product forgets what was learned of the old one.
    pub(super) fn set_product(&mut self, product: Option<&Arc<str>>) {
        if product != self.lessons.product.as_ref() {
            self.lessons = Lessons::of(product.cloned());
            self.earlier = Earlier::default();
        }
    }

    pub(super) fn lessons(&self) -> &Lessons {
        &self.lessons
    }

    pub(super) fn lessons_mut(&mut self) -> &mut Lessons {
        &mut self.lessons
    }

    /// Sets the product's earlier batches, to learn from.
    pub(super) fn set_earlier(&mut self, batches: Vec<EarlierBatch>) {
        self.earlier = Earlier::new(batches);
        self.review();
    }

    pub(super) fn set_dry_gravity(&mut self, gravity: Option<f64>) {
        if gravity != self.dry_gravity {
            self.dry_gravity = gravity;
            self.forecast = OnceLock::new();
        }
    }

    /// Moves the whole course, so that a calibration does not look like fermentation. Earlier
    /// batches then say less about this one.
    pub(super) fn shift(&mut self, gravity: f64) {
        self.course.shift(gravity);
        self.shifted += gravity;
        self.review();
    }

    /// The target that was given, or else the product's usual end.
    pub(super) fn target(&self) -> Option<f64> {
        self.target.or_else(|| Some(self.state?.usual_end?.value))
    }

    /// How many earlier batches it has learned from, if any.
    pub(super) fn earlier_batches(&self) -> Option<usize> {
        Some(self.earlier.count()).filter(|count| *count > 0)
    }

    /// Carries the course across an addition that took these ages. A rest before it is no stall of
    /// what comes after.
    pub(super) fn step(&mut self, ages: Range<f64>, gravity: f64) {
        self.last_chilled_age = self.last_chilled_age.max(ages.end);
        self.course.step(ages, gravity);
        self.shifted += gravity;
        self.review();
    }

    /// Drops the readings, so that they can be given anew.
    pub(super) fn forget_course(&mut self) {
        (self.course, self.state) = (Course::default(), None);
        (self.age, self.last_chilled_age, self.shifted) = (0.0, 0.0, 0.0);
        self.review();
    }

    pub(super) fn phase(&self) -> Option<Phase> {
        Some(self.state?.phase)
    }

    pub(super) fn rate_plato_per_day(&self) -> Option<f64> {
        self.state?.rate_plato_per_day
    }

    pub(super) fn forecast(&self) -> Result<Forecast, &'static str> {
        *self.forecast.get_or_init(|| self.work_out_forecast())
    }

    /// Why the batch has not finished if it stays at this gravity.
    fn shortfall(&self, state: &State, gravity: f64) -> Option<Shortfall> {
        if let Some(target) = self.target {
            return (gravity > target + NEAR_TARGET + ROUNDING)
                .then_some(Shortfall::Target(target));
        }
        if let Some(end) = state.usual_end
            && gravity > end.high + NEAR_TARGET
        {
            return Some(Shortfall::UsualEnd(end.value));
        }
        // A batch whose beginning is not known may have been seen only from halfway.
        let original = match self.original {
            Some(_) => state.original,
            None => state.original.max(LIGHT_WORT),
        };
        let attenuation = (original - state.gravity) / (original - 1.0);
        (gravity > stuck_above(original)).then_some(Shortfall::Attenuation(attenuation))
    }

    fn review(&mut self) {
        self.forecast = OnceLock::new();
        self.state = self.assess();
        if let Some(state) = self.state.filter(|state| state.is_chilled) {
            self.last_chilled_age = state.age;
        }
    }

    fn assess(&mut self) -> Option<State> {
        let (age, gravity) = self.course.smoothed().next_back()?;
        let highest = self.course.highest();
        let stated = (self.original).filter(|original| original - highest >= STARTED_UNSEEN);
        let original = stated.unwrap_or(highest);
        self.earlier.select(original, self.target);
        let rate = self.course.rate();
        let plato_at = |gravity| plato(Gravity::Specific(gravity));
        let plato_per_gravity = (plato_at(gravity + POINT) - plato_at(gravity)) / POINT;
        let mut state = State {
            age,
            gravity,
            original,
            phase: Phase::Lag,
            rate_plato_per_day: rate.map(|rate| rate * plato_per_gravity * DAY),
            quiet_since: self.course.quiet_since(POINT)?,
            nearly_quiet_since: self.course.quiet_since(2.0 * POINT)?,
            is_chilled: self.course.is_chilled(),
            is_seen_from_start: stated.is_none(),
            usual_end: self.earlier.usual_end(original, self.shifted),
            noise: self.course.noise(),
            usual_gap: self.course.usual_gap(),
        };
        if state.original - gravity >= STARTED {
            state.phase = self.later_phase(&state, highest, rate);
        }
        Some(state)
    }

    /// The phase of a batch that has started.
    fn later_phase(&self, state: &State, highest: f64, rate: Option<f64>) -> Phase {
        let before = self.phase().unwrap_or(Phase::Lag);
        // A batch that is done stays done through small changes of its gravity.
        let (quiet_since, slack) = match before {
            Phase::Done => (state.nearly_quiet_since, NEAR_TARGET),
            _ => (state.quiet_since, 0.0),
        };
        let quiet_seconds = state.age - quiet_since;
        let knows_its_end = self.target.is_some() || !self.lessons.are_awaited();
        if quiet_seconds >= DONE_AFTER_SECONDS
            && knows_its_end
            && self.shortfall(state, state.gravity - slack).is_none()
        {
            return Phase::Done;
        }
        if quiet_seconds >= DAY {
            return Phase::Finishing;
        }
        // The main rate is that of the middle half of the fall seen so far.
        let fall = highest - state.gravity;
        let [early, late] = [0.25, 0.75].map(|share| {
            let level = highest - share * fall;
            let last_above = self
                .course
                .smoothed()
                .rfind(|(_, gravity)| *gravity >= level);
            last_above.map_or(state.age, |(age, _)| age)
        });
        let (share, was_slow) = match before {
            Phase::Lag | Phase::Active => (FINISHING_RATE.0, false),
            Phase::Finishing | Phase::Done => (FINISHING_RATE.1, true),
        };
        // A batch begun late may show too little fall to have a main rate.
        let is_slow = fall < STARTED
            || rate.map_or(was_slow, |rate| rate * (late - early) < share * fall / 2.0);
        let is_past_half = state.original - state.gravity >= (state.original - 1.0) / 2.0;
        if is_slow && is_past_half {
            Phase::Finishing
        } else {
            Phase::Active
        }
    }
}
