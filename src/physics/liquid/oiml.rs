//! The legal formula for ethanol and water: OIML R 22, International Alcoholometric Tables (1975).
//!
//! It also defines % vol and proof, whichever model gave the mass fraction.

use std::ops::RangeInclusive;

use super::mixture::{Isotherm, Mixture};
use crate::physics::numeric::polynomial;

/// Of ethanol, in g/mol (IUPAC standard atomic weights, 2005).
pub(crate) const ETHANOL_MOLAR_MASS: f64 = 46.068_44;

/// The formula's density of ethanol at 20 °C, in kg/m³.
pub(crate) const PURE_AT_20C: f64 = 789.239_123_3;

/// Row j, column i multiplies (t − 20 °C)ʲ · pⁱ. In the formula's own terms the first row is A,
/// the first column is B, and the rest is C.
#[rustfmt::skip]
const COEFFICIENTS: [&[f64]; 7] = [
    &[998.20123, -192.9769495, 389.1238958, -1668.103923, 13522.15441, -88292.78388, 306287.4042, -613838.1234, 747017.2998, -547846.1354, 223446.0334, -39032.85426],
    &[-0.20618513, 0.1693443461530087, -10.46914743455169, 71.96353469546523, -704.7478054272792, 3924.090430035045, -12101.64659068747, 22486.46550400788, -26055.62982188164, 18523.73922069467, -7420.201433430137, 1285.617841998974],
    &[-0.0052682542, -0.0119301300505701, 0.2517399633803461, -2.170575700536993, 13.53034988843029, -50.29988758547014, 109.635566657757, -142.2753946421155, 108.043594285623, -44.14153236817392, 7.442971530188783],
    &[3.6130013e-5, -0.0006802995733503803, 0.01876837790289664, -0.2002561813734156, 1.02299296671922, -2.895696483903638, 4.810060584300675, -4.672147440794683, 2.458043105903461, -0.5411227621436812],
    &[-3.8957702e-7, 4.075376675622027e-6, -8.76305857347111e-6, 6.515031360099368e-6, -1.51578483698721e-6],
    &[7.169354e-9, -2.788074354782409e-8, 1.345612883493354e-8],
    &[-9.9739231e-11],
];
const POWERS_OF_FRACTION: usize = 12;

/// Ethanol and water by OIML R 22.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Oiml;

impl Mixture for Oiml {
    fn component(&self) -> &str {
        "ethanol"
    }

    fn curve(&self) -> &'static str {
        "oiml"
    }

    fn molar_mass(&self) -> Option<f64> {
        Some(ETHANOL_MOLAR_MASS)
    }

    fn fractions(&self) -> RangeInclusive<f64> {
        0.0..=1.0
    }

    fn temperatures(&self) -> RangeInclusive<f64> {
        -20.0..=40.0
    }

    fn isotherm(&self, celsius: f64) -> Isotherm {
        let mut isotherm = Isotherm::default();
        let mut power = 1.0;
        for row in COEFFICIENTS {
            for (sum, coefficient) in isotherm.iter_mut().zip(row) {
                *sum += coefficient * power;
            }
            power *= celsius - 20.0;
        }
        isotherm
    }

    fn density_on(&self, isotherm: &Isotherm, fraction: f64) -> f64 {
        polynomial(&isotherm[..POWERS_OF_FRACTION], fraction)
    }

    fn standard_error(&self, _fraction: f64, _celsius: f64) -> f64 {
        // Its distance from the International Critical Tables.
        0.06
    }
}
