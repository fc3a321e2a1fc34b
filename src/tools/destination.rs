//! The files that commands write. Nothing is overwritten unasked, and an input never.

use std::{
    fs::{self, File, Metadata, Permissions},
    io::{self, IsTerminal, Write},
    os::{
        fd::AsFd,
        unix::fs::{MetadataExt, PermissionsExt},
    },
    path::{Path, PathBuf},
};

use anyhow::{Context, anyhow, ensure};
use tempfile::NamedTempFile;

use super::Note;

/// Identifies an input file, whatever name it is given by. `-` is standard input.
pub(crate) fn identity(path: &Path) -> Option<Metadata> {
    if path == Path::new("-") {
        let descriptor = io::stdin().as_fd().try_clone_to_owned().ok()?;
        return File::from(descriptor).metadata().ok();
    }
    fs::metadata(path).ok()
}

/// Writes all of a file or none of it: a daemon may reload it at any moment.
pub(crate) fn save(path: &Path, text: &str, force: bool, note: Note<'_>) -> anyhow::Result<()> {
    let destination = Destination::open(Some(path), force, &[])?;
    (destination.file().write_all(text.as_bytes()))
        .with_context(|| format!("cannot write {}", path.display()))?;
    destination.finish()?;
    if path != Path::new("-") {
        note(format!("wrote {}", path.display()));
    }
    Ok(())
}

pub(crate) enum Destination {
    /// Standard output, a pipe or a device.
    Stream(File),
    /// A draft that takes the file's name once it is whole.
    Draft {
        draft: NamedTempFile,
        path: PathBuf,
        force: bool,
    },
}

impl Destination {
    pub(crate) fn open(
        path: Option<&Path>,
        force: bool,
        inputs: &[Metadata],
    ) -> anyhow::Result<Self> {
        let is_input = |file: &Metadata| {
            let is_same = |input: &Metadata| (file.dev(), file.ino()) == (input.dev(), input.ino());
            file.is_file() && inputs.iter().any(is_same)
        };
        let Some(path) = path.filter(|path| *path != Path::new("-")) else {
            let stream = File::from(io::stdout().as_fd().try_clone_to_owned()?);
            ensure!(
                !is_input(&stream.metadata()?),
                "standard output is the input file; write to another"
            );
            return Ok(Self::Stream(stream));
        };
        let name = path.display();
        let cannot_write = || format!("cannot write {name}");
        let mut permissions = Permissions::from_mode(0o666);
        if let Ok(existing) = fs::metadata(path) {
            if !existing.is_file() {
                return Ok(Self::Stream(File::create(path).with_context(cannot_write)?));
            }
            ensure!(
                !is_input(&existing),
                "{name} is the input; name another file to write"
            );
            ensure!(force, "{name} exists; add --force to replace it");
            permissions = existing.permissions();
        }
        // A symbolic link is followed, not replaced.
        let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let draft = tempfile::Builder::new()
            .prefix("coriolisd-")
            .suffix(".part")
            .permissions(permissions)
            .tempfile_in(path.parent().unwrap_or(&path))
            .map_err(|error| match error.kind() {
                io::ErrorKind::NotFound => anyhow!("its folder does not exist"),
                kind => anyhow!("{kind}"),
            })
            .with_context(cannot_write)?;
        Ok(Self::Draft { draft, path, force })
    }

    pub(crate) fn file(&self) -> &File {
        match self {
            Self::Stream(file) => file,
            Self::Draft { draft, .. } => draft.as_file(),
        }
    }

    pub(crate) fn is_terminal(&self) -> bool {
        self.file().is_terminal()
    }

    pub(crate) fn finish(self) -> anyhow::Result<()> {
        let Self::Draft { draft, path, force } = self else {
            return Ok(());
        };
        let saved = if force {
            (draft.as_file().sync_data()).and_then(|()| Ok(draft.persist(&path)?))
        } else {
            draft.persist_noclobber(&path).map_err(io::Error::from)
        };
        saved.with_context(|| format!("cannot write {}", path.display()))?;
        Ok(())
    }
}
