//! Things that happen, for the log, the record and the outputs.

use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::{AlarmKind, AlarmMemory, Field, Reading, Severity, time::serialize_time};

#[skip_serializing_none]
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Event {
    /// Given by the event stream. It only grows, also across restarts, and may skip numbers.
    #[serde(default)]
    pub id: i64,
    #[serde(serialize_with = "serialize_time")]
    pub time: Timestamp,
    /// Empty for an event of the daemon as a whole.
    pub meter: Arc<str>,
    pub kind: EventKind,
    /// The alarm, batch or calibration concerned.
    pub subject: String,
    pub message: String,
    /// Who acted; `None` for the daemon itself.
    pub actor: Option<String>,
    /// The alarm's, for an event that concerns one.
    pub severity: Option<Severity>,
    pub alarm: Option<Box<AlarmDetails>>,
}

/// How a meter's alarm stood just after an event.
#[skip_serializing_none]
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct AlarmDetails {
    pub kind: Option<AlarmKind>,
    pub active: bool,
    pub shelved: bool,
    /// The name of the reading's field that the limits apply to.
    pub quantity: Option<String>,
    pub value: Option<f64>,
    /// The 95 % band, for a quantity that has one.
    pub value_low: Option<f64>,
    pub value_high: Option<f64>,
    /// The limits.
    pub low: Option<f64>,
    pub high: Option<f64>,
}

impl AlarmDetails {
    pub(crate) fn after_change(memory: &AlarmMemory, reading: &Reading) -> Self {
        Self {
            active: memory.active,
            shelved: memory.shelved_until.is_some(),
            ..Self::of(&memory.name, reading).unwrap_or_default()
        }
    }

    /// `None` if the reading has no alarm of this name.
    pub(crate) fn of(name: &str, reading: &Reading) -> Option<Self> {
        let alarm = reading.alarms.iter().find(|alarm| *alarm.name == *name)?;
        let field = alarm.quantity.as_deref().and_then(Field::named);
        let band = match (field, alarm.value) {
            (Some(field), Some(_)) if field.has_band() => field.interval(reading),
            _ => None,
        };
        // A short decimal is the same number after it has been stored as JSON.
        let round = |value: f64| (value * 1e6).round() / 1e6;
        Some(Self {
            kind: Some(alarm.kind),
            active: alarm.active,
            shelved: alarm.shelved_until.is_some(),
            quantity: alarm.quantity.as_deref().map(str::to_owned),
            value: alarm.value.map(round),
            value_low: band.map(|band| round(band.low)),
            value_high: band.map(|band| round(band.high)),
            low: alarm.low.map(round),
            high: alarm.high.map(round),
        })
    }
}

impl Event {
    pub(crate) fn new(
        time: Timestamp,
        meter: Arc<str>,
        kind: EventKind,
        subject: impl Into<String>,
        message: impl Into<String>,
    ) -> Self {
        Self {
            id: 0,
            time,
            meter,
            kind,
            subject: subject.into(),
            message: message.into(),
            actor: None,
            severity: None,
            alarm: None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum EventKind {
    Raised,
    Cleared,
    Acknowledged,
    Shelved,
    Unshelved,
    BatchStarted,
    BatchCorrected,
    BatchEnded,
    BatchResumed,
    BatchSplit,
    BatchCut,
    BatchDiscarded,
    BatchStepped,
    BatchAdded,
    BatchNoted,
    BatchFermenting,
    BatchGravityReached,
    BatchFinished,
    Calibrated,
    CalibrationUndone,
    CalibrationConfirmed,
    TotalsReset,
    AccessChanged,
    ClockStepped,
    Reloaded,
    ReloadRefused,
}

impl EventKind {
    pub(crate) fn words(self) -> &'static str {
        match self {
            Self::Raised => "alarm raised",
            Self::Cleared => "alarm cleared",
            Self::Acknowledged => "alarm acknowledged",
            Self::Shelved => "alarm shelved",
            Self::Unshelved => "alarm unshelved",
            Self::BatchStarted => "batch started",
            Self::BatchCorrected => "batch corrected",
            Self::BatchEnded => "batch ended",
            Self::BatchResumed => "batch resumed",
            Self::BatchSplit => "batch split",
            Self::BatchCut => "cut",
            Self::BatchDiscarded => "batch discarded",
            Self::BatchStepped => "step in density",
            Self::BatchAdded => "addition",
            Self::BatchNoted => "note",
            Self::BatchFermenting => "batch fermenting",
            Self::BatchGravityReached => "gravity reached",
            Self::BatchFinished => "batch finished",
            Self::Calibrated => "calibrated",
            Self::CalibrationUndone => "calibration undone",
            Self::CalibrationConfirmed => "calibration confirmed",
            Self::TotalsReset => "totals reset",
            Self::AccessChanged => "access changed",
            Self::ClockStepped => "clock stepped",
            Self::Reloaded => "reloaded",
            Self::ReloadRefused => "reload refused",
        }
    }

    /// Whether it is a point in a batch's life that people like to hear of.
    #[allow(dead_code, reason = "no output sends events yet")]
    pub(crate) fn is_milestone(self) -> bool {
        use EventKind::*;
        matches!(
            self,
            BatchStarted
                | BatchFermenting
                | BatchGravityReached
                | BatchFinished
                | BatchEnded
                | BatchResumed
        )
    }

    /// Whether it is kept only as long as the history. The others are kept for good.
    pub(crate) fn expires(self) -> bool {
        use EventKind::*;
        matches!(
            self,
            Raised
                | Cleared
                | Acknowledged
                | Shelved
                | Unshelved
                | Reloaded
                | ReloadRefused
                | ClockStepped
        )
    }
}
