//! Registers as written in TOML: `[meter.registers]`, or `[registers]` in a profile.

mod check;
mod status;
mod switch;

use std::{collections::BTreeMap, fmt::Display, ops::Range};

use serde::Deserialize;
use toml::Spanned;

use super::{
    Encoding, Function, Order, Variable,
    status::{Meaning, StatusBit, StatusCode},
};
pub(super) use check::Unstated;
use switch::Switch;

/// Something wrong at a place in a table of registers.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{message}")]
pub(crate) struct MapError {
    pub span: Range<usize>,
    pub message: String,
}

/// Every key is optional, since a profile may supply it.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct RegistersTable {
    function: Option<Function>,
    order: Option<Order>,
    order_register: Option<Spanned<SelectorTable<Order>>>,
    register_bits: Option<Spanned<u8>>,
    max_registers: Option<Spanned<u16>>,
    max_gap: Option<Spanned<u16>>,
    one_read_per_value: Option<bool>,
    density: ValueKey,
    temperature: ValueKey,
    mass_flow: ValueKey,
    gas_indicator: ValueKey,
    pressure: ValueKey,
    sound_speed: ValueKey,
    mass_total: ValueKey,
    product: ValueKey,
    cleaning: ValueKey,
    status: Option<Spanned<Switch<Vec<Spanned<StatusTable>>>>>,
}

type ValueKey = Option<Spanned<Switch<ValueTable>>>;

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct ValueTable {
    address: Option<i64>,
    function: Option<Function>,
    #[serde(rename = "type")]
    encoding: Option<Encoding>,
    order: Option<Order>,
    scale: Option<f64>,
    offset: Option<f64>,
    bit: Option<u8>,
    rollover: Option<f64>,
    unit: Option<String>,
    unit_register: Option<SelectorTable<String>>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct SelectorTable<T> {
    address: i64,
    function: Option<Function>,
    codes: BTreeMap<String, T>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct StatusTable {
    name: Option<String>,
    address: i64,
    function: Option<Function>,
    #[serde(rename = "type")]
    encoding: Option<Encoding>,
    order: Option<Order>,
    /// For a list of like words, one after another.
    count: Option<u8>,
    #[serde(default)]
    good: Vec<u32>,
    #[serde(default)]
    codes: Vec<StatusCode>,
    otherwise: Option<Meaning>,
    #[serde(default)]
    bits: Vec<StatusBit>,
}

impl RegistersTable {
    fn value(&self, variable: Variable) -> &ValueKey {
        match variable {
            Variable::Density => &self.density,
            Variable::Temperature => &self.temperature,
            Variable::MassFlow => &self.mass_flow,
            Variable::GasIndicator => &self.gas_indicator,
            Variable::Pressure => &self.pressure,
            Variable::SoundSpeed => &self.sound_speed,
            Variable::MassTotal => &self.mass_total,
            Variable::Product => &self.product,
            Variable::Cleaning => &self.cleaning,
        }
    }
}

impl ValueTable {
    /// These keys, with `base` supplying the rest.
    fn over(self, base: Self) -> Self {
        let states_unit = self.unit.is_some() || self.unit_register.is_some();
        let (unit, unit_register) = if states_unit {
            (self.unit, self.unit_register)
        } else {
            (base.unit, base.unit_register)
        };
        Self {
            address: self.address.or(base.address),
            function: self.function.or(base.function),
            encoding: self.encoding.or(base.encoding),
            order: self.order.or(base.order),
            scale: self.scale.or(base.scale),
            offset: self.offset.or(base.offset),
            bit: self.bit.or(base.bit),
            rollover: self.rollover.or(base.rollover),
            unit,
            unit_register,
        }
    }
}

impl MapError {
    pub(super) fn new(span: Range<usize>, message: impl Display) -> Self {
        Self {
            span,
            message: message.to_string(),
        }
    }
}

impl From<toml::de::Error> for MapError {
    fn from(error: toml::de::Error) -> Self {
        let message = error.message().trim().replace(" field `", " key `");
        Self::new(error.span().unwrap_or_default(), message)
    }
}
