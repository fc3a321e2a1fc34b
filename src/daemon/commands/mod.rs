//! Carries out requests. The rules are in `monitor`; this gathers what they need and records the result.

mod access;
mod alarm;
mod batch;
mod calibration;
mod notify;
mod preview;
mod run;
mod upkeep;

use std::sync::Arc;

use anyhow::{Context, Result, bail};
use jiff::tz::TimeZone;

use super::{
    meter::{Meter, now},
    plant::Plant,
};
use crate::{
    api::{
        Event, EventList, GetStatus, Handler, ListEvents, Record, Service, Snapshot, Status, Watch,
    },
    monitor::{Moment, Monitor, Plan},
};

const EVENTS_BY_DEFAULT: usize = 50;
/// How many of its own findings a monitor may record in one go.
const MAX_OWN_PLANS: usize = 16;

fn has_own_plan(meter: &Meter) -> bool {
    meter.read(|state, now| state.monitor.own_plan(now, || TimeZone::UTC).is_some())
}

/// Who asks, and of which plant.
pub(super) struct Caller<'a> {
    pub plant: &'a Plant,
    /// `None` for the daemon itself.
    pub actor: Option<&'a str>,
    /// Makes `carry_out` stop at the plan.
    pub is_preview: bool,
}

impl<'a> Caller<'a> {
    /// The daemon, acting by itself.
    pub(super) fn daemon(plant: &'a Plant) -> Self {
        Self {
            plant,
            actor: None,
            is_preview: false,
        }
    }

    /// Makes a plan, records it, and then applies it. The caller holds the plant's `command_lock`.
    async fn carry_out(
        &self,
        meter: &Meter,
        plan: impl FnOnce(&Monitor, Moment) -> Result<Plan>,
    ) -> Result<Plan> {
        let mut plan = meter.read(|state, now| {
            plan(&state.monitor, now).map(|plan| state.monitor.with_recipe(plan))
        })?;
        if self.is_preview {
            return Err(preview::of(meter, &plan).into());
        }
        let mut event = Event::new(
            now().wall,
            meter.name.clone(),
            plan.kind,
            &plan.subject,
            &plan.message,
        );
        event.actor = self.actor.map(str::to_owned);
        let written = self.plant.sinks.events.commit(plan.changes, event).await;
        plan.changes = written.context("nothing has changed, because it could not be recorded")?;
        meter.change(|state, now| state.monitor.apply(now, &plan));
        for each in self.plant.meters().iter().filter(|each| each.is_restored()) {
            each.read(|state, _| state.monitor.review_lessons(&plan.changes));
        }
        self.add_totals(meter, &mut plan).await;
        Ok(plan)
    }

    /// Records what a monitor has found out by itself. After a failure the monitor offers it again.
    pub(super) async fn record_own_plan(&self, meter: &Meter) {
        if has_own_plan(meter) && self.plant.store.problem().is_none() {
            let _lock = self.plant.command_lock.lock().await;
            self.catch_up(meter).await;
        }
    }

    /// Records a monitor's own findings, which a command must come after. The caller holds the lock.
    async fn catch_up(&self, meter: &Meter) {
        let daemon = Caller::daemon(self.plant);
        let plan = |monitor: &Monitor, now| {
            monitor
                .own_plan(now, TimeZone::system)
                .context("there is none")
        };
        for _ in 0..MAX_OWN_PLANS {
            if daemon.carry_out(meter, plan).await.is_err() {
                break;
            }
        }
    }

    /// A meter that knows its batch and calibrations, so that they can be changed.
    fn restored(&self, name: &str) -> Result<Arc<Meter>> {
        let meter = self.plant.find(name)?;
        if !meter.is_restored() {
            let problem = self.plant.storage_problem().unwrap_or_default();
            bail!("nothing has changed: {problem}");
        }
        Ok(meter)
    }

    /// The record outlives a meter, so a name is checked only if nothing was found for it.
    fn listed<T>(&self, meter: Option<&str>, rows: Vec<T>) -> Result<Vec<T>> {
        if rows.is_empty()
            && let Some(meter) = meter
        {
            self.plant.find(meter)?;
        }
        Ok(rows)
    }
}

impl Handler<GetStatus> for Caller<'_> {
    async fn handle(&self, GetStatus { meter }: GetStatus) -> Result<Status> {
        let Some(name) = meter else {
            return Ok(self.plant.snapshot().into());
        };
        let meters = vec![self.plant.find(&name)?.snapshot()];
        Ok(Snapshot {
            meters,
            health: self.plant.health(),
            display: *super::locked(&self.plant.display),
        }
        .into())
    }
}

impl Handler<Watch> for Caller<'_> {
    async fn handle(&self, Watch { meter }: Watch) -> Result<Status> {
        self.handle(GetStatus { meter }).await
    }
}

impl Handler<ListEvents> for Caller<'_> {
    async fn handle(&self, query: ListEvents) -> Result<EventList> {
        let (store, meter) = (&self.plant.store, query.meter.as_deref());
        let limit = query.limit.unwrap_or(EVENTS_BY_DEFAULT);
        let events = match query.after {
            Some(id) => store
                .events_after(meter, id, limit)
                .await?
                .into_iter()
                .rev()
                .collect(),
            None => store.events(meter, limit).await?,
        };
        Ok(EventList {
            events: self.listed(meter, events)?,
            storage_problem: store.problem(),
        })
    }
}
