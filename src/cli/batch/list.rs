//! `batch list`.

use jiff::Timestamp;

use crate::{
    api::{BatchList, ListBatches},
    cli::{client::Options, output, when},
    units::format_duration,
};

pub(super) fn run(meter: Option<String>, discarded: bool, client: &Options) -> anyhow::Result<()> {
    let Some(BatchList { batches }) = client.ask(ListBatches { meter, discarded })? else {
        return Ok(());
    };
    if batches.is_empty() {
        let hint = "There are no batches. Start one with `coriolisd batch start METER`.";
        return Ok(output::print(hint)?);
    }
    let rows = batches.into_iter().rev().map(|batch| {
        let end = batch.ended.unwrap_or_else(Timestamp::now);
        let length = format_duration(end.duration_since(batch.started).as_secs_f64());
        let extract = match (
            batch.original_extract_plato,
            batch.original_extract_measured,
        ) {
            (Some(plato), false) => format!("{plato:.2} °P"),
            (Some(plato), true) => format!("{plato:.2} °P, measured"),
            (None, _) => "not known".to_owned(),
        };
        let journal = &batch.journal;
        let band = journal
            .final_volume_percent_low
            .zip(journal.final_volume_percent_high);
        let result = match (journal.final_volume_percent, band) {
            (Some(percent), _) => format!("{percent:.2} %vol"),
            (None, Some((low, high))) => format!("{low:.1} to {high:.1} %vol"),
            (None, None) => "-".to_owned(),
        };
        [
            batch.id.to_string(),
            batch.meter.to_string(),
            when::show(batch.started),
            batch.ended.map_or(format!("{length}, running"), |_| length),
            extract,
            result,
            batch.name.to_string(),
        ]
    });
    let headings = [
        "ID",
        "METER",
        "STARTED",
        "LENGTH",
        "ORIGINAL EXTRACT",
        "RESULT",
        "NAME",
    ];
    Ok(output::print(output::table(headings, rows))?)
}
