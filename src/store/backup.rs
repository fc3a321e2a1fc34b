//! Whole copies of a record that is in use.

use std::{
    fs::{self, File},
    os::unix::fs::MetadataExt,
    path::{self, Path},
};

use anyhow::{Context, ensure};
use rusqlite::{Connection, OpenFlags};
use tempfile::NamedTempFile;

use super::{
    error::{Result, StoreError},
    file,
};

/// The database as of one moment, synced, in a draft in `folder` that only its owner may read.
pub(super) fn copy(db: &Connection, folder: &Path) -> Result<NamedTempFile> {
    let draft = NamedTempFile::with_prefix_in(".coriolisd-copy-", folder)?;
    db.execute("VACUUM INTO ?", [draft.path().to_string_lossy()])?;
    draft.as_file().sync_all()?;
    Ok(draft)
}

/// Copies a record that a daemon may be writing, and gives the copy's size. An earlier backup at
/// `target` is replaced only once the new one is whole.
pub(crate) fn back_up(record: &Path, target: &Path) -> anyhow::Result<u64> {
    let (target, shown) = (path::absolute(target)?, target.display());
    let folder = target.parent().unwrap_or(&target);
    let unreadable = || format!("cannot read {}; use sudo", record.display());
    let source = File::open(record).and_then(|file| file.metadata());
    let source = source.with_context(unreadable)?;
    ensure!(folder.is_dir(), "there is no folder {}", folder.display());
    if let Ok(old) = fs::metadata(&target) {
        ensure!(old.is_file(), "{shown} is not a file; give a file's name");
        ensure!(
            (old.dev(), old.ino()) != (source.dev(), source.ino()),
            "{shown} is the record itself"
        );
        ensure!(
            old.len() == 0 || file::check_header(&target).is_ok(),
            "{shown} is not an earlier backup, so it is left as it is"
        );
        ensure!(
            !Path::new(&format!("{}-wal", target.display())).exists(),
            "{shown} has a -wal file beside it, so a program may be using it"
        );
    }
    let db = Connection::open_with_flags(record, OpenFlags::SQLITE_OPEN_READ_ONLY);
    let draft = copy(&db.with_context(unreadable)?, folder).map_err(|error| match error {
        StoreError::Full => anyhow::anyhow!("the disk is full"),
        StoreError::Disk(text) | StoreError::Io(text) => anyhow::anyhow!(text),
        other => other.into(),
    });
    let written = draft.and_then(|draft| Ok(draft.persist(&target)?.metadata()?.len()));
    let bytes = written.with_context(|| format!("cannot write {shown}"))?;
    File::open(folder)?.sync_all()?;
    Ok(bytes)
}
