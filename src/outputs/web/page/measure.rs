//! The quantities that are charted, and the limits set on them.

use super::{
    alarms::limits_on,
    figures::{liquid_name, setting},
};
use crate::{
    api::{Reading, Series},
    chart::{Axis, Chart},
    liquid::specific_gravity,
    units::Gravity,
};

/// A quantity that can be charted.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Measure {
    pub series: Series,
    /// Empty for the liquid's component.
    title: &'static str,
    pub unit: &'static str,
    /// Its name in a reading.
    pub field: &'static str,
    pub least_span: f64,
}

impl Measure {
    pub(super) const MASS: Self = Self::new(Series::MassPercent, "", "%wt", "mass_percent", 0.1);
    pub(super) const VOLUME: Self =
        Self::new(Series::VolumePercent, "", "%vol", "volume_percent", 0.1);
    pub(super) const GRAVITY: Self = Self::new(
        Series::SpecificGravity,
        "Gravity",
        "SG",
        "specific_gravity",
        0.002,
    );
    pub(super) const DENSITY: Self =
        Self::new(Series::Density, "Density", "kg/m³", "density_kg_m3", 1.0);
    pub(super) const TEMPERATURE: Self = Self::new(
        Series::Temperature,
        "Temperature",
        "°C",
        "temperature_c",
        2.0,
    );

    const fn new(
        series: Series,
        title: &'static str,
        unit: &'static str,
        field: &'static str,
        least_span: f64,
    ) -> Self {
        Self {
            series,
            title,
            unit,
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
        self.title.is_empty()
    }

    /// An empty chart of this quantity.
    pub(super) fn chart(self, component: &str, x: Axis) -> Chart {
        let title = if self.is_composition() {
            liquid_name(component)
        } else {
            self.title.into()
        };
        Chart::new(title, x, Axis::new(self.unit).least_span(self.least_span))
    }

    /// Each limit's label and its height on the chart, also for limits set in proof or °P.
    pub(super) fn limits(self, reading: &Reading) -> Vec<(String, f64)> {
        let on = |field, unit, height: &dyn Fn(f64) -> Option<f64>| -> Vec<_> {
            let label = |side, limit| format!("{side} limit {} {unit}", setting(limit));
            limits_on(&reading.alarms, field)
                .filter_map(|(side, limit)| Some((label(side, limit), height(limit)?)))
                .collect()
        };
        let mut limits = on(self.field, self.unit, &Some);
        limits.extend(match self.series {
            // Proof is taken at 60 °F, so it is not quite twice the volume at 20 °C.
            Series::VolumePercent => on("proof", "proof", &|proof| {
                Some(reading.volume_percent? + (proof - reading.proof?) / 2.0)
            }),
            Series::SpecificGravity => on("apparent_extract_plato", "°P", &|plato| {
                Some(specific_gravity(Gravity::Plato(plato)))
            }),
            _ => Vec::new(),
        });
        limits
    }
}
