//! The state of the whole daemon at one moment.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::{Cause, DisplayUnits, Reading};

#[derive(Debug, Clone)]
pub(crate) struct Snapshot {
    pub meters: Vec<MeterSnapshot>,
    pub health: Health,
    pub display: DisplayUnits,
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
#[skip_serializing_none]
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Health {
    pub storage_problem: Option<String>,
    pub reload_problem: Option<String>,
    pub outputs: Vec<OutputHealth>,
}

#[skip_serializing_none]
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct OutputHealth {
    pub name: String,
    pub problem: Option<String>,
    /// The problem may pass by itself, as when a server restarts.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub retrying: bool,
}

impl Health {
    /// Each output that has a problem, with the problem.
    pub(crate) fn output_problems(&self) -> impl Iterator<Item = (&str, &str)> {
        let outputs = self.outputs.iter();
        outputs.filter_map(|output| Some((&*output.name, output.problem.as_deref()?)))
    }

    pub(crate) fn is_well(&self) -> bool {
        let problem = self
            .storage_problem
            .as_ref()
            .or(self.reload_problem.as_ref());
        problem.is_none() && self.output_problems().next().is_none()
    }
}

/// A snapshot as clients are given it.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Status {
    pub version: u32,
    pub meters: Vec<Arc<Reading>>,
    #[serde(flatten)]
    pub health: Health,
    /// The units in which to show the values to a person.
    #[serde(default, skip_serializing_if = "DisplayUnits::is_default")]
    pub display: DisplayUnits,
}

impl From<Snapshot> for Status {
    fn from(snapshot: Snapshot) -> Self {
        let meters = snapshot.meters.into_iter();
        Self {
            version: 1,
            meters: meters.map(|meter| meter.reading).collect(),
            health: snapshot.health,
            display: snapshot.display,
        }
    }
}
