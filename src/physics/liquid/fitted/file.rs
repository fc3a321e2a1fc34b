//! The liquid file: reading, checking and writing it.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::{Curve, ErrorMap, Valid};

/// The format that this program reads and writes.
pub(crate) const VERSION: i64 = 1;

const MAX_NAME_LENGTH: usize = 64;
const MOLAR_MASSES: RangeInclusive<f64> = 1.0..=1e6;
/// In kg/m³. No solution in water lies outside these.
const DENSITIES: RangeInclusive<f64> = 400.0..=4000.0;

/// One component in water, as a liquid file describes it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Fitted {
    pub version: i64,
    pub name: String,
    pub molar_mass_g_mol: Option<f64>,
    /// Where the data came from.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sources: Vec<String>,
    pub valid: Valid,
    pub curve: Curve,
    pub error: ErrorMap,
}

/// What is wrong with a liquid file.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub(crate) struct FileError(String);

impl Fitted {
    pub(crate) fn from_toml(text: &str) -> Result<Self, FileError> {
        let fitted: Self = toml::from_str(text).map_err(|error| explain(text, &error))?;
        fitted.check()?;
        Ok(fitted)
    }

    pub(crate) fn to_toml(&self) -> Result<String, FileError> {
        let text = toml::to_string(self).map_err(|error| FileError(error.to_string()))?;
        let lines = text.lines().map(|line| match line.split_once(" = [[") {
            // A table of numbers reads better a row to a line.
            Some((key @ ("terms" | "standard_kg_m3"), rows)) => {
                let rows = rows.trim_end_matches(']').replace("], [", "],\n    [");
                format!("{key} = [\n    [{rows}],\n]\n")
            }
            _ => format!("{line}\n"),
        });
        Ok(lines.collect())
    }

    /// Makes sure that the liquid gives a sensible density and error throughout its ranges.
    pub(crate) fn check(&self) -> Result<(), FileError> {
        check_version(self.version)
            .and_then(|()| Self::check_solute(&self.name, self.molar_mass_g_mol))
            .and_then(|()| self.valid.check())
            .and_then(|()| self.error.check())
            .and_then(|()| self.curve.check())
            .and_then(|()| self.check_densities())
            .map_err(FileError)
    }

    pub(crate) fn check_solute(name: &str, molar_mass: Option<f64>) -> Result<(), String> {
        if name.trim().is_empty()
            || name.chars().count() > MAX_NAME_LENGTH
            || name.contains(char::is_control)
        {
            return Err(format!(
                "the name must be 1 to {MAX_NAME_LENGTH} printable characters"
            ));
        }
        match molar_mass {
            Some(mass) if !MOLAR_MASSES.contains(&mass) => Err(format!(
                "the molar mass is {mass}, but must be {} to {} g/mol",
                MOLAR_MASSES.start(),
                MOLAR_MASSES.end()
            )),
            _ => Ok(()),
        }
    }

    fn check_densities(&self) -> Result<(), String> {
        if self.curve.needs_molar_mass() && self.molar_mass_g_mol.is_none() {
            return Err("this curve needs molar_mass_g_mol".into());
        }
        for &celsius in &self.valid.temperature_c {
            let isotherm = self.curve.isotherm(celsius, self.molar_mass_g_mol);
            let (low, high) = self.valid.fractions_at(celsius).into_inner();
            for step in 0..=20 {
                let fraction = low + (high - low) * f64::from(step) / 20.0;
                if !DENSITIES.contains(&self.curve.density_on(&isotherm, fraction)) {
                    return Err(format!(
                        "the curve gives no plausible density at {:.1} %wt and {celsius} °C",
                        100.0 * fraction
                    ));
                }
            }
        }
        Ok(())
    }
}

fn check_version(version: i64) -> Result<(), String> {
    match version {
        VERSION => Ok(()),
        _ => Err(format!(
            "this is a version {version} liquid file, and this coriolisd reads version {VERSION}"
        )),
    }
}

/// Explains a parse error. For a newer file, it names the version instead of an unknown key.
fn explain(text: &str, error: &toml::de::Error) -> FileError {
    #[derive(Deserialize)]
    struct Header {
        version: Option<i64>,
    }
    let problem = match toml::from_str(text).map(|header: Header| header.version) {
        Ok(Some(version)) => check_version(version).err(),
        Ok(None) => {
            Some("not a liquid file: it has no `version`; `coriolisd fit` writes one".into())
        }
        Err(_) => None,
    };
    FileError(problem.unwrap_or_else(|| {
        let before = error.span().and_then(|span| text.get(..span.start));
        let line = before.unwrap_or_default().matches('\n').count() + 1;
        format!("line {line}: {}", error.message())
    }))
}
