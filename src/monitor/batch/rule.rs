//! The alarms of a batch: no start, a stall, and leaving the corridor.

use std::time::Duration;

use super::{POINT, Shortfall, State, Tracker};
use crate::{
    api::{DisplayUnits, Field, Phase},
    liquid::plato,
    units::{Gravity, format_duration},
};

/// A batch that left its corridor is back once within this share of the width.
const CORRIDOR_RELEASE: f64 = 0.8;
/// In this last share of its fall, a healthy batch may fall by less than a point a day.
const TAIL: f64 = 0.15;
/// In readings that are hours apart, a fall of less than this many times the noise may still be the lag.
const LAG_IN_NOISES: f64 = 5.0;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum BatchRule {
    NoStart { within: Duration },
    Stalled { quiet_for: Duration },
    Corridor { width_plato: f64 },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::monitor) enum Judgement {
    Fine,
    Tripped(Fault),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::monitor) enum Fault {
    NoStart {
        age: f64,
        gravity: f64,
    },
    Stalled {
        seconds: f64,
        gravity: f64,
        shortfall: Shortfall,
    },
    OffCourse {
        plato: f64,
        expected: f64,
        width: f64,
        is_learned: bool,
    },
}

impl Tracker {
    /// Returns `None` when it cannot tell. Each rule has a deadband, so that it does not chatter.
    #[inline(never)]
    pub(in crate::monitor) fn judge(&self, rule: &BatchRule, is_raised: bool) -> Option<Judgement> {
        let (state, now) = (self.state.as_ref()?, self.course.points().last()?);
        let fault = match *rule {
            BatchRule::NoStart { within } => {
                let (age, gravity) = (self.age, state.gravity);
                (state.phase == Phase::Lag && age > within.as_secs_f64())
                    .then_some(Fault::NoStart { age, gravity })
            }
            // Cold explains a standstill, but not an end that has since been put right.
            BatchRule::Stalled { .. } if state.is_chilled && state.phase == Phase::Done => None,
            _ if state.is_chilled => return None,
            // After a restart, an alarm that the earlier batches raised must stand until they are read.
            _ if is_raised && self.lessons.are_awaited() => return None,
            BatchRule::Stalled { quiet_for } => self.stall(state, quiet_for, is_raised),
            BatchRule::Corridor { width_plato: width } => {
                let is_learned = self.reference.points().is_empty();
                if is_learned && (self.earlier.count() == 0 || !state.is_seen_from_start) {
                    return Some(Judgement::Fine);
                }
                let expected = if is_learned {
                    let (low, high) = self.earlier.usual_range(state.original, now.age)?;
                    let step = self.shifted.abs();
                    now.gravity.max(low - step).min(high + step)
                } else {
                    self.reference.at(now.age)?.gravity
                };
                let [plato, expected] =
                    [now.gravity, expected].map(|gravity| plato(Gravity::Specific(gravity)));
                let allowed = width * if is_raised { CORRIDOR_RELEASE } else { 1.0 };
                ((plato - expected).abs() > allowed).then_some(Fault::OffCourse {
                    plato,
                    expected,
                    width,
                    is_learned,
                })
            }
        };
        Some(fault.map_or(Judgement::Fine, Judgement::Tripped))
    }

    fn stall(&self, state: &State, quiet_for: Duration, is_raised: bool) -> Option<Fault> {
        if !matches!(state.phase, Phase::Active | Phase::Finishing) {
            return None;
        }
        let (gravity, mut wait) = (state.gravity, quiet_for.as_secs_f64());
        let (since, margin) = if is_raised {
            (state.nearly_quiet_since, POINT / 2.0)
        } else {
            (state.quiet_since.max(self.last_chilled_age), 0.0)
        };
        let shortfall = self.shortfall(state, gravity + margin)?;
        if !is_raised {
            // Readings that are hours apart show the two ends of a rest only roughly.
            let unseen = (2.0 * state.usual_gap).min(wait);
            let is_tail =
                (self.target()).is_some_and(|end| gravity - end < TAIL * (state.original - end));
            let may_be_lag = unseen > 0.0 && state.original - gravity < LAG_IN_NOISES * state.noise;
            if is_tail || may_be_lag {
                wait *= 2.0;
            }
            wait += unseen;
        }
        let seconds = state.age - since;
        (seconds >= wait).then_some(Fault::Stalled {
            seconds,
            gravity,
            shortfall,
        })
    }
}

impl Fault {
    pub(in crate::monitor) fn describe(self, display: DisplayUnits) -> String {
        let show = |gravity| display.show(Field::SpecificGravity, gravity);
        match self {
            Self::NoStart { age, gravity } => format!(
                "fermentation has not started after {}: the gravity is still {}",
                format_duration(age),
                show(gravity)
            ),
            Self::Stalled {
                seconds,
                gravity,
                shortfall,
            } => format!(
                "the gravity has stood at {} for {}, {}",
                show(gravity),
                format_duration(seconds),
                shortfall.describe(display)
            ),
            Self::OffCourse {
                plato,
                expected,
                width,
                is_learned,
            } => {
                let (side, nearest) = if plato > expected {
                    ("behind", "the slowest earlier batch")
                } else {
                    ("ahead of", "the fastest earlier batch")
                };
                let other = if is_learned {
                    nearest
                } else {
                    "the reference batch"
                };
                let [extract, expected] =
                    [plato, expected].map(|plato| display.show(Field::ApparentExtract, plato));
                format!(
                    "apparent extract {extract} is more than {width} °P {side} {other}, \
                     which had {expected} at {}this age",
                    if is_learned { "about " } else { "" }
                )
            }
        }
    }
}

impl Shortfall {
    fn describe(self, display: DisplayUnits) -> String {
        let show = |gravity| display.show(Field::SpecificGravity, gravity);
        match self {
            Self::Target(target) => format!("above the target of {}", show(target)),
            Self::UsualEnd(end) => format!("far above this product's usual end of {}", show(end)),
            Self::Attenuation(share) => format!(
                "at only {:.0} % apparent attenuation; if it should end there, give it that \
                 target gravity",
                100.0 * share
            ),
        }
    }
}
