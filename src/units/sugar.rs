//! The sugar content of a drink.

use std::{fmt, str::FromStr};

use super::{ParseError, Unit, deserialize_by_parsing, spelling::units};

/// How much sugar a liquid holds, counted as sucrose.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum SugarContent {
    /// Grams in a litre of the finished liquid at 20 °C.
    GramsPerLitre(f64),
    /// Percent of the finished liquid's mass.
    MassPercent(f64),
}

units!(SugarUnit, "sugar content":
    GramsPerLitre = ["g/L", "kg/m3", "g/dm3"],
    GramsPer100Millilitres = ["g/100mL", "%w/v"],
    GramsPerKilogram = ["g/kg"],
    MassPercent = ["%wt", "wt%", "%w/w", "%m/m", "g/100g"],
);

impl SugarContent {
    pub(crate) fn is_zero(self) -> bool {
        matches!(self, Self::GramsPerLitre(0.0) | Self::MassPercent(0.0))
    }
}

impl FromStr for SugarContent {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let (value, unit) = SugarUnit::parse_quantity(text)?;
        Ok(match unit {
            SugarUnit::GramsPerLitre => Self::GramsPerLitre(value),
            SugarUnit::GramsPer100Millilitres => Self::GramsPerLitre(10.0 * value),
            SugarUnit::GramsPerKilogram => Self::MassPercent(value / 10.0),
            SugarUnit::MassPercent => Self::MassPercent(value),
        })
    }
}

impl fmt::Display for SugarContent {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (value, unit) = match *self {
            Self::GramsPerLitre(value) => (value, SugarUnit::GramsPerLitre),
            Self::MassPercent(value) => (value, SugarUnit::MassPercent),
        };
        fmt::Display::fmt(&value, formatter)?;
        write!(formatter, " {}", unit.symbol())
    }
}

deserialize_by_parsing!(SugarContent);
