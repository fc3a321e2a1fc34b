//! What a command does to the record.

use rusqlite::Connection;

use super::{curve, error::Result, ledger, state};
use crate::api::{AlarmMemory, Batch, Calibration, Event, HistoryPoint};

pub(crate) enum Change {
    /// Of the event's meter.
    Alarm(AlarmMemory),
    /// Its `id` is ignored.
    StartBatch(Batch),
    UpdateBatch(Batch, Option<Recompute>),
    /// Its `id` is ignored.
    Calibrate(Calibration, Option<Recompute>),
    UndoCalibration(i64, Option<Recompute>),
    /// Both or neither. The id is the first one's.
    Both(Box<[Change; 2]>),
}

/// Rewrites each point of a batch, in the same transaction as the change.
pub(crate) struct Recompute {
    pub batch_id: i64,
    pub point: Box<dyn Fn(&mut HistoryPoint) + Send>,
}

impl Change {
    pub(crate) fn and(self, other: Self) -> Self {
        Self::Both(Box::new([self, other]))
    }

    /// Gives the id of the batch or calibration, or else of the event.
    pub(super) fn apply(&self, db: &Connection, event: &Event, uptime: i64) -> Result<i64> {
        let event_id = state::write_event(db, event, uptime)?;
        self.write(db, event, event_id)
    }

    fn write(&self, db: &Connection, event: &Event, event_id: i64) -> Result<i64> {
        let (id, recompute) = match self {
            Self::Both(changes) => {
                let id = changes[0].write(db, event, event_id)?;
                return changes[1].write(db, event, event_id).map(|_| id);
            }
            Self::Alarm(alarm) => {
                state::write_alarm(db, &event.meter, alarm)?;
                (event_id, &None)
            }
            Self::StartBatch(batch) => (ledger::start_batch(db, batch)?, &None),
            Self::UpdateBatch(batch, recompute) => (ledger::update_batch(db, batch)?, recompute),
            Self::Calibrate(calibration, recompute) => {
                (ledger::calibrate(db, calibration)?, recompute)
            }
            Self::UndoCalibration(id, recompute) => (ledger::undo_calibration(db, *id)?, recompute),
        };
        if let Some(recompute) = recompute {
            curve::rewrite(db, recompute)?;
        }
        Ok(id)
    }
}
