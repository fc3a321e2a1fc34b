//! Volume contraction as a sine: Volk and Kähler, Exp. Fluids 59, 75 (2018), as Liu, Lee and
//! Lim (2021) apply it to other alcohols in their Eqs. 4, 6 and 7.
//!
//! The density is that of the ideal mixture times 1 + A(t) sin(π wˣ)ʸ.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use super::curve::{check_powers, isotherm_of, water_volume};
use crate::{liquid::mixture::Isotherm, physics::numeric::polynomial};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Sine {
    /// Coefficients of powers of °C, as is `amplitude`.
    pub solute_volume_cm3_g: Vec<f64>,
    /// The paper's A.
    pub amplitude: Vec<f64>,
    /// The paper's x.
    pub fraction_exponent: f64,
    /// The paper's y.
    pub sine_exponent: f64,
}

impl Sine {
    pub(super) fn check(&self) -> Result<(), String> {
        let allowed = |exponent| (0.05..=20.0).contains(exponent);
        if !(allowed(&self.fraction_exponent) && allowed(&self.sine_exponent)) {
            return Err("curve.fraction_exponent and sine_exponent must be 0.05 to 20".into());
        }
        check_powers("solute_volume_cm3_g", &self.solute_volume_cm3_g)?;
        check_powers("amplitude", &self.amplitude)
    }

    pub(super) fn isotherm(&self, celsius: f64) -> Isotherm {
        isotherm_of([
            water_volume(celsius),
            polynomial(&self.solute_volume_cm3_g, celsius),
            polynomial(&self.amplitude, celsius),
        ])
    }

    pub(super) fn density_on(&self, isotherm: &Isotherm, fraction: f64) -> f64 {
        let [water, solute, amplitude, ..] = isotherm;
        let sine = (PI * fraction.powf(self.fraction_exponent)).sin().max(0.0);
        let contraction = 1.0 + amplitude * sine.powf(self.sine_exponent);
        1000.0 * contraction / (water + fraction * (solute - water))
    }
}
