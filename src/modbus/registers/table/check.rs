//! Lays a table of registers over a profile's, and checks the result.

use std::{collections::BTreeMap, ops::Range};

use toml::Spanned;

use super::{MapError, RegistersTable, SelectorTable, ValueTable};
use crate::modbus::registers::{
    Encoding, Function, Order, Read, RegisterMap, Variable,
    map::{UnitSource, Value},
    plan::Limits,
    setup::Selector,
};

/// The most that fits in a Modbus reply.
const MAX_REGISTERS: u16 = 125;
const DEFAULT_MAX_GAP: u16 = 8;

/// What to do about a value whose unit nothing tells.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::modbus::registers) enum Unstated {
    Refuse,
    AssumeBaseUnit,
}

impl RegistersTable {
    /// `base` is a profile's table, already checked. `whole` is blamed for what is missing.
    pub(in crate::modbus::registers) fn check(
        &self,
        base: &Self,
        whole: Range<usize>,
        unstated: Unstated,
    ) -> Result<RegisterMap, MapError> {
        let function = self.function.or(base.function).unwrap_or(Function::Holding);
        let (limits, is_wide) = (self.limits(base)?, self.is_wide(base)?);
        let mut values: Vec<Value> = Vec::new();
        for variable in Variable::ALL {
            let own = self.value(variable).as_ref();
            let blame = |why| MapError::new(own.map_or(whole.clone(), Spanned::span), why);
            let Some(table) = self.merged(base, variable, unstated).map_err(blame)? else {
                continue;
            };
            let value = table.check(variable, function, is_wide).map_err(blame)?;
            if let Some(other) = values.iter().find(|other| other.read.overlaps(value.read)) {
                let (key, other_key) = (variable.key(), other.variable.key());
                let (read, other_read) = (value.read, other.read);
                let hint = if read.address.abs_diff(other_read.address) == 1 {
                    "; if each register holds 32 bits, add register_bits = 32"
                } else {
                    ""
                };
                return Err(blame(format!(
                    "{key} ({read}) overlaps {other_key} ({other_read}){hint}"
                )));
            }
            values.push(value);
        }
        // A stated order is the user's word against the meter's.
        let inherited = match self.order {
            Some(_) => None,
            None => base.order_register.as_ref(),
        };
        let order_register = self.order_register.as_ref().or(inherited).map(|table| {
            let selector = table.get_ref().check(function, |order| Ok(Some(*order)));
            selector.map_err(|why| MapError::new(table.span(), why))
        });
        Ok(RegisterMap {
            values: values.into(),
            status: self.status_words(base, function, is_wide)?,
            warnings: Variable::ALL
                .iter()
                .filter_map(|it| self.unit_warning(base, *it))
                .collect(),
            order: self.order.or(base.order).unwrap_or(Order::Abcd),
            order_register: order_register.transpose()?,
            limits,
        })
    }

    /// Whether this table has the variable's address but nothing that tells its unit.
    pub(in crate::modbus::registers) fn lacks_unit(&self, variable: Variable) -> bool {
        let key = self.value(variable).as_ref();
        let table = key.and_then(|key| key.get_ref().0.as_ref());
        table.is_some_and(|table| table.lacks_unit(variable))
    }

    fn merged(
        &self,
        base: &Self,
        variable: Variable,
        unstated: Unstated,
    ) -> Result<Option<ValueTable>, String> {
        let (key, example) = (variable.key(), variable.base_measure().symbol);
        let [own, inherited] =
            [self, base].map(|table| table.value(variable).clone().map(|key| key.into_inner().0));
        let (is_own, inherited) = (own.is_some(), inherited.flatten());
        let merged = match own {
            Some(own) => own.map(|own| own.over(inherited.unwrap_or_default())),
            None => inherited,
        };
        let Some(mut table) = merged else {
            if variable.is_required() {
                return Err(format!(
                    "the meter needs a `profile`, or under [meter.registers] a line such as \
                     {key} = {{ address = 0, unit = \"{example}\" }}; `coriolisd probe` finds them"
                ));
            }
            return Ok(None);
        };
        let units = variable.allowed_units();
        match unstated {
            _ if !table.lacks_unit(variable) => {}
            Unstated::AssumeBaseUnit => table.unit = Some(example.into()),
            Unstated::Refuse if is_own => return Err(format!("needs a `unit`: {units}")),
            Unstated::Refuse if variable.is_required() => {
                return Err(format!(
                    "the profile cannot tell which unit the meter's {key} is set to. Read it off \
                     the display, or let `coriolisd probe` suggest it, and add under \
                     [meter.registers] a line such as {key} = {{ unit = \"{example}\" }} ({units})"
                ));
            }
            Unstated::Refuse => return Ok(None),
        }
        Ok(Some(table))
    }

    fn limits(&self, base: &Self) -> Result<Limits, MapError> {
        let pick =
            |own: &Option<Spanned<u16>>, base: &Option<Spanned<u16>>, least, default| match own
                .as_ref()
                .or(base.as_ref())
            {
                None => Ok(default),
                Some(key) if (least..=MAX_REGISTERS).contains(key.get_ref()) => Ok(*key.get_ref()),
                Some(key) => Err(MapError::new(
                    key.span(),
                    format_args!("must be from {least} to {MAX_REGISTERS}"),
                )),
            };
        let max_registers = pick(&self.max_registers, &base.max_registers, 1, MAX_REGISTERS)?;
        let separate = self.one_read_per_value.or(base.one_read_per_value) == Some(true);
        Ok(Limits {
            max_registers: if separate { 0 } else { max_registers },
            max_gap: pick(&self.max_gap, &base.max_gap, 0, DEFAULT_MAX_GAP)?,
        })
    }

