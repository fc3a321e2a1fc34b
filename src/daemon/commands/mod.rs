//! Carries out the socket's commands. A change is on the disk before it is answered.

mod alarm;
mod batch;
mod calibrate;
mod terms;

use std::sync::Arc;

use anyhow::{Context, bail};
pub(super) use batch::save_measured_extract;

use super::{
    meter::{self, Meter},
    plant::Plant,
};
use crate::{
    api::{Answer, Command, Event, EventKind, Severity},
    monitor::AlarmAction,
    store::Change,
};

const EVENTS_BY_DEFAULT: usize = 50;

pub(super) async fn execute(
    plant: &Plant,
    command: Command,
    actor: &str,
) -> anyhow::Result<Answer> {
    let (store, mut answer) = (&plant.store, Answer::default());
    let desk = Caller {
        plant,
        actor: Some(actor),
    };
    match command {
        Command::Ack(choice) => return desk.act(choice, AlarmAction::Acknowledge, None).await,
        Command::Shelve(shelving) => return desk.shelve(shelving).await,
        Command::Unshelve(choice) => return desk.act(choice, AlarmAction::Unshelve, None).await,
        Command::BatchStart(start) => return desk.start_batch(start).await,
        Command::BatchCorrect(correction) => return desk.correct_batch(correction).await,
        Command::BatchEnd(choice) => return desk.end_batch(&choice.meter).await,
        Command::BatchExport(choice) => return desk.export_batch(&choice.batch).await,
        Command::Calibrate(comparison) => return desk.calibrate(comparison).await,
        Command::CalibrationUndo(choice) => return desk.undo_calibration(&choice.meter).await,
        Command::Events(query) => {
            let (meter, limit) = (query.meter.as_deref(), query.limit);
            let events = store.events(meter, limit.unwrap_or(EVENTS_BY_DEFAULT));
            answer.events = Some(desk.listed(meter, events.await?)?);
        }
        Command::BatchList(selection) => {
            let meter = selection.meter.as_deref();
            answer.batches = Some(desk.listed(meter, store.batches(meter).await?)?);
        }
        Command::CalibrationList(selection) => {
            let meter = selection.meter.as_deref();
            answer.calibrations = Some(desk.listed(meter, store.calibrations(meter).await?)?);
        }
    }
    Ok(answer)
}

/// Where one person's command is carried out.
struct Caller<'a> {
    plant: &'a Plant,
    /// `None` for the daemon itself.
    actor: Option<&'a str>,
}

impl Caller<'_> {
    /// The record outlives a meter, so only an empty list can mean a misspelt name.
    fn listed<T>(&self, meter: Option<&str>, rows: Vec<T>) -> anyhow::Result<Vec<T>> {
        if let Some(meter) = meter.filter(|_| rows.is_empty()) {
            self.plant.slot(meter)?;
        }
        Ok(rows)
    }

    /// A meter that knows its batch and calibrations, so that they can be changed.
    fn restored(&self, meter: &str) -> anyhow::Result<Arc<Meter>> {
        let slot = self.plant.slot(meter)?;
        if !slot.is_restored() {
            let problem = self.plant.storage_problem().unwrap_or_default();
            bail!("nothing has changed: {problem}");
        }
        Ok(slot)
    }

    /// Writes a change with its event, and gives the id of its batch or calibration.
    async fn commit(
        &self,
        slot: &Meter,
        change: Change,
        (kind, subject): (EventKind, &str),
        message: &str,
    ) -> anyhow::Result<i64> {
        let event = Event {
            time: meter::now().wall,
            meter: slot.name.clone(),
            kind,
            subject: subject.to_owned(),
            message: message.to_owned(),
            actor: self.actor.map(str::to_owned),
        };
        let written = self.plant.store.commit(change, event.clone()).await;
        let id = written.context("nothing has changed, because it could not be recorded")?;
        meter::log(&event, Severity::Info);
        Ok(id)
    }
}
