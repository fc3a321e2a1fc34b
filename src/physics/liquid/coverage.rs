//! The temperatures that a model was checked for, and what happens beyond them.

use std::ops::RangeInclusive;

use super::Refusal;
use crate::physics::numeric::brief;

#[derive(Debug, Clone, Copy)]
pub(super) struct Coverage {
    pub coldest: f64,
    pub warmest: f64,
    /// How far below and above an answer is still given, in K.
    pub cold_margin: f64,
    pub warm_margin: f64,
}

impl Coverage {
    pub(super) const fn new(celsius: &RangeInclusive<f64>) -> Self {
        Self {
            coldest: *celsius.start(),
            warmest: *celsius.end(),
            cold_margin: 10.0,
            warm_margin: 10.0,
        }
    }

    /// How far outside a temperature is, in K.
    pub(super) fn overshoot(&self, celsius: f64) -> f64 {
        (celsius - self.warmest)
            .max(self.coldest - celsius)
            .max(0.0)
    }

    fn margin(&self, celsius: f64) -> f64 {
        if celsius > self.warmest {
            self.warm_margin
        } else {
            self.cold_margin
        }
    }

    pub(super) fn reaches(&self, celsius: f64) -> bool {
        celsius.is_finite() && self.overshoot(celsius) <= self.margin(celsius)
    }

    /// Refuses a temperature that is too far outside, and says why a nearer one is extrapolated.
    pub(super) fn check(&self, celsius: f64) -> Result<Option<String>, Refusal> {
        let range = || format!("the model's {} to {} °C", self.coldest, self.warmest);
        if !self.reaches(celsius) {
            return Err(Refusal::OutOfRange(format!(
                "{} °C is more than {} K outside {}",
                brief(celsius, 1),
                self.margin(celsius),
                range()
            )));
        }
        // Kelvin and Fahrenheit do not convert to the range's ends exactly.
        let is_outside = self.overshoot(celsius) > 1e-6;
        Ok(is_outside.then(|| format!("{celsius:.1} °C is outside {}", range())))
    }

    /// The standard error that extrapolating adds, in kg/m³.
    ///
    /// It follows OIML R 22, which is 0.4 kg/m³ off at 10 K beyond its range and 2.7 at 35 K
    /// (against doi:10.1016/j.fluid.2004.11.019).
    pub(super) fn extrapolation_error(&self, celsius: f64) -> f64 {
        let kelvin = self.overshoot(celsius);
        kelvin * (0.035 + 0.0015 * kelvin)
    }
}
