//! Why the record could not be read or written, and what to do about it.

use rusqlite::ErrorCode;

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub(crate) enum StoreError {
    #[error(
        "the file has format version {found} and this coriolisd knows up to {known}, so it is \
         left untouched; install the newer coriolisd again, or choose another state_dir"
    )]
    Newer { found: u32, known: u32 },
    #[error(
        "the file is not a coriolisd record, or its start is damaged, so it is left untouched; \
         move it away or choose another state_dir"
    )]
    Foreign,
    #[error(
        "the file is damaged ({0}), so it is left untouched; move it away with its -wal file to \
         start afresh, or restore a backup"
    )]
    Damaged(String),
    #[error("another coriolisd is using this state_dir; stop it, or give each its own")]
    InUse,
    #[error("the disk is full; free some space, and recording resumes by itself")]
    Full,
    #[error("{0}; check the disk, and that the daemon's user may write to state_dir")]
    Disk(String),
    #[error("{0}; check the disk, its free space and any limit on the size of files")]
    Io(String),
    #[error("another program has locked the file; recording resumes when it lets go")]
    Locked,
    #[error("the disk is not keeping up; try again, or lengthen the history period")]
    Overloaded,
    #[error("the record is closed")]
    Closed,
    /// The request was at fault, not the file or the disk.
    #[error("{0}")]
    Rejected(String),
}

impl StoreError {
    /// Whether trying again is pointless until someone has replaced the file.
    pub(super) fn condemns_file(&self) -> bool {
        matches!(self, Self::Newer { .. } | Self::Foreign | Self::Damaged(_))
    }
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        let text = error.to_string();
        match error.sqlite_error_code() {
            Some(ErrorCode::DiskFull) => Self::Full,
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => Self::Damaged(text),
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => Self::Locked,
            Some(ErrorCode::ConstraintViolation | ErrorCode::TooBig) | None => {
                Self::Rejected(format!("the record cannot hold or give this: {text}"))
            }
            Some(ErrorCode::SystemIoFailure) => Self::Io(text),
            Some(_) => Self::Disk(text),
        }
    }
}

impl From<std::io::Error> for StoreError {
    fn from(error: std::io::Error) -> Self {
        match error.kind() {
            std::io::ErrorKind::StorageFull | std::io::ErrorKind::QuotaExceeded => Self::Full,
            _ => Self::Disk(error.to_string()),
        }
    }
}

pub(super) type Result<T, E = StoreError> = std::result::Result<T, E>;
