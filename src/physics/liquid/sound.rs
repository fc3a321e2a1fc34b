//! Two estimates of a mixture's speed of sound from its pure liquids: Eqs. 25 and 26 of Barros,
//! Andrade and Iglesias (2018). Neither knows of water's structure, so both are rough.

use serde::Serialize;

use super::{
    Acoustics,
    acoustics::{LIMITING_SPEED, jacobson},
    water,
};
use crate::units::{Density, Speed, Temperature};

/// The alcohols' speeds are straight lines through 25 °C, good for this far either side, in K.
const LINEAR_WITHIN: f64 = 25.0;

/// One pure liquid of a mixture.
#[derive(Debug, Clone, Copy)]
pub(super) struct Part<'a> {
    pub name: &'a str,
    pub mole_fraction: f64,
    pub molar_mass: f64,
    pub density: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub(crate) struct SoundEstimate {
    pub sound_speed_m_s: f64,
    pub isentropic_compressibility_per_tpa: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub(crate) struct SoundEstimates {
    pub collision_factor_theory: SoundEstimate,
    pub free_length_theory: SoundEstimate,
}

impl Part<'_> {
    /// The speed of sound and the critical temperature (their Table 4).
    ///
    /// The speeds at 25 °C are the literature's in their Table 1. Their own for ethanol,
    /// 1163.64 m/s, is 20 m/s above it. The slopes are round estimates.
    fn constants(&self, celsius: f64) -> Option<(f64, f64)> {
        let warmer = Some(celsius - 25.0).filter(|kelvin| kelvin.abs() <= LINEAR_WITHIN)?;
        match self.name {
            "water" => Some((water::sound_speed(celsius)?, 647.14)),
            "ethanol" => Some((1143.12 - 3.4 * warmer, 513.92)),
            "2-propanol" => Some((1138.30 - 3.5 * warmer, 508.30)),
            _ => None,
        }
    }
}

/// `None` unless every part is water, ethanol or 2-propanol, between 0 and 50 °C.
pub(super) fn estimate(parts: &[Part], density: f64, celsius: f64) -> Option<SoundEstimates> {
    let temperature = Temperature::from_celsius(celsius);
    // Sums over the parts, weighted by mole fraction. Volumes are in cm³/mol.
    let (mut volume, mut collision, mut geometrical, mut packed, mut surface) =
        (0.0, 0.0, 0.0, 0.0, 0.0);
    for part in parts {
        let (speed, critical_kelvin) = part.constants(celsius)?;
        let (rho, u) = (Density::from_kg_m3(part.density), Speed::from_m_s(speed));
        let pure = Acoustics::new(rho, temperature, u, Some(part.molar_mass))?;
        let own_volume = 1000.0 * part.molar_mass / part.density;
        // Sugden's rule, which their Table 3 uses too.
        let at_zero_kelvin = own_volume * (1.0 - temperature.kelvin() / critical_kelvin).powf(0.3);
        let x = part.mole_fraction;
        volume += x * 1000.0 * part.molar_mass / density;
        collision += x * pure.collision_factor?;
        geometrical += x * pure.geometrical_volume_cm3_mol?;
        packed += x * at_zero_kelvin;
        // The surface that gives each pure liquid its own free length back.
        surface += x * (own_volume - at_zero_kelvin) / pure.free_length_angstrom;
    }
    let free_length = 1e-10 * (volume - packed) / surface;
    let from_speed = |speed: f64| SoundEstimate {
        sound_speed_m_s: speed,
        isentropic_compressibility_per_tpa: 1e12 / (density * speed * speed),
    };
    Some(SoundEstimates {
        collision_factor_theory: from_speed(LIMITING_SPEED * collision * geometrical / volume),
        free_length_theory: from_speed(jacobson(temperature) / (free_length * density.sqrt())),
    })
}
