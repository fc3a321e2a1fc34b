//! Which numbers could be the density or the temperature.

use std::ops::RangeInclusive;

use crate::{
    modbus::registers::{Measure, Variable},
    units::{Density, Temperature},
};

const LIQUID_KG_M3: RangeInclusive<f64> = 700.0..=1350.0;
const PROCESS_CELSIUS: RangeInclusive<f64> = -15.0..=110.0;
const ROOM_CELSIUS: f64 = 20.0;

/// Any liquid of ours, or else what the user reads on the display.
pub(super) struct Expectation {
    density: Option<Density>,
    temperature: Option<Temperature>,
}

impl Expectation {
    pub(super) fn new(density: Option<Density>, temperature: Option<Temperature>) -> Self {
        Self {
            density,
            temperature,
        }
    }

    /// Whether the user has told us this value.
    pub(super) fn is_given(&self, variable: Variable) -> bool {
        self.given(variable).is_some()
    }

    /// `value` is in kg/m³ or °C. The margins allow for drift since the display was read.
    pub(super) fn allows(&self, variable: Variable, value: f64) -> bool {
        let margin = if variable == Variable::Density {
            3.0
        } else {
            1.5
        };
        let given = self.given(variable);
        given.map_or(Self::usual(variable).contains(&value), |given| {
            (value - given).abs() <= margin
        })
    }

    pub(super) fn usual(variable: Variable) -> RangeInclusive<f64> {
        if variable == Variable::Density {
            LIQUID_KG_M3
        } else {
            PROCESS_CELSIUS
        }
    }

    /// The units in which a register's number would be allowed, the likeliest first.
    pub(super) fn units(&self, variable: Variable, number: f64) -> Vec<Measure> {
        // Unused registers hold zero, and the wrong bytes often make a tiny number.
        if number.abs() < 0.01 {
            return Vec::new();
        }
        let mut units = variable.measures();
        units.retain(|unit| self.allows(variable, unit.to_base(number)));
        let usual = self.given(variable).unwrap_or(ROOM_CELSIUS);
        let oddness = |unit: &Measure| (unit.to_base(number) - usual).abs();
        units.sort_by(|a, b| oddness(a).total_cmp(&oddness(b)));
        units
    }

    pub(super) fn given(&self, variable: Variable) -> Option<f64> {
        match variable {
            Variable::Density => self.density.map(Density::kg_m3),
            _ => self.temperature.map(Temperature::celsius),
        }
    }
}
