//! Carrying on in another file, after a damaged one has been moved away under the daemon.

use std::sync::{Arc, atomic::Ordering::Relaxed};

use jiff::Timestamp;
use rusqlite::{Connection, params};

use super::{
    Store,
    columns::{Time, execute, select},
    error::{Result, StoreError},
    ledger, locked, mark, state,
};
use crate::api::{Calibration, Memory};

/// The highest id that each table has given out.
pub(super) type LastIds = Vec<(String, i64)>;

pub(super) fn last_ids(db: &Connection) -> Result<LastIds> {
    let sql = "SELECT name, seq FROM sqlite_sequence";
    select(db, sql, [], |row| row.try_into())
}

/// Keeps a file from giving out the ids that the daemon still holds from an earlier one.
pub(super) fn skip_ids(db: &Connection, ids: &LastIds) -> Result<()> {
    for (table, id) in ids {
        let raise = "UPDATE sqlite_sequence SET seq = max(seq, ?2) WHERE name = ?1";
        if execute(db, raise, params![table, id])? == 0 {
            execute(
                db,
                "INSERT INTO sqlite_sequence VALUES (?, ?)",
                params![table, id],
            )?;
        }
    }
    Ok(())
}

impl Store {
    /// True once after another file has been opened. Each meter must then [`Self::resume`].
    pub(crate) fn take_new_file(&self) -> bool {
        self.shared.has_new_file.swap(false, Relaxed)
    }

    /// Makes the record agree with a meter's live batch, calibrations and alarms.
    pub(crate) fn resume(
        &self,
        meter: Arc<str>,
        live: Memory,
        now: Timestamp,
    ) -> impl Future<Output = Result<()>> + use<> {
        let shared = self.shared.clone();
        self.ask(Box::new(move |writer| {
            let directory = locked(&shared.settings).directory.clone();
            mark::set(&directory, &meter, !live.calibrations.is_empty());
            let written = writer.write(|db, _| write_live_state(db, &meter, &live, now));
            if !matches!(written, Ok(()) | Err(StoreError::Rejected(_))) {
                shared.has_new_file.store(true, Relaxed);
            }
            written
        }))
    }

    /// Writes a calibration again, without waiting for the disk.
    pub(crate) fn update_calibration(&self, calibration: Calibration) {
        drop(self.ask(Box::new(move |writer| {
            writer.write(|db, _| ledger::update_calibration(db, &calibration))
        })));
    }
}

fn write_live_state(db: &Connection, meter: &str, live: &Memory, now: Timestamp) -> Result<()> {
    // A backup may hold what has since been ended or undone.
    let end = "UPDATE batches SET ended = max(started, ?) WHERE meter = ? AND ended IS NULL";
    execute(db, end, params![Time(now), meter])?;
    execute(
        db,
        "UPDATE calibrations SET undone = 1 WHERE meter = ?",
        [meter],
    )?;
    if let Some(batch) = &live.batch {
        ledger::update_batch(db, batch)?;
    }
    for calibration in &live.calibrations {
        ledger::update_calibration(db, calibration)?;
    }
    for alarm in &live.alarms {
        state::write_alarm(db, meter, alarm)?;
    }
    Ok(())
}
