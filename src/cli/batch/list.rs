//! `batch list`.

use jiff::Timestamp;

use crate::{
    api::{Batch, BatchList, Cut, ListBatches, RunTotals, wort_in_both_units},
    cli::{client::Options, output, when},
    liquid::strength,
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
    // A line's batches have totals and cuts, and so a table of their own.
    let (runs, batches): (Vec<_>, Vec<_>) = batches.into_iter().partition(|it| it.totals.is_some());
    if !runs.is_empty() {
        output::print(runs_table(&runs))?;
        if batches.is_empty() {
            return Ok(());
        }
        output::print("")?;
    }
    let rows = batches.into_iter().rev().map(|batch| {
        let end = batch.ended.unwrap_or_else(Timestamp::now);
        let length = format_duration(end.duration_since(batch.started).as_secs_f64());
        let mut extract =
            (batch.original_extract_plato).map_or("not known".into(), wort_in_both_units);
        if batch.original_extract_plato.is_some() && batch.original_extract_measured {
            extract += ", measured";
        }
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

fn runs_table(newest_first: &[Batch]) -> String {
    let row = |[id, meter, started, name]: [String; 4], totals: &RunTotals| {
        let show =
            |value: Option<f64>, places| value.map_or("-".into(), |it| format!("{it:.places$}"));
        [
            id,
            meter,
            started,
            show(Some(totals.mass_kg), 1),
            show(totals.volume_percent, 2),
            show(totals.component_litres, 1),
            show(totals.proof_gallons, 1),
            show(Some(totals.out_of_spec_mass_kg), 1),
            show(Some(totals.unmeasured_mass_kg), 1),
            match totals.gap_mass_kg {
                kg @ 0.05.. => format!("up to {kg:.1}"),
                _ => "-".to_owned(),
            },
            name,
        ]
    };
    let mut rows = Vec::new();
    for batch in newest_first.iter().rev() {
        let mut name = batch.name.to_string();
        name.extend(
            batch
                .product
                .as_ref()
                .map(|product| format!(" ({product})")),
        );
        name.extend(batch.ended.is_none().then_some(", running"));
        let words = [
            batch.id.to_string(),
            batch.meter.to_string(),
            when::show(batch.started),
            name,
        ];
        rows.extend(batch.totals.as_ref().map(|totals| row(words, totals)));
        if let (Some(whole), Some(cuts @ [_, ..])) = (&batch.totals, batch.cuts.as_deref()) {
            let rest = before_first_cut(whole, cuts);
            if rest.mass_kg + rest.gap_mass_kg >= 0.05 {
                let (started, name) = (when::show(batch.started), "  before the first cut".into());
                rows.push(row([String::new(), String::new(), started, name], &rest));
            }
        }
        for cut in batch.cuts.iter().flatten() {
            let (started, name) = (when::show(cut.started), format!("  {}", cut.name));
            rows.push(row(
                [String::new(), String::new(), started, name],
                &cut.totals,
            ));
        }
    }
    let headings = [
        "ID",
        "METER",
        "STARTED",
        "KG",
        "%VOL",
        "PURE L",
        "PROOF GAL",
        "OFF-SPEC KG",
        "NO STRENGTH KG",
        "UNSEEN KG",
        "NAME",
    ];
    output::table(headings, rows)
}

/// The listed totals that are left when the cuts are taken from the whole.
fn before_first_cut(whole: &RunTotals, cuts: &[Cut]) -> RunTotals {
    let rest = |of: fn(&RunTotals) -> f64| {
        (of(whole) - cuts.iter().map(|cut| of(&cut.totals)).sum::<f64>()).max(0.0)
    };
    let known_kg = rest(|it| it.mass_kg - it.unmeasured_mass_kg);
    // Only a plain spirit has a proof, and a strength by volume that follows from its masses.
    let has_strength = whole.proof.is_some() && known_kg > 1e-3;
    RunTotals {
        mass_kg: rest(|it| it.mass_kg),
        volume_percent: has_strength
            .then(|| strength::mass_to_volume(100.0 * rest(|it| it.component_kg) / known_kg)),
        component_litres: (whole.component_litres)
            .map(|_| rest(|it| it.component_litres.unwrap_or(0.0))),
        proof_gallons: (whole.proof_gallons).map(|_| rest(|it| it.proof_gallons.unwrap_or(0.0))),
        out_of_spec_mass_kg: rest(|it| it.out_of_spec_mass_kg),
        unmeasured_mass_kg: rest(|it| it.unmeasured_mass_kg),
        gap_mass_kg: rest(|it| it.gap_mass_kg),
        ..RunTotals::default()
    }
}
