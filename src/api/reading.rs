//! A reading: the one JSON object that the socket, `status`, the page and `convert` all give.

use std::{borrow::Cow, sync::Arc};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::Totals;

/// How far a reading can be trusted.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Quality {
    Good,
    Extrapolated,
    Held,
    OutOfRange,
    Ambiguous,
    NoBatch,
    Invalid,
    #[default]
    Stale,
}

impl Quality {
    pub(crate) const ALL: [Self; 8] = [
        Self::Good,
        Self::Extrapolated,
        Self::Held,
        Self::OutOfRange,
        Self::Ambiguous,
        Self::NoBatch,
        Self::Invalid,
        Self::Stale,
    ];

    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Good => "good",
            Self::Extrapolated => "extrapolated",
            Self::Held => "held",
            Self::OutOfRange => "out-of-range",
            Self::Ambiguous => "ambiguous",
            Self::NoBatch => "no-batch",
            Self::Invalid => "invalid",
            Self::Stale => "stale",
        }
    }
}

/// What is known of one meter now. A value that is not known is `None`.
#[skip_serializing_none]
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Reading {
    pub meter: Option<Arc<str>>,
    /// When the meter last answered.
    #[serde(serialize_with = "super::time::serialize_optional_time")]
    pub time: Option<Timestamp>,
    pub quality: Quality,
    pub reason: Option<String>,
    /// `None` outside the daemon, where one sample cannot tell.
    pub contents: Option<super::Contents>,
    pub density_kg_m3: Option<f64>,
    pub temperature_c: Option<f64>,
    pub component: Cow<'static, str>,
    pub model: Cow<'static, str>,
    pub mass_percent: Option<f64>,
    pub mass_percent_low: Option<f64>,
    pub mass_percent_high: Option<f64>,
    pub volume_percent: Option<f64>,
    pub volume_percent_low: Option<f64>,
    pub volume_percent_high: Option<f64>,
    pub proof: Option<f64>,
    pub mole_fraction: Option<f64>,
    pub density_20c_kg_m3: Option<f64>,
    pub polynomial_mass_percent: Option<f64>,
    pub budget: Option<BudgetReading>,
    /// Already part of `density_kg_m3`.
    pub calibration_offset_kg_m3: Option<f64>,

    pub specific_gravity: Option<f64>,
    pub apparent_extract_plato: Option<f64>,
    pub real_extract_plato: Option<f64>,
    pub original_extract_plato: Option<f64>,
    pub apparent_attenuation_percent: Option<f64>,
    pub real_attenuation_percent: Option<f64>,
    /// The fall of apparent extract; positive while fermenting.
    pub fermentation_rate_plato_per_day: Option<f64>,
    pub batch: Option<Box<BatchReading>>,

    pub mass_flow_kg_s: Option<f64>,
    pub component_mass_flow_kg_s: Option<f64>,
    pub totals: Option<Totals>,
    pub gas_indicator: Option<f64>,
    /// The absolute pressure that the composition is corrected for.
    pub line_pressure_kpa: Option<f64>,
    /// The sugar that the model was told of, which makes the vapor stronger.
    #[serde(skip)]
    pub sugar: Option<crate::units::MassFraction>,
    /// What the product register holds.
    pub product_code: Option<u32>,
    /// How much of the last ten minutes there was gas in the liquid.
    pub gas_time_percent: Option<f64>,
    /// While gas never lets up, the liquid may be this much heavier than `density_kg_m3`.
    pub gas_allowance_kg_m3: Option<f64>,

    pub pressure_kpa: Option<f64>,
    pub boiling_point_c: Option<f64>,
    pub boiling_margin_k: Option<f64>,
    /// Of the vapor that the liquid gives when it boils at `pressure_kpa`.
    pub vapor_mass_percent: Option<f64>,
    pub vapor_volume_percent: Option<f64>,
    /// How near the headspace is to burning: 100 at the lower flammable limit. An estimate.
    pub headspace_lfl_percent: Option<f64>,
    pub flash_point_c: Option<f64>,
    /// Ethanol that leaves a fermenter with each kilogram of CO₂.
    pub ethanol_loss_g_per_kg_co2: Option<f64>,
    /// Why vapor values are missing or extrapolated.
    pub vapor_reason: Option<String>,

    pub sound_speed_m_s: Option<f64>,
    pub acoustics: Option<Box<crate::liquid::Acoustics>>,

    pub alarms: Vec<AlarmReading>,
}

