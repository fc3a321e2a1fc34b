//! The state of the whole daemon at one moment.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Cause, Reading};

/// Whatever can take a snapshot. Doing so never touches a bus or the disk.
pub(crate) trait Source: Send + Sync + 'static {
    fn snapshot(&self) -> Snapshot;
    fn meter(&self, name: &str) -> Option<MeterSnapshot>;
    /// Whether every poll loop is turning, whatever the meters do.
    fn is_polling(&self) -> bool;
}

/// Serializes as the answer to `{"command":"status"}`.
#[derive(Debug, Clone)]
pub(crate) struct Snapshot {
    pub meters: Vec<MeterSnapshot>,
    pub health: Health,
}

#[derive(Debug, Clone)]
pub(crate) struct MeterSnapshot {
    pub name: Arc<str>,
    pub bus: Arc<str>,
    pub reading: Arc<Reading>,
    pub link: LinkStats,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct LinkStats {
    pub up: bool,
    pub polls: u64,
    /// Indexed like [`Cause::ALL`].
    pub errors: [u64; Cause::ALL.len()],
}

/// Trouble with the daemon itself, in words.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Health {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub storage_problem: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reload_problem: Option<String>,
}

impl Snapshot {
    /// Narrowed to one meter, if one is named.
    pub(crate) fn of(mut self, name: Option<&str>) -> Result<Self, UnknownMeter> {
        let Some(name) = name else {
            return Ok(self);
        };
        if !self.meters.iter().any(|meter| *meter.name == *name) {
            let known = self.meters.iter().map(|meter| &*meter.name);
            return Err(UnknownMeter::new(name, known));
        }
        self.meters.retain(|meter| *meter.name == *name);
        Ok(self)
    }
}

#[derive(Debug, thiserror::Error)]
#[error("there is no meter {name:?}; the daemon has {known}")]
pub(crate) struct UnknownMeter {
    name: String,
    known: String,
}

impl UnknownMeter {
    pub(crate) fn new<'a>(name: &str, mut known: impl Iterator<Item = &'a str>) -> Self {
        let mut first: Vec<_> = known.by_ref().take(12).collect();
        first.extend(known.next().map(|_| "and more"));
        Self {
            name: name.to_owned(),
            known: first.join(", "),
        }
    }
}

impl Serialize for Snapshot {
    fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Status<'a> {
            version: u32,
            meters: Vec<&'a Reading>,
            #[serde(flatten)]
            health: &'a Health,
        }
        let meters = self.meters.iter().map(|meter| &*meter.reading).collect();
        Status {
            version: 1,
            meters,
            health: &self.health,
        }
        .serialize(out)
    }
}
