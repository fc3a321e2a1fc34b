//! Turns the daemon's own troubles into events.

use std::{
    collections::BTreeMap,
    time::{Duration, Instant},
};

use super::plant::Plant;
use crate::api::{Event, EventKind, Health, Severity};

const STORAGE: &str = "storage";
/// The on-delay of a problem that may pass by itself, so that a broker's restart wakes nobody.
const RETRY_DELAY: Duration = Duration::from_secs(60);
/// A raised problem whose text changes is raised again only if the new text lasts this long. The
/// record's text changes for a moment as it recovers.
const CHANGE_DELAY: Duration = Duration::from_secs(10);

/// Each trouble, by its subject.
#[derive(Default)]
pub(super) struct HealthAlarms(BTreeMap<String, Trouble>);

struct Trouble {
    /// When it began, or once it is raised, when it last had the text that it was raised with.
    since: Instant,
    /// The text that it was last raised with.
    raised: Option<String>,
}

impl HealthAlarms {
    pub(super) fn update(&mut self, plant: &Plant) {
        for (kind, subject, message) in self.changes(&plant.health(), Instant::now()) {
            let mut event = Event::new(super::clock::now().wall, "".into(), kind, subject, message);
            event.severity = Some(Severity::Critical);
            plant.sinks.events.publish(event, None);
        }
    }

    /// The kind, subject and message of each event that is due.
    fn changes(&mut self, health: &Health, now: Instant) -> Vec<(EventKind, String, String)> {
        let mut problems = BTreeMap::new();
        for output in &health.outputs {
            if let Some(problem) = &output.problem {
                problems.insert(output.name.as_str(), (problem, output.retrying));
            }
        }
        if let Some(problem) = &health.storage_problem {
            problems.insert(STORAGE, (problem, false));
        }

        let mut changes = Vec::new();
        self.0.retain(|subject, trouble| {
            let lasts = problems.contains_key(subject.as_str());
            if !lasts && trouble.raised.is_some() {
                let message = if subject == STORAGE {
                    "recording has resumed"
                } else if health.outputs.iter().any(|output| output.name == *subject) {
                    "it works again"
                } else {
                    "it is no longer configured"
                };
                changes.push((EventKind::Cleared, subject.clone(), message.to_owned()));
            }
            lasts
        });
        for (subject, (problem, is_retrying)) in problems {
            let trouble = self.0.entry(subject.into()).or_insert(Trouble {
                since: now,
                raised: None,
            });
            let lasted = now - trouble.since;
            let is_news = match &trouble.raised {
                None => !is_retrying || lasted >= RETRY_DELAY,
                // One outage is one alarm, in however many ways the tries fail.
                Some(raised) if raised == problem || is_retrying => {
                    trouble.since = now;
                    false
                }
                Some(_) => lasted >= CHANGE_DELAY,
            };
            if is_news {
                trouble.since = now;
                trouble.raised = Some(problem.clone());
                changes.push((EventKind::Raised, subject.to_owned(), problem.clone()));
            }
        }
        changes
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::OutputHealth;

    #[test]
    fn short_outage_is_no_alarm_and_long_one_is_a_single_alarm() {
        let (mut alarms, start) = (HealthAlarms::default(), Instant::now());
        let mut at = |seconds, problem: Option<&str>, retrying| {
            let health = Health {
                outputs: vec![OutputHealth {
                    name: "mqtt".into(),
                    problem: problem.map(str::to_owned),
                    retrying,
                }],
                ..Health::default()
            };
            let changes = alarms.changes(&health, start + Duration::from_secs(seconds));
            Vec::from_iter(changes.into_iter().map(|(kind, ..)| kind))
        };
        assert_eq!(at(0, Some("no connection"), true), []);
        assert_eq!(at(59, None, false), []);
        assert_eq!(at(100, Some("no connection"), true), []);
        assert_eq!(at(160, Some("no connection"), true), [EventKind::Raised]);
        assert_eq!(at(170, Some("no answer"), true), []);
        assert_eq!(at(180, None, false), [EventKind::Cleared]);
        assert_eq!(at(181, Some("wrong password"), false), [EventKind::Raised]);
        assert_eq!(at(182, Some("bad certificate"), false), []);
        assert_eq!(at(191, Some("bad certificate"), false), [EventKind::Raised]);
    }
}