/// Each source's standard uncertainty, in % by mass.
#[skip_serializing_none]
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct BudgetReading {
    pub density: f64,
    pub temperature: f64,
    pub model: f64,
    pub original_extract: Option<f64>,
    #[serde(rename = "yield")]
    pub ethanol_yield: Option<f64>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Severity {
    Info,
    #[default]
    Warning,
    Critical,
}

impl Severity {
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Info => "info",
            Self::Warning => "warning",
            Self::Critical => "critical",
        }
    }
}

/// What an alarm watches for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum AlarmKind {
    #[default]
    Limit,
    Drift,
    NoData,
    NoStart,
    Stalled,
    Corridor,
    UnexplainedStep,
    NoBatch,
    UnknownStrength,
}

impl AlarmKind {
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Limit => "limit",
            Self::Drift => "drift",
            Self::NoData => "no-data",
            Self::NoStart => "no-start",
            Self::Stalled => "stalled",
            Self::Corridor => "corridor",
            Self::UnexplainedStep => "unexplained-step",
            Self::NoBatch => "no-batch",
            Self::UnknownStrength => "unknown-strength",
        }
    }
}

#[skip_serializing_none]
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct AlarmReading {
    pub name: Arc<str>,
    pub active: bool,
    pub kind: AlarmKind,
    pub severity: Severity,
    /// Raised and not yet acknowledged, even if it has cleared since.
    pub unacknowledged: bool,
    /// When it was raised.
    #[serde(serialize_with = "super::time::serialize_optional_time")]
    pub since: Option<Timestamp>,
    #[serde(serialize_with = "super::time::serialize_optional_time")]
    pub shelved_until: Option<Timestamp>,
    /// Set while the alarm is not judged because nothing flows.
    pub suppressed: Option<bool>,
    /// Set while it is kept raised because it came and went too often.
    pub chattering: Option<bool>,
    /// Set while it cannot be judged because its input is missing.
    pub blind: Option<bool>,
    /// Why it was raised, with the value and the limit.
    pub message: Option<Arc<str>>,
    /// The name of the reading's field that the limits apply to, such as `mass_percent`.
    pub quantity: Option<Cow<'static, str>>,
    pub value: Option<f64>,
    pub low: Option<f64>,
    pub high: Option<f64>,
    /// Until the trend reaches a limit, for an active drift warning.
    pub seconds_left: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Phase {
    Lag,
    Active,
    Finishing,
    Done,
}

impl Phase {
    pub(crate) const ALL: [Self; 4] = [Self::Lag, Self::Active, Self::Finishing, Self::Done];

    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Lag => "lag",
            Self::Active => "active",
            Self::Finishing => "finishing",
            Self::Done => "done",
        }
    }
}

/// The running batch.
#[skip_serializing_none]
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct BatchReading {
    pub id: i64,
    pub name: Arc<str>,
    pub product: Option<Arc<str>>,
    #[serde(serialize_with = "super::time::serialize_time")]
    pub started: Timestamp,
    /// On the batch's own clock, which `time_scale` speeds up.
    pub age_seconds: f64,
    pub phase: Option<Phase>,
    /// The target that was given, or else the product's usual end.
    pub target_specific_gravity: Option<f64>,
    /// How many earlier batches of the product the forecast has learned from.
    pub earlier_batches: Option<usize>,
    pub forecast: Option<ForecastReading>,
    /// Why there is no forecast.
    pub forecast_reason: Option<Cow<'static, str>>,
    /// Of a line, as far as the record has them.
    pub totals: Option<Arc<super::RunTotals>>,
    /// The name of the present cut.
    pub cut: Option<Arc<str>>,
    #[serde(skip)]
    pub peak_kg_s: f64,
    /// What the daemon needs to be told about an addition.
    pub question: Option<String>,
}

/// A value with the interval that should hold the truth.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Interval {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct ForecastReading {
    pub final_specific_gravity: Interval,
    pub final_volume_percent: Interval,
    /// On the batch's own clock.
    pub seconds_to_finish: Interval,
    #[serde(serialize_with = "super::time::serialize_time")]
    pub finish_time: Timestamp,
}
