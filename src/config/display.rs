//! The `[display]` table.

use serde::Deserialize;
use toml::Spanned;

use super::{Problem, values::Text};
use crate::{
    api::DisplayUnits,
    units::{ConcentrationUnit, GravityUnit, TemperatureUnit, Unit},
};

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct DisplayTable {
    temperature: Option<Spanned<Text>>,
    gravity: Option<Spanned<Text>>,
    strength: Option<Spanned<Text>>,
}

impl DisplayTable {
    pub(super) fn check(&self) -> Result<DisplayUnits, Problem> {
        use ConcentrationUnit::{MassPercent, Proof, VolumePercent};
        use TemperatureUnit::{Celsius, Fahrenheit};
        Ok(DisplayUnits {
            temperature: one_of(&self.temperature, &[Celsius, Fahrenheit])?,
            gravity: one_of(&self.gravity, &[GravityUnit::Plato, GravityUnit::Specific])?,
            strength: one_of(&self.strength, &[VolumePercent, MassPercent, Proof])?,
        })
    }
}

fn one_of<U: Unit>(given: &Option<Spanned<Text>>, allowed: &[U]) -> Result<Option<U>, Problem> {
    let Some(given) = given else {
        return Ok(None);
    };
    match U::from_spelling(&given.get_ref().0) {
        Some(unit) if allowed.contains(&unit) => Ok(Some(unit)),
        _ => {
            let symbols: Vec<_> = allowed.iter().map(|unit| unit.symbol()).collect();
            let symbols = symbols.join(", ");
            Err(Problem::at(given, format_args!("must be one of {symbols}")))
        }
    }
}
