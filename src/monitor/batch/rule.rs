//! The alarms of a batch: no start, a stall, and leaving the corridor.

use std::{fmt, time::Duration};

use super::{POINT, Tracker};
use crate::{
    api::Phase,
    liquid::plato,
    units::{Gravity, format_duration},
};

/// A batch that left its corridor is back once within this share of the width.
const CORRIDOR_RELEASE: f64 = 0.8;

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
        target: f64,
    },
    OffCourse {
        plato: f64,
        expected: f64,
        width: f64,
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
            _ if state.is_chilled => return None,
            BatchRule::Stalled { quiet_for } => {
                let since = if is_raised {
                    state.nearly_quiet_since
                } else {
                    state.quiet_since.max(self.last_chilled_age)
                };
                let (seconds, gravity) = (state.age - since, state.gravity);
                let has_stopped = matches!(state.phase, Phase::Active | Phase::Finishing)
                    && seconds >= quiet_for.as_secs_f64();
                let margin = if is_raised { POINT / 2.0 } else { 0.0 };
                match self.missed_target(gravity + margin) {
                    Some(target) if has_stopped => Some(Fault::Stalled {
                        seconds,
                        gravity,
                        target,
                    }),
                    _ => None,
                }
            }
            BatchRule::Corridor { width_plato: width } => {
                let Some(expected) = self.reference.at(now.age) else {
                    return self
                        .reference
                        .points()
                        .is_empty()
                        .then_some(Judgement::Fine);
                };
                let [plato, expected] = [now.gravity, expected.gravity]
                    .map(|gravity| plato(Gravity::Specific(gravity)));
                let allowed = width * if is_raised { CORRIDOR_RELEASE } else { 1.0 };
                ((plato - expected).abs() > allowed).then_some(Fault::OffCourse {
                    plato,
                    expected,
                    width,
                })
            }
        };
        Some(fault.map_or(Judgement::Fine, Judgement::Tripped))
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NoStart { age, gravity } => write!(
                formatter,
                "fermentation has not started after {}: the gravity is still {gravity:.4} SG",
                format_duration(age)
            ),
            Self::Stalled {
                seconds,
                gravity,
                target,
            } => write!(
                formatter,
                "the gravity has stood at {gravity:.4} SG for {}, above the target of {target:.4} SG",
                format_duration(seconds)
            ),
            Self::OffCourse {
                plato,
                expected,
                width,
            } => write!(
                formatter,
                "apparent extract {plato:.2} °P is more than {width} °P {} the reference batch, \
                 which had {expected:.2} °P at this age",
                if plato > expected {
                    "behind"
                } else {
                    "ahead of"
                }
            ),
        }
    }
}
