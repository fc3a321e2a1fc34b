//! The logs of earlier batches, for a replay to learn from.

use std::{fs, path::Path};

use anyhow::Context;

use super::{Options, log::Log};
use crate::{liquid::Model, monitor::EarlierBatch, tools::Note};

/// A log that cannot be read is an error. One that teaches nothing is left out, with a note.
pub(super) fn read(
    options: &Options,
    model: &Model,
    note: Note<'_>,
) -> anyhow::Result<Vec<EarlierBatch>> {
    let mut batches = Vec::new();
    for path in &options.history {
        let name = path.display();
        // A forecast that knew its own end would look better than it is.
        if is_same_file(path, &options.file) {
            note(format!(
                "--history {name} is left out: it is the log being replayed"
            ));
            continue;
        }
        let log = Log::read(path, &options.table, model, note).context("--history")?;
        let readings = log.gravities().filter_map(|(age, reading)| {
            Some((
                age,
                reading.specific_gravity?,
                reading.temperature_c.unwrap_or(20.0),
            ))
        });
        match EarlierBatch::new(&Vec::from_iter(readings)) {
            Ok(batch) => {
                if batch.looks_stuck() {
                    note(format!(
                        "--history {name} ended under 55 % attenuation, so it counts only if \
                         --target-gravity does too"
                    ));
                }
                batches.push(batch);
            }
            Err(reason) => note(format!("--history {name} is left out: {reason}")),
        }
    }
    Ok(batches)
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    matches!((fs::canonicalize(a), fs::canonicalize(b)), (Ok(a), Ok(b)) if a == b)
}
