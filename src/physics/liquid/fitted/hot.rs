//! Ethanol and water above the fitted range, up to the boiling point of water.
//!
//! The fitted quartics in temperature run away there. Each coefficient is instead carried on from
//! its values at 25, 50 and 75 °C, the temperatures of the measurements behind the fit.

use std::ops::RangeInclusive;

use super::Fitted;
use crate::liquid::mixture::{Isotherm, Mixture};

const WARMEST_FITTED: f64 = 75.0;
const STEP_KELVIN: f64 = 25.0;
/// The places of the pure liquids' volumes in a Redlich-Kister isotherm.
const WATER: usize = 0;
const SOLUTE: usize = 1;

/// The built-in Redlich-Kister curve of ethanol.
#[derive(Debug)]
pub(crate) struct HotEthanol(pub Fitted);

impl HotEthanol {
    /// How far above the fitted range it answers, in K: to 100 °C, and a thermometer's error more.
    pub(crate) const MARGIN: f64 = 26.0;

    /// The standard error that extrapolating this far adds, in kg/m³.
    ///
    /// It is set to hold the points of doi:10.1016/j.fluid.2015.07.012 at 77.55 and 100 °C, and of
    /// doi:10.1016/j.fluid.2014.05.032 at 100 °C. They lie up to 5.5 kg/m³ from the curve.
    pub(crate) fn extrapolation_error(kelvin: f64) -> f64 {
        1.5 * (kelvin / 2.5).min(1.0) + 0.04 * kelvin
    }
}

impl Mixture for HotEthanol {
    fn component(&self) -> &str {
        self.0.component()
    }

    fn curve(&self) -> &'static str {
        self.0.curve()
    }

    fn molar_mass(&self) -> Option<f64> {
        self.0.molar_mass()
    }

    fn fractions(&self) -> RangeInclusive<f64> {
        self.0.fractions()
    }

    fn temperatures(&self) -> RangeInclusive<f64> {
        self.0.temperatures()
    }

    fn isotherm(&self, celsius: f64) -> Isotherm {
        let mut isotherm = self.0.isotherm(celsius);
        if celsius <= WARMEST_FITTED {
            return isotherm;
        }
        let [cool, warm, hot] =
            [2.0, 1.0, 0.0].map(|back| self.0.isotherm(WARMEST_FITTED - back * STEP_KELVIN));
        let steps = (celsius - WARMEST_FITTED) / STEP_KELVIN;
        // Water's volume is known at any temperature. The excess volume follows a straight line,
        // and ethanol's own volume a parabola.
        for index in WATER + 1..isotherm.len() {
            isotherm[index] = hot[index] + steps * (hot[index] - warm[index]);
        }
        let curvature = hot[SOLUTE] - 2.0 * warm[SOLUTE] + cool[SOLUTE];
        isotherm[SOLUTE] += curvature * steps * (steps + 1.0) / 2.0;
        isotherm
    }

    fn density_on(&self, isotherm: &Isotherm, fraction: f64) -> f64 {
        self.0.density_on(isotherm, fraction)
    }

    fn standard_error(&self, fraction: f64, celsius: f64) -> f64 {
        self.0.standard_error(fraction, celsius)
    }
}
