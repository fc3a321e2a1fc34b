//! What the speed of sound adds to a density: Eqs. 4 to 14 of Barros, Andrade and Iglesias (2018).

use std::f64::consts::PI;

use serde_with::skip_serializing_none;

use super::water;
use crate::{
    physics::numeric::GAS_CONSTANT,
    units::{Density, Speed, Temperature},
};

/// In 1/mol, as the SI defines it.
const AVOGADRO: f64 = 6.022_140_76e23;
/// Schaaffs's limiting speed, in m/s.
pub(super) const LIMITING_SPEED: f64 = 1600.0;

/// Properties that follow from density, composition and the speed of sound.
///
/// Those that need a molar mass are `None` without one.
#[skip_serializing_none]
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Acoustics {
    /// Isentropic compressibility, in 1/TPa.
    pub isentropic_compressibility_per_tpa: f64,
    /// Specific acoustic impedance, in 10⁶ kg/(m²·s).
    pub impedance_mrayl: f64,
    /// Jacobson's intermolecular free length, in Å.
    pub free_length_angstrom: f64,
    /// Rao's relative association, against water at the same temperature (0 to 95 °C).
    pub relative_association: Option<f64>,
    /// Van der Waals' b, in cm³/mol.
    pub van_der_waals_b_cm3_mol: Option<f64>,
    /// The molecular radius, in Å.
    pub molecular_radius_angstrom: Option<f64>,
    /// The molecules' own volume, in cm³/mol.
    pub geometrical_volume_cm3_mol: Option<f64>,
    /// The molecules' surface, in m²/mol.
    pub molar_surface_m2_mol: Option<f64>,
    /// The available volume, in cm³/mol. `None` above 1600 m/s, where it would be negative.
    pub available_volume_cm3_mol: Option<f64>,
    /// The volume at absolute zero, in cm³/mol. `None` likewise.
    pub zero_point_volume_cm3_mol: Option<f64>,
    /// Rao's molar sound velocity, in cm³/mol · (m/s)^⅓.
    pub molar_sound_velocity: Option<f64>,
    /// Schaaffs's collision factor.
    pub collision_factor: Option<f64>,
}

/// Jacobson's constant, in SI units.
pub(super) fn jacobson(temperature: Temperature) -> f64 {
    (93.875 + 0.375 * temperature.kelvin()) * 1e-8
}

impl Acoustics {
    /// `None` unless the three could be a liquid's. The molar mass is in g/mol.
    pub(super) fn new(
        density: Density,
        temperature: Temperature,
        speed: Speed,
        molar_mass: Option<f64>,
    ) -> Option<Self> {
        let (rho, u, celsius) = (density.kg_m3(), speed.m_s(), temperature.celsius());
        let is_liquid = (300.0..=3000.0).contains(&rho)
            && (500.0..=3000.0).contains(&u)
            && (-100.0..=200.0).contains(&celsius);
        if !is_liquid {
            return None;
        }
        let bulk = Self {
            isentropic_compressibility_per_tpa: 1e12 / (rho * u * u),
            impedance_mrayl: 1e-6 * rho * u,
            free_length_angstrom: 1e10 * jacobson(temperature) / (u * rho.sqrt()),
            relative_association: water::sound_speed(celsius)
                .map(|in_water| rho / water::density(celsius) * (in_water / u).cbrt()),
            ..Self::default()
        };
        let Some(mass) = molar_mass.map(|grams| grams / 1000.0) else {
            return Some(bulk);
        };
        let (volume, rt) = (mass / rho, GAS_CONSTANT * temperature.kelvin());
        let b = volume - rt / (rho * u * u) * ((1.0 + mass * u * u / (3.0 * rt)).sqrt() - 1.0);
        let geometrical = b / 4.0;
        let radius = (3.0 * b / (16.0 * PI * AVOGADRO)).cbrt();
        let available = Some(volume * (1.0 - u / LIMITING_SPEED)).filter(|part| *part >= 0.0);
        Some(Self {
            van_der_waals_b_cm3_mol: Some(1e6 * b),
            molecular_radius_angstrom: Some(1e10 * radius),
            geometrical_volume_cm3_mol: Some(1e6 * geometrical),
            molar_surface_m2_mol: Some(4.0 * PI * radius * radius * AVOGADRO),
            available_volume_cm3_mol: available.map(|part| 1e6 * part),
            zero_point_volume_cm3_mol: available.map(|part| 1e6 * (volume - part)),
            molar_sound_velocity: Some(1e6 * volume * u.cbrt()),
            collision_factor: Some(u * volume / (geometrical * LIMITING_SPEED)),
            ..bulk
        })
    }
}
