//! What a command does to the record.

use std::path::Path;

use rusqlite::Connection;

use super::{curve, error::Result, ledger, mark, relabel::relabel};
use crate::api::Change;

/// Writes a change, and fills in the id of what it adds.
pub(super) fn write(db: &Connection, directory: &Path, change: &mut Change) -> Result<()> {
    match change {
        Change::StartBatch(batch) => batch.id = ledger::start_batch(db, batch)?,
        Change::UpdateBatch(batch) => ledger::update_batch(db, batch)?,
        Change::Recompute { batch_id, point } => curve::rewrite(db, *batch_id, &**point)?,
        Change::Relabel {
            meter,
            batch_id,
            from,
            to,
            point,
        } => relabel(db, (meter, *batch_id), (*from, *to), &**point)?,
        Change::Calibrate(calibration) => {
            mark::set(directory, &calibration.meter, true);
            calibration.id = ledger::calibrate(db, calibration)?;
        }
        Change::UndoCalibration(calibration) => ledger::undo_calibration(db, calibration)?,
        Change::UpdateCalibration(calibration) => ledger::update_calibration(db, calibration)?,
        Change::Cut(cut) => super::runs::change_cut(db, cut)?,
    }
    Ok(())
}
