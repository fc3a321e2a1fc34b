//! Where a meter keeps its values, and in what form.

use std::sync::Arc;

use super::{
    Encoding, Measure, Order, Plan, Read, Variable,
    plan::{Item, Limits},
    setup::Selector,
    status::StatusWord,
};

/// A checked description of one meter's registers. It always has a density and a temperature.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct RegisterMap {
    pub(super) values: Arc<[Value]>,
    pub(super) status: Vec<StatusWord>,
    /// Holds unless the meter's order register says otherwise.
    pub(super) order: Order,
    pub(super) order_register: Option<Selector<Order>>,
    pub(super) limits: Limits,
    /// What is allowed in the user's table, but probably wrong.
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Value {
    pub variable: Variable,
    pub read: Read,
    pub encoding: Encoding,
    /// Only when it differs from the rest of the meter's.
    pub order: Option<Order>,
    pub scale: f64,
    pub offset: f64,
    /// The one bit to use, for a flag.
    pub bit: Option<u8>,
    /// Where a total starts again from zero, in the meter's unit.
    pub rollover: Option<f64>,
    pub unit: UnitSource,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum UnitSource {
    Stated(Measure),
    Register(Selector<Measure>),
}

impl RegisterMap {
    pub(crate) fn has_mass_flow(&self) -> bool {
        self.place(Variable::MassFlow).is_some()
    }

    pub(crate) fn has_pressure(&self) -> bool {
        self.place(Variable::Pressure).is_some()
    }

    /// The registers that hold a variable.
    pub(crate) fn place(&self, variable: Variable) -> Option<Read> {
        let value = self.values.iter().find(|value| value.variable == variable);
        value.map(|value| value.read)
    }

    /// Where the density and the temperature are, in words. Calibrations keep this text to know
    /// their instrument by, so its wording must not change.
    pub(crate) fn identity(&self) -> String {
        let describe = |variable: Variable| {
            let value = self
                .values
                .iter()
                .find(|value| value.variable == variable)?;
            let table = match value.read.function {
                super::plan::Function::Holding => "holding",
                super::plan::Function::Input => "input",
            };
            let mut text = format!("{} at {table} {}", variable.key(), value.read.address);
            if (value.scale, value.offset) != (1.0, 0.0) {
                text += &format!(" × {} + {}", value.scale, value.offset);
            }
            Some(text)
        };
        let parts = [Variable::Density, Variable::Temperature].map(describe);
        parts.map(Option::unwrap_or_default).join(", ")
    }

    /// The reads of every poll: values and status words.
    pub(crate) fn value_plan(&self) -> Plan {
        let values = self.values.iter().map(|value| Item {
            read: value.read,
            name: value.variable.key(),
            required: value.variable.is_required(),
        });
        let status = self.status.iter().map(|word| optional(word.read, "status"));
        Plan::new(values.chain(status).collect(), self.limits)
    }

    /// The reads that tell the units and the byte order. May be empty.
    pub(crate) fn setup_plan(&self) -> Plan {
        let units = self.values.iter().filter_map(|value| match &value.unit {
            UnitSource::Stated(_) => None,
            UnitSource::Register(selector) => Some(optional(selector.read, "unit_register")),
        });
        let order = self.order_register.iter();
        let order = order.map(|selector| optional(selector.read, "order_register"));
        Plan::new(units.chain(order).collect(), self.limits)
    }
}

fn optional(read: Read, name: &'static str) -> Item {
    Item {
        read,
        name,
        required: false,
    }
}
