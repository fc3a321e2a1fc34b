//! A batch on one or two sheets of paper.

use askama::Template;
use jiff::Timestamp;

use super::{
    Frame,
    alarms::EventRow,
    batch::{Course, DAY},
    facts::Facts,
    figures::{Banded, digits, interval, limit, number, quantity},
    journal::Journal,
    measure::Measure,
    uncertainty,
};
use crate::{
    api::Record,
    api::{
        Batch, Calibration, Correction, DisplayUnits, Event, Field, HistoryPoint, Interval, Quality,
    },
    liquid::{plato, specific_gravity},
    units::{Gravity, format_duration},
};

const POINTS: usize = 1_000;
const EVENTS_SHOWN: usize = 100;
const TABLE_ROWS: f64 = 21.0;

/// What the record holds of a batch.
pub(crate) struct BatchRecord {
    batch: Batch,
    course: Vec<HistoryPoint>,
    reference: Vec<HistoryPoint>,
    calibrations: Vec<Calibration>,
    events: Vec<Event>,
}

impl BatchRecord {
    pub(crate) async fn read(store: &dyn Record, id: i64) -> anyhow::Result<Option<Self>> {
        let Some(batch) = store.batch(id).await? else {
            return Ok(None);
        };
        let end = batch.ended.unwrap_or(Timestamp::MAX);
        Ok(Some(Self {
            course: store.batch_history(id, POINTS).await?,
            reference: match batch.reference_id {
                Some(id) => store.batch_history(id, POINTS).await?,
                None => Vec::new(),
            },
            calibrations: store.calibrations(Some(&batch.meter)).await?,
            events: store
                .events_between(&batch.meter, batch.started, end, EVENTS_SHOWN + 1)
                .await?,
            batch,
        }))
    }
}

#[derive(Template)]
#[template(path = "report.html", config = "src/askama.toml")]
pub(crate) struct Report {
    frame: Frame,
    batch: Batch,
    results: Facts,
    conditions: Facts,
    journal: Facts,
    charts: Vec<String>,
    /// Day, gravity, extract, ethanol, its band and temperature.
    table: Vec<[String; 6]>,
    temperature_unit: &'static str,
    events: Vec<EventRow>,
    has_earlier_events: bool,
}

impl Report {
    pub(crate) fn new(frame: Frame, mut record: BatchRecord) -> Self {
        let clock = &frame.clock;
        let has_earlier_events = record.events.len() > EVENTS_SHOWN;
        let events = std::mem::take(&mut record.events)
            .into_iter()
            .take(EVENTS_SHOWN)
            .rev();
        let journal = Journal::new(&record.batch, &record.course, &record.calibrations);
        Self {
            journal: journal.facts(&frame),
            results: results(&record, frame.units),
            conditions: conditions(&record, &frame),
            charts: charts(&record, &journal, frame.units),
            table: table(&record.course, frame.units),
            temperature_unit: frame.units.readout(Field::Temperature).unit,
            events: events
                .map(|event| EventRow::new(event, |time| clock.full(time)))
                .collect(),
            has_earlier_events,
            batch: record.batch,
            frame,
        }
    }
}

fn ethanol(point: &HistoryPoint) -> Option<Interval> {
    interval(
        point.volume_percent,
        point.volume_percent_low,
        point.volume_percent_high,
    )
}

fn results(BatchRecord { batch, course, .. }: &BatchRecord, units: DisplayUnits) -> Facts {
    let last = course.iter().rfind(|point| point.is_of_course());
    let journal = &batch.journal;
    let gravity =
        (journal.final_specific_gravity).or(last.and_then(|point| point.specific_gravity));
    let result = interval(
        journal.final_volume_percent,
        journal.final_volume_percent_low,
        journal.final_volume_percent_high,
    );
    let extract = gravity.map(|gravity| plato(Gravity::Specific(gravity)));
    let original = batch.original_extract_plato;
    let both_ways = |gravity: f64, extract: f64| {
        let gravity = format!("{} SG", number(gravity, 4));
        let extract = format!("{} °P", number(extract, 1));
        match units.gravity_field() {
            Some(Field::ApparentExtract) => (extract, gravity),
            _ => (gravity, extract),
        }
    };
    // After an addition, the fall from the original extract says nothing about the yeast.
    let is_plain = (journal.additions.iter()).all(|each| each.revised_from_plato.is_some());
    let attenuation = match original.zip(extract) {
        Some((original, extract)) if is_plain => Some(100.0 * (1.0 - extract / original)),
        _ => None,
    };
    Facts::default()
        .banded("Ethanol", result.or(last.and_then(ethanol)), "%vol")
        .detailed(
            "Original gravity",
            original.map(|plato| both_ways(specific_gravity(Gravity::Plato(plato)), plato)),
        )
        .detailed(
            "Last gravity",
            gravity
                .zip(extract)
                .map(|(gravity, extract)| both_ways(gravity, extract)),
        )
        .number("Apparent attenuation", attenuation, 0, "%")
}

