//! Where and when a fermentation will end.
//!
//! The product's earlier batches, or the balance of a dry wine, say where a batch should end long
//! before its own course does. The course then keeps that expectation honest.

use super::{DAY, POINT, State, Tracker, richards};
use crate::api::{Interval, Phase};

pub(super) const TOO_EARLY: &str = "the fermentation has not slowed enough to show where it ends";
pub(super) const PAUSED: &str =
    "the fermentation slows with much extract left, which may be a pause or a stall";
const NOT_STARTED: &str = "fermentation has not started";

/// A dry wine ends within this of the balance: about 11 g/L less extract, or 13 g/L more.
const DRY_BELOW: f64 = 4.0 * POINT;
const DRY_ABOVE: f64 = 5.0 * POINT;
/// A wine shows its pace once it has made this share of its fall.
const MIN_DRY_PROGRESS: f64 = 0.1;
/// A wine's rate goes as the sugar left to this power: between a steady rate (0) and an
/// exponential decay (1). It was fitted to the wines in docs/theory/forecasts.md.
const WINE_ORDER: f64 = 0.7;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::monitor) struct Forecast {
    pub final_specific_gravity: Interval,
    /// When the gravity comes within 0.001 of its final value.
    pub finish_age_seconds: Interval,
}

impl Forecast {
    /// The forecast for a batch that came to rest at this gravity and age.
    fn finished(gravity: f64, age: f64) -> Self {
        Self {
            final_specific_gravity: Interval {
                value: gravity,
                low: gravity - 1.5 * POINT,
                high: gravity + POINT,
            },
            finish_age_seconds: Interval {
                value: age,
                low: age,
                high: age,
            },
        }
    }
}

impl Tracker {
    pub(super) fn work_out_forecast(&self) -> Result<Forecast, &'static str> {
        let state = self.state.ok_or(TOO_EARLY)?;
        let is_at_rest = state.age - state.quiet_since >= DAY;
        let own = match state.phase {
            Phase::Done => return Ok(Forecast::finished(state.gravity, state.quiet_since)),
            Phase::Lag => Err(NOT_STARTED),
            _ if state.is_chilled => {
                return Err("the batch was chilled before it was seen to finish");
            }
            _ if is_at_rest && self.shortfall(&state, state.gravity).is_some() => {
                return Err("the gravity has stopped short of where it should end");
            }
            // After a day at rest the steps between points are mostly noise.
            _ if is_at_rest => richards::forecast(&self.course, state.original)
                .or(Err("the gravity is at rest, but not yet for two days")),
            _ => richards::forecast(&self.course, state.original),
        };
        let expected = state.usual_end.or(self.dry_end());
        let Some(end) = expected.and_then(|end| reconcile(end, state.gravity, own)) else {
            return own;
        };
        if is_at_rest && state.phase != Phase::Lag && state.gravity > end.high {
            return own;
        }
        let left = if state.usual_end.is_some() {
            self.earlier.seconds_left(&self.course, &state, end)
        } else {
            self.wine_seconds_left(&state, end)
        };
        let Some(left) = left else {
            return own;
        };
        Ok(Forecast {
            final_specific_gravity: end,
            finish_age_seconds: Interval {
                value: state.age + left.value,
                low: state.age + left.low,
                high: state.age + left.high,
            },
        })
    }

    /// Where a wine ends, unless its target says that it will be stopped sweet.
    fn dry_end(&self) -> Option<Interval> {
        let value = self.dry_gravity?;
        let (low, high) = (value - DRY_BELOW, value + DRY_ABOVE);
        let is_meant_dry = self.target.is_none_or(|target| target <= high);
        is_meant_dry.then_some(Interval { value, low, high })
    }

    /// The time from the present rate to the end. Returns `None` until there is a rate to go by.
    fn wine_seconds_left(&self, state: &State, end: Interval) -> Option<Interval> {
        let (fall, remaining) = (state.original - state.gravity, state.gravity - end.value);
        if fall < MIN_DRY_PROGRESS * (fall + remaining) {
            return None;
        }
        // The rate is taken over a fall that is large beside the noise, and small beside the rest.
        let drop = (remaining / 2.0).max(4.0 * POINT).min(fall / 2.0);
        let rate = drop / (state.age - self.course.age_at(state.gravity + drop));
        let seconds_to = |end: f64| {
            let points = ((state.gravity - end) / POINT).max(1.0);
            // The rate is a mean, so it belongs to the middle of its fall.
            let at_one_point = rate / POINT / (points + drop / POINT / 2.0).powf(WINE_ORDER);
            (points.powf(1.0 - WINE_ORDER) - 1.0) / (1.0 - WINE_ORDER) / at_one_point
        };
        (rate.is_finite() && rate > 0.0).then(|| Interval {
            value: seconds_to(end.value),
            low: seconds_to(end.high) / 2.0,
            high: seconds_to(end.low) * 1.5,
        })
    }
}

/// Fits an expected end to what the batch has shown. Returns `None` if it no longer applies.
fn reconcile(
    expected: Interval,
    gravity: f64,
    own: Result<Forecast, &'static str>,
) -> Option<Interval> {
    if own == Err(PAUSED) || gravity < expected.low {
        return None;
    }
    let Interval {
        mut value,
        mut low,
        mut high,
    } = expected;
    if let Ok(own) = own {
        let own = own.final_specific_gravity;
        value = value.max(own.low).min(own.high);
        if own.value > high {
            high = own.high;
        }
        if own.value < low {
            low = own.low;
        }
    }
    // Gravity does not rise again, but for the error of one reading.
    value = value.min(gravity);
    Some(Interval {
        value,
        low: low.min(value - 2.0 * POINT),
        high: high.min(gravity + POINT).max(value + POINT),
    })
}
