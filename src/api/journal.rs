//! What happened to a batch along the way: additions, notes and milestones.

use std::{fmt, ops::Not};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::time::{serialize_optional_time, serialize_time};
use crate::units::Amount;

/// All that a batch has beside its times and its gravities.
#[skip_serializing_none]
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Journal {
    /// The daemon saw the fill, and no `batch start` has adopted the batch yet.
    #[serde(skip_serializing_if = "Not::not")]
    pub started_itself: bool,
    /// The daemon saw the product leave, and no `batch end` has confirmed that yet.
    #[serde(skip_serializing_if = "Not::not")]
    pub ended_itself: bool,
    #[serde(skip_serializing_if = "Not::not")]
    pub discarded: bool,
    /// Of the first fill.
    pub size: Option<Amount>,
    /// Of the last reading as product.
    pub final_specific_gravity: Option<f64>,
    /// Left out while it is not known what went in. The band is still given.
    pub final_volume_percent: Option<f64>,
    pub final_volume_percent_low: Option<f64>,
    pub final_volume_percent_high: Option<f64>,
    /// Each list is oldest first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub additions: Vec<Addition>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<Note>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub milestones: Vec<Milestone>,
    /// How many of the monitor's discoveries this copy has in it.
    #[serde(skip)]
    pub discoveries: usize,
}

impl Journal {
    /// By how much steps have changed the density, in kg/m³. Those in the lag are left out, since
    /// they are in the original extract.
    pub(crate) fn steps_since_lag(&self) -> f64 {
        let later = self.additions.iter().rev();
        let later = later.take_while(|addition| addition.revised_from_plato.is_none());
        later
            .filter_map(|addition| Some(addition.step?.change_kg_m3))
            .sum()
    }
}

/// Something went into the tank: the meter saw a step, or a person said so, or both.
#[skip_serializing_none]
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Addition {
    #[serde(serialize_with = "serialize_time")]
    pub time: Timestamp,
    /// The liquid just before.
    pub density_kg_m3: f64,
    pub temperature_c: f64,
    pub step: Option<DensityStep>,
    /// Empty until a person has said what went in.
    #[serde(default)]
    pub ingredients: Vec<Ingredient>,
    /// Set for a step in the lag, which only revises the original extract. This was the earlier one.
    pub revised_from_plato: Option<f64>,
    /// A person vouches for the amounts, whatever the step says.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub forced: bool,
}

impl Addition {
    /// Whether the daemon needs to be told what went in.
    pub(crate) fn is_unexplained(&self) -> bool {
        self.ingredients.is_empty() && self.revised_from_plato.is_none()
    }

    /// Whether a person has said that nothing went in.
    pub(crate) fn is_dismissed(&self) -> bool {
        (self.ingredients.first()).is_some_and(|told| told.substance == Substance::Nothing)
    }

    pub(crate) fn step_in_words(&self) -> Option<String> {
        let change = self.step?.change_kg_m3;
        let verb = if change > 0.0 { "rose" } else { "fell" };
        Some(format!("the density {verb} by {:.1} kg/m³", change.abs()))
    }
}

impl fmt::Display for Addition {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let told: Vec<_> = self.ingredients.iter().map(Ingredient::to_string).collect();
        let step = self.step_in_words().unwrap_or_default();
        match self.revised_from_plato {
            _ if !told.is_empty() => formatter.write_str(&told.join(" and ")),
            Some(_) => write!(formatter, "topped up in the lag: {step}"),
            None => write!(formatter, "unexplained: {step}"),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct DensityStep {
    pub change_kg_m3: f64,
    /// How far the change may be off.
    pub error_kg_m3: f64,
    /// When the density was steady again.
    #[serde(serialize_with = "serialize_time")]
    pub settled: Timestamp,
}

#[skip_serializing_none]
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Ingredient {
    #[serde(flatten)]
    pub substance: Substance,
    /// `None` if it is as much as the step shows.
    pub amount: Option<Amount>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub(crate) enum Substance {
    Sugar,
    Water,
    Wort {
        extract_plato: f64,
    },
    Fruit {
        extract_plato: f64,
    },
    Spirit {
        mass_percent: f64,
    },
    /// The step had another cause.
    Nothing,
}

/// What can explain a log's steps with no amount.
impl std::str::FromStr for Substance {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.trim().to_ascii_lowercase().as_str() {
            "sugar" => Ok(Self::Sugar),
            "water" => Ok(Self::Water),
            "nothing" => Ok(Self::Nothing),
            _ => Err("use sugar, water or nothing"),
        }
    }
}

impl fmt::Display for Ingredient {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(amount) = self.amount {
            write!(formatter, "{amount} of ")?;
        }
        match self.substance {
            Substance::Sugar => write!(formatter, "sugar"),
            Substance::Water => write!(formatter, "water"),
            Substance::Wort { extract_plato } => write!(formatter, "wort at {extract_plato:.1} °P"),
            Substance::Fruit { extract_plato } => {
                write!(formatter, "fruit at {extract_plato:.1} °P")
            }
            Substance::Spirit { mass_percent } => {
                write!(formatter, "spirit at {mass_percent:.1} %wt")
            }
            Substance::Nothing => write!(formatter, "nothing"),
        }
    }
}

/// A person's remark, or a sample that they measured by hand.
#[skip_serializing_none]
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Note {
    #[serde(serialize_with = "serialize_time")]
    pub time: Timestamp,
    pub text: String,
    pub specific_gravity: Option<f64>,
}

impl fmt::Display for Note {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.specific_gravity {
            Some(gravity) => write!(formatter, "{} ({gravity:.4} SG)", self.text),
            None => formatter.write_str(&self.text),
        }
    }
}

/// A point that a batch passes once.
#[skip_serializing_none]
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Milestone {
    #[serde(flatten)]
    pub goal: Goal,
    #[serde(default, serialize_with = "serialize_optional_time")]
    pub reached: Option<Timestamp>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub(crate) enum Goal {
    Fermenting,
    /// One that a person chose.
    Gravity {
        specific_gravity: f64,
    },
    Target,
    Finished,
}

impl fmt::Display for Goal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fermenting => write!(formatter, "fermentation has begun"),
            Self::Gravity { specific_gravity } => write!(
                formatter,
                "the gravity has reached {}",
                super::in_both_units(*specific_gravity)
            ),
            Self::Target => write!(formatter, "the target gravity is reached"),
            Self::Finished => write!(formatter, "fermentation has finished"),
        }
    }
}
