//! Pure ethanol and pure water.

use crate::{
    physics::numeric::{GAS_CONSTANT, polynomial},
    units::Temperature,
};

/// The gas constant in cm³ kPa/(mol K), as the report's program has it.
pub(super) const GAS_CONSTANT_CM3_KPA: f64 = 8314.73;
pub(super) const KPA_PER_MMHG: f64 = 101.325 / 760.0;
const KPA_PER_BAR: f64 = 100.0;

/// Constants from Tables 1, 2 and 6, with the digits of Appendix 1.
#[derive(Debug)]
pub(super) struct Pure {
    /// In g/mol.
    pub molar_mass: f64,
    pub critical_kelvin: f64,
    pub critical_bar: f64,
    /// Spencer and Danner, J. Chem. Eng. Data 17, 236 (1972).
    rackett: f64,
    fugacity: [f64; 5],
}

pub(super) const ETHANOL: Pure = Pure {
    molar_mass: 46.069,
    critical_kelvin: 516.26,
    critical_bar: 63.80,
    rackett: 0.2520,
    fugacity: [
        -90.909_918_893_565,
        -3_465.873_468_349_6,
        -0.062_301_391_740_768,
        20.486_492_956_207,
        2.066_422_104_277_3e-5,
    ],
};

pub(super) const WATER: Pure = Pure {
    molar_mass: 18.016,
    critical_kelvin: 647.37,
    critical_bar: 221.20,
    rackett: 0.2380,
    fugacity: [
        57.041_587_918_252,
        -7_004.841_615_259_6,
        0.003_588_844_436_974_9,
        -6.668_938_784_342_3,
        -8.505_428_734_402_9e-7,
    ],
};

impl Pure {
    /// The liquid's fugacity at zero pressure, in kPa (Eq. 5-6).
    pub fn reference_fugacity(&self, kelvin: f64) -> f64 {
        let [c1, c2, c3, c4, c5] = self.fugacity;
        let ln_bar = c1 + c2 / kelvin + c3 * kelvin + c4 * kelvin.ln() + c5 * kelvin * kelvin;
        KPA_PER_BAR * ln_bar.exp()
    }

    /// The heat of vaporization into an ideal gas, in J/mol (Eq. 7-8).
    pub fn ideal_heat_of_vaporization(&self, kelvin: f64) -> f64 {
        let [_, c2, c3, c4, c5] = self.fugacity;
        GAS_CONSTANT * polynomial(&[-c2, c4, c3, 2.0 * c5], kelvin)
    }

    /// The modified Rackett volume of the liquid, in cm³/mol (Eq. 4-1).
    pub fn liquid_volume(&self, kelvin: f64) -> f64 {
        let reduced = kelvin / self.critical_kelvin;
        let exponent = if reduced <= 0.75 {
            1.0 + (1.0 - reduced).powf(2.0 / 7.0)
        } else {
            1.6 + 0.006_930_26 / (reduced - 0.655)
        };
        let critical_kpa = self.critical_bar * KPA_PER_BAR;
        GAS_CONSTANT_CM3_KPA * self.critical_kelvin / critical_kpa * self.rackett.powf(exponent)
    }
}

/// Vapor pressures in kPa by Antoine's equation (Table 5).
pub(super) fn antoine_pressures(kelvin: f64) -> [f64; 2] {
    let celsius = Temperature::from_kelvin(kelvin).celsius();
    let ethanol = [18.911_98, 3803.99, 231.48];
    let water = if celsius < 60.0 {
        [18.668_55, 4030.182, 235.0]
    } else {
        [18.344_26, 3841.20, 228.0]
    };
    [ethanol, water].map(|[a, b, c]| KPA_PER_MMHG * (a - b / (c + celsius)).exp())
}
