//! All the meters, as the outputs and the commands see them.

use std::{
    collections::{HashMap, HashSet},
    sync::{Arc, Mutex},
    time::Duration,
};

use anyhow::bail;
use async_trait::async_trait;
use tokio::sync::{broadcast, mpsc, oneshot};

use super::{
    commands::Caller,
    events::EventStream,
    locked,
    meter::{Meter, Sinks},
};
use crate::{
    api::{
        Answer, DisplayUnits, Health, MeterSnapshot, Preview, Record, Request, Service, Snapshot,
    },
    config::MeterConfig,
    modbus::link::Pulse,
    outputs::Outputs,
    store::{Store, StoreError},
};

/// How far a watcher may fall behind before it skips to the present.
const READINGS_KEPT: usize = 2048;
/// How long polling waits for the record. After that it starts without it.
const RESTORE_TIMEOUT: Duration = Duration::from_secs(10);
const MAX_NAMES_IN_ERROR: usize = 12;

/// Where the outcome of a reload goes: the reason for a refusal, or `None`.
pub(super) type ReloadReply = oneshot::Sender<Option<String>>;

pub(super) struct Plant {
    pub store: Store,
    pub sinks: Arc<Sinks>,
    pub outputs: Outputs,
    /// Held from a command's first look at a meter until the change is in the record and in force.
    pub command_lock: tokio::sync::Mutex<()>,
    pub display: Mutex<DisplayUnits>,
    pub pulses: Mutex<Vec<Pulse>>,
    pub reloads: mpsc::Sender<ReloadReply>,
    pub reload_problem: Mutex<Option<String>>,
    /// Why a meter last had to run without what the record remembers of it.
    unread: Mutex<Option<StoreError>>,
    meters: Mutex<Arc<[Arc<Meter>]>>,
}

impl Plant {
    pub(super) fn new(store: Store, outputs: Outputs, reloads: mpsc::Sender<ReloadReply>) -> Self {
        let sinks = Sinks {
            store: store.clone(),
            events: Arc::new(EventStream::new(store.clone())),
            readings: broadcast::Sender::new(READINGS_KEPT),
        };
        Self {
            store,
            sinks: Arc::new(sinks),
            outputs,
            command_lock: tokio::sync::Mutex::default(),
            display: Mutex::default(),
            pulses: Mutex::default(),
            reloads,
            reload_problem: Mutex::default(),
            unread: Mutex::default(),
            meters: Mutex::default(),
        }
    }

    /// In the order of the configuration.
    pub(super) fn meters(&self) -> Arc<[Arc<Meter>]> {
        locked(&self.meters).clone()
    }

    pub(super) fn find(&self, name: &str) -> anyhow::Result<Arc<Meter>> {
        let meters = self.meters();
        if let Some(meter) = meters.iter().find(|meter| *meter.name == *name) {
            return Ok(meter.clone());
        }
        let mut known: Vec<_> = meters
            .iter()
            .take(MAX_NAMES_IN_ERROR)
            .map(|meter| &*meter.name)
            .collect();
        if meters.len() > known.len() {
            known.push("and more");
        }
        bail!(
            "there is no meter {name:?}; the daemon has {}",
            known.join(", ")
        )
    }

    pub(super) fn health(&self) -> Health {
        Health {
            storage_problem: self.storage_problem(),
            reload_problem: locked(&self.reload_problem).clone(),
            outputs: self.outputs.health(),
        }
    }

