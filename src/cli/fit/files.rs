//! The files that a fit writes.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::ensure;

use crate::{
    cli::output,
    tools::destination::{Destination, identity, save},
};

#[derive(Debug, clap::Args)]
pub(super) struct Files {
    /// Write the liquid file here
    #[arg(long, short, value_name = "FILE.toml")]
    pub output: Option<PathBuf>,

    /// Draw the residuals here
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,

    /// Replace those files if they exist
    #[arg(long)]
    force: bool,
}

impl Files {
    /// Refuses before the fit, so that no wait is wasted and nothing is half done.
    pub(super) fn check(&self, table: &Path) -> anyhow::Result<()> {
        let place = |path: &Option<PathBuf>| std::path::absolute(path.as_ref()?).ok();
        ensure!(
            self.output.is_none()
                || self.plot.is_none()
                || place(&self.output) != place(&self.plot),
            "--output and --plot name the same file"
        );
        let inputs = Vec::from_iter(identity(table));
        for path in self.output.iter().chain(&self.plot) {
            // Standard output is taken by the report.
            let is_stream =
                path == Path::new("-") || fs::metadata(path).is_ok_and(|m| !m.is_file());
            ensure!(!is_stream, "{} is not a file", path.display());
            Destination::open(Some(path), self.force, &inputs)?;
        }
        Ok(())
    }

    pub(super) fn write_output(
        &self,
        text: impl FnOnce() -> anyhow::Result<String>,
    ) -> anyhow::Result<()> {
        (self.output.as_ref()).map_or(Ok(()), |path| {
            save(path, &text()?, self.force, &output::note)
        })
    }

    pub(super) fn write_plot(&self, svg: impl FnOnce() -> String) -> anyhow::Result<()> {
        (self.plot.as_ref()).map_or(Ok(()), |path| save(path, &svg(), self.force, &output::note))
    }
}
