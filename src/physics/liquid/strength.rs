//! From one way of stating the strength of ethanol and water to another, by OIML R 22.

use super::{mixture::Mixture, oiml::Oiml};

/// Where % vol is defined, and where US proof is: 60 °F (27 CFR 30.11).
const VOLUME_CELSIUS: f64 = 20.0;
const PROOF_CELSIUS: f64 = (60.0 - 32.0) / 1.8;

/// A proof gallon is a US gallon at 60 °F that is half ethanol by volume (27 CFR 30.11). This is
/// for true mass, as a Coriolis meter gives it. The pounds in that regulation's tables are weighed
/// in air, and are 0.12 % fewer.
const PROOF_GALLONS_PER_KG: f64 = 0.666_23;

/// The US proof gallons in this mass of ethanol.
pub(crate) fn proof_gallons(ethanol_kg: f64) -> f64 {
    PROOF_GALLONS_PER_KG * ethanol_kg
}

/// In kg/m³.
pub(crate) fn density_at_20c(mass_percent: f64) -> f64 {
    Oiml.density((mass_percent / 100.0).clamp(0.0, 1.0), VOLUME_CELSIUS)
}

pub(crate) fn mass_to_volume(percent: f64) -> f64 {
    by_volume(percent, VOLUME_CELSIUS)
}

pub(crate) fn mass_to_proof(percent: f64) -> f64 {
    2.0 * by_volume(percent, PROOF_CELSIUS)
}

pub(crate) fn volume_to_mass(percent: f64) -> f64 {
    by_mass(percent, VOLUME_CELSIUS)
}

pub(crate) fn proof_to_mass(proof: f64) -> f64 {
    by_mass(proof / 2.0, PROOF_CELSIUS)
}

/// The mixture's density over that of ethanol.
fn density_ratio(celsius: f64) -> impl Fn(f64) -> f64 {
    let isotherm = Oiml.isotherm(celsius);
    let pure = Oiml.density_on(&isotherm, 1.0);
    move |mass_percent| Oiml.density_on(&isotherm, (mass_percent / 100.0).clamp(0.0, 1.0)) / pure
}

fn by_volume(mass_percent: f64, celsius: f64) -> f64 {
    mass_percent * density_ratio(celsius)(mass_percent)
}

fn by_mass(volume_percent: f64, celsius: f64) -> f64 {
    let ratio = density_ratio(celsius);
    // Each round leaves less than half of the error.
    (0..30).fold(volume_percent, |mass, _| volume_percent / ratio(mass))
}
