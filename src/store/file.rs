//! Opens the file, after making sure that it is ours to write.

use std::{
    fs::{self, DirBuilder, File, TryLockError},
    io::{Read, Write},
    os::unix::fs::{DirBuilderExt, MetadataExt},
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use rusqlite::{Connection, config::DbConfig};

use super::{
    error::{Result, StoreError},
    schema::{self, APPLICATION_ID, MIGRATIONS},
};

/// Reading all of a larger file would hold up the start, so only its `VITAL_TABLES` are checked.
const CHECK_WHOLE_UP_TO_BYTES: u64 = 128 << 20;
const VITAL_TABLES: [&str; 6] = [
    "clock",
    "meters",
    "batches",
    "calibrations",
    "alarms",
    "totals",
];

pub(super) fn path_in(directory: &Path) -> PathBuf {
    directory.join("coriolisd.db")
}

/// Changes when the file is written, replaced or removed.
pub(super) type Fingerprint = Option<[i64; 4]>;

pub(super) fn fingerprint(directory: &Path) -> Fingerprint {
    let file = fs::metadata(path_in(directory)).ok()?;
    Some([
        file.ino() as i64,
        file.len() as i64,
        file.mtime(),
        file.mtime_nsec(),
    ])
}

pub(super) struct Database {
    pub connection: Connection,
    path: PathBuf,
    /// Of the file, and of its log.
    inodes: [Option<u64>; 2],
    uptime_at_opening: i64,
    opened: Instant,
    /// Held for as long as the connection, which is dropped first.
    lock: File,
}

impl Database {
    pub(super) fn open(directory: &Path) -> Result<Self> {
        Self::open_locked(directory, lock(directory)?)
    }

    fn open_locked(directory: &Path, lock: File) -> Result<Self> {
        let path = std::path::absolute(path_in(directory))?;
        let bytes = fs::metadata(&path).map_or(0, |file| file.len());
        if bytes == 0 {
            set_aside_orphaned_log(&path)?;
            tracing::info!(path = %path.display(), "there is no record, so an empty one is made");
        } else {
            check_header(&path)?;
        }

        let mut connection = Connection::open(&path)?;
        // Closing would otherwise copy the log into a file that we may yet refuse.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        connection.busy_timeout(Duration::from_millis(500))?;
        connection.set_prepared_statement_cache_capacity(32);
        connection.execute_batch(
            "PRAGMA cache_size = -256; PRAGMA synchronous = FULL; PRAGMA cell_size_check = ON;
             PRAGMA trusted_schema = OFF; PRAGMA journal_size_limit = 4194304;",
        )?;
        check_pages(&connection, bytes)?;
        schema::migrate(&mut connection, MIGRATIONS)?;
        // After the first migration, so that the header on disk always names its owner.
        connection.pragma_update(None, "journal_mode", "WAL")?;
        let uptime_at_opening = connection
            .query_row("SELECT uptime FROM clock", [], |row| row.get(0))
            .map_err(|error| StoreError::Damaged(error.to_string()))?;
        Ok(Self {
            connection,
            inodes: inodes(&path),
            path,
            uptime_at_opening,
            opened: Instant::now(),
            lock,
        })
    }

    /// Milliseconds for which this daemon and those before it have had the file open.
    pub(super) fn uptime(&self) -> i64 {
        self.uptime_at_opening
            .saturating_add(super::milliseconds(self.opened.elapsed()))
    }

    /// False once the file or its log has been removed or replaced, when writes would be lost.
    pub(super) fn is_in_place(&self) -> bool {
        inodes(&self.path) == self.inodes
    }

    /// Writes a file that is no longer in place to its place again, whole, and opens that.
    /// Another file that has taken the place is set aside.
    pub(super) fn write_back(&self, directory: &Path) -> Result<Self> {
        let lock = if inode(directory) == Some(self.lock.metadata()?.ino()) {
            self.lock.try_clone()?
        } else {
            lock(directory)?
        };
        // This makes a file that was moved without its log complete.
        let _ = self.connection.execute_batch("PRAGMA wal_checkpoint");
        let copy = super::backup::copy(&self.connection, directory)?;
        let aside = format!("replaced-{}.db", jiff::Timestamp::now().as_millisecond());
        for (ending, own) in ["", "-wal"].into_iter().zip(self.inodes) {
            let path = self.path.with_extension(format!("db{ending}"));
            match inode(&path) {
                None => {}
                found if found == own => fs::remove_file(path)?,
                _ => fs::rename(path, self.path.with_extension(format!("{aside}{ending}")))?,
            }
        }
        let _ = fs::remove_file(self.path.with_extension("db-shm"));
        copy.persist(&self.path).map_err(|error| error.error)?;
        lock.sync_all()?;
        Self::open_locked(directory, lock)
    }

    /// Leaves a single file. Merely dropping a `Database` leaves the file as it is.
    pub(super) fn close(self) {
        let _ = self
            .connection
            .set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, false);
    }
}

