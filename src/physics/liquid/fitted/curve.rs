//! The forms that a fitted curve can take.

use serde::{Deserialize, Serialize};

use super::{
    cubic::{Cubic, Equation},
    polynomial::Polynomial,
    redlich_kister::{Basis, RedlichKister},
    sine::Sine,
};
use crate::liquid::{mixture::Isotherm, water};

/// The most coefficients in a polynomial of temperature.
pub(super) const MAX_POWERS: usize = 8;

/// Density as a function of composition and temperature.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "model", rename_all = "kebab-case")]
pub(crate) enum Curve {
    RedlichKister(RedlichKister),
    Sine(Sine),
    Polynomial(Polynomial),
    PengRobinson(Cubic),
    SoaveRedlichKwong(Cubic),
}

impl Curve {
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::RedlichKister(_) => "redlich-kister",
            Self::Sine(_) => "sine",
            Self::Polynomial(_) => "polynomial",
            Self::PengRobinson(_) => "peng-robinson",
            Self::SoaveRedlichKwong(_) => "soave-redlich-kwong",
        }
    }

    pub(super) fn needs_molar_mass(&self) -> bool {
        match self {
            Self::RedlichKister(curve) => curve.basis == Basis::Mole,
            Self::Sine(_) => false,
            Self::Polynomial(_) | Self::PengRobinson(_) | Self::SoaveRedlichKwong(_) => true,
        }
    }

    /// Names what is wrong with the coefficients, if anything.
    pub(super) fn check(&self) -> Result<(), String> {
        match self {
            Self::RedlichKister(curve) => curve.check(),
            Self::Sine(curve) => curve.check(),
            Self::Polynomial(curve) => curve.check(),
            Self::PengRobinson(curve) | Self::SoaveRedlichKwong(curve) => curve.check(),
        }
    }

    /// Everything that depends on temperature alone.
    pub(crate) fn isotherm(&self, celsius: f64, molar_mass: Option<f64>) -> Isotherm {
        let molar_mass = molar_mass.unwrap_or(f64::NAN);
        match self {
            Self::RedlichKister(curve) => curve.isotherm(celsius, molar_mass),
            Self::Sine(curve) => curve.isotherm(celsius),
            Self::Polynomial(curve) => curve.isotherm(celsius, molar_mass),
            Self::PengRobinson(curve) => {
                curve.isotherm(Equation::PENG_ROBINSON, celsius, molar_mass)
            }
            Self::SoaveRedlichKwong(curve) => {
                curve.isotherm(Equation::SOAVE_REDLICH_KWONG, celsius, molar_mass)
            }
        }
    }

    /// In kg/m³; not a number where the curve has no answer.
    pub(crate) fn density_on(&self, isotherm: &Isotherm, fraction: f64) -> f64 {
        match self {
            Self::RedlichKister(curve) => curve.density_on(isotherm, fraction),
            Self::Sine(curve) => curve.density_on(isotherm, fraction),
            Self::Polynomial(curve) => curve.density_on(isotherm, fraction),
            Self::PengRobinson(curve) => {
                curve.density_on(Equation::PENG_ROBINSON, isotherm, fraction)
            }
            Self::SoaveRedlichKwong(curve) => {
                curve.density_on(Equation::SOAVE_REDLICH_KWONG, isotherm, fraction)
            }
        }
    }

    /// The density at one point, in kg/m³.
    pub(crate) fn density(&self, fraction: f64, celsius: f64, molar_mass: Option<f64>) -> f64 {
        self.density_on(&self.isotherm(celsius, molar_mass), fraction)
    }
}

/// Of water, in cm³/g.
pub(super) fn water_volume(celsius: f64) -> f64 {
    1000.0 / water::density(celsius)
}

/// An isotherm that begins with these values.
pub(super) fn isotherm_of(values: impl IntoIterator<Item = f64>) -> Isotherm {
    let mut isotherm = Isotherm::default();
    for (slot, value) in isotherm.iter_mut().zip(values) {
        *slot = value;
    }
    isotherm
}

/// Checks the coefficients of a polynomial in temperature.
pub(super) fn check_powers(key: &str, coefficients: &[f64]) -> Result<(), String> {
    let finite = coefficients.iter().all(|value| value.is_finite());
    if finite && (1..=MAX_POWERS).contains(&coefficients.len()) {
        Ok(())
    } else {
        Err(format!(
            "curve.{key} must list 1 to {MAX_POWERS} finite numbers"
        ))
    }
}
