//! The two correlations of Danahy, Minnick and Shiflett, Fermentation 4, 72 (2018), as published.

use std::ops::RangeInclusive;

use super::{
    Range,
    coverage::Coverage,
    mixture::{Mixture, WATER_MOLAR_MASS, mass_fraction, mole_fraction},
    oiml::{ETHANOL_MOLAR_MASS, Oiml},
};
use crate::{physics::numeric::polynomial, units::Temperature};

/// The margin takes in beer at 0 °C with a thermometer's noise.
pub(super) const COVERAGE: Coverage = Coverage {
    coldest: 10.0,
    warmest: 40.0,
    cold_margin: 15.0,
    warm_margin: 15.0,
};

/// θ₁ to θ₇ of Eq. 8 for 0–100 % by mass, from Table 2.
#[rustfmt::skip]
const WHOLE: [f64; 7] =
    [-96.32780, -0.02856512, 98.96611, -37.81838, 35.07342, 0.02844898, 36.74344];
/// Likewise for each quarter.
#[rustfmt::skip]
const QUARTERS: [[f64; 7]; 4] = [
    [1722.515, -0.04283923, -1786.652, 612.3505, -548.0476, 0.04246920, -17.43558],
    [-357.4251, -0.01758119, 381.6007, -138.9431, 114.0415, 0.01808855, 155.2817],
    [-6.965499, -0.02773449, -5.967778, 2.310737, 8.993499, 0.03055873, 255.8742],
    [16.57862, -0.03431656, -37.51686, 15.19476, 3.823482, 0.03827332, 272.0696],
];
/// The quarters' answers do not meet, so `auto` blends them this far either side of a border.
const BLEND: f64 = 0.01;

/// A, B and C of Eq. 3, each a constant and a term in T, from Table 1.
const REDLICH_KISTER: [[f64; 2]; 3] = [
    [-9.054199, 0.01572057],
    [-4.930763, 0.01241796],
    [5.286817, -0.01989784],
];

/// The mass fractions that a range was fitted to.
pub(super) fn fractions(range: Range) -> RangeInclusive<f64> {
    match range {
        Range::Auto | Range::Whole => 0.0..=1.0,
        Range::FirstQuarter => 0.0..=0.25,
        Range::SecondQuarter => 0.25..=0.5,
        Range::ThirdQuarter => 0.5..=0.75,
        Range::FourthQuarter => 0.75..=1.0,
    }
}

impl Range {
    /// Whether the polynomial was fitted to this percent by mass, give or take its own error.
    pub(crate) fn holds(self, mass_percent: f64) -> bool {
        let (weakest, strongest) = fractions(self).into_inner();
        (100.0 * weakest - 0.1..=100.0 * strongest + 0.1).contains(&mass_percent)
    }
}

/// Eqs. 8 and 9. The answer can leave 0 to 1, and means nothing for a density above water's.
pub(super) fn direct(range: Range, kg_m3: f64, celsius: f64) -> f64 {
    let (rho, t) = (kg_m3 / 1000.0, Temperature::from_celsius(celsius).kelvin());
    let terms = [1.0, t, rho, rho * rho, 1.0 / rho, t * rho, 1.0 / t];
    let with = |theta: &[f64; 7]| {
        let x: f64 = theta
            .iter()
            .zip(terms)
            .map(|(theta, term)| theta * term)
            .sum();
        // Eq. 9 has a pole at x = −0.64, beyond which too little ethanol would read as too much.
        mass_fraction(x.max(-0.5), ETHANOL_MOLAR_MASS)
    };
    let [first, second, third, fourth] = &QUARTERS;
    match range {
        Range::Whole => with(&WHOLE),
        Range::FirstQuarter => with(first),
        Range::SecondQuarter => with(second),
        Range::ThirdQuarter => with(third),
        Range::FourthQuarter => with(fourth),
        Range::Auto => {
            // The middle quarters fall steadily over all densities, so they can pick the range.
            let past = |border: f64, guide: f64| ((guide - border) / BLEND + 1.0) / 2.0;
            let mix = |weaker: f64, stronger: f64, share: f64| {
                weaker + (stronger - weaker) * share.clamp(0.0, 1.0)
            };
            let (lower, upper) = (with(second), with(third));
            if lower < 0.25 + BLEND {
                mix(with(first), lower, past(0.25, lower))
            } else if upper < 0.75 - BLEND {
                mix(lower, upper, past(0.5, lower))
            } else {
                mix(upper, with(fourth), past(0.75, upper))
            }
        }
    }
}

/// Eq. 7: density in kg/m³ against mass fraction. The paper gives no volumes for the pure
/// liquids, so they are those of OIML R 22.
pub(super) fn redlich_kister(celsius: f64) -> impl Fn(f64) -> f64 {
    let kelvin = Temperature::from_celsius(celsius).kelvin();
    let terms = REDLICH_KISTER.map(|term| polynomial(&term, kelvin));
    let isotherm = Oiml.isotherm(celsius);
    let water_volume = 1000.0 * WATER_MOLAR_MASS / Oiml.density_on(&isotherm, 0.0);
    let ethanol_volume = 1000.0 * ETHANOL_MOLAR_MASS / Oiml.density_on(&isotherm, 1.0);
    move |fraction| {
        let x = mole_fraction(fraction, ETHANOL_MOLAR_MASS);
        let excess = x * (1.0 - x) * polynomial(&terms, 1.0 - 2.0 * x);
        let mass = (1.0 - x) * WATER_MOLAR_MASS + x * ETHANOL_MOLAR_MASS;
        1000.0 * mass / (excess + (1.0 - x) * water_volume + x * ethanol_volume)
    }
}
