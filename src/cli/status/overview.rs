//! A row for each meter, and under them whatever needs attention.

use std::sync::Arc;

use super::words::{self, FAINT};
use crate::{
    api::{Field, Reading},
    cli::{output, when},
};

pub(super) fn render(readings: &[Arc<Reading>]) -> String {
    let table = table(readings);
    let alarms = readings.iter().flat_map(|reading| {
        let alarms = reading.alarms.iter().filter_map(words::alarm);
        alarms.flat_map(|text| words::labelled(words::name(reading), &text))
    });
    let remarks = readings.iter().flat_map(|reading| {
        let remarks = reading.reason.clone().into_iter().chain(progress(reading));
        remarks.map(|text| [words::name(reading).to_owned(), text])
    });
    let notes: Vec<_> = alarms.chain(remarks).collect();
    if notes.is_empty() {
        return table;
    }
    format!("{table}\n\n{}", output::columns(&notes))
}

/// Ethanol comes first. Any other component's meters follow under its name.
fn table(readings: &[Arc<Reading>]) -> String {
    let mut readings: Vec<_> = readings.iter().collect();
    readings.sort_by_key(|reading| (reading.component != "ethanol", &reading.component));
    let known = |text: Option<String>| text.unwrap_or_else(|| "-".to_owned());
    let rows = readings.iter().map(|reading| {
        [
            words::name(reading).to_owned(),
            words::quality(reading.quality),
            known(words::banded(reading, Field::MassPercent, "")),
            known(words::banded(reading, Field::VolumePercent, "")),
            known(reading.density_kg_m3.map(|density| format!("{density:.2}"))),
            known(reading.temperature_c.map(|celsius| format!("{celsius:.1}"))),
        ]
    });
    let headings = [
        "METER",
        "QUALITY",
        "%wt (95 % band)",
        "%vol (95 % band)",
        "kg/m³",
        "°C",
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

fn progress(reading: &Reading) -> Option<String> {
    let gravity = words::field(reading, Field::SpecificGravity);
    let batch = reading.batch.as_ref();
    let forecast = batch.and_then(|batch| batch.forecast).map(|forecast| {
        let gravity = forecast.final_specific_gravity.value;
        match words::hours(forecast.seconds_to_finish.value) {
            Some(left) => format!("heading for {gravity:.3} SG in {left}"),
            None => "near its final gravity".to_owned(),
        }
    });
    let parts: Vec<_> = [batch.map(words::batch), gravity, forecast]
        .into_iter()
        .flatten()
        .collect();
    (!parts.is_empty()).then(|| parts.join("; "))
}

/// One reading on one line, for a log or a pipe.
pub(in crate::cli) fn line(reading: &Reading) -> String {
    let time = reading.time.map_or("never".to_owned(), when::show);
    let raised = reading.alarms.iter().filter(|alarm| alarm.active);
    let raised: Vec<_> = raised.map(|alarm| &*alarm.name).collect();
    let parts = [
        Some(format!("{FAINT}{time}{FAINT:#}")),
        Some(words::name(reading).to_owned()),
        Some(words::quality(reading.quality)),
        words::field(reading, Field::MassPercent),
        words::field(reading, Field::VolumePercent),
        words::field(reading, Field::SpecificGravity),
        words::field(reading, Field::Density),
        words::field(reading, Field::Temperature),
        (!raised.is_empty())
            .then(|| words::styled(words::BAD, format!("ALARM {}", raised.join(", ")))),
        reading.reason.clone(),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join("  ")
}
