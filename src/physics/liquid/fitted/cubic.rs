//! Excess volume from a cubic equation of state, after Barros, Andrade and Iglesias (2018),
//! Eqs. 15 to 22.
//!
//! Such an equation misses a liquid's own volume by tens of percent, so it gives only the excess;
//! the pure volumes are measured ones. Units are bar, cm³, mol and K.

use std::f64::consts::SQRT_2;

use serde::{Deserialize, Serialize};

use super::curve::{check_powers, isotherm_of, water_volume};
use crate::{
    liquid::mixture::{Isotherm, WATER_MOLAR_MASS, mole_fraction},
    physics::numeric::polynomial,
    units::Temperature,
};

const GAS_CONSTANT: f64 = 83.144_626;
const ATMOSPHERE: f64 = 1.013_25;

/// A pure liquid's critical point and acentric factor.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Critical {
    pub temperature_k: f64,
    pub pressure_bar: f64,
    pub acentric_factor: f64,
}

// Barros, Table 4.
// The paper's Table 4.
const WATER: Critical = Critical::new(647.14, 220.64, 0.344);
const ETHANOL: Critical = Critical::new(513.92, 61.48, 0.649);
const ISOPROPANOL: Critical = Critical::new(508.30, 47.62, 0.665);

impl Critical {
    const fn new(temperature_k: f64, pressure_bar: f64, acentric_factor: f64) -> Self {
        Self {
            temperature_k,
            pressure_bar,
            acentric_factor,
        }
    }

    /// For the solutes that the paper lists.
    pub(crate) fn of(name: &str) -> Option<Self> {
        match name {
            "ethanol" => Some(ETHANOL),
            "2-propanol" => Some(ISOPROPANOL),
            _ => None,
        }
    }
}

/// The constants of P = RT/(V − b) − a/((V + δ₁b)(V + δ₂b)).
#[derive(Debug, Clone, Copy)]
pub(super) struct Equation {
    delta: [f64; 2],
    covolume: f64,
    attraction: f64,
    /// Coefficients of powers of the acentric factor.
    alpha_slope: [f64; 3],
}

impl Equation {
    /// Peng and Robinson, Ind. Eng. Chem. Fundam. 15, 59 (1976).
    pub(super) const PENG_ROBINSON: Self = Self {
        delta: [1.0 + SQRT_2, 1.0 - SQRT_2],
        covolume: 0.0778,
        attraction: 0.457_24,
        alpha_slope: [0.374_64, 1.542_26, -0.269_92],
    };

    /// Soave, Chem. Eng. Sci. 27, 1197 (1972).
    pub(super) const SOAVE_REDLICH_KWONG: Self = Self {
        delta: [1.0, 0.0],
        covolume: 0.086_64,
        attraction: 0.427_48,
        alpha_slope: [0.480, 1.574, -0.176],
    };

    /// A pure liquid's a/RT and b.
    fn pure(self, critical: Critical, kelvin: f64) -> (f64, f64) {
        let reduced = kelvin / critical.temperature_k;
        let slope = polynomial(&self.alpha_slope, critical.acentric_factor);
        let alpha = (1.0 + slope * (1.0 - reduced.sqrt())).powi(2);
        let scale = GAS_CONSTANT * critical.temperature_k / critical.pressure_bar;
        let a = self.attraction * scale * alpha / reduced;
        (a, self.covolume * scale)
    }

    /// The liquid's molar volume, given a/RT, b and P/RT.
    fn volume(self, a: f64, b: f64, pressure: f64) -> f64 {
        let [first, second] = self.delta.map(|delta| delta * b);
        // At zero pressure the cubic is a quadratic. One atmosphere moves its root by about
        // 0.01 %, so one Newton step is enough.
        let half = (a - first - second) / 2.0;
        let v = half - (half * half - first * second - a * b).sqrt();
        let product = (v + first) * (v + second);
        let slope = a * (2.0 * v + first + second) / (product * product) - (v - b).powi(-2);
        v + pressure / slope
    }
}

/// Rule 1 fits `k`, rule 2 `k` and `m`, and rule 3 all three.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Cubic {
    /// Coefficients of powers of °C.
    pub solute_volume_cm3_g: Vec<f64>,
    pub k: f64,
    /// The paper sets l₂₁ = l₁₂, with which it cancels out of Eq. 17. Here l₂₁ = −l₁₂.
    pub l: f64,
    pub m: f64,
    pub critical: Critical,
}

impl Cubic {
    pub(super) fn check(&self) -> Result<(), String> {
        check_powers("solute_volume_cm3_g", &self.solute_volume_cm3_g)
    }

    pub(super) fn isotherm(&self, equation: Equation, celsius: f64, molar_mass: f64) -> Isotherm {
        let kelvin = Temperature::from_celsius(celsius).kelvin();
        let pressure = ATMOSPHERE / (GAS_CONSTANT * kelvin);
        let (a1, b1) = equation.pure(self.critical, kelvin);
        let (a2, b2) = equation.pure(WATER, kelvin);
        // Each measured molar volume minus the equation's.
        let solute = polynomial(&self.solute_volume_cm3_g, celsius);
        let shift1 = solute * molar_mass - equation.volume(a1, b1, pressure);
        let shift2 = water_volume(celsius) * WATER_MOLAR_MASS - equation.volume(a2, b2, pressure);
        isotherm_of([a1, b1, shift1, a2, b2, shift2, pressure, molar_mass])
    }

    pub(super) fn density_on(&self, equation: Equation, isotherm: &Isotherm, fraction: f64) -> f64 {
        let [a1, b1, shift1, a2, b2, shift2, pressure, molar_mass, ..] = *isotherm;
        let x1 = mole_fraction(fraction, molar_mass);
        let x2 = 1.0 - x1;
        let mixed = |first, cross, second| x1 * x1 * first + x1 * x2 * cross + x2 * x2 * second;
        let cross_a = 2.0 * (1.0 - self.k - self.l * (x1 - x2)) * (a1 * a2).sqrt();
        let cross_b = (1.0 - self.m) * (b1 + b2);
        let volume = equation.volume(mixed(a1, cross_a, a2), mixed(b1, cross_b, b2), pressure);
        1000.0 * (x1 * molar_mass + x2 * WATER_MOLAR_MASS) / (volume + x1 * shift1 + x2 * shift2)
    }
}
