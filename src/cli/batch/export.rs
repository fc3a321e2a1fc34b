//! `batch export`.

use std::io;

use anyhow::Context;
use serde_json::json;

use crate::{
    api::{Answer, Batch, HistoryPoint},
    cli::{client::Options, output},
    store::MAX_POINTS,
    tools::table::{Dialect, Writer},
};

/// Print a batch's history as CSV, or with --json as JSON
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  coriolisd batch export \"Pale Ale 42\" > pale-ale-42.csv")]
pub(super) struct Args {
    /// The batch's id or name, or a meter for its latest batch
    batch: String,
}

/// A column's name, its decimals and its value.
type Column = (&'static str, u8, fn(&HistoryPoint) -> Option<f64>);

const NUMBERS: [Column; 11] = [
    ("batch_age_seconds", 0, |point| point.batch_age_seconds),
    ("density_kg_m3", 3, |point| point.density_kg_m3),
    ("temperature_c", 2, |point| point.temperature_c),
    ("specific_gravity", 5, |point| point.specific_gravity),
    ("mass_percent", 3, |point| point.mass_percent),
    ("mass_percent_low", 3, |point| point.mass_percent_low),
    ("mass_percent_high", 3, |point| point.mass_percent_high),
    ("volume_percent", 3, |point| point.volume_percent),
    ("volume_percent_low", 3, |point| point.volume_percent_low),
    ("volume_percent_high", 3, |point| point.volume_percent_high),
    ("calibration_offset_kg_m3", 3, |point| {
        point.calibration_offset_kg_m3
    }),
];

pub(super) fn run(args: Args, client: &Options) -> anyhow::Result<()> {
    let request = json!({"command": "batch-export", "batch": args.batch});
    let Some(answer) = client.ask::<Answer>(&request)? else {
        return Ok(());
    };
    let batch = answer.batch.context("the daemon's answer has no batch")?;
    let history = answer.history.unwrap_or_default();
    if history.len() > MAX_POINTS / 2 {
        output::note(format_args!(
            "note: a history of over {MAX_POINTS} points is thinned evenly"
        ));
    }
    Ok(write(&batch, &history)?)
}

fn write(batch: &Batch, history: &[HistoryPoint]) -> io::Result<()> {
    let mut csv = Writer::new(io::stdout().lock(), Dialect::default());
    let headings = ["time", "meter", "batch", "quality"].into_iter();
    for heading in headings.chain(NUMBERS.map(|(name, ..)| name)) {
        csv.text(heading);
    }
    csv.text("original_extract_plato");
    csv.end_row()?;
    for point in history {
        let time = format!("{:.3}", point.time);
        for cell in [&*time, &batch.meter, &batch.name, point.quality.as_str()] {
            csv.text(cell);
        }
        for (_, decimals, value) in NUMBERS {
            csv.number(value(point), decimals);
        }
        csv.number(batch.original_extract_plato, 2);
        csv.end_row()?;
    }
    csv.finish().map(drop)
}
