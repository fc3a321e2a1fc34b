//! Follows one fermentation: its rate, phase and forecast.
//!
//! Every time here is the batch's age, so a sped-up clock or a replayed log needs nothing special.
//! A reading costs one running mean. The rest is worked out when a bin of the course closes.

mod course;
mod extract;
mod forecast;
mod rule;

use std::sync::OnceLock;

use course::{Course, Point};
pub(super) use extract::ExtractMeter;
pub(super) use forecast::Forecast;
pub(crate) use rule::BatchRule;
pub(super) use rule::{Fault, Judgement};

use crate::api::Phase;
use crate::{liquid::plato, units::Gravity};

const HOUR: f64 = 3600.0;
const DAY: f64 = 24.0 * HOUR;
/// A brewer's point of gravity. A smaller fall counts as noise.
const POINT: f64 = 0.001;

/// The fall that the meter must see for fermentation to have started.
const STARTED: f64 = 2.0 * POINT;
/// A fall from the stated original gravity also shows a start. It must be larger, because another
/// instrument measured that gravity.
const STARTED_UNSEEN: f64 = 6.0 * POINT;
/// A batch this near its target has reached it.
const NEAR_TARGET: f64 = 2.0 * POINT;
const DONE_AFTER_SECONDS: f64 = 2.0 * DAY;
/// The shares of the main rate below which a batch is finishing, and above which it is active again.
const FINISHING_RATE: (f64, f64) = (0.5, 0.8);

/// A chilled batch is this much colder than it fermented, in kelvin, and is cold or still cooling.
const CHILL_KELVIN: f64 = 3.0;
const COLD_CELSIUS: f64 = 7.0;
const COOLING_KELVIN_PER_HALF_DAY: f64 = 1.5;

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
}

#[derive(Debug, Clone, Default)]
pub(super) struct Tracker {
    target: Option<f64>,
    original: Option<f64>,
    course: Course,
    reference: Course,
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
        self.reference = Course::default();
        for (age, gravity, celsius) in readings {
            self.reference.push(Point {
                age,
                gravity,
                celsius,
            });
        }
    }

    /// Moves the whole course, so that a calibration does not look like fermentation.
    pub(super) fn shift(&mut self, gravity: f64) {
        self.course.shift(gravity);
        self.review();
    }

    pub(super) fn phase(&self) -> Option<Phase> {
        Some(self.state?.phase)
    }

    pub(super) fn rate_plato_per_day(&self) -> Option<f64> {
        self.state?.rate_plato_per_day
    }

    pub(super) fn forecast(&self) -> Result<Forecast, &'static str> {
        *self.forecast.get_or_init(|| {
            let state = self.state.ok_or(forecast::TOO_EARLY)?;
            match state.phase {
                Phase::Lag => Err("fermentation has not started"),
                Phase::Done => Ok(Forecast::finished(state.gravity, state.quiet_since)),
                _ if state.is_chilled => Err("the batch was chilled before it was seen to finish"),
                _ if state.age - state.quiet_since < DAY => {
                    Forecast::of(self.course.points(), state.original)
                }
                _ if self.missed_target(state.gravity).is_some() => {
                    Err("the gravity has stopped above the target")
                }
                // After a day at rest the steps between points are mostly noise.
                _ => Forecast::of(self.course.points(), state.original)
                    .or(Err("the gravity is at rest, but not yet for two days")),
            }
        })
    }

    /// The target, if this gravity is still above it.
    fn missed_target(&self, gravity: f64) -> Option<f64> {
        self.target.filter(|target| gravity > target + NEAR_TARGET)
    }

    fn review(&mut self) {
        self.forecast = OnceLock::new();
        self.state = self.assess();
        if let Some(state) = self.state.filter(|state| state.is_chilled) {
            self.last_chilled_age = state.age;
        }
    }

    fn assess(&self) -> Option<State> {
        let (age, gravity) = self.course.smoothed().next_back()?;
        let highest = (self.course.smoothed()).fold(gravity, |most, (_, each)| most.max(each));
        let stated = (self.original).filter(|original| original - highest >= STARTED_UNSEEN);
        let rate = self.course.rate();
        let plato_at = |gravity| plato(Gravity::Specific(gravity));
        let plato_per_gravity = (plato_at(gravity + POINT) - plato_at(gravity)) / POINT;
        let mut state = State {
            age,
            gravity,
            original: stated.unwrap_or(highest),
            phase: Phase::Lag,
            rate_plato_per_day: rate.map(|rate| rate * plato_per_gravity * DAY),
            quiet_since: self.course.quiet_since(POINT)?,
            nearly_quiet_since: self.course.quiet_since(2.0 * POINT)?,
            is_chilled: self.is_chilled()?,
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
        if quiet_seconds >= DONE_AFTER_SECONDS
            && self.missed_target(state.gravity - slack).is_none()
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

    /// Whether the brewer is stopping the yeast with cold, so that standing still is no fault.
    fn is_chilled(&self) -> Option<bool> {
        let points = self.course.points();
        let (first, now) = (points.first()?, points.last()?);
        // Each temperature is weighted by how far the gravity fell at it.
        let (mut lowest, mut sum, mut weight) = (first.gravity, POINT * first.celsius, POINT);
        for point in points {
            let fall = (lowest - point.gravity).max(0.0);
            (lowest, sum, weight) = (lowest - fall, sum + fall * point.celsius, weight + fall);
        }
        let earlier = points
            .iter()
            .rfind(|point| point.age <= now.age - DAY / 2.0);
        let earlier = earlier.unwrap_or(first);
        let is_cooling = earlier.celsius - now.celsius >= COOLING_KELVIN_PER_HALF_DAY;
        let is_colder = sum / weight - now.celsius >= CHILL_KELVIN;
        Some(is_colder && (is_cooling || now.celsius <= COLD_CELSIUS))
    }
}