fn inode(path: &Path) -> Option<u64> {
    Some(fs::metadata(path).ok()?.ino())
}

fn inodes(path: &Path) -> [Option<u64>; 2] {
    [inode(path), inode(&path.with_extension("db-wal"))]
}

/// SQLite reports a full disk as a general error when it opens a file. A trial write tells.
pub(super) fn diagnose(directory: &Path, error: StoreError) -> StoreError {
    if !matches!(error, StoreError::Disk(_) | StoreError::Io(_)) {
        return error;
    }
    let trial =
        tempfile::tempfile_in(directory).and_then(|mut file| file.write_all(&vec![1; 64 << 10]));
    match trial.map_err(StoreError::from) {
        Err(StoreError::Full) => StoreError::Full,
        _ => error,
    }
}

/// The kernel lets go of this lock however the process ends.
fn lock(directory: &Path) -> Result<File> {
    DirBuilder::new()
        .recursive(true)
        .mode(0o750)
        .create(directory)?;
    let handle = File::open(directory)?;
    match handle.try_lock() {
        Ok(()) => Ok(handle),
        Err(TryLockError::WouldBlock) => Err(StoreError::InUse),
        Err(TryLockError::Error(error)) => Err(error.into()),
    }
}

/// SQLite deletes a log whose database is gone, but it may be wanted for a rescue.
fn set_aside_orphaned_log(path: &Path) -> Result<()> {
    let log = path.with_extension("db-wal");
    if fs::metadata(&log).is_ok_and(|file| file.len() > 0) {
        let now = jiff::Timestamp::now().as_millisecond();
        fs::rename(log, path.with_extension(format!("db-wal.orphaned-{now}")))?;
    }
    Ok(())
}

/// Done without SQLite, which repairs the journal of any database it opens.
/// The offsets are from <https://www.sqlite.org/fileformat.html#the_database_header>.
pub(super) fn check_header(path: &Path) -> Result<()> {
    let mut header = Vec::new();
    File::open(path)?.take(100).read_to_end(&mut header)?;
    let field = |offset: usize| Some(u32::from_be_bytes(*header.get(offset..)?.first_chunk()?));
    match (
        header.starts_with(b"SQLite format 3\0"),
        field(68),
        field(60),
    ) {
        (true, Some(APPLICATION_ID), Some(version)) => schema::refuse_newer(version, MIGRATIONS),
        _ => Err(StoreError::Foreign),
    }
}

fn check_pages(connection: &Connection, bytes: u64) -> Result<()> {
    let scopes: &[&str] = if bytes <= CHECK_WHOLE_UP_TO_BYTES {
        &["1"]
    } else {
        &VITAL_TABLES
    };
    for scope in scopes {
        let check = format!("PRAGMA quick_check({scope})");
        let verdict: String = connection.query_row(&check, [], |row| row.get(0))?;
        if verdict != "ok" {
            let finding = verdict.lines().find(|line| !line.starts_with("***"));
            return Err(StoreError::Damaged(finding.unwrap_or_default().to_owned()));
        }
    }
    Ok(())
}
