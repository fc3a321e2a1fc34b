//! The list of batches, with several of them on one chart.

use askama::Template;

use super::{
    Frame,
    batch::{Course, RESOLUTION},
    figures::{Banded, interval, quantity},
    measure::Measure,
};
use crate::{
    api::{Batch, DisplayUnits, Field, HistoryPoint, Readout, Record},
    chart::{Axis, Chart},
    units::format_duration,
};

const MAX_SEARCHED: usize = 2_000;
const MAX_LISTED: usize = 60;
/// Each has a color and a dash of its own.
const STYLES: [&str; 6] = ["first", "second", "third", "fourth", "fifth", "sixth"];
const COMPARED_BY_DEFAULT: usize = 3;

/// What the record holds for the list.
pub(crate) struct BatchesRecord {
    search: String,
    found: usize,
    batches: Vec<Batch>,
    compared: Vec<(Batch, Vec<HistoryPoint>)>,
    is_cut_short: bool,
}

impl BatchesRecord {
    /// With no `chosen` ids, the newest of one meter are compared.
    pub(crate) async fn read(
        store: &dyn Record,
        search: String,
        mut chosen: Vec<i64>,
    ) -> anyhow::Result<Self> {
        let wanted = search.trim().to_lowercase();
        let mut batches = store.batches(None, MAX_SEARCHED).await?;
        batches.retain(|batch| {
            let mut names = [&batch.name, &batch.meter]
                .into_iter()
                .chain(&batch.product);
            chosen.contains(&batch.id) || names.any(|name| name.to_lowercase().contains(&wanted))
        });
        if chosen.is_empty() {
            let alike = batches
                .iter()
                .filter(|batch| batch.meter == batches[0].meter);
            chosen.extend(alike.take(COMPARED_BY_DEFAULT).map(|batch| batch.id));
        }
        let mut compared = Vec::new();
        for batch in batches
            .iter()
            .filter(|batch| chosen.contains(&batch.id))
            .take(STYLES.len())
        {
            compared.push((
                batch.clone(),
                store.batch_history(batch.id, RESOLUTION).await?,
            ));
        }
        let (found, mut place) = (batches.len(), 0);
        batches.retain(|batch| {
            place += 1;
            place <= MAX_LISTED || chosen.contains(&batch.id)
        });
        Ok(Self {
            search,
            found,
            batches,
            is_cut_short: chosen.len() > STYLES.len(),
            compared,
        })
    }
}

#[derive(Template)]
#[template(path = "batches.html", config = "src/askama.toml")]
pub(crate) struct BatchesPage {
    frame: Frame,
    search: String,
    found: usize,
    rows: Vec<Row>,
    charts: Vec<String>,
    is_cut_short: bool,
}

struct Row {
    id: i64,
    name: String,
    /// Its meter, product and time.
    about: String,
    result: String,
    is_compared: bool,
}

impl BatchesPage {
    pub(crate) fn new(frame: Frame, record: BatchesRecord) -> Self {
        let rows = record.batches.iter().map(|batch| {
            let length = batch.ended.map_or("running".to_owned(), |end| {
                format_duration(end.duration_since(batch.started).as_secs_f64())
            });
            let names = [&batch.meter]
                .into_iter()
                .chain(&batch.product)
                .map(|name| name.to_string());
            let about: Vec<_> = names
                .chain([frame.clock.full(batch.started), length])
                .collect();
            Row {
                id: batch.id,
                name: batch.name.to_string(),
                about: about.join(" · "),
                result: result(batch, frame.units),
                is_compared: record.compared.iter().any(|(it, _)| it.id == batch.id),
            }
        });
        Self {
            rows: rows.collect(),
            charts: charts(&record.compared, frame.units),
            search: record.search,
            found: record.found,
            is_cut_short: record.is_cut_short,
            frame,
        }
    }
}

fn result(batch: &Batch, units: DisplayUnits) -> String {
    let journal = &batch.journal;
    let ethanol = interval(
        journal.final_volume_percent,
        journal.final_volume_percent_low,
        journal.final_volume_percent_high,
    );
    match (ethanol, batch.original_extract_plato) {
        (Some(band), _) => format!("{} %vol", Banded::new(band).value),
        (None, Some(plato)) => format!(
            "from {}",
            quantity(units.readout(Field::OriginalExtract), plato)
        ),
        (None, None) => batch.totals.as_ref().map_or(String::new(), |totals| {
            quantity(Readout::of(Field::TotalMass), totals.mass_kg)
        }),
    }
}

/// Fermentations by their gravity over days, and runs by their strength over hours.
fn charts(compared: &[(Batch, Vec<HistoryPoint>)], units: DisplayUnits) -> Vec<String> {
    let strength = Axis::showing(units.of_spirit());
    let hours = Axis::new("Hours since the start").including(0.0);
    let mut runs = Chart::new("Strength", hours, strength.least_span(0.2));
    let [mut gravity, mut temperature] =
        [Measure::GRAVITY, Measure::TEMPERATURE].map(|it| Course::chart(it.in_units(units)));
    let (mut has_fermentations, mut has_runs) = (false, false);
    for ((batch, points), style) in compared.iter().zip(STYLES) {
        let course = Course::new(points);
        if points.iter().any(HistoryPoint::is_of_course) {
            has_fermentations = true;
            gravity = gravity
                .line(&batch.name, course.of(|it| it.specific_gravity))
                .styled(style);
            temperature = temperature
                .line("", course.of(|it| it.temperature_c))
                .styled(style);
        } else if points.iter().any(|point| point.volume_percent.is_some()) {
            has_runs = true;
            let by_hour = course
                .of(|it| it.volume_percent)
                .map(|(day, value)| (24.0 * day, value));
            runs = runs.line(&batch.name, by_hour).styled(style);
        }
    }
    let all = [
        (has_fermentations, gravity),
        (has_fermentations, temperature),
        (has_runs, runs),
    ];
    all.iter()
        .filter(|(has_lines, _)| *has_lines)
        .map(|(_, chart)| chart.to_html())
        .collect()
}
