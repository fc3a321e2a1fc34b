//! What clients ask and what they are answered.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Batch, Calibration, Event, HistoryPoint, Name, Remark, Status, envelope::requests};
use crate::units::{Amount, Concentration, Density, Gravity, Period};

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
        size: Option<Amount>,
        /// Gravities that each make an event when the batch reaches them.
        milestones: Option<Vec<Gravity>>,
        at: Option<Timestamp>,
    } -> BatchChanged;
    /// What is left out stays as it is.
    "batch-correct" CorrectBatch {
        batch: BatchKey,
        name: Option<Name>,
        original_extract: Option<Gravity>,
        target_gravity: Option<Gravity>,
        reference: Option<BatchKey>,
        product: Option<String>,
        size: Option<Amount>,
        /// Gravities that each make an event when the batch reaches them.
        milestones: Option<Vec<Gravity>>,
        start: Option<Timestamp>,
        end: Option<Timestamp>,
        #[serde(default)]
        reopen: bool,
        #[serde(default)]
        restore: bool,
    } -> BatchChanged;
    "batch-end" EndBatch { meter: String, at: Option<Timestamp> } -> BatchChanged;
    /// `wort` and `fruit` go with `extract`, and `spirit` with `strength`.
    "batch-add" AddToBatch {
        meter: String,
        sugar: Option<Amount>,
        water: Option<Amount>,
        wort: Option<Amount>,
        fruit: Option<Amount>,
        extract: Option<Gravity>,
        spirit: Option<Amount>,
        strength: Option<Concentration>,
        #[serde(default)]
        nothing: bool,
        #[serde(default)]
        undo: bool,
        at: Option<Timestamp>,
        #[serde(default)]
        force: bool,
    } -> BatchChanged;
    "batch-note" NoteBatch {
        meter: String,
        text: Option<Remark>,
        gravity: Option<Gravity>,
        #[serde(default)]
        undo: bool,
        at: Option<Timestamp>,
    } -> BatchChanged;
    /// The terms are those of the second batch, which is also the one in the answer.
    "batch-split" SplitBatch {
        batch: BatchKey,
        at: Option<Timestamp>,
        name: Option<Name>,
        original_extract: Option<Gravity>,
        target_gravity: Option<Gravity>,
        product: Option<String>,
    } -> BatchChanged;
    "batch-discard" DiscardBatch { batch: BatchKey } -> BatchChanged;
    /// With `at`, a cut that has the name is moved, unless `again` asks for a second one.
    "batch-cut" CutBatch {
        meter: String,
        name: Name,
        at: Option<Timestamp>,
        #[serde(default)]
        again: bool,
        #[serde(default)]
        remove: bool,
    } -> BatchChanged;
    /// One page of a meter's history.
    "export" Export {
        meter: String,
        from: Option<Timestamp>,
        to: Option<Timestamp>,
        every: Option<Period>,
        after: Option<super::ExportCursor>,
    } -> super::ExportPage;
    "batch-list" ListBatches {
        meter: Option<String>,
        /// Lists those that were discarded instead.
        #[serde(default)]
        discarded: bool,
    } -> BatchList;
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
        #[serde(rename = "for")]
        scope: Option<CalibrationScope>,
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
    "access-add" AddAccess { name: Name, valid_for: Option<Period> } -> super::AccessGranted;
    "access-link" LinkAccess { name: Name, valid_for: Option<Period> } -> super::AccessGranted;
    "access-list" ListAccess {} -> super::AccessList;
    "access-remove" RemoveAccess { name: Name } -> super::AccessRemoved;
    /// Sends a trial message to one `[[notify]]` receiver, or to all.
    "notify-test" TestNotify { name: Option<String> } -> TrialList;
}

/// What a laboratory's result from a product's batch corrects.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum CalibrationScope {
    Product,
    Meter,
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

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct TrialList {
    pub receivers: Vec<Trial>,
}

/// How a receiver took a trial message.
#[serde_with::skip_serializing_none]
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Trial {
    pub name: String,
    pub ok: bool,
    /// The HTTP status and the start of the body, if it answered.
    pub status: Option<u16>,
    pub answer: Option<String>,
    pub problem: Option<String>,
}
