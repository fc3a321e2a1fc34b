//! The panels of named values on a meter's page.

use super::figures::{Banded, Clock, capitalized, number, quantity};
use crate::api::{Cause, DisplayUnits, Field, Group, Interval, MeterSnapshot, Reading};

#[derive(Default)]
pub(super) struct Facts(pub Vec<Fact>);

pub(super) struct Fact {
    pub name: String,
    pub value: String,
    /// Smaller, below the value.
    pub detail: Option<String>,
}

impl Facts {
    pub(super) fn text(mut self, name: &str, value: Option<String>) -> Self {
        self.0.extend(value.map(|value| Fact {
            name: name.into(),
            value,
            detail: None,
        }));
        self
    }

    pub(super) fn detailed(mut self, name: &str, value: Option<(String, String)>) -> Self {
        self.0.extend(value.map(|(value, detail)| Fact {
            name: name.into(),
            value,
            detail: Some(detail),
        }));
        self
    }

    pub(super) fn number(
        self,
        name: &str,
        value: Option<f64>,
        decimals: usize,
        unit: &str,
    ) -> Self {
        self.text(
            name,
            value.map(|value| format!("{} {unit}", number(value, decimals))),
        )
    }

    pub(super) fn banded(self, name: &str, band: Option<Interval>, unit: &str) -> Self {
        let banded = band.map(Banded::new);
        self.detailed(
            name,
            banded.map(|Banded { value, range }| (format!("{value} {unit}"), range)),
        )
    }

    /// Adds each field of these groups that the reading has.
    fn fields(self, reading: &Reading, groups: &[Group], units: DisplayUnits) -> Self {
        let fields = groups.iter().flat_map(|group| Field::of_group(*group));
        fields.fold(self, |facts, field| facts.field(reading, field, units))
    }

    fn field(self, reading: &Reading, field: Field, units: DisplayUnits) -> Self {
        let (Some(value), Some(readout)) =
            (field.value_to_show(reading), units.listed(field, reading))
        else {
            return self;
        };
        let label =
            capitalized(&units.label(field, &reading.component.replace("-glycol", " glycol")));
        if field.has_band() {
            return self.banded(&label, field.interval(reading), readout.unit);
        }
        let text = quantity(readout, value);
        match field.description().note {
            Some(note) => self.detailed(&label, Some((text, note.to_owned()))),
            None => self.text(&label, Some(text)),
        }
    }
}

pub(super) fn measurement(reading: &Reading, units: DisplayUnits) -> Facts {
    use Group::*;
    let groups: &[Group] = match reading.specific_gravity {
        Some(_) => &[Composition, Fermentation, State, Sound, Instrument],
        None => &[Composition, Ethanol, State, Sound, Instrument],
    };
    let model = Some(reading.model.to_string()).filter(|model| !model.is_empty());
    Facts::default()
        .fields(reading, groups, units)
        .text("Model", model)
}

pub(super) fn flow(reading: &Reading, units: DisplayUnits) -> Facts {
    Facts::default().fields(reading, &[Group::Flow], units)
}

pub(super) fn vapor(reading: &Reading, units: DisplayUnits) -> Facts {
    Facts::default().fields(reading, &[Group::Vapor], units)
}

pub(super) fn link(meter: &MeterSnapshot, clock: &Clock) -> Facts {
    let last_answer = meter
        .reading
        .time
        .map_or("never".into(), |time| clock.short(time));
    let facts = Facts::default()
        .text("Bus", Some(meter.bus.to_string()))
        .text("Last answer", Some(last_answer))
        .number("Polls", Some(meter.link.polls as f64), 0, "")
        .number(
            "Failed",
            Some(meter.link.errors.iter().sum::<u64>() as f64),
            0,
            "",
        );
    let causes = Cause::ALL
        .iter()
        .zip(meter.link.errors)
        .filter(|(_, count)| *count > 0);
    causes.fold(facts, |facts, (cause, count)| {
        facts.number(
            &format!("Failed: {}", cause.as_str()),
            Some(count as f64),
            0,
            "",
        )
    })
}
