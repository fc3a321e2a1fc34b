//! A run on a line: its totals, for the meter's page and for a printable report.

use askama::Template;
use jiff::Timestamp;

use super::{
    Frame,
    alarms::EventRow,
    facts::Facts,
    figures::{Banded, Clock, capitalized, interval, number},
    history,
    measure::Measure,
    past_limits::PastLimits,
    uncertainty,
};
use crate::{
    api::{
        Batch, Calibration, Correction, DisplayUnits, Event, EventKind, Field, Interval,
        LimitChange, Readout, Record, RunTerms, RunTotals, Summary,
    },
    chart::Axis,
    units::format_duration,
};

const EVENTS_READ: usize = 2_000;
/// Of the events that no person caused.
const ALARMS_SHOWN: usize = 60;

/// What the record holds of a run.
pub(crate) struct RunRecord {
    batch: Batch,
    history: Vec<Summary>,
    limits: Vec<LimitChange>,
    calibrations: Vec<Calibration>,
    /// Oldest first.
    events: Vec<Event>,
}

impl RunRecord {
    /// `None` unless this is a batch of a line.
    pub(crate) async fn read(store: &dyn Record, id: i64) -> anyhow::Result<Option<Self>> {
        let Some(batch) = store.batch(id).await? else {
            return Ok(None);
        };
        if batch.run.is_none() {
            let points = store.batch_history(id, 100).await?;
            if batch.original_extract_plato.is_some()
                || batch.ethanol_yield.is_some()
                || points.iter().any(|point| point.specific_gravity.is_some())
            {
                return Ok(None);
            }
        }
        let (meter, start) = (&*batch.meter, batch.started);
        let end = batch.ended.unwrap_or_else(Timestamp::now);
        let mut events = store.events_between(meter, start, end, EVENTS_READ).await?;
        events.reverse();
        let later = store.events_between(meter, end, Timestamp::MAX, EVENTS_READ);
        let later = changes_to(&batch, later.await?, events.last().map_or(0, |it| it.id));
        events.extend(later);
        Ok(Some(Self {
            history: store
                .summaries(meter, start, end, history::RESOLUTION)
                .await?,
            limits: store.limits_between(meter, start, end).await?,
            calibrations: store.calibrations(Some(meter)).await?,
            events,
            batch,
        }))
    }
}

/// The events after a batch's end that concern it, oldest first. A later batch may have its name.
fn changes_to(batch: &Batch, newest_first: Vec<Event>, last_id: i64) -> Vec<Event> {
    let mut events: Vec<_> = newest_first.into_iter().rev().collect();
    let (mut has_ended, mut has_namesake) = (false, false);
    events.retain(|event| {
        if event.id <= last_id {
            return false;
        }
        let has_its_name = *event.subject == *batch.name;
        match event.kind {
            EventKind::BatchCut => event.message.ends_with(&format!(", in batch {}", batch.id)),
            // A batch that was started afterwards, with an earlier time, has its own start here.
            EventKind::BatchStarted => {
                has_namesake |= has_its_name && has_ended;
                has_its_name && !has_namesake
            }
            EventKind::BatchEnded if has_its_name && !has_namesake => {
                has_ended = true;
                true
            }
            _ => has_its_name && !has_namesake,
        }
    });
    events
}

#[derive(Template)]
#[template(path = "run.html", config = "src/askama.toml")]
pub(crate) struct RunReport {
    frame: Frame,
    batch: Batch,
    results: Facts,
    doubts: Facts,
    cuts: CutTable,
    conditions: Facts,
    charts: Vec<String>,
    events: Vec<EventRow>,
    hidden_events: usize,
}

impl RunReport {
    pub(crate) fn new(frame: Frame, mut record: RunRecord) -> Self {
        let mut events = std::mem::take(&mut record.events);
        let alarms = events.iter().filter(|event| event.actor.is_none()).count();
        let hidden_events = alarms.saturating_sub(ALARMS_SHOWN);
        let mut to_hide = hidden_events;
        events.retain(|event| {
            let is_hidden = event.actor.is_none() && to_hide > 0;
            to_hide -= usize::from(is_hidden);
            !is_hidden
        });
        let row = |event| EventRow::new(event, |time| frame.clock.to_second(time));
        let (results, doubts) = summary(&record.batch, frame.units);
        Self {
            results,
            doubts,
            cuts: CutTable::new(&record.batch, &frame),
            conditions: conditions(&record, &frame.clock),
            charts: charts(&record, &frame),
            events: events.into_iter().map(row).collect(),
            hidden_events,
            batch: record.batch,
            frame,
        }
    }
}

/// The running batch, on its meter's page.
#[derive(Template)]
#[template(path = "run_panel.html", config = "src/askama.toml")]
pub(super) struct RunPanel {
    root: String,
    batch: Batch,
    results: Facts,
    doubts: Facts,
    cuts: CutTable,
}

