//! Excess volume as the expansion of Redlich and Kister, Ind. Eng. Chem. 40, 345 (1948).
//!
//! With z the solute's fraction, the excess volume is z(1 − z) Σ Aₖ(t) (1 − 2z)ᵏ.

use serde::{Deserialize, Serialize};

use super::curve::{check_powers, isotherm_of, water_volume};
use crate::{
    liquid::mixture::{Isotherm, WATER_MOLAR_MASS},
    physics::numeric::polynomial,
};

/// The highest power of (1 − 2z).
pub(crate) const HIGHEST_ORDER: usize = 19;

/// The fraction that the expansion is written in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Basis {
    /// Aₖ is in cm³/g. This spreads out the dilute end, where alcohols need the most detail.
    Mass,
    /// Aₖ is in cm³/mol, as papers give it.
    Mole,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct RedlichKister {
    pub basis: Basis,
    /// Coefficients of powers of °C, as are each of the `terms`.
    pub solute_volume_cm3_g: Vec<f64>,
    pub terms: Vec<Vec<f64>>,
}

impl Basis {
    /// The amount in a gram of water and in a gram of solute.
    pub(crate) fn amounts(self, molar_mass: f64) -> [f64; 2] {
        match self {
            Self::Mass => [1.0, 1.0],
            Self::Mole => [1.0 / WATER_MOLAR_MASS, 1.0 / molar_mass],
        }
    }
}

/// What multiplies the series to give cm³/g, and the series' variable 1 − 2z.
pub(crate) fn factor_and_variable([water, solute]: [f64; 2], fraction: f64) -> (f64, f64) {
    let (water, solute) = (water * (1.0 - fraction), solute * fraction);
    let per_amount = 1.0 / (water + solute);
    (water * solute * per_amount, (water - solute) * per_amount)
}

impl RedlichKister {
    pub(super) fn check(&self) -> Result<(), String> {
        if self.terms.len() > HIGHEST_ORDER + 1 {
            let most = HIGHEST_ORDER + 1;
            return Err(format!("curve.terms may hold at most {most} terms"));
        }
        check_powers("solute_volume_cm3_g", &self.solute_volume_cm3_g)?;
        (self.terms.iter()).try_for_each(|term| check_powers("terms, each one,", term))
    }

    pub(super) fn isotherm(&self, celsius: f64, molar_mass: f64) -> Isotherm {
        let volumes = [
            water_volume(celsius),
            polynomial(&self.solute_volume_cm3_g, celsius),
        ];
        let terms = self.terms.iter().map(|term| polynomial(term, celsius));
        let amounts = self.basis.amounts(molar_mass);
        isotherm_of(volumes.into_iter().chain(amounts).chain(terms))
    }

    pub(super) fn density_on(&self, isotherm: &Isotherm, fraction: f64) -> f64 {
        let [water, solute, water_amount, solute_amount, terms @ ..] = isotherm;
        let (factor, variable) = match self.basis {
            // The same result without the division, for the solver's inner loop.
            Basis::Mass => (fraction * (1.0 - fraction), 1.0 - 2.0 * fraction),
            Basis::Mole => factor_and_variable([*water_amount, *solute_amount], fraction),
        };
        let terms = terms.get(..self.terms.len()).unwrap_or(terms);
        1000.0 / (water + fraction * (solute - water) + factor * polynomial(terms, variable))
    }
}
