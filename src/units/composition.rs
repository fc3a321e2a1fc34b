//! Concentrations and gravities as users state them. Converting between them takes a model.

use std::{fmt, str::FromStr};

use super::{
    ParseError, Unit, deserialize_by_parsing,
    spelling::{serialize_as_text, units},
};

/// A share by mass, from 0 to 1.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub struct MassFraction(f64);

impl MassFraction {
    /// From a value between 0 and 1.
    pub const fn from_ratio(ratio: f64) -> Self {
        Self(ratio)
    }

    /// From a value between 0 and 100.
    pub const fn from_percent(percent: f64) -> Self {
        Self(percent / 100.0)
    }

    /// The value between 0 and 1.
    pub const fn ratio(self) -> f64 {
        self.0
    }

    /// The value between 0 and 100.
    pub const fn percent(self) -> f64 {
        self.0 * 100.0
    }
}

/// How much of a component a mixture holds.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Concentration {
    /// Percent by mass.
    MassPercent(f64),
    /// Percent by volume at 20 °C.
    VolumePercent(f64),
    /// US proof: twice the percent by volume at 60 °F.
    Proof(f64),
    /// Percent of the moles.
    MolePercent(f64),
}

units!(ConcentrationUnit, "concentration":
    MassPercent = ["%wt", "wt%", "%w/w", "%m/m", "%mass", "mass%", "%mas", "%abw", "abw"],
    VolumePercent = ["%vol", "vol%", "%v/v", "%abv", "abv"],
    Proof = ["proof"],
    MolePercent = ["%mol", "mol%"],
);

impl ConcentrationUnit {
    pub(crate) fn of(self, value: f64) -> Concentration {
        match self {
            Self::MassPercent => Concentration::MassPercent(value),
            Self::VolumePercent => Concentration::VolumePercent(value),
            Self::Proof => Concentration::Proof(value),
            Self::MolePercent => Concentration::MolePercent(value),
        }
    }
}

impl FromStr for Concentration {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let (value, unit) = ConcentrationUnit::parse_quantity(text)?;
        let most = match unit {
            ConcentrationUnit::Proof => 200.0,
            _ => 100.0,
        };
        if !(0.0..=most).contains(&value) {
            let symbol = unit.symbol();
            return Err(ParseError::new(format!(
                "{text:?} is outside 0 to {most} {symbol}"
            )));
        }
        Ok(unit.of(value))
    }
}

impl fmt::Display for Concentration {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (value, unit) = match *self {
            Self::MassPercent(value) => (value, ConcentrationUnit::MassPercent),
            Self::VolumePercent(value) => (value, ConcentrationUnit::VolumePercent),
            Self::Proof(value) => (value, ConcentrationUnit::Proof),
            Self::MolePercent(value) => (value, ConcentrationUnit::MolePercent),
        };
        fmt::Display::fmt(&value, formatter)?;
        write!(formatter, " {}", unit.symbol())
    }
}

/// A brewer's measure of density, already referred to 20 °C.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Gravity {
    /// Degrees Plato or Brix: the percent by mass of the sucrose solution that is as dense.
    Plato(f64),
    /// Density at 20 °C over that of water at 20 °C.
    Specific(f64),
}

units!(GravityUnit, "gravity":
    Plato = ["°P", "plato", "Bx", "brix", "balling"],
    Specific = ["SG", "specific gravity"],
);

impl GravityUnit {
    pub(crate) fn of(self, value: f64) -> Gravity {
        match self {
            Self::Plato => Gravity::Plato(value),
            Self::Specific => Gravity::Specific(value),
        }
    }
}

impl FromStr for Gravity {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let (value, unit) = GravityUnit::parse_quantity(text)?;
        Ok(unit.of(value))
    }
}

impl fmt::Display for Gravity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (value, unit) = match *self {
            Self::Plato(value) => (value, GravityUnit::Plato),
            Self::Specific(value) => (value, GravityUnit::Specific),
        };
        fmt::Display::fmt(&value, formatter)?;
        write!(formatter, " {}", unit.symbol())
    }
}

deserialize_by_parsing!(Concentration, Gravity);
serialize_as_text!(Concentration, Gravity);