impl askama::filters::HtmlSafe for RunPanel {}

impl RunPanel {
    pub(super) fn new(batch: &Batch, frame: &Frame) -> Self {
        let (results, doubts) = summary(batch, frame.units);
        Self {
            root: frame.root.clone(),
            results,
            doubts,
            cuts: CutTable::new(batch, frame),
            batch: batch.clone(),
        }
    }
}

/// A total: its name, its unit, and its value with its band.
type Total = (String, &'static str, Option<Interval>);

fn totals(it: &RunTotals, terms: &RunTerms, units: DisplayUnits) -> [Total; 6] {
    let strength = match &*terms.component {
        "ethanol" => units.of_spirit(),
        _ => Readout::of(Field::VolumePercent),
    };
    let band = |value, low, high| Some(Interval { value, low, high });
    let pure = match &*terms.component {
        "ethanol" => "Absolute alcohol".to_owned(),
        other => format!("Pure {other}"),
    };
    [
        (
            "Mass".into(),
            "kg",
            band(it.mass_kg, it.mass_kg_low, it.mass_kg_high),
        ),
        (
            format!("Volume at {}", units.reference_temperature()),
            "L",
            band(
                it.volume_litres,
                it.volume_litres_low,
                it.volume_litres_high,
            ),
        ),
        (
            "Mean strength".into(),
            strength.unit,
            interval(
                it.volume_percent,
                it.volume_percent_low,
                it.volume_percent_high,
            )
            .map(|band| strength.interval(band)),
        ),
        (
            "By mass".into(),
            "%wt",
            interval(it.mass_percent, it.mass_percent_low, it.mass_percent_high),
        ),
        (
            pure,
            "L",
            interval(
                it.component_litres,
                it.component_litres_low,
                it.component_litres_high,
            ),
        ),
        (
            "US proof gallons".into(),
            "",
            interval(
                it.proof_gallons,
                it.proof_gallons_low,
                it.proof_gallons_high,
            ),
        ),
    ]
}

/// The whole batch's totals, and what was wrong or unknown in it.
fn summary(batch: &Batch, units: DisplayUnits) -> (Facts, Facts) {
    let (Some(it), Some(run)) = (&batch.totals, &batch.run) else {
        return Default::default();
    };
    let results = totals(it, &run.terms, units).into_iter();
    let results = results.fold(Facts::default(), |facts, (name, unit, band)| {
        facts.banded(&name, band, unit)
    });
    let kg = |kg: f64| format!("{} kg", amount(kg));
    let hidden = match (it.hidden_component_litres, it.hidden_proof_gallons) {
        (Some(litres), Some(gallons)) => format!(
            "{} L of absolute alcohol, or {} proof gallons",
            amount(litres),
            amount(gallons)
        ),
        _ => format!("{} of {}", kg(it.hidden_component_kg), run.terms.component),
    };
    let gaps = format!(
        "at the highest flow, {} would have passed",
        kg(it.gap_mass_kg)
    );
    let gap_seconds = run.whole.gap_seconds;
    let doubts = Facts::default()
        .text(
            "Out of specification",
            run.terms
                .specification
                .as_ref()
                .map(|_| kg(it.out_of_spec_mass_kg)),
        )
        .text("Of unknown strength", Some(kg(it.unmeasured_mass_kg)))
        .detailed(
            "Flow not known for",
            (gap_seconds > 0.0).then(|| (format_duration(gap_seconds), gaps)),
        )
        .text(
            "That could hide at most",
            (it.hidden_component_kg > 0.0).then_some(hidden),
        )
        .text(
            "Flowed backward",
            (it.reverse_mass_kg > 0.0).then(|| kg(it.reverse_mass_kg)),
        );
    (results, doubts)
}

fn amount(value: f64) -> String {
    number(value, if value < 10.0 { 2 } else { 1 })
}

/// A row for each cut. A cell has a value, and a smaller line below it.
#[derive(Default, Template)]
#[template(path = "cuts.html", config = "src/askama.toml")]
struct CutTable {
    headings: Vec<(String, &'static str)>,
    rows: Vec<Vec<(String, String)>>,
}

impl askama::filters::HtmlSafe for CutTable {}

impl CutTable {
    fn new(batch: &Batch, frame: &Frame) -> Self {
        let (clock, units) = (&frame.clock, frame.units);
        let (Some(run), Some(cuts @ [_, ..])) = (&batch.run, batch.cuts.as_deref()) else {
            return Self::default();
        };
        // A column for each total that the liquid has.
        let whole = totals(&run.totals(), &run.terms, units);
        let row = |name: &str, started, it: &RunTotals| {
            let mut cells = vec![(name.to_owned(), clock.short(started))];
            for ((.., band), (.., of_whole)) in
                totals(it, &run.terms, units).into_iter().zip(&whole)
            {
                let cell = band.map(Banded::new).map(|band| (band.value, band.range));
                if of_whole.is_some() {
                    cells.push(cell.unwrap_or(("–".into(), String::new())));
                }
            }
            let hides = match it.hidden_component_litres {
                Some(litres) if litres > 0.0 => format!("hides up to {} L", amount(litres)),
                _ => String::new(),
            };
            cells.push((amount(it.out_of_spec_mass_kg), String::new()));
            cells.push((amount(it.unmeasured_mass_kg), hides));
            cells
        };
        let (mut rows, uncut) = (Vec::new(), run.uncut_totals());
        if uncut.mass_kg > 0.0 {
            rows.push(row("Before the first cut", batch.started, &uncut));
        }
        rows.extend(
            cuts.iter()
                .map(|cut| row(&cut.name, cut.started, &cut.totals)),
        );
        let known = whole.iter().filter(|(.., band)| band.is_some());
        let mut headings = vec![("Cut".to_owned(), "from")];
        headings.extend(known.map(|(name, unit, _)| (name.clone(), *unit)));
        headings.extend([
            ("Out of spec".into(), "kg"),
            ("Unknown strength".into(), "kg"),
        ]);
        Self { headings, rows }
    }
}

fn conditions(
    RunRecord {
        batch,
        calibrations,
        ..
    }: &RunRecord,
    clock: &Clock,
) -> Facts {
    let terms = batch.run.as_ref().map(|run| &run.terms);
    let mut facts = Facts::default()
        .text("Product", batch.product.as_deref().map(str::to_owned))
        .text(
            "Specification",
            terms.and_then(|terms| terms.specification.clone()),
        )
        .text(
            "Also holds",
            terms.and_then(|terms| terms.composition.as_deref().map(capitalized)),
        )
        .text("Started", Some(clock.to_second(batch.started)))
        .text("Ended", batch.ended.map(|time| clock.to_second(time)))
        .text(
            "Stated accuracy of the mass flow",
            terms.map(|terms| terms.flow_accuracy.clone()),
        );
    // The offset at the start and each one that replaced it, and the product's correction.
    let (mut has_start, mut has_product) = (false, false);
    let mut in_force = Vec::new();
    for each in calibrations.iter().filter(|each| !each.undone) {
        match each.correction {
            Correction::Offset { .. }
                if !has_start && batch.ended.is_none_or(|end| each.time <= end) =>
            {
                has_start = each.time <= batch.started;
                in_force.push(each);
            }
            Correction::Product { .. } if !has_product && each.corrects_product_of(batch) => {
                has_product = true;
                in_force.push(each);
            }
            _ => {}
        }
    }
    if in_force.is_empty() {
        facts = facts.text(
            "Calibration",
            Some("none; the bands rest on the data sheet".into()),
        );
    }
    let rows = in_force.into_iter().rev();
    facts.0.extend(rows.map(|each| {
        let mut fact = uncertainty::calibration(each, clock);
        if matches!(each.correction, Correction::Offset { .. }) && each.time > batch.started {
            fact.value += &format!(", only from {} on", clock.to_second(each.time));
        }
        fact
    }));
    facts
}

fn charts(record: &RunRecord, frame: &Frame) -> Vec<String> {
    let (batch, units) = (&record.batch, frame.units);
    let seconds = |time: Timestamp| time.as_millisecond() as f64 / 1000.0;
    let limits = PastLimits {
        changes: &record.limits,
        from: seconds(batch.started),
        to: seconds(batch.ended.unwrap_or(frame.clock.now)),
        units,
    };
    let has_values = |measure: &Measure| {
        let mut history = record.history.iter();
        history.any(|summary| summary.spread(measure.series).is_some())
    };
    let is_by_mass = limits.concern(Measure::MASS) || !has_values(&Measure::VOLUME);
    let component = batch
        .run
        .as_ref()
        .map_or("strength", |run| &run.terms.component);
    let strength = match component {
        _ if is_by_mass => Measure::MASS,
        "ethanol" => Measure::of_spirit(units),
        _ => Measure::VOLUME,
    };
    let measures = [strength, Measure::TEMPERATURE.in_units(units)].into_iter();
    let charts = measures.filter(has_values).map(|measure| {
        let time = Axis::time(frame.clock.zone.clone()).range(limits.from, limits.to);
        let chart = history::draw(measure.chart(component, time), measure, &record.history);
        let cuts = batch.cuts.iter().flatten().filter_map(|cut| {
            let mut later = record.history.iter().filter(|it| it.last >= cut.started);
            let spread = later.find_map(|summary| summary.spread(measure.series))?;
            Some((seconds(cut.started), f64::from(spread.mean)))
        });
        limits
            .draw(chart, measure)
            .points("A cut begins", cuts)
            .to_html()
    });
    charts.collect()
}
