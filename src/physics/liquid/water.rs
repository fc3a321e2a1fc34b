//! Air-free water at one atmosphere.

use crate::{
    physics::numeric::polynomial,
    units::{Density, Temperature},
};

/// Kell, J. Chem. Eng. Data 20, 97 (1975), as restated for ITS-90 by Bettin and Spieweck,
/// PTB-Mitteilungen 100, 195 (1990).
const NUMERATOR: [f64; 6] = [
    999.839_52,
    16.952_577,
    -7.990_512_7e-3,
    -46.241_757e-6,
    105.846_01e-9,
    -281.030_06e-12,
];
const DENOMINATOR_PER_KELVIN: f64 = 16.887_236e-3;

/// The density of pure water, from −30 to 150 °C.
pub fn water_density(temperature: Temperature) -> Density {
    Density::from_kg_m3(density(temperature.celsius()))
}

/// In kg/m³.
pub(crate) fn density(celsius: f64) -> f64 {
    polynomial(&NUMERATOR, celsius) / (1.0 + DENOMINATOR_PER_KELVIN * celsius)
}

/// In m/s, from 0 to 95 °C. Marczak, J. Acoust. Soc. Am. 102, 2776 (1997).
pub(super) fn sound_speed(celsius: f64) -> Option<f64> {
    const TERMS: [f64; 6] = [
        1.402_385e3,
        5.038_813,
        -5.799_136e-2,
        3.287_156e-4,
        -1.398_845e-6,
        2.787_860e-9,
    ];
    (0.0..=95.0)
        .contains(&celsius)
        .then(|| polynomial(&TERMS, celsius))
}
