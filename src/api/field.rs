//! The values in a reading that an alarm can watch.

use super::{Interval, Quality, Reading};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Field {
    MassPercent,
    VolumePercent,
    Proof,
    Density,
    Temperature,
    SpecificGravity,
    ApparentExtract,
    MassFlow,
    BoilingPoint,
    BoilingMargin,
    VaporMassPercent,
    VaporVolumePercent,
    Headspace,
    FlashPoint,
    EthanolLoss,
}

/// How a quantity is named and shown.
struct Description {
    field: &'static str,
    words: &'static str,
    unit: &'static str,
    decimals: usize,
}

impl Field {
    fn description(self) -> Description {
        let (field, words, unit, decimals) = match self {
            Self::MassPercent => ("mass_percent", "concentration", "%wt", 2),
            Self::VolumePercent => ("volume_percent", "concentration", "%vol", 2),
            Self::Proof => ("proof", "concentration", "proof", 2),
            Self::Density => ("density_kg_m3", "density", "kg/m³", 2),
            Self::Temperature => ("temperature_c", "temperature", "°C", 2),
            Self::SpecificGravity => ("specific_gravity", "gravity", "SG", 4),
            Self::ApparentExtract => ("apparent_extract_plato", "apparent extract", "°P", 2),
            Self::MassFlow => ("mass_flow_kg_s", "mass flow", "kg/s", 4),
            Self::BoilingPoint => ("boiling_point_c", "boiling point", "°C", 1),
            Self::BoilingMargin => ("boiling_margin_k", "margin to boiling", "K", 1),
            Self::VaporMassPercent => ("vapor_mass_percent", "vapor strength", "%wt", 1),
            Self::VaporVolumePercent => ("vapor_volume_percent", "vapor strength", "%vol", 1),
            Self::Headspace => ("headspace_lfl_percent", "estimated headspace", "%LFL", 1),
            Self::FlashPoint => ("flash_point_c", "estimated flash point", "°C", 1),
            Self::EthanolLoss => ("ethanol_loss_g_per_kg_co2", "ethanol loss", "g/kg", 2),
        };
        Description {
            field,
            words,
            unit,
            decimals,
        }
    }

    pub(crate) fn from_field(field: &str) -> Option<Self> {
        use Field::*;
        [
            MassPercent,
            VolumePercent,
            Proof,
            Density,
            Temperature,
            SpecificGravity,
            ApparentExtract,
            MassFlow,
            BoilingPoint,
            BoilingMargin,
            VaporMassPercent,
            VaporVolumePercent,
            Headspace,
            FlashPoint,
            EthanolLoss,
        ]
        .into_iter()
        .find(|quantity| quantity.field() == field)
    }

    pub(crate) fn unit(self) -> &'static str {
        self.description().unit
    }

    /// The name of its field in a reading.
    pub(crate) fn field(self) -> &'static str {
        self.description().field
    }

    pub(crate) fn words(self) -> &'static str {
        self.description().words
    }

    pub(crate) fn show(self, value: f64) -> String {
        let Description { unit, decimals, .. } = self.description();
        format!("{value:.decimals$} {unit}")
    }

    pub(crate) fn has_band(self) -> bool {
        matches!(self, Self::MassPercent | Self::VolumePercent | Self::Proof)
    }

    pub(crate) fn is_of_vapor(self) -> bool {
        use Field::*;
        matches!(
            self,
            BoilingPoint
                | BoilingMargin
                | VaporMassPercent
                | VaporVolumePercent
                | Headspace
                | FlashPoint
                | EthanolLoss
        )
    }

    /// Its value as just measured. A held value is no evidence, so it gives `None`.
    pub(crate) fn measured_in(self, reading: &Reading) -> Option<Interval> {
        if reading.quality == Quality::Held && !matches!(self, Self::Temperature | Self::MassFlow) {
            return None;
        }
        let band = |value: Option<f64>, low: Option<f64>, high: Option<f64>| {
            Some(Interval {
                value: value?,
                low: low?,
                high: high?,
            })
        };
        let volume = band(
            reading.volume_percent,
            reading.volume_percent_low,
            reading.volume_percent_high,
        );
        let value = match self {
            Self::MassPercent => {
                return band(
                    reading.mass_percent,
                    reading.mass_percent_low,
                    reading.mass_percent_high,
                );
            }
            Self::VolumePercent => return volume,
            Self::Proof => {
                let (value, volume) = (reading.proof?, volume?);
                let edge = |percent: f64| Some(value + 2.0 * (percent - volume.value));
                return band(Some(value), edge(volume.low), edge(volume.high));
            }
            Self::Density => reading.density_kg_m3,
            Self::Temperature => reading.temperature_c,
            Self::SpecificGravity => reading.specific_gravity,
            Self::ApparentExtract => reading.apparent_extract_plato,
            Self::MassFlow => reading.mass_flow_kg_s,
            Self::BoilingPoint => reading.boiling_point_c,
            Self::BoilingMargin => reading.boiling_margin_k,
            Self::VaporMassPercent => reading.vapor_mass_percent,
            Self::VaporVolumePercent => reading.vapor_volume_percent,
            Self::Headspace => reading.headspace_lfl_percent,
            Self::FlashPoint => reading.flash_point_c,
            Self::EthanolLoss => reading.ethanol_loss_g_per_kg_co2,
        };
        band(value, value, value)
    }
}
