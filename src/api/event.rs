//! Things that happen, for the log, the record and the outputs.

use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::{Severity, time::serialize_time};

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
            Raised | Cleared | Acknowledged | Shelved | Unshelved | Reloaded | ReloadRefused
        )
    }
}
