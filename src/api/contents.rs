//! What a meter holds.

use serde::{Deserialize, Serialize};

use super::{Quality, Reading};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Contents {
    Product,
    Empty,
    Water,
    Cleaning,
    Unknown,
}

impl Contents {
    pub(crate) const ALL: [Self; 5] = [
        Self::Product,
        Self::Empty,
        Self::Water,
        Self::Cleaning,
        Self::Unknown,
    ];

    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Product => "product",
            Self::Empty => "empty",
            Self::Water => "water",
            Self::Cleaning => "cleaning",
            Self::Unknown => "unknown",
        }
    }

    /// Why a reading of it has no composition.
    pub(crate) fn reason(self) -> &'static str {
        match self {
            Self::Product => "",
            Self::Empty => "the pipe is empty",
            Self::Water => "the meter holds water, as far as its density can tell",
            Self::Cleaning => "the meter holds cleaning liquid",
            Self::Unknown => "it is not clear yet whether the liquid is the batch's product",
        }
    }
}

impl Reading {
    /// Takes away all that rests on knowing what the liquid is made of.
    pub(crate) fn withdraw_composition(&mut self, quality: Quality, reason: String) {
        (self.quality, self.reason) = (quality, Some(reason));
        (self.budget, self.acoustics) = (None, None);
        for value in [
            &mut self.mass_percent,
            &mut self.mass_percent_low,
            &mut self.mass_percent_high,
            &mut self.volume_percent,
            &mut self.volume_percent_low,
            &mut self.volume_percent_high,
            &mut self.proof,
            &mut self.mole_fraction,
            &mut self.polynomial_mass_percent,
            &mut self.real_extract_plato,
            &mut self.apparent_attenuation_percent,
            &mut self.real_attenuation_percent,
            &mut self.component_mass_flow_kg_s,
        ] {
            *value = None;
        }
    }

    pub(crate) fn withdraw_gravity(&mut self) {
        (self.specific_gravity, self.apparent_extract_plato) = (None, None);
        self.density_20c_kg_m3 = None;
    }
}