fn conditions(
    BatchRecord {
        batch,
        course,
        calibrations,
        ..
    }: &BatchRecord,
    frame: &Frame,
) -> Facts {
    let clock = &frame.clock;
    let [gravity, degrees] =
        [Field::SpecificGravity, Field::Temperature].map(|it| frame.units.readout(it));
    let last = course
        .iter()
        .rfind(|point| point.is_of_course())
        .map(|point| {
            let age = format_duration(point.batch_age_seconds.unwrap_or_default());
            (
                clock.full(point.time),
                format!("at {age}; quality {}", point.quality.as_str()),
            )
        });
    let temperatures = || course.iter().filter_map(|point| point.temperature_c);
    let temperature = temperatures()
        .reduce(f64::min)
        .zip(temperatures().reduce(f64::max));
    let good = course
        .iter()
        .filter(|point| point.quality == Quality::Good)
        .count();
    let source = if batch.original_extract_measured {
        "measured by the meter"
    } else {
        "given"
    };
    let mut facts = Facts::default()
        .text("Started", Some(clock.full(batch.started)))
        .text("Ended", batch.ended.map(|time| clock.full(time)))
        .detailed("Last reading", last)
        .text(
            "Original extract",
            Some(
                batch
                    .original_extract_plato
                    .map_or("not known", |_| source)
                    .into(),
            ),
        )
        .text(
            "Target gravity",
            batch
                .target_specific_gravity
                .map(|target| format!("{} {}", limit(gravity, target), gravity.unit)),
        )
        .text(
            "Temperature",
            temperature.map(|(low, high)| {
                format!("{} to {}", digits(degrees, low), quantity(degrees, high))
            }),
        )
        .text(
            "Good readings",
            Some(format!("{good} of {} charted", course.len())),
        );
    // An offset found after the batch had ended was never applied to it.
    let mut applied = calibrations.clone();
    applied.retain(|each| {
        matches!(each.correction, Correction::Yield { .. })
            || batch.ended.is_none_or(|end| each.time <= end)
    });
    facts.0.extend(
        uncertainty::in_force(&applied, Some(batch.id))
            .map(|each| uncertainty::calibration(each, clock)),
    );
    facts
}

fn charts(record: &BatchRecord, journal: &Journal, units: DisplayUnits) -> Vec<String> {
    if !record.course.iter().any(|point| point.is_of_course()) {
        return Vec::new();
    }
    let course = Course::new(&record.course);
    let edges = course
        .of(|point| point.volume_percent_low)
        .zip(course.of(|point| point.volume_percent_high));
    let charts = [
        journal.mark(course.gravity_chart(
            &record.reference,
            record.batch.target_specific_gravity,
            units,
        )),
        Course::chart(Measure::VOLUME)
            .band(
                "95 % band",
                edges.map(|((age, low), (_, high))| (age, low, high)),
            )
            .line("", course.of(|point| point.volume_percent)),
        Course::chart(Measure::TEMPERATURE.in_units(units))
            .line("", course.of(|point| point.temperature_c)),
    ];
    charts.iter().map(|chart| chart.to_html()).collect()
}

/// The first reading of each day, or of every few days, and the last.
fn table(course: &[HistoryPoint], units: DisplayUnits) -> Vec<[String; 6]> {
    let degrees = units.readout(Field::Temperature);
    let day = |point: &HistoryPoint| point.batch_age_seconds.unwrap_or_default() / DAY;
    let mut points: Vec<_> = course.iter().filter(|point| point.is_of_course()).collect();
    let Some(last) = points.pop() else {
        return Vec::new();
    };
    let step = (day(last) / TABLE_ROWS).ceil().max(1.0);
    points.dedup_by_key(|point| (day(point) / step) as i64);
    points.pop_if(|point| day(last) - day(point) < 0.1);
    let rows = points.into_iter().chain([last]).map(|point| {
        let show = |value: Option<f64>, decimals| {
            value.map_or("–".into(), |value| number(value, decimals))
        };
        let (value, range) = ethanol(point)
            .map(Banded::new)
            .map_or(("–".into(), String::new()), |band| {
                (band.value, band.range)
            });
        let extract = point
            .specific_gravity
            .map(|gravity| plato(Gravity::Specific(gravity)));
        [
            number(day(point), 1),
            show(point.specific_gravity, 4),
            show(extract, 1),
            value,
            range,
            show(point.temperature_c.map(|it| degrees.value(it)), 1),
        ]
    });
    rows.collect()
}
