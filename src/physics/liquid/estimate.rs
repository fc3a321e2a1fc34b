//! What a model answers.

use crate::units::Density;

/// A value with the interval that holds the truth 95 times in 100.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Band {
    /// The model's answer.
    pub value: f64,
    /// The lower end.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

impl Band {
    /// Carries the band through a rising function.
    pub(super) fn map(self, rising: impl Fn(f64) -> f64) -> Self {
        Self {
            value: rising(self.value),
            low: rising(self.low),
            high: rising(self.high),
        }
    }
}

/// Each source's standard uncertainty, in % by mass.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Budget {
    /// From the density measurement or its calibration.
    pub density: f64,
    /// From the temperature measurement.
    pub temperature: f64,
    /// From the model, with any second solute, sugar, line pressure or dissolved CO₂.
    pub model: f64,
    /// From a fermentation's original extract.
    pub original_extract: Option<f64>,
    /// From a fermentation's yield.
    pub ethanol_yield: Option<f64>,
}

/// The composition that a measurement stands for.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// Percent by mass.
    pub mass_percent: Band,
    /// Percent by volume at 20 °C, if the pure component's density is known.
    pub volume_percent: Option<Band>,
    /// US proof, for ethanol.
    pub proof: Option<f64>,
    /// The share of the moles, if the molar masses are known.
    pub mole_fraction: Option<f64>,
    /// The density that the liquid would have at 20 °C.
    pub density_20c: Option<Density>,
    /// The direct polynomial's own answer, for ethanol and water.
    pub polynomial_mass_percent: Option<f64>,
    /// Where the band's width comes from.
    pub budget: Budget,
    /// Why the answer lies outside what the model was checked for, if it does.
    pub extrapolated: Option<String>,
    /// A brewer's figures, for a fermentation.
    pub fermentation: Option<Fermentation>,
}

/// The state of a fermenting liquid, free of CO₂ and referred to 20 °C.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Fermentation {
    /// Specific gravity, 20/20 °C.
    pub specific_gravity: f64,
    /// The sucrose solution that is as dense, in % by mass. Negative in a dry wine.
    pub apparent_extract_plato: f64,
    /// The extract that is left, in % by mass.
    pub real_extract_plato: f64,
    /// The fall from original to apparent extract, as a share of the original.
    pub apparent_attenuation_percent: f64,
    /// The fall from original to real extract, as a share of the original.
    pub real_attenuation_percent: f64,
}

/// Why a model gives no answer.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// The liquid cannot be in this state, or the model does not reach it.
    #[error("{0}")]
    OutOfRange(String),
    /// More than one composition fits.
    #[error("{0}")]
    Ambiguous(String),
    /// A fermentation was given no original extract.
    #[error("no batch is running, so the original extract is not known")]
    NoBatch,
}

impl Refusal {
    pub(super) fn no_solution() -> Self {
        Self::OutOfRange("the model's equation has no solution here".to_owned())
    }
}
