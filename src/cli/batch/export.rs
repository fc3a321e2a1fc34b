//! `batch export`.

use std::io;

use crate::{
    api::{Batch, BatchHistory, BatchKey, ExportBatch, Field, HistoryPoint},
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

/// A column's field, its decimals and its value.
type Column = (Field, u8, fn(&HistoryPoint) -> Option<f64>);

const NUMBERS: [Column; 10] = [
    (Field::Density, 3, |point| point.density_kg_m3),
    (Field::Temperature, 2, |point| point.temperature_c),
    (Field::SpecificGravity, 5, |point| point.specific_gravity),
    (Field::MassPercent, 3, |point| point.mass_percent),
    (Field::MassPercentLow, 3, |point| point.mass_percent_low),
    (Field::MassPercentHigh, 3, |point| point.mass_percent_high),
    (Field::VolumePercent, 3, |point| point.volume_percent),
    (Field::VolumePercentLow, 3, |point| point.volume_percent_low),
    (Field::VolumePercentHigh, 3, |point| {
        point.volume_percent_high
    }),
    (Field::CalibrationOffset, 3, |point| {
        point.calibration_offset_kg_m3
    }),
];

pub(super) fn run(args: Args, client: &Options) -> anyhow::Result<()> {
    let batch = BatchKey::Text(args.batch);
    let Some(BatchHistory { batch, history }) = client.ask(ExportBatch { batch })? else {
        return Ok(());
    };
    if history.len() > MAX_POINTS / 2 {
        output::note(format_args!(
            "note: a history of over {MAX_POINTS} points is thinned evenly"
        ));
    }
    Ok(write(&batch, &history)?)
}

fn write(batch: &Batch, history: &[HistoryPoint]) -> io::Result<()> {
    let mut csv = Writer::new(io::stdout().lock(), Dialect::default());
    let headings = ["time", "meter", "batch", "quality", "batch_age_seconds"].into_iter();
    for heading in headings.chain(NUMBERS.map(|(field, ..)| field.name())) {
        csv.text(heading);
    }
    csv.text(Field::OriginalExtract.name());
    csv.end_row()?;
    for point in history {
        let time = format!("{:.3}", point.time);
        for cell in [&*time, &batch.meter, &batch.name, point.quality.as_str()] {
            csv.text(cell);
        }
        csv.number(point.batch_age_seconds, 0);
        for (_, decimals, value) in NUMBERS {
            csv.number(value(point), decimals);
        }
        csv.number(batch.original_extract_plato, 2);
        csv.end_row()?;
    }
    csv.finish().map(drop)
}
