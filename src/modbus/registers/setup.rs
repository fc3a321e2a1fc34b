//! The units and the byte order that a meter is set to.

use std::{collections::BTreeMap, fmt};

use super::{
    Measure, Order, Plan, Read, RegisterMap, Variable,
    map::{UnitSource, Value},
    variable::RELATIVE_DENSITY,
};

/// A register in which the meter says, by a code, how it is set.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Selector<T> {
    pub read: Read,
    pub codes: BTreeMap<u16, T>,
    /// The codes that stand for a specific gravity.
    pub relative_density: Vec<u16>,
}

/// How to understand a meter's words. An error says why that is not known.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Setup {
    pub(super) order: Result<Order, String>,
    /// One for each value of the map.
    pub(super) units: Vec<(Variable, Result<Measure, String>)>,
}

impl RegisterMap {
    /// Interprets the words of a [`RegisterMap::setup_plan`].
    #[cold]
    pub(crate) fn setup(&self, plan: &Plan) -> Setup {
        let units = self.values.iter();
        Setup {
            order: self.order_in(plan),
            units: units
                .map(|value| (value.variable, unit_in(value, plan)))
                .collect(),
        }
    }

    fn order_in(&self, plan: &Plan) -> Result<Order, String> {
        let Some(selector) = &self.order_register else {
            return Ok(self.order);
        };
        let Some(code) = selector.code(plan) else {
            return Ok(self.order);
        };
        selector.codes.get(&code).copied().ok_or_else(|| {
            format!(
                "the meter's byte order has the unknown code {code} ({}); find the order with \
                 `coriolisd probe` and state it as `order`",
                selector.read
            )
        })
    }
}

fn unit_in(value: &Value, plan: &Plan) -> Result<Measure, String> {
    let selector = match &value.unit {
        UnitSource::Stated(measure) => return Ok(*measure),
        UnitSource::Register(selector) => selector,
    };
    let (key, read) = (value.variable.key(), selector.read);
    let trouble = match selector.code(plan) {
        Some(code) if selector.relative_density.contains(&code) => {
            return Err(format!(
                "the meter is set to specific gravity (SG): {RELATIVE_DENSITY}"
            ));
        }
        Some(code) => match selector.codes.get(&code) {
            Some(measure) => return Ok(*measure),
            None => format!("the meter's {key} unit has the unknown code {code} ({read})"),
        },
        None => format!("the meter does not tell its {key} unit ({read})"),
    };
    Err(format!(
        "{trouble}; set the meter to one of {} and state it as {key} = {{ unit = \"…\" }}",
        value.variable.allowed_units()
    ))
}

impl<T> Selector<T> {
    fn code(&self, plan: &Plan) -> Option<u16> {
        let word = *plan.words(self.read)?.first()?;
        // A meter set to BADC or DCBA may swap the bytes of its codes too.
        let swapped = word.to_le_bytes()[0] == 0 && !self.codes.contains_key(&word);
        Some(if swapped { word.swap_bytes() } else { word })
    }
}

impl Setup {
    pub(crate) fn order(&self) -> Option<Order> {
        self.order.as_ref().ok().copied()
    }

    /// Whether the meter says that it is set to a specific gravity.
    pub(crate) fn is_relative_density(&self) -> bool {
        let mut reasons = self
            .units
            .iter()
            .filter_map(|(_, unit)| unit.as_ref().err());
        reasons.any(|reason| reason.ends_with(RELATIVE_DENSITY))
    }
}

impl fmt::Display for Setup {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (variable, unit) in &self.units {
            let symbol = unit.as_ref().map_or("an unusable unit", |unit| unit.symbol);
            if !symbol.is_empty() {
                write!(formatter, "{} in {symbol}, ", variable.key())?;
            }
        }
        match self.order {
            Ok(order) => write!(formatter, "order {order}"),
            Err(_) => formatter.write_str("order unknown"),
        }
    }
}
