//! What clients ask and what they are answered.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Batch, Calibration, Event, HistoryPoint, Name, Status, envelope::requests};
use crate::units::{Concentration, Density, Gravity, Period};

requests! {
    "status" GetStatus { meter: Option<String> } -> Status;
    /// On the socket, the present readings and then each new one take the answer's place.
    "watch" Watch { meter: Option<String> } -> Status;
    "ack" Acknowledge { meter: String, alarm: Option<String> } -> AlarmsChanged;
    "shelve" Shelve {
        meter: String,
        alarm: String,
        #[serde(rename = "for")]
        duration: Period,
        reason: Option<Name>,
    } -> AlarmsChanged;
    "unshelve" Unshelve { meter: String, alarm: Option<String> } -> AlarmsChanged;
    /// The latest events, or the first ones whose id is above `after`.
    "events" ListEvents {
        meter: Option<String>,
        limit: Option<usize>,
        after: Option<i64>,
    } -> EventList;
    "batch-start" StartBatch {
        meter: String,
        name: Option<Name>,
        original_extract: Option<Gravity>,
        target_gravity: Option<Gravity>,
        reference: Option<BatchKey>,
        product: Option<String>,
    } -> BatchChanged;
    /// What is left out stays as it is.
    "batch-correct" CorrectBatch {
        batch: BatchKey,
        name: Option<Name>,
        original_extract: Option<Gravity>,
        target_gravity: Option<Gravity>,
        reference: Option<BatchKey>,
        product: Option<String>,
    } -> BatchChanged;
    "batch-end" EndBatch { meter: String } -> BatchChanged;
    "batch-list" ListBatches { meter: Option<String> } -> BatchList;
    "batch-export" ExportBatch { batch: BatchKey } -> BatchHistory;
    /// What was really in a meter: one of `water`, `density`, `gravity` and `concentration`.
    "calibrate" Calibrate {
        meter: String,
        #[serde(default)]
        water: bool,
        density: Option<Density>,
        gravity: Option<Gravity>,
        concentration: Option<Concentration>,
        /// When the sample was drawn, if not now.
        at: Option<Timestamp>,
        accuracy: Option<Density>,
        #[serde(default)]
        force: bool,
    } -> CalibrationChanged;
    "calibration-list" ListCalibrations { meter: Option<String> } -> CalibrationList;
    "calibration-undo" UndoCalibration { meter: String } -> CalibrationChanged;
    /// Says that the offset in force belongs to the instrument that is now read.
    "calibration-confirm" ConfirmCalibration { meter: String } -> CalibrationChanged;
    "reload" Reload {} -> Reloaded;
    /// Writes what is waiting. The client makes the copy, since it may write where the daemon may not.
    "backup" Backup {} -> BackupSource;
}

/// A batch's id or name, or a meter's name for its latest batch.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(untagged, expecting = "a batch is an id, a name or a meter's name")]
pub(crate) enum BatchKey {
    Id(i64),
    Text(String),
}

/// The answer to every change has a `message`, which says in words what was done.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct AlarmsChanged {
    pub message: String,
    pub events: Vec<Event>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct BatchChanged {
    pub message: String,
    pub batch: Batch,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct CalibrationChanged {
    pub message: String,
    pub calibration: Calibration,
}

/// Lists are newest first.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct EventList {
    pub events: Vec<Event>,
    /// While there is one, older events may be missing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub storage_problem: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Reloaded {
    pub message: String,
}

#[serde_with::skip_serializing_none]
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct BackupSource {
    pub record: std::path::PathBuf,
    /// While there is one, the file may lack the latest readings and events.
    pub storage_problem: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct BatchList {
    pub batches: Vec<Batch>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct CalibrationList {
    pub calibrations: Vec<Calibration>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct BatchHistory {
    pub batch: Batch,
    /// Oldest first.
    pub history: Vec<HistoryPoint>,
}
