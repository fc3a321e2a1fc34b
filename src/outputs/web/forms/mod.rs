//! Turns a form into the request that the socket takes. The forms themselves are in `table`.

mod table;
#[cfg(test)]
mod tests;

use jiff::{Timestamp, civil::DateTime, tz::TimeZone};
use serde_json::{Map, Value};

use crate::{
    api::{Envelope, Request},
    units::split_quantity,
};

const MAX_VALUES: usize = 64;

pub(super) struct Form {
    /// In the path: `/meter/NAME/FORM`.
    pub name: &'static str,
    pub title: &'static str,
    pub about: &'static str,
    pub button: &'static str,
    command: &'static str,
    pub inputs: &'static [Input],
    /// Forms that are alternatives to each other, each with its word.
    pub tabs: &'static [(&'static str, &'static str)],
    /// It shows its effect first.
    pub needs_confirming: bool,
    pub leads_to_report: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Input {
    /// The request's field.
    pub key: &'static str,
    pub label: &'static str,
    pub hint: &'static str,
    pub kind: Kind,
    pub need: Need,
    pub meters: Meters,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Text,
    /// Text that stands in when none is typed.
    TextOr(&'static str),
    /// A number, and these units to pick from.
    Quantity(&'static [Unit]),
    Time,
    /// One of a few, each with its words.
    Options(&'static [(&'static str, &'static str)]),
    Product,
    /// A batch of this meter that has ended.
    EarlierBatch,
    Checkbox,
    /// The link to the form gives it.
    Alarm,
    Batch,
    /// Always `true`.
    Set,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Need {
    Required,
    Optional,
    /// Folded away, since few need it.
    Rare,
    /// Offered only after a refusal has asked for its flag, such as `--force`.
    Asked,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Meters {
    All,
    Fermenters,
    Lines,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Unit {
    pub symbol: &'static str,
    /// The request's field, where that depends on the unit.
    key: Option<&'static str>,
    pub meters: Meters,
}

/// What a person has typed, by the inputs' names.
pub(super) struct Values(Vec<(String, String)>);

impl Values {
    pub(super) fn parse(encoded: &[&[u8]]) -> Self {
        let pairs = encoded
            .iter()
            .flat_map(|text| form_urlencoded::parse(text).into_owned());
        Self(pairs.take(MAX_VALUES).collect())
    }

    /// Empty if there is none.
    pub(super) fn get(&self, name: &str) -> &str {
        let found = self.0.iter().find(|(key, _)| key == name);
        found.map_or("", |(_, value)| value.trim())
    }

    pub(super) fn unit(&self, name: &str) -> &str {
        self.get(&format!("{name}_unit"))
    }
}

impl Form {
    pub(super) fn named(name: &str) -> Option<&'static Self> {
        table::FORMS.iter().find(|form| form.name == name)
    }

    /// Times are typed in `zone`.
    pub(super) fn request(
        &self,
        meter: &str,
        values: &Values,
        zone: &TimeZone,
    ) -> Result<Request, String> {
        let mut fields = Map::new();
        fields.insert("command".into(), self.command.into());
        if !self.inputs.iter().any(|input| input.key == "batch") {
            fields.insert("meter".into(), meter.into());
        }
        for input in self.inputs {
            let field = input.field(values, zone);
            let field = field.map_err(|reason| format!("{}: {reason}", input.label))?;
            fields.extend(field.map(|(key, value)| (key.to_owned(), value)));
        }
        match Envelope::from_fields(fields) {
            Ok(envelope) => Ok(envelope.request),
            Err(error) => Err(error.root_cause().to_string()),
        }
    }
}

impl Input {
    fn field(
        &self,
        values: &Values,
        zone: &TimeZone,
    ) -> Result<Option<(&'static str, Value)>, String> {
        let text = values.get(self.key);
        let value = match self.kind {
            Kind::Set => true.into(),
            Kind::TextOr(usual) if text.is_empty() => usual.into(),
            _ if text.is_empty() && self.need == Need::Required => {
                return Err("this is needed".into());
            }
            _ if text.is_empty() => return Ok(None),
            Kind::Quantity(units) => {
                return self.quantity(text, values.unit(self.key), units).map(Some);
            }
            Kind::Time => time(text, zone)?.to_string().into(),
            Kind::Checkbox => true.into(),
            Kind::Batch | Kind::EarlierBatch => text
                .parse::<i64>()
                .map_err(|_| "this must be a batch's number")?
                .into(),
            Kind::Text | Kind::TextOr(_) | Kind::Options(_) | Kind::Product | Kind::Alarm => {
                text.into()
            }
        };
        Ok(Some((self.key, value)))
    }

    /// A unit that is typed after the number outranks the one that is picked.
    fn quantity(
        &self,
        text: &str,
        picked: &str,
        units: &[Unit],
    ) -> Result<(&'static str, Value), String> {
        let has_unit = text.ends_with(|last: char| !last.is_ascii_digit() && !".,".contains(last))
            || text.contains('/');
        let whole = if has_unit {
            text.to_owned()
        } else {
            format!("{text} {picked}")
        };
        let (_, symbol) = split_quantity(&whole).map_err(|error| error.to_string())?;
        if !has_unit && symbol != picked {
            return Err(format!("{text:?} is not a number"));
        }
        let is_same = |unit: &&Unit| {
            unit.symbol
                .trim_start_matches('°')
                .eq_ignore_ascii_case(symbol.trim_start_matches('°'))
        };
        let key = match units.iter().find(is_same) {
            Some(unit) => unit.key.unwrap_or(self.key),
            None if has_unit && units.iter().all(|unit| unit.key.is_none()) => self.key,
            None => return Err("type the number, and pick its unit".into()),
        };
        Ok((key, whole.into()))
    }
}

fn time(text: &str, zone: &TimeZone) -> Result<Timestamp, String> {
    if let Ok(time) = text.parse() {
        return Ok(time);
    }
    // A date alone would pass for midnight.
    let local = text.parse::<DateTime>().ok().filter(|_| text.contains(':'));
    let local = local.ok_or("give a date and a time of day")?;
    let time = zone.to_ambiguous_timestamp(local).unambiguous();
    time.map_err(|_| {
        "the clocks were changed at that hour, so the time is unclear; give one just outside it"
            .into()
    })
}
