//! An empty file for each calibrated meter, which says so even when the record cannot be read.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
};

use rusqlite::Connection;

use super::{Store, columns::select, locked};

fn path(directory: &Path, meter: &str) -> PathBuf {
    directory.join(format!("{meter}.calibrated"))
}

pub(super) fn set(directory: &Path, meter: &str, is_calibrated: bool) {
    let path = path(directory, meter);
    let changed: io::Result<()> = match (is_calibrated, path.exists()) {
        (true, false) => File::create(&path).and_then(|_| File::open(directory)?.sync_all()),
        (false, true) => fs::remove_file(&path),
        _ => Ok(()),
    };
    if let Err(error) = changed {
        tracing::warn!("cannot update {}: {error}", path.display());
    }
}

/// Sets the mark of each calibrated meter, in a folder that may have lost them.
pub(super) fn set_all(directory: &Path, db: &Connection) {
    let sql = "SELECT DISTINCT meter FROM calibrations WHERE NOT undone";
    let meters = select(db, sql, [], |row| row.get::<_, String>(0));
    for meter in meters.unwrap_or_default() {
        set(directory, &meter, true);
    }
}

impl Store {
    /// False if it has a calibration, or if not even the folder can be read.
    pub(crate) async fn is_surely_uncalibrated(&self, meter: &str) -> bool {
        let directory = locked(&self.shared.settings).directory.clone();
        let mark = path(&directory, meter);
        let look = move || directory.is_dir() && matches!(mark.try_exists(), Ok(false));
        self.ask(Box::new(move |_| Ok(look()))).await == Ok(true)
    }
}
