//! All the meters, as the publishers and the commands see them.

use std::{
    collections::{HashMap, HashSet},
    sync::{Arc, Mutex},
    time::Duration,
};

use tokio::sync::broadcast;

use super::{commands, locked, meter::Meter};
use crate::{
    api::{Answer, Command, Health, MeterSnapshot, Reading, Snapshot, Source, UnknownMeter},
    config::MeterConfig,
    modbus::link::Pulse,
    outputs::socket::Service,
    store::{Store, StoreError},
};

/// How far a watcher may fall behind before it skips to the present.
const READINGS_KEPT: usize = 2048;
/// How long polling waits for the record. After that it starts without it.
const RESTORE_TIMEOUT: Duration = Duration::from_secs(10);

pub(super) struct Plant {
    pub store: Store,
    /// Held from a command's first look at a meter until the change is in the record and in force.
    pub turn: tokio::sync::Mutex<()>,
    pub pulses: Mutex<Vec<Pulse>>,
    pub reload_problem: Mutex<Option<String>>,
    /// Why a meter last had to run without what the record remembers of it.
    unread: Mutex<Option<StoreError>>,
    slots: Mutex<Arc<[Arc<Meter>]>>,
    readings: broadcast::Sender<Arc<Reading>>,
}

impl Plant {
    pub(super) fn new(store: Store) -> Self {
        Self {
            store,
            turn: tokio::sync::Mutex::default(),
            pulses: Mutex::default(),
            reload_problem: Mutex::default(),
            unread: Mutex::default(),
            slots: Mutex::default(),
            readings: broadcast::Sender::new(READINGS_KEPT),
        }
    }

    /// In the order of the configuration.
    pub(super) fn slots(&self) -> Arc<[Arc<Meter>]> {
        locked(&self.slots).clone()
    }

    pub(super) fn slot(&self, name: &str) -> Result<Arc<Meter>, UnknownMeter> {
        let slots = self.slots();
        let found = slots.iter().find(|slot| *slot.name == *name).cloned();
        found.ok_or_else(|| UnknownMeter::new(name, slots.iter().map(|slot| &*slot.name)))
    }

    /// Makes these the meters. One that keeps its name keeps its slot.
    pub(super) async fn set_meters(&self, meters: &[MeterConfig]) {
        let old = self.slots();
        let mut old: HashMap<_, _> = old.iter().map(|slot| (&*slot.name, slot)).collect();
        let slots = meters.iter().map(|meter| match old.remove(&*meter.name) {
            Some(slot) => slot.clone(),
            None => Arc::new(Meter::new(meter, self.store.clone(), self.readings.clone())),
        });
        let slots: Arc<[_]> = slots.collect();
        // Before a new meter is seen, so that an alarm it remembers never shows as clear.
        let mut uncalibrated = HashSet::new();
        let restoring = tokio::time::timeout(RESTORE_TIMEOUT, async {
            self.restore(&slots).await;
            for slot in slots.iter().filter(|slot| !slot.is_restored()) {
                if self.store.is_surely_uncalibrated(&slot.name).await {
                    uncalibrated.insert(slot.name.clone());
                }
            }
        });
        if restoring.await.is_err() {
            *locked(&self.unread) = Some(StoreError::Overloaded);
        }
        for slot in slots.iter().filter(|slot| !slot.is_restored()) {
            let may_be_calibrated = !uncalibrated.contains(&slot.name);
            slot.change(|state, now| state.monitor.go_without_memory(now, may_be_calibrated));
        }
        *locked(&self.slots) = slots;
        for removed in old.values() {
            removed.read(|state, now| removed.record(state, now));
        }
    }

    /// Gives each meter what the record remembers of it, if it does not have that yet.
    pub(super) async fn restore(&self, slots: &[Arc<Meter>]) {
        for slot in slots.iter().filter(|slot| !slot.is_restored()) {
            match self.store.memory(&slot.name).await {
                Ok(memory) if !slot.is_restored() => slot.restore(memory),
                Ok(_) => {}
                Err(error) => return *locked(&self.unread) = Some(error),
            }
        }
    }

    pub(super) fn has_unrestored_meters(&self) -> bool {
        self.slots().iter().any(|slot| !slot.is_restored())
    }

    pub(super) fn storage_problem(&self) -> Option<String> {
        let problem = self.store.problem();
        let unread = locked(&self.unread).clone();
        let Some(error) = unread.filter(|_| self.has_unrestored_meters()) else {
            return problem;
        };
        let problem = problem.unwrap_or_else(|| format!("the record cannot be read: {error}"));
        Some(format!(
            "{problem}. Until then, readings are made without their calibrations and batches"
        ))
    }
}

impl Source for Plant {
    fn snapshot(&self) -> Snapshot {
        Snapshot {
            meters: self.slots().iter().map(|slot| slot.snapshot()).collect(),
            health: Health {
                storage_problem: self.storage_problem(),
                reload_problem: locked(&self.reload_problem).clone(),
            },
        }
    }

    fn meter(&self, name: &str) -> Option<MeterSnapshot> {
        Some(self.slot(name).ok()?.snapshot())
    }

    fn is_polling(&self) -> bool {
        locked(&self.pulses).iter().all(Pulse::is_beating)
    }
}

impl Service for Plant {
    fn readings(&self) -> broadcast::Receiver<Arc<Reading>> {
        self.readings.subscribe()
    }

    async fn execute(&self, command: Command, actor: String) -> anyhow::Result<Answer> {
        commands::execute(self, command, &actor).await
    }
}
