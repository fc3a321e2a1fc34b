//! Concentrations and gravities as users state them. Converting between them takes a model.

use std::{fmt, str::FromStr};

use super::{
    Convention, ParseError, Temperature, Unit, deserialize_by_parsing,
    spelling::{serialize_as_text, units},
    split_quantity,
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

/// A measure of density that is already referred to a fixed temperature: 20 °C unless stated.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Gravity {
    /// Degrees Plato or Brix: the percent by mass of the sucrose solution that is as dense.
    Plato(f64),
    /// Density at 20 °C over that of water at 20 °C.
    Specific(f64),
    /// A specific gravity by another convention, spelled as in `0.8158 SG 60/60` or `SG 20/4`.
    #[non_exhaustive]
    SpecificAt {
        /// The liquid's density over water's.
        ratio: f64,
        /// The temperature of the liquid.
        liquid: Temperature,
        /// The temperature of the water.
        water: Temperature,
    },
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

impl Gravity {
    /// What follows `SG` in a unit such as `SG 60/60`.
    pub(crate) fn convention_text(unit: &str) -> Option<&str> {
        ["sg", "s.g.", "specific gravity", "specificgravity"]
            .into_iter()
            .find_map(|name| {
                let (start, rest) = unit.split_at_checked(name.len())?;
                let is_stated = rest.contains(|c: char| c.is_ascii_digit());
                (start.eq_ignore_ascii_case(name) && is_stated).then_some(rest)
            })
    }

    /// Takes a plain specific gravity to be of this convention.
    pub(crate) fn by(self, convention: Option<Convention>) -> Self {
        match (self, convention) {
            (Self::Specific(ratio), Some(convention)) => convention.gravity(ratio),
            _ => self,
        }
    }
}

impl FromStr for Gravity {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let (value, unit) = split_quantity(text)?;
        let Some(stated) = Self::convention_text(unit) else {
            let (value, unit) = GravityUnit::parse_quantity(text)?;
            return Ok(unit.of(value));
        };
        // The liquids' tables end at 40 °C.
        match Convention::parse(stated) {
            Some(convention) if (0.0..=40.0).contains(&convention.liquid.celsius()) => {
                Ok(convention.gravity(value))
            }
            _ => Err(ParseError::new(format!(
                "{unit:?} is not a known convention; write the liquid's temperature (0 to 40 °C) \
                 and the water's, as in SG 60/60 F or SG 20/4 C"
            ))),
        }
    }
}

/// A plain `SG` is 20/20 °C. The alternate form, `{:#}`, says so.
impl fmt::Display for Gravity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (value, unit) = match *self {
            Self::Plato(value) => (value, GravityUnit::Plato),
            Self::Specific(ratio) | Self::SpecificAt { ratio, .. } => {
                (ratio, GravityUnit::Specific)
            }
        };
        fmt::Display::fmt(&value, formatter)?;
        write!(formatter, " {}", unit.symbol())?;
        match *self {
            Self::SpecificAt { liquid, water, .. } => {
                write!(formatter, " {}", Convention { liquid, water })
            }
            Self::Specific(_) if formatter.alternate() => {
                write!(formatter, " {}", Convention::STANDARD)
            }
            _ => Ok(()),
        }
    }
}

deserialize_by_parsing!(Concentration, Gravity);
serialize_as_text!(Concentration, Gravity);
