//! The quantities that are charted, and the limits set on them.

use super::{
    alarms::limits_on,
    figures::{capitalized, liquid_name, setting},
};
use crate::{
    api::{Field, Reading, Series},
    chart::{Axis, Chart},
    liquid::specific_gravity,
    units::Gravity,
};

/// A quantity that can be charted.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Measure {
    pub series: Series,
    pub field: Field,
    pub least_span: f64,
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
        }
    }

    /// The unit of the meter's limits, or else the one its trade uses.
    pub(super) fn main(reading: &Reading) -> Self {
        let has_volume = reading.volume_percent.is_some() || reading.mass_percent.is_none();
        let is_limited = |measure: Self| !measure.limits(reading).is_empty();
        let prefers_volume =
            is_limited(Self::VOLUME) || (reading.component == "ethanol" && !is_limited(Self::MASS));
        if has_volume && prefers_volume {
            Self::VOLUME
        } else {
            Self::MASS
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
        Chart::new(
            title,
            x,
            Axis::new(self.field.unit()).least_span(self.least_span),
        )
    }

    /// Each limit's label and its height on the chart, also for limits set in proof or °P.
    pub(super) fn limits(self, reading: &Reading) -> Vec<(String, f64)> {
        let on = |field: Field, height: &dyn Fn(f64) -> Option<f64>| -> Vec<_> {
            let label = |side, limit| format!("{side} limit {} {}", setting(limit), field.unit());
            limits_on(&reading.alarms, field.name())
                .filter_map(|(side, limit)| Some((label(side, limit), height(limit)?)))
                .collect()
        };
        let mut limits = on(self.field, &Some);
        limits.extend(match self.series {
            // Proof is taken at 60 °F, so it is not quite twice the volume at 20 °C.
            Series::VolumePercent => on(Field::Proof, &|proof| {
                Some(reading.volume_percent? + (proof - reading.proof?) / 2.0)
            }),
            Series::SpecificGravity => on(Field::ApparentExtract, &|plato| {
                Some(specific_gravity(Gravity::Plato(plato)))
            }),
            _ => Vec::new(),
        });
        limits
    }
}
