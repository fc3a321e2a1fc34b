//! One meter in depth.

use askama::Template;
use jiff::Timestamp;

use super::{
    Badge, Frame, Tone,
    alarms::{AlarmRow, EventRow},
    batch::{self, RunningBatch},
    card::Card,
    facts::{self, Facts},
    history,
    range::Range,
    run::RunPanel,
    uncertainty::{self, Share},
    visitor::Controls,
};
use crate::api::{
    Batch, Calibration, Event, HistoryPoint, LimitChange, MeterSnapshot, Record, Summary,
};

const EVENTS_SHOWN: usize = 15;
const BATCHES_SHOWN: usize = 12;

/// What the record holds for a meter's page.
#[derive(Default)]
pub(crate) struct MeterRecord {
    history: Vec<Summary>,
    limits: Vec<LimitChange>,
    events: Vec<Event>,
    batches: Vec<Batch>,
    calibrations: Vec<Calibration>,
    course: Vec<HistoryPoint>,
    reference: Vec<HistoryPoint>,
    journal: super::journal::Journal,
}

impl MeterRecord {
    pub(crate) async fn read(
        store: &dyn Record,
        meter: &MeterSnapshot,
        range: Range,
        now: Timestamp,
    ) -> anyhow::Result<Self> {
        let name = &*meter.name;
        let batches = store.batches(Some(name), BATCHES_SHOWN).await?;
        let running = batches.iter().find(|batch| batch.ended.is_none());
        let course = async |id: Option<i64>| match id {
            Some(id) => store.batch_history(id, batch::RESOLUTION).await,
            None => Ok(Vec::new()),
        };
        let calibrations = store.calibrations(Some(name)).await?;
        let own = course(running.map(|batch| batch.id)).await?;
        let journal = running.map(|batch| super::journal::Journal::new(batch, &own, &calibrations));
        Ok(Self {
            history: store
                .summaries(name, range.start(now), now, history::RESOLUTION)
                .await?,
            limits: store.limits_between(name, range.start(now), now).await?,
            events: store.events(Some(name), EVENTS_SHOWN).await?,
            calibrations,
            course: own,
            journal: journal.unwrap_or_default(),
            reference: course(running.and_then(|batch| batch.reference_id)).await?,
            batches,
        })
    }
}

#[derive(Template)]
#[template(path = "meter.html", config = "src/askama.toml")]
pub(crate) struct MeterPage {
    frame: Frame,
    card: Card,
    controls: Controls,
    range: Range,
    charts: Vec<String>,
    /// Why nothing from the record is shown.
    record_problem: Option<String>,
    batch: Option<RunningBatch>,
    run: Option<RunPanel>,
    measurement: Facts,
    budget: Vec<Share>,
    calibrations: Facts,
    flow: Facts,
    vapor: Facts,
    vapor_reason: Option<String>,
    link_state: Badge,
    link: Facts,
    alarms: Vec<AlarmRow>,
    events: Vec<EventRow>,
    /// Each with its id, name and end.
    finished: Vec<(i64, String, String)>,
}

impl MeterPage {
    /// `period` is the history's. The live values are shown even if the record cannot be read.
    pub(crate) fn new(
        frame: Frame,
        meter: &MeterSnapshot,
        range: Range,
        record: anyhow::Result<MeterRecord>,
        (tail, period): (Vec<Summary>, std::time::Duration),
    ) -> Self {
        let (clock, reading) = (&frame.clock, &*meter.reading);
        let record_problem = record.as_ref().err().map(ToString::to_string);
        let record = record.unwrap_or_default();
        let history = history::join(
            record.history,
            tail,
            period,
            range.start(clock.now),
            clock.now,
        );
        let in_force = uncertainty::in_force(
            &record.calibrations,
            reading.batch.as_ref().map(|batch| batch.id),
        );
        let running = record.batches.iter().find(|batch| batch.ended.is_none());
        let is_of_product =
            |each: &&Calibration| running.is_some_and(|it| each.corrects_product_of(it));
        let in_force = in_force.chain(record.calibrations.iter().find(is_of_product));
        let is_fermenter = reading.model == "fermentation";
        let finished = record
            .batches
            .iter()
            .filter_map(|batch| Some((batch.id, batch.name.to_string(), clock.full(batch.ended?))));
        Self {
            card: Card::new(meter, &frame),
            controls: Controls::new(reading, &record.batches),
            range,
            charts: history::charts(reading, (&history, &record.limits), range, &frame),
            record_problem,
            batch: if is_fermenter {
                RunningBatch::new(
                    reading,
                    &record.course,
                    &record.reference,
                    &record.journal,
                    &frame,
                )
            } else {
                None
            },
            run: match running {
                Some(batch) if !is_fermenter => Some(RunPanel::new(batch, &frame)),
                _ => None,
            },
            measurement: facts::measurement(reading, frame.units),
            budget: reading
                .budget
                .as_ref()
                .map(uncertainty::budget)
                .unwrap_or_default(),
            calibrations: Facts(
                in_force
                    .map(|each| uncertainty::calibration(each, clock))
                    .collect(),
            ),
            flow: facts::flow(reading, frame.units),
            vapor: facts::vapor(reading, frame.units),
            vapor_reason: reading.vapor_reason.clone(),
            link_state: if meter.link.up {
                Tone::Good.badge("Answering")
            } else {
                Tone::Bad.badge("Not answering")
            },
            link: facts::link(meter, clock),
            alarms: reading
                .alarms
                .iter()
                .map(|alarm| AlarmRow::new(alarm, reading, &frame))
                .collect(),
            events: record
                .events
                .into_iter()
                .map(|event| EventRow::new(event, |time| clock.short(time)))
                .collect(),
            finished: finished.collect(),
            frame,
        }
    }
}