    /// Makes these the meters. One that keeps its name keeps its state.
    pub(super) async fn set_meters(&self, wanted: &[MeterConfig]) {
        let old = self.meters();
        let mut old: HashMap<_, _> = old.iter().map(|meter| (&*meter.name, meter)).collect();
        let meters = wanted.iter().map(|config| match old.remove(&*config.name) {
            Some(meter) => meter.clone(),
            None => Arc::new(Meter::new(config, self.sinks.clone())),
        });
        let meters: Arc<[_]> = meters.collect();
        // Before a new meter is seen, so that an alarm it remembers never shows as clear.
        let mut uncalibrated = HashSet::new();
        let restoring = tokio::time::timeout(RESTORE_TIMEOUT, async {
            self.restore(&meters).await;
            for meter in meters.iter().filter(|meter| !meter.is_restored()) {
                if self.store.is_surely_uncalibrated(&meter.name).await {
                    uncalibrated.insert(meter.name.clone());
                }
            }
        });
        if restoring.await.is_err() {
            *locked(&self.unread) = Some(StoreError::Overloaded);
        }
        for meter in meters.iter().filter(|meter| !meter.is_restored()) {
            let may_be_calibrated = !uncalibrated.contains(&meter.name);
            meter.change(|state, now| state.monitor.go_without_memory(now, may_be_calibrated));
        }
        *locked(&self.meters) = meters;
        for removed in old.values() {
            removed.read(|state, now| removed.record(state, now));
        }
    }

    /// Gives each meter what the record remembers of it, if it does not have that yet.
    pub(super) async fn restore(&self, meters: &[Arc<Meter>]) {
        if meters.iter().any(|meter| !meter.is_restored())
            && let Err(error) = self.sinks.events.skip_recorded_ids().await
        {
            return *locked(&self.unread) = Some(error);
        }
        for meter in meters.iter().filter(|meter| !meter.is_restored()) {
            match self.memory(meter).await {
                Ok(memory) if !meter.is_restored() => meter.restore(memory),
                Ok(_) => {}
                Err(error) => return *locked(&self.unread) = Some(error),
            }
        }
    }

    /// Gives a record that has taken a damaged one's place what the meters are running on.
    pub(super) async fn resume(&self) {
        for meter in self.meters().iter().filter(|meter| meter.is_restored()) {
            let written = meter.read(|state, now| {
                meter.record(state, now);
                let live = state.monitor.live_state();
                self.store.resume(meter.name.clone(), live, now.wall)
            });
            if let Err(error) = written.await {
                let meter = &*meter.name;
                tracing::error!(
                    meter,
                    "the new record lacks its batch and calibrations: {error}"
                );
            }
        }
    }

    pub(super) async fn memory(&self, meter: &Meter) -> Result<crate::api::Memory, StoreError> {
        let mut memory = self.store.memory(&meter.name).await?;
        if let Some(time_scale) = meter.tank_time_scale() {
            self.store
                .recall_tank(&meter.name, time_scale, &mut memory)
                .await?;
        }
        Ok(memory)
    }

    pub(super) fn has_unrestored_meters(&self) -> bool {
        self.meters().iter().any(|meter| !meter.is_restored())
    }

    pub(super) fn storage_problem(&self) -> Option<String> {
        let problem = self.store.problem().or_else(|| self.store.warning());
        let Some(error) = locked(&self.unread).clone() else {
            return problem;
        };
        if !self.has_unrestored_meters() {
            return problem;
        }
        let problem = problem.unwrap_or_else(|| format!("the record cannot be read: {error}"));
        Some(format!(
            "{problem}. Until then, readings are made without their calibrations and batches"
        ))
    }
}

#[async_trait]
impl Service for Plant {
    fn snapshot(&self) -> Snapshot {
        Snapshot {
            meters: self.meters().iter().map(|meter| meter.snapshot()).collect(),
            health: self.health(),
            display: *locked(&self.display),
        }
    }

    fn meter(&self, name: &str) -> Option<MeterSnapshot> {
        Some(self.find(name).ok()?.snapshot())
    }

    fn is_polling(&self) -> bool {
        locked(&self.pulses).iter().all(Pulse::is_beating)
    }

    fn record(&self) -> &dyn Record {
        &self.store
    }

    async fn execute(&self, request: Request, actor: String) -> anyhow::Result<Answer> {
        request
            .dispatch(&Caller {
                plant: self,
                actor: Some(&actor),
                is_preview: false,
            })
            .await
    }

    async fn preview(&self, request: Request, actor: String) -> anyhow::Result<Preview> {
        Caller::preview(self, request, &actor).await
    }

    fn products(&self, meter: &str) -> Vec<String> {
        let meter = self.find(meter);
        meter.map_or(Vec::new(), |meter| {
            meter.read(|state, _| state.monitor.product_names())
        })
    }
}
