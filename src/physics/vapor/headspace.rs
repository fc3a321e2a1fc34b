//! The gas above a liquid: whether it can burn, and what a fermenter's CO₂ carries off.
//!
//! These are equilibrium estimates. None of them replaces a gas detector or a flash-point test.

use super::{
    Error, Model, MoleFraction,
    model::{LIMITS, Saturation},
    pure::ETHANOL,
    solve::Search,
};
use crate::units::{Pressure, Temperature};

/// Ethanol's share of the gas at its lower flammable limit in air: Zabetakis, US Bureau of Mines
/// Bulletin 627 (1965).
const LOWER_FLAMMABLE_LIMIT: f64 = 0.033;
/// Molecules of oxygen that burn one of ethanol.
const OXYGEN_DEMAND: f64 = 3.0;
const OXYGEN_IN_AIR: f64 = 0.2095;
const CARBON_DIOXIDE_G_PER_MOL: f64 = 44.009;

/// Estimates the flash point: where the vapor reaches ethanol's lower flammable limit in air at
/// one atmosphere. It is no substitute for a test.
///
/// A liquid has none if by then its steam has displaced the oxygen needed to burn that ethanol.
pub fn flash_point(liquid: MoleFraction) -> Result<Option<Temperature>, Error> {
    let mut search = Search::EXACT;
    find_flash_point(&mut search, liquid)
}

pub(super) fn find_flash_point(
    search: &mut Search,
    liquid: MoleFraction,
) -> Result<Option<Temperature>, Error> {
    let limit_kpa = LOWER_FLAMMABLE_LIMIT * Pressure::ATMOSPHERE.kpa();
    let found = search.run(LIMITS, limit_kpa, |kelvin| {
        let saturation = Model::default().saturation(liquid.0, kelvin)?;
        Ok((saturation.kpa * saturation.vapor, saturation.vapor))
    });
    match found {
        Ok((temperature, vapor)) => {
            let oxygen = OXYGEN_IN_AIR * (1.0 - LOWER_FLAMMABLE_LIMIT / vapor);
            Ok((oxygen >= OXYGEN_DEMAND * LOWER_FLAMMABLE_LIMIT).then_some(temperature))
        }
        Err(Error::TooHot(_)) => Ok(None),
        Err(error) => Err(error),
    }
}

/// Ethanol in a saturated headspace at this total pressure, in percent of the flammable limit.
pub(super) fn flammable_limit_percent(saturation: Saturation, total_kpa: f64) -> f64 {
    // Above a boiling liquid there is nothing but its vapor.
    let ethanol = saturation.vapor * (saturation.kpa / total_kpa).min(1.0);
    100.0 * ethanol / LOWER_FLAMMABLE_LIMIT
}

/// Grams of ethanol in each kilogram of CO₂ that leaves saturated, unless the liquid boils.
pub(super) fn carried_off(saturation: Saturation, total_kpa: f64) -> Option<f64> {
    let carbon_dioxide_kpa = total_kpa - saturation.kpa;
    let moles = saturation.vapor * saturation.kpa / carbon_dioxide_kpa;
    (carbon_dioxide_kpa > 0.0).then(|| 1e3 * moles * ETHANOL.molar_mass / CARBON_DIOXIDE_G_PER_MOL)
}