    fn is_wide(&self, base: &Self) -> Result<bool, MapError> {
        match self.register_bits.as_ref().or(base.register_bits.as_ref()) {
            Some(key) if !matches!(key.get_ref(), 16 | 32) => {
                Err(MapError::new(key.span(), "must be 16 or 32"))
            }
            key => Ok(key.is_some_and(|key| *key.get_ref() == 32)),
        }
    }

    /// A warning if this table only changes a unit that the profile knows to be fixed.
    fn unit_warning(&self, base: &Self, variable: Variable) -> Option<String> {
        let [own, inherited] =
            [self, base].map(|table| table.value(variable).as_ref()?.get_ref().0.as_ref());
        let (own, inherited) = (own?, inherited?);
        if own.scale.is_some() || own.address.is_some_and(|it| Some(it) != inherited.address) {
            return None;
        }
        let [stated, fixed] =
            [own, inherited].map(|table| variable.measure(table.unit.as_ref()?).ok());
        let (key, stated, fixed) = (variable.key(), stated?.symbol, fixed?.symbol);
        (stated != fixed).then(|| format!(
            "`{key}` is stated in {stated}, but this kind of meter always sends {fixed}. It is read \
             as {stated}, so it is wrong unless a gateway converts it; remove that `unit`"
        ))
    }
}

impl ValueTable {
    fn lacks_unit(&self, variable: Variable) -> bool {
        self.unit.is_none() && self.unit_register.is_none() && variable.has_unit()
    }

    fn check(self, variable: Variable, function: Function, is_wide: bool) -> Result<Value, String> {
        let address = self.address.ok_or("needs an `address`")?;
        let usual = if variable.is_code() {
            Encoding::Uint16
        } else {
            Encoding::Float32
        };
        let encoding = self.encoding.unwrap_or(usual);
        if variable.is_code() && (self.scale.is_some() || self.offset.is_some()) {
            return Err("is used as it is, with no `scale` or `offset`".into());
        }
        if let Some(bit) = self.bit {
            if variable != Variable::Cleaning || encoding.span().is_none() {
                return Err("only `cleaning` takes a `bit`, and only in an integer".into());
            }
            check_bit(bit, encoding)?;
        }
        if let Some(rollover) = self.rollover
            && !(variable == Variable::MassTotal && rollover.is_normal() && rollover > 0.0)
        {
            return Err("only `mass_total` takes a `rollover`, and it must be above 0".into());
        }
        let (scale, offset) = (self.scale.unwrap_or(1.0), self.offset.unwrap_or(0.0));
        if !scale.is_normal() || !offset.is_finite() {
            return Err("`scale` and `offset` must be finite, and `scale` not 0".into());
        }
        let unit = match (&self.unit, &self.unit_register) {
            (None, None) => UnitSource::Stated(variable.base_measure()),
            (Some(unit), None) => UnitSource::Stated(variable.measure(unit)?),
            (None, Some(table)) => UnitSource::Register(table.check(function, |unit| {
                if variable == Variable::Density && unit.eq_ignore_ascii_case("sg") {
                    return Ok(None);
                }
                variable.measure(unit).map(Some)
            })?),
            (Some(_), Some(_)) => return Err("takes `unit` or `unit_register`, not both".into()),
        };
        Ok(Value {
            variable,
            read: place(
                self.function.unwrap_or(function),
                address,
                encoding,
                is_wide,
            )?,
            encoding,
            order: self.order,
            scale,
            offset,
            bit: self.bit,
            rollover: self.rollover,
            unit,
        })
    }
}

impl<T> SelectorTable<T> {
    /// `meaning` gives `None` for a relative density.
    fn check<U>(
        &self,
        function: Function,
        meaning: impl Fn(&T) -> Result<Option<U>, String>,
    ) -> Result<Selector<U>, String> {
        let function = self.function.unwrap_or(function);
        let mut selector = Selector {
            read: place(function, self.address, Encoding::Uint16, false)?,
            codes: BTreeMap::new(),
            relative_density: Vec::new(),
        };
        for (code, text) in &self.codes {
            let Ok(code) = code.parse() else {
                return Err(format!("the code {code:?} is not a number from 0 to 65535"));
            };
            match meaning(text)? {
                Some(meaning) => selector.codes.extend([(code, meaning)]),
                None => selector.relative_density.push(code),
            }
        }
        if selector.codes.is_empty() {
            return Err("`codes` needs at least one usable entry".into());
        }
        Ok(selector)
    }
}

pub(super) fn check_bit(bit: u8, encoding: Encoding) -> Result<(), String> {
    let width = 16 * encoding.registers();
    if u16::from(bit) >= width {
        return Err(format!("`bit` must be from 0 to {}", width - 1));
    }
    Ok(())
}

/// On a meter with 32-bit registers, 16-bit values still have 16-bit registers.
pub(super) fn place(
    function: Function,
    address: i64,
    encoding: Encoding,
    is_wide: bool,
) -> Result<Read, String> {
    let is_wide = is_wide && encoding.registers() > 1;
    let count = encoding.registers() / if is_wide { 2 } else { 1 };
    let last = u16::MAX - (count - 1);
    match u16::try_from(address) {
        Ok(address) if address <= last => Ok(Read {
            function,
            address,
            count,
            is_wide,
        }),
        _ => Err(format!(
            "`address` must be from 0 to {last}, as on the wire: a manual's 400001 is 0"
        )),
    }
}
