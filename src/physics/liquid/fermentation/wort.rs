//! What a fermentation starts from, and how much ethanol its extract gives.

use std::{fmt, ops::RangeInclusive, str::FromStr};

use crate::{
    liquid::plato,
    units::{Gravity, ParseError, deserialize_by_parsing},
};

/// From small beer to the must of an ice wine, in °P.
pub(super) const EXTRACTS: RangeInclusive<f64> = 1.0..=50.0;
/// Sucrose gives 0.538 at the very most; a lab result's error may put it a little higher.
pub(super) const YIELDS: RangeInclusive<f64> = 0.35..=0.56;

/// A batch's starting point.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Wort {
    /// The extract before fermentation, in % by mass.
    pub original_extract_plato: f64,
    /// Its standard uncertainty. The default, 0.15, is a hydrometer read to ±0.001 SG.
    pub uncertainty_plato: f64,
    /// A yield found for this batch, with its standard uncertainty. It overrides the model's.
    pub(crate) measured_yield: Option<(f64, f64)>,
}

impl Wort {
    pub(crate) const DEFAULT_UNCERTAINTY_PLATO: f64 = 0.15;

    /// From an original extract between 1 and 50 °P.
    pub fn new(original_extract: Gravity) -> Result<Self, ParseError> {
        let original_extract_plato = plato(original_extract);
        if !EXTRACTS.contains(&original_extract_plato) {
            return Err(ParseError::new(format!(
                "an original extract of {original_extract} is outside 1 to 50 °P (1.004 to 1.231 SG)"
            )));
        }
        Ok(Self {
            original_extract_plato,
            uncertainty_plato: Self::DEFAULT_UNCERTAINTY_PLATO,
            measured_yield: None,
        })
    }
}

/// Grams of ethanol from each gram of extract that the yeast uses.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Yield {
    ratio: f64,
    standard_uncertainty: f64,
}

impl Yield {
    /// Balling's 2.0665 g of extract for each gram of ethanol (Die Gährungschemie, 1865).
    pub const BEER: Self = Self::known_to(1.0 / 2.0665, 0.01);
    /// The 16.83 g/L of sugar for each % vol that Regulation (EEC) 2676/90 assumes.
    /// Wine yeasts need from 16.5 to 18.
    pub const WINE: Self = Self::known_to(7.8924 / 16.83, 0.012);
    /// Pasteur's 51.1 g from 100 g of cane sugar (Ann. Chim. Phys. 58, 323, 1860).
    /// Dextrose gives 5 % less, and the uncertainty allows for either sugar.
    pub const SUGAR_WASH: Self = Self::known_to(0.511, 0.0225);

    const PRESETS: [(&str, Self); 3] = [
        ("beer", Self::BEER),
        ("wine", Self::WINE),
        ("sugar-wash", Self::SUGAR_WASH),
    ];

    const fn known_to(ratio: f64, standard_uncertainty: f64) -> Self {
        Self {
            ratio,
            standard_uncertainty,
        }
    }

    /// The yield in g/g.
    pub const fn ratio(self) -> f64 {
        self.ratio
    }

    /// Its standard uncertainty from batch to batch.
    pub const fn standard_uncertainty(self) -> f64 {
        self.standard_uncertainty
    }
}

impl FromStr for Yield {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let wanted = text.trim().to_ascii_lowercase().replace([' ', '_'], "-");
        if let Some((_, preset)) = Self::PRESETS.iter().find(|(name, _)| *name == wanted) {
            return Ok(*preset);
        }
        match wanted.replace(',', ".").parse() {
            Ok(ratio) if YIELDS.contains(&ratio) => Ok(Self {
                ratio,
                ..Self::BEER
            }),
            _ => Err(ParseError::new(format!(
                "{text:?} is not a yield; use beer, wine, sugar-wash, or grams of ethanol for \
                 each gram of extract, from {} to {}",
                YIELDS.start(),
                YIELDS.end()
            ))),
        }
    }
}

impl fmt::Display for Yield {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match Self::PRESETS.iter().find(|(_, preset)| preset == self) {
            Some((name, _)) => formatter.pad(name),
            None => self.ratio.fmt(formatter),
        }
    }
}

deserialize_by_parsing!(Yield);
