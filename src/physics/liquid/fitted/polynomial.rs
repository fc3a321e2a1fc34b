//! The polynomial of Danahy, Minnick and Shiflett, Fermentation 4, 72 (2018), Eq. 8.
//!
//! It gives the mole fraction from ρ in g/cm³ and T in K, so a density comes from inverting it.

use serde::{Deserialize, Serialize};

use super::curve::isotherm_of;
use crate::{
    liquid::mixture::{Isotherm, mole_fraction},
    units::Temperature,
};

const MAX_STEPS: usize = 30;
/// In g/cm³. Newton's next step would be far below the rounding of the sum.
const TOLERANCE: f64 = 1e-8;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Polynomial {
    /// θ₁ to θ₇, which multiply the [`factors`].
    pub theta: [f64; 7],
    /// The least and greatest density fitted. Beyond them the polynomial soon turns round, so
    /// the curve follows its tangent instead.
    pub density_kg_m3: [f64; 2],
}

/// 1, T, ρ, ρ², 1/ρ, Tρ and 1/T.
pub(crate) fn factors(density_kg_m3: f64, celsius: f64) -> [f64; 7] {
    let rho = density_kg_m3 / 1000.0;
    let t = Temperature::from_celsius(celsius).kelvin();
    [1.0, t, rho, rho * rho, 1.0 / rho, t * rho, 1.0 / t]
}

impl Polynomial {
    pub(super) fn check(&self) -> Result<(), String> {
        let [least, greatest] = self.density_kg_m3;
        if 0.0 < least && least < greatest && greatest.is_finite() {
            Ok(())
        } else {
            Err("curve.density_kg_m3 must be two positive densities, the lesser first".into())
        }
    }

    pub(super) fn isotherm(&self, celsius: f64, molar_mass: f64) -> Isotherm {
        let t = Temperature::from_celsius(celsius).kelvin();
        let [a, b, c, square, inverse, f, g] = self.theta;
        isotherm_of([a + b * t + g / t, c + f * t, square, inverse, molar_mass])
    }

    pub(super) fn density_on(&self, isotherm: &Isotherm, fraction: f64) -> f64 {
        let [constant, linear, square, inverse, molar_mass, ..] = *isotherm;
        let target = mole_fraction(fraction, molar_mass);
        let [least, greatest] = self.density_kg_m3.map(|density| density / 1000.0);
        let mut rho = (least + greatest) / 2.0;
        for _ in 0..MAX_STEPS {
            let at = rho.max(least).min(greatest);
            let value = constant + at * (linear + at * square) + inverse / at;
            let slope = linear + 2.0 * at * square - inverse / (at * at);
            let next = at + (target - value) / slope;
            if (next - rho).abs() < TOLERANCE {
                return 1000.0 * next;
            }
            rho = next;
        }
        f64::NAN
    }
}
