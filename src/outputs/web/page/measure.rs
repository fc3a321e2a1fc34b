//! The quantities that are charted, and the limits set on them.

use super::figures::{capitalized, limit, liquid_name};
use crate::{
    api::{AlarmKind, DisplayUnits, Field, Reading, Readout, Series},
    chart::{Axis, Chart},
};

/// A quantity that can be charted. A chart takes its values as the history has them, and shows them
/// in the unit of `readout`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Measure {
    pub series: Series,
    pub field: Field,
    pub least_span: f64,
    readout: Option<Readout>,
}

/// An alarm's limit on a measure.
pub(super) struct Limit {
    pub is_high: bool,
    /// In the unit of the measure's field.
    pub value: f64,
    pub label: String,
}

impl PartialEq for Measure {
    fn eq(&self, other: &Self) -> bool {
        self.series == other.series
    }
}

impl Measure {
    pub(super) const MASS: Self = Self::new(Series::MassPercent, Field::MassPercent, 0.1);
    pub(super) const VOLUME: Self = Self::new(Series::VolumePercent, Field::VolumePercent, 0.1);
    pub(super) const GRAVITY: Self =
        Self::new(Series::SpecificGravity, Field::SpecificGravity, 0.002);
    pub(super) const DENSITY: Self = Self::new(Series::Density, Field::Density, 1.0);
    pub(super) const TEMPERATURE: Self = Self::new(Series::Temperature, Field::Temperature, 2.0);

    const fn new(series: Series, field: Field, least_span: f64) -> Self {
        Self {
            series,
            field,
            least_span,
            readout: None,
        }
    }

    /// In the chosen unit of temperature or gravity.
    pub(super) fn in_units(self, units: DisplayUnits) -> Self {
        Self {
            readout: Some(units.readout(self.field)),
            ..self
        }
    }

    pub(super) fn of_spirit(units: DisplayUnits) -> Self {
        Self {
            readout: Some(units.of_spirit()),
            ..Self::VOLUME
        }
    }

    pub(super) fn readout(self) -> Readout {
        self.readout.unwrap_or_else(|| Readout::of(self.field))
    }

    /// The composition in the chosen unit, or that of the meter's limits, or that of its trade.
    pub(super) fn main(reading: &Reading, units: DisplayUnits) -> Self {
        let has_volume = reading.volume_percent.is_some() || reading.mass_percent.is_none();
        let is_limited = |field: &Field| limited_fields(reading).any(|(it, ..)| it == *field);
        let usual = match &*reading.component {
            "ethanol" => Field::VolumePercent,
            _ => Field::MassPercent,
        };
        let limited = [Field::VolumePercent, Field::Proof, Field::MassPercent];
        let limited = limited.into_iter().find(is_limited);
        match units.strength_field(reading).or(limited).unwrap_or(usual) {
            Field::VolumePercent if has_volume => Self::VOLUME,
            Field::Proof if has_volume => Self {
                readout: Readout::between(Field::VolumePercent, Field::Proof),
                ..Self::VOLUME
            },
            _ => Self::MASS,
        }
    }

    pub(super) fn is_composition(self) -> bool {
        self.field.has_band()
    }

    /// An empty chart of this quantity.
    pub(super) fn chart(self, component: &str, x: Axis) -> Chart {
        let title = if self.is_composition() {
            liquid_name(component)
        } else {
            capitalized(self.field.words())
        };
        let readout = self.readout();
        let least_span = readout.value(1.0 + self.least_span) - readout.value(1.0);
        Chart::new(title, x, Axis::showing(readout).least_span(least_span))
    }

    /// The limits on this quantity, in whichever unit they were set.
    pub(super) fn limits(self, reading: &Reading, units: DisplayUnits) -> Vec<Limit> {
        let limits = limited_fields(reading).filter_map(|(field, is_high, value)| {
            let readout = units.readout_for(field, reading);
            let side = if is_high { "high" } else { "low" };
            Some(Limit {
                is_high,
                value: reading.conversion(field, self.field)?.value(value),
                label: format!("{side} limit {} {}", limit(readout, value), readout.unit),
            })
        });
        limits.collect()
    }
}

/// Each limit's field, whether it is a high one, and its value.
fn limited_fields(reading: &Reading) -> impl Iterator<Item = (Field, bool, f64)> {
    let alarms = reading.alarms.iter();
    alarms
        .filter(|alarm| alarm.kind == AlarmKind::Limit)
        .flat_map(|alarm| [(alarm, false, alarm.low), (alarm, true, alarm.high)])
        .filter_map(|(alarm, is_high, value)| {
            Some((Field::named(alarm.quantity.as_deref()?)?, is_high, value?))
        })
}
