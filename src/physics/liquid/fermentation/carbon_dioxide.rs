//! What dissolved CO₂ adds to a density.

use crate::units::{Pressure, Temperature};

/// Beer dissolves a little less than water does. An estimate, well inside [`RELATIVE_ERROR`].
const SHARE_OF_WATERS_SOLUBILITY: f64 = 0.93;
const MOLAR_MASS: f64 = 44.01;
/// In cm³/mol. Weiss gives 32.3; Moore et al., J. Chem. Eng. Data 27, 22 (1982), give 33.9.
const PARTIAL_MOLAR_VOLUME: f64 = 33.1;

/// In kg/m³ for each g/L, in a liquid of about 1.01 g/cm³.
pub(super) const DENSITY_PER_DISSOLVED: f64 = 1.0 - 1.01 * PARTIAL_MOLAR_VOLUME / MOLAR_MASS;
/// The correction's relative standard uncertainty. A tank is seldom exactly saturated.
pub(super) const RELATIVE_ERROR: f64 = 0.2;

/// In g/L, under pure CO₂. Henry's law for water from Weiss, Mar. Chem. 2, 203 (1974).
pub(super) fn saturation(pressure: Pressure, celsius: f64) -> f64 {
    let hectokelvin = Temperature::from_celsius(celsius).kelvin() / 100.0;
    let mol_per_liter_atm = (-58.0931 + 90.5069 / hectokelvin + 22.2940 * hectokelvin.ln()).exp();
    let atmospheres = pressure.kpa() / Pressure::ATMOSPHERE.kpa();
    SHARE_OF_WATERS_SOLUBILITY * MOLAR_MASS * mol_per_liter_atm * atmospheres
}
