//! Descriptions of transmitters: built in, or from a user's file.

use std::ops::{Range, RangeInclusive};

use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::{MapError, RegisterMap, RegistersTable, Variable, table::Unstated};
use crate::units::{Density, TemperatureDifference};

const FORMAT_VERSION: i64 = 1;
/// The speeds that a serial line may have.
pub(crate) const BAUDS: RangeInclusive<u32> = 300..=4_000_000;

macro_rules! built_in {
    ($($name:literal),+) => {
        const NAMES: &[&str] = &[$($name),+];
        const TEXTS: &[&str] = &[$(include_str!(concat!("../../../config/profiles/", $name, ".toml"))),+];
    };
}

built_in!(
    "micro-motion",
    "promass",
    "krohne-mfc400",
    "siemens-fc410",
    "siemens-mass6000",
    "alicat-coda",
    "bronkhorst",
    "sh-cmf"
);

/// One kind of transmitter.
#[derive(Debug, Clone)]
pub(crate) struct Profile {
    pub name: String,
    pub description: String,
    pub line: LineDefaults,
    accuracy: Accuracy,
    registers: RegistersTable,
    assumed: RegisterMap,
}

/// How the transmitter leaves the factory, as far as is known.
#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct LineDefaults {
    pub unit_id: Option<u8>,
    pub baud: Option<u32>,
    pub parity: Option<Parity>,
    pub stop_bits: Option<u8>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Parity {
    #[serde(alias = "Even", alias = "EVEN")]
    Even,
    #[serde(alias = "Odd", alias = "ODD")]
    Odd,
    #[serde(alias = "None", alias = "NONE")]
    None,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Accuracy {
    density: Option<Density>,
    temperature: Option<TemperatureDifference>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "version")]
    _version: i64,
    #[serde(default)]
    description: String,
    line: Option<Spanned<LineDefaults>>,
    accuracy: Option<Spanned<Accuracy>>,
    registers: Spanned<RegistersTable>,
}

#[derive(Deserialize)]
struct Version {
    version: Spanned<i64>,
}

impl Profile {
    pub(crate) const NAMES: &[&str] = NAMES;

    pub(crate) fn built_in(name: &str) -> Option<Self> {
        // Two sellers offer this one transmitter.
        let name = if name == "tactical" { "sh-cmf" } else { name };
        let (_, text) = NAMES.iter().zip(TEXTS).find(|(known, _)| **known == name)?;
        Self::from_toml(name, text).ok()
    }

    pub(crate) fn from_toml(name: &str, text: &str) -> Result<Self, MapError> {
        // First and alone, so that a newer file is not refused for its newer keys.
        let Version { version } = toml::from_str(text)?;
        if *version.get_ref() != FORMAT_VERSION {
            let why = format_args!("this release reads profiles of version {FORMAT_VERSION}");
            return Err(MapError::new(version.span(), why));
        }
        let file: File = toml::from_str(text)?;
        let (whole, registers) = (file.registers.span(), file.registers.into_inner());
        let assumed =
            registers.check(&RegistersTable::default(), whole, Unstated::AssumeBaseUnit)?;
        Ok(Self {
            name: name.into(),
            description: file.description,
            line: file.line.map(check_line).transpose()?.unwrap_or_default(),
            accuracy: file
                .accuracy
                .map(check_accuracy)
                .transpose()?
                .unwrap_or_default(),
            registers,
            assumed,
        })
    }

    /// The data sheet's limits, where the profile states them.
    pub(crate) fn accuracy(&self) -> (Option<Density>, Option<TemperatureDifference>) {
        (self.accuracy.density, self.accuracy.temperature)
    }

    /// The values whose unit only the user can tell.
    pub(crate) fn units_to_state(&self) -> impl Iterator<Item = Variable> {
        let all = Variable::ALL.into_iter();
        all.filter(|variable| self.registers.lacks_unit(*variable))
    }

    /// The map of a meter whose [`Profile::units_to_state`] are all base units. For simulating
    /// and probing: nothing may be published on that assumption.
    pub(crate) fn assumed_map(&self) -> &RegisterMap {
        &self.assumed
    }
}

fn check_line(table: Spanned<LineDefaults>) -> Result<LineDefaults, MapError> {
    let line = *table.get_ref();
    let why = if line.baud.is_some_and(|baud| !BAUDS.contains(&baud)) {
        format!("`baud` must be from {} to {}", BAUDS.start(), BAUDS.end())
    } else if line.stop_bits.is_some_and(|bits| !matches!(bits, 1 | 2)) {
        "`stop_bits` must be 1 or 2".into()
    } else {
        return Ok(line);
    };
    Err(MapError::new(table.span(), why))
}

fn check_accuracy(table: Spanned<Accuracy>) -> Result<Accuracy, MapError> {
    let accuracy = table.get_ref();
    let limits = [
        accuracy.density.map(Density::kg_m3),
        accuracy.temperature.map(TemperatureDifference::kelvin),
    ];
    if limits
        .into_iter()
        .flatten()
        .all(|limit| limit > 0.0 && limit <= 50.0)
    {
        return Ok(table.into_inner());
    }
    let why = "an accuracy must be above 0 and at most 50 kg/m3 or 50 K";
    Err(MapError::new(table.span(), why))
}

impl RegisterMap {
    /// The map of a profile, of a table, or of a table over a profile. `whole` is blamed for
    /// what is missing.
    pub(crate) fn new(
        profile: Option<&Profile>,
        table: Option<&RegistersTable>,
        whole: Range<usize>,
    ) -> Result<Self, MapError> {
        let empty = RegistersTable::default();
        let base = profile.map_or(&empty, |profile| &profile.registers);
        table.unwrap_or(&empty).check(base, whole, Unstated::Refuse)
    }

    /// The same from the text of a `[meter.registers]` table, without that heading.
    pub(crate) fn from_toml(profile: Option<&Profile>, text: &str) -> Result<Self, MapError> {
        Self::new(profile, Some(&toml::from_str(text)?), 0..0)
    }
}
