//! The two root finders. Both give an error rather than an unconverged answer.

use super::Error;
use crate::units::Temperature;

const MAX_STEPS: usize = 50;
/// d ln P / d(1/T) in K, within 15 % for either liquid: a heat of vaporization over R.
const TYPICAL_SLOPE: f64 = -5000.0;
/// Slack at the ends of a span, so that a limit converted between scales is still inside.
const ROUNDING_K: f64 = 1e-9;

/// A range of temperatures.
#[derive(Debug, Clone, Copy)]
pub(super) struct Span {
    pub low: Temperature,
    pub high: Temperature,
}

impl Span {
    pub const fn celsius(low: f64, high: f64) -> Self {
        Self {
            low: Temperature::from_celsius(low),
            high: Temperature::from_celsius(high),
        }
    }

    /// The temperature in kelvin, if it is inside.
    pub fn check(self, temperature: Temperature) -> Result<f64, Error> {
        let kelvin = temperature.kelvin();
        if kelvin.is_nan() {
            Err(Error::Input("the temperature is not a number".to_owned()))
        } else if kelvin < self.low.kelvin() - ROUNDING_K {
            Err(Error::TooCold(self.low))
        } else if kelvin > self.high.kelvin() + ROUNDING_K {
            Err(Error::TooHot(self.high))
        } else {
            Ok(kelvin)
        }
    }

    pub fn contains(self, temperature: Temperature) -> bool {
        self.check(temperature).is_ok()
    }
}

/// A search for the temperature at which a vapor pressure reaches a target.
///
/// It starts where it last ended, so following a slow change takes one evaluation.
#[derive(Debug, Clone, Copy)]
pub(super) struct Search {
    kelvin: f64,
    /// The search ends with the first step shorter than this, in K, and takes that step.
    tolerance: f64,
}

impl Search {
    /// As exact as rounding allows.
    pub const EXACT: Self = Self::within(1e-7);

    pub const fn within(tolerance: f64) -> Self {
        Self {
            kelvin: 350.0,
            tolerance,
        }
    }

    /// `evaluate` gives the pressure at a temperature, and whatever else it found on the way.
    pub fn run<Found>(
        &mut self,
        span: Span,
        target_kpa: f64,
        evaluate: impl Fn(f64) -> Result<(f64, Found), Error>,
    ) -> Result<(Temperature, Found), Error> {
        let (low, high) = (span.low.kelvin(), span.high.kelvin());
        let mut last: Option<(f64, f64)> = None;
        for _ in 0..MAX_STEPS {
            self.kelvin = self.kelvin.max(low).min(high);
            let kelvin = self.kelvin;
            let (kpa, found) = evaluate(kelvin)?;
            let excess = kpa.ln() - target_kpa.ln();
            if excess.is_nan() {
                break;
            }

            // The secant method on ln P against 1/T, which is nearly a straight line.
            let slope = last
                .map(|(before, its_excess)| (excess - its_excess) / (1.0 / kelvin - 1.0 / before))
                .filter(|slope| (0.2..5.0).contains(&(slope / TYPICAL_SLOPE)))
                .unwrap_or(TYPICAL_SLOPE);
            let next = 1.0 / (1.0 / kelvin - excess / slope).max(f64::MIN_POSITIVE);
            if (next - kelvin).abs() < self.tolerance {
                self.kelvin = next;
                return Ok((Temperature::from_kelvin(next), found));
            } else if kelvin <= low && next < low {
                return Err(Error::TooCold(span.low));
            } else if kelvin >= high && next > high {
                return Err(Error::TooHot(span.high));
            }
            last = Some((kelvin, excess));
            self.kelvin = next;
        }
        Err(Error::NoConvergence)
    }
}

/// The mole fraction at which `is_beyond` turns from false to true, by bisection.
pub(super) fn fraction_where(is_beyond: impl Fn(f64) -> Result<bool, Error>) -> Result<f64, Error> {
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..MAX_STEPS {
        let middle = f64::midpoint(low, high);
        if is_beyond(middle)? {
            high = middle;
        } else {
            low = middle;
        }
    }
    Ok(f64::midpoint(low, high))
}
