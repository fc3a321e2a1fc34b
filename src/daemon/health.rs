//! Turns the daemon's own troubles into events.

use std::collections::BTreeMap;

use jiff::Timestamp;

use super::plant::Plant;
use crate::api::{Event, EventKind, Severity};

const STORAGE: &str = "storage";

/// Each trouble that has been raised, by its subject.
#[derive(Default)]
pub(super) struct HealthAlarms(BTreeMap<String, String>);

impl HealthAlarms {
    pub(super) fn update(&mut self, plant: &Plant) {
        let health = plant.health();
        let storage = health
            .storage_problem
            .as_deref()
            .map(|problem| (STORAGE, problem));
        let problems: BTreeMap<_, _> = health.output_problems().chain(storage).collect();
        let publish = |kind, subject: &str, message: &str| {
            let mut event = Event::new(Timestamp::now(), "".into(), kind, subject, message);
            event.severity = Some(Severity::Critical);
            plant.sinks.events.publish(event, None);
        };
        for subject in self
            .0
            .keys()
            .filter(|subject| !problems.contains_key(subject.as_str()))
        {
            let message = if subject == STORAGE {
                "recording has resumed"
            } else {
                "it works again"
            };
            publish(EventKind::Cleared, subject, message);
        }
        self.0
            .retain(|subject, _| problems.contains_key(subject.as_str()));
        for (subject, problem) in problems {
            if self.0.insert(subject.into(), problem.into()).as_deref() != Some(problem) {
                publish(EventKind::Raised, subject, problem);
            }
        }
    }
}
