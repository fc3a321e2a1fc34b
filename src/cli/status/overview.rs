//! A row for each meter, and under them whatever needs attention.

use std::sync::Arc;

use super::words::{self, FAINT};
use crate::{
    api::{DisplayUnits, Field, Reading},
    cli::{output, when},
    units::ConcentrationUnit,
};

pub(super) fn render(readings: &[Arc<Reading>], units: DisplayUnits) -> String {
    let table = table(readings, units);
    let alarms = readings.iter().flat_map(|reading| {
        let alarms = reading
            .alarms
            .iter()
            .filter_map(move |alarm| words::alarm(alarm, reading, units));
        alarms.flat_map(|text| words::labelled(words::name(reading), &text))
    });
    let remarks = readings.iter().flat_map(|reading| {
        let remarks = reading
            .reason
            .clone()
            .into_iter()
            .chain(progress(reading, units));
        remarks.map(|text| [words::name(reading).to_owned(), text])
    });
    let notes: Vec<_> = alarms.chain(remarks).collect();
    if notes.is_empty() {
        return table;
    }
    format!("{table}\n\n{}", output::columns(&notes))
}

/// Ethanol comes first. Any other component's meters follow under its name.
fn table(readings: &[Arc<Reading>], units: DisplayUnits) -> String {
    let mut readings: Vec<_> = readings.iter().collect();
    readings.sort_by_key(|reading| (reading.component != "ethanol", &reading.component));
    let known = |text: Option<String>| text.unwrap_or_else(|| "-".to_owned());
    let temperature = units.readout(Field::Temperature);
    let first = match units.strength {
        Some(ConcentrationUnit::Proof) => Field::Proof,
        _ => Field::MassPercent,
    };
    let rows = readings.iter().map(|reading| {
        [
            words::name(reading).to_owned(),
            words::quality(reading.quality),
            // A liquid that has no proof is given by mass.
            known(
                words::banded(reading, first, "")
                    .or_else(|| words::banded(reading, Field::MassPercent, " %wt")),
            ),
            known(words::banded(reading, Field::VolumePercent, "")),
            known(reading.density_kg_m3.map(|density| format!("{density:.2}"))),
            known(
                reading
                    .temperature_c
                    .map(|celsius| format!("{:.1}", temperature.value(celsius))),
            ),
        ]
    });
    let headings = [
        "METER",
        "QUALITY",
        &format!("{} (95 % band)", first.unit()),
        "%vol (95 % band)",
        "kg/m³",
        temperature.unit,
    ];
    let table = output::table(headings, rows);
    let (mut lines, mut component) = (table.lines(), "ethanol");
    let mut text = lines.next().unwrap_or_default().to_owned();
    for (reading, line) in readings.iter().zip(lines) {
        if reading.component != component {
            component = &reading.component;
            text += &format!("\n{FAINT}of {component}:{FAINT:#}");
        }
        text += &format!("\n{line}");
    }
    text
}

fn gravity(reading: &Reading, units: DisplayUnits) -> Option<String> {
    let field = units.gravity_field().unwrap_or(Field::SpecificGravity);
    words::field(reading, field, units)
}

fn progress(reading: &Reading, units: DisplayUnits) -> Option<String> {
    let batch = reading.batch.as_deref();
    let forecast = batch.and_then(|batch| batch.forecast).map(|forecast| {
        let mut readout = units.readout(Field::SpecificGravity);
        readout.decimals -= 1;
        let gravity = readout.show(forecast.final_specific_gravity.value);
        match words::hours(forecast.seconds_to_finish.value) {
            Some(left) => format!("heading for {gravity} in {left}"),
            None => "near its final gravity".to_owned(),
        }
    });
    let parts: Vec<_> = [batch.map(words::batch), gravity(reading, units), forecast]
        .into_iter()
        .flatten()
        .collect();
    (!parts.is_empty()).then(|| parts.join("; "))
}

/// One reading on one line, for a log or a pipe.
pub(in crate::cli) fn line(reading: &Reading, units: DisplayUnits) -> String {
    let first = match units.strength_field(reading) {
        Some(Field::Proof) => Field::Proof,
        _ => Field::MassPercent,
    };
    let time = reading.time.map_or("never".to_owned(), when::show);
    let raised = reading.alarms.iter().filter(|alarm| alarm.active);
    let raised: Vec<_> = raised.map(|alarm| &*alarm.name).collect();
    let parts = [
        Some(format!("{FAINT}{time}{FAINT:#}")),
        Some(words::name(reading).to_owned()),
        Some(words::quality(reading.quality)),
        words::field(reading, first, units),
        words::field(reading, Field::VolumePercent, units),
        gravity(reading, units),
        words::field(reading, Field::Density, units),
        words::field(reading, Field::Temperature, units),
        (!raised.is_empty())
            .then(|| words::styled(words::BAD, format!("ALARM {}", raised.join(", ")))),
        reading.reason.clone(),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join("  ")
}
