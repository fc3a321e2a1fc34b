//! Metrics of what a meter measures, and the composition.

use super::{Family, Finder::*, family, ratio};
use crate::api::Quality;

pub(super) const FAMILIES: &[Family] = &[
    family(
        "coriolis_sample_quality",
        "1 for the present quality, 0 for the others.",
        Several(|meter, lines| {
            for quality in Quality::ALL {
                let is_present = quality == meter.reading.quality;
                lines.flag(&[("quality", quality.as_str())], is_present);
            }
        }),
    ),
    family(
        "coriolis_density_kilograms_per_cubic_meter",
        "Density, after calibration.",
        Value(|reading| reading.density_kg_m3),
    ),
    family(
        "coriolis_temperature_celsius",
        "Temperature.",
        Value(|reading| reading.temperature_c),
    ),
    family(
        "coriolis_concentration_mass_ratio",
        "Share by mass.",
        OfComponent(|reading| ratio(reading.mass_percent)),
    ),
    family(
        "coriolis_concentration_mass_low_ratio",
        "The low end of the 95 % band by mass.",
        OfComponent(|reading| ratio(reading.mass_percent_low)),
    ),
    family(
        "coriolis_concentration_mass_high_ratio",
        "The high end of the 95 % band by mass.",
        OfComponent(|reading| ratio(reading.mass_percent_high)),
    ),
    family(
        "coriolis_concentration_volume_ratio",
        "Share by volume at 20 degrees Celsius.",
        OfComponent(|reading| ratio(reading.volume_percent)),
    ),
    family(
        "coriolis_concentration_volume_low_ratio",
        "The low end of the 95 % band by volume.",
        OfComponent(|reading| ratio(reading.volume_percent_low)),
    ),
    family(
        "coriolis_concentration_volume_high_ratio",
        "The high end of the 95 % band by volume.",
        OfComponent(|reading| ratio(reading.volume_percent_high)),
    ),
    family(
        "coriolis_calibration_offset_kilograms_per_cubic_meter",
        "The density offset in force.",
        Value(|reading| reading.calibration_offset_kg_m3),
    ),
    family(
        "coriolis_gas_indicator",
        "Drive gain or damping, in the meter's own unit.",
        Value(|reading| reading.gas_indicator),
    ),
    family(
        "coriolis_sound_speed_meters_per_second",
        "Speed of sound.",
        Value(|reading| reading.sound_speed_m_s),
    ),
    family(
        "coriolis_isentropic_compressibility_per_pascal",
        "From density and the speed of sound.",
        Value(|reading| Some(reading.acoustics?.isentropic_compressibility_per_tpa / 1e12)),
    ),
];
