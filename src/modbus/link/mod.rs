//! One task for each Modbus link.
//!
//! From the top: `task` decides whose turn it is, `reader` makes one meter's poll, `client` makes
//! one read, and `wire` moves the bytes. Nothing here can write to a meter.

mod client;
mod codec;
mod dial;
mod failure;
mod frame;
#[cfg(test)]
pub(crate) mod mock;
mod quirk;
mod reader;
mod schedule;
mod serial;
mod settings;
mod task;
mod timer;
mod trouble;
mod wire;

use std::{sync::Arc, time::Duration};

use tokio::{sync::watch, task::JoinHandle};

pub(crate) use client::Client;
pub(crate) use dial::{BlockingCall, connect};
pub(crate) use failure::Failure;
pub(crate) use quirk::Quirk;
pub(crate) use reader::Reader;
pub(crate) use settings::{BusSettings, Endpoint, Link, Rs485, SerialLine};
pub(crate) use timer::Pulse;
pub(crate) use trouble::advice;

use crate::modbus::registers::{Outcome, RegisterMap};

/// Where a meter's outcomes go.
pub(crate) trait Sink: Send + Sync {
    /// Called on the bus's task after every poll, so it must be quick.
    fn report(&self, outcome: Outcome);
}

/// A meter to poll.
#[derive(Clone)]
pub(crate) struct Target {
    pub name: Arc<str>,
    pub unit_id: u8,
    pub interval: Duration,
    pub map: Arc<RegisterMap>,
    pub sink: Arc<dyn Sink>,
}

/// A handle to a bus's task. Dropping it ends the task after its current poll.
pub(crate) struct Bus {
    task: JoinHandle<()>,
    targets: watch::Sender<Vec<Target>>,
    pulse: Pulse,
}

impl Bus {
    /// Starts polling on the current tokio runtime. The link need not be up.
    pub(crate) fn spawn(settings: BusSettings, targets: Vec<Target>) -> Self {
        Self::spawn_with(Client::new(settings), targets)
    }

    fn spawn_with(client: Client, targets: Vec<Target>) -> Self {
        let (targets, receiver) = watch::channel(targets);
        Self {
            pulse: client.wire.timer.pulse(),
            task: tokio::spawn(task::Task::new(client).run(receiver)),
            targets,
        }
    }

    /// Takes effect after the current poll. Keeps the link, and each unchanged target's state.
    pub(crate) fn set_targets(&self, targets: Vec<Target>) {
        self.targets.send_replace(targets);
    }

    pub(crate) fn pulse(&self) -> Pulse {
        self.pulse.clone()
    }

    /// Stops at once. The link is closed on return.
    pub(crate) async fn stop(self) {
        self.task.abort();
        // The error only says that the task was aborted.
        let _ = self.task.await;
    }
}

#[cfg(test)]
mod tests;
