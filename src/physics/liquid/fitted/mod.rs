//! Liquids described by fitted coefficients: the built-in ones, and users' files.

pub(crate) mod cubic;
mod curve;
mod error_map;
mod file;
mod hot;
pub(crate) mod polynomial;
mod range;
pub(crate) mod redlich_kister;
pub(crate) mod sine;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;

pub(crate) use curve::Curve;
pub(crate) use error_map::ErrorMap;
pub(crate) use file::{Fitted, VERSION};
pub(crate) use hot::HotEthanol;
pub(crate) use range::{TEMPERATURES, Valid};

use super::mixture::{Isotherm, Mixture};

/// Pairs each liquid with its files, which tests/published/liquids.py writes.
macro_rules! built_in {
    ($($liquid:literal => $stem:literal,)*) => {
        [$(($liquid, [
            include_str!(concat!("../../../../config/liquids/", $stem, ".redlich-kister.toml")),
            include_str!(concat!("../../../../config/liquids/", $stem, ".sine.toml")),
        ]),)*]
    };
}

const BUILT_IN: [(&str, [&str; 2]); 8] = built_in! {
    "ethanol" => "ethanol",
    "glycerol" => "glycerol",
    "ethylene-glycol" => "ethylene-glycol",
    "propylene-glycol" => "propylene-glycol",
    "1,3-propanediol" => "1-3-propanediol",
    "methanol" => "methanol",
    "1-propanol" => "1-propanol",
    "2-propanol" => "2-propanol",
};

/// The sine curve has a false peak near the pure solute, so the other curve wins a tie.
const CLEARLY_BETTER: f64 = 0.95;

impl Fitted {
    /// A built-in liquid, with the curve named or else the one whose left-out error is smaller.
    pub(crate) fn built_in(liquid: &str, curve: Option<&str>) -> Option<Self> {
        let (_, files) = BUILT_IN.iter().find(|(name, _)| *name == liquid)?;
        let [series, sine] = files.map(|text| move || Self::from_toml(text).ok());
        match curve {
            Some("redlich-kister") => series(),
            Some("sine") => sine(),
            Some(_) => None,
            None => {
                let (series, sine) = (series()?, sine()?);
                let is_better = sine.error.rms_kg_m3 < CLEARLY_BETTER * series.error.rms_kg_m3;
                Some(if is_better { sine } else { series })
            }
        }
    }
}

impl Mixture for Fitted {
    fn component(&self) -> &str {
        &self.name
    }

    fn curve(&self) -> &'static str {
        self.curve.name()
    }

    fn molar_mass(&self) -> Option<f64> {
        self.molar_mass_g_mol
    }

    fn fractions(&self) -> RangeInclusive<f64> {
        self.valid.fractions()
    }

    fn fractions_at(&self, celsius: f64) -> RangeInclusive<f64> {
        self.valid.fractions_at(celsius)
    }

    fn temperatures(&self) -> RangeInclusive<f64> {
        self.valid.temperatures()
    }

    fn isotherm(&self, celsius: f64) -> Isotherm {
        self.curve.isotherm(celsius, self.molar_mass_g_mol)
    }

    fn density_on(&self, isotherm: &Isotherm, fraction: f64) -> f64 {
        self.curve.density_on(isotherm, fraction)
    }

    fn standard_error(&self, fraction: f64, celsius: f64) -> f64 {
        self.error.at(fraction, celsius)
    }
}
