//! How far a fitted curve is from the truth, by composition and temperature.

use serde::{Deserialize, Serialize};

use super::range::{Place, TEMPERATURES, check_nodes};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ErrorMap {
    /// The error over all rows, each predicted by a fit that left it out.
    pub rms_kg_m3: f64,
    pub temperature_c: Vec<f64>,
    pub mass_percent: Vec<f64>,
    /// A row for each temperature, with a value for each composition.
    pub standard_kg_m3: Vec<Vec<f64>>,
}

impl ErrorMap {
    pub(super) fn check(&self) -> Result<(), String> {
        check_nodes("error.temperature_c", &self.temperature_c, TEMPERATURES)?;
        check_nodes("error.mass_percent", &self.mass_percent, 0.0..=100.0)?;
        let rows = &self.standard_kg_m3;
        if rows.len() != self.temperature_c.len()
            || rows.iter().any(|row| row.len() != self.mass_percent.len())
        {
            return Err(
                "error.standard_kg_m3 must have a row for each temperature, \
                        with a value for each mass percent"
                    .into(),
            );
        }
        let positive = |error: &f64| error.is_finite() && *error > 0.0;
        if rows.iter().flatten().all(positive) && positive(&self.rms_kg_m3) {
            Ok(())
        } else {
            Err("error.rms_kg_m3 and standard_kg_m3 must be above 0: no fit is exact".into())
        }
    }

    /// The standard uncertainty in kg/m³.
    pub(crate) fn at(&self, fraction: f64, celsius: f64) -> f64 {
        let across = Place::among(&self.mass_percent, 100.0 * fraction);
        Place::among(&self.temperature_c, celsius)
            .of_each(&self.standard_kg_m3, |row| across.of(row))
    }
}
