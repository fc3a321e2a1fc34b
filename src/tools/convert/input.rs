//! Opens the file to convert, with a progress bar.

use std::{
    fs::{File, Metadata},
    io::{self, Seek},
    os::fd::AsFd,
    path::Path,
};

use anyhow::Context;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use crate::tools::table::{Options, Table};

pub(super) struct Input {
    name: String,
    file: File,
    metadata: Metadata,
    is_rewindable: bool,
}

impl Input {
    pub(super) fn open(path: &Path) -> anyhow::Result<Self> {
        let (name, file) = if path == Path::new("-") {
            let descriptor = io::stdin().as_fd().try_clone_to_owned();
            ("standard input".to_owned(), descriptor.map(File::from))
        } else {
            (path.display().to_string(), File::open(path))
        };
        let file = file.with_context(|| format!("cannot read {name}"))?;
        Ok(Self {
            metadata: file.metadata()?,
            name,
            file,
            is_rewindable: false,
        })
    }

    /// Lets the table be read twice. A pipe is copied to a temporary file, not to memory.
    pub(super) fn make_rewindable(&mut self) -> anyhow::Result<()> {
        if !self.metadata.is_file() {
            let mut copy = tempfile::tempfile().context("cannot make a temporary file")?;
            io::copy(&mut self.file, &mut copy)
                .with_context(|| format!("cannot copy {} to a temporary file", self.name))?;
            self.file = copy;
        }
        self.is_rewindable = true;
        Ok(())
    }

    /// The table from its start, and a hidden bar that follows it.
    pub(super) fn table(&mut self, options: &Options) -> anyhow::Result<(Table, ProgressBar)> {
        if self.is_rewindable {
            self.file.rewind()?;
        }
        let length = Some(self.file.metadata()?.len()).filter(|&length| length > 0);
        let template = match length {
            Some(_) => "{wide_bar} {percent:>3} %, {eta} left",
            None => "{spinner} {decimal_bytes} read",
        };
        let bar = ProgressBar::with_draw_target(length, ProgressDrawTarget::hidden())
            .with_style(ProgressStyle::with_template(template)?)
            .with_finish(ProgressFinish::AndClear);
        let reader = bar.wrap_read(self.file.try_clone()?);
        Ok((Table::from_reader(&self.name, reader, options)?, bar))
    }
}
