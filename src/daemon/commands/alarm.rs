//! `ack`, `shelve` and `unshelve`. They take effect even when the disk fails, and then say so.

use std::time::Duration;

use anyhow::{Context, anyhow, ensure};

use super::Caller;
use crate::{
    api::{AlarmChoice, Answer, Name, Shelving},
    daemon::meter,
    monitor::{AlarmAction, MAX_SHELF},
    store::Change,
    units::format_duration,
};

impl Caller<'_> {
    pub(super) async fn shelve(&self, shelving: Shelving) -> anyhow::Result<Answer> {
        let duration = shelving.duration.0;
        ensure!(
            (Duration::from_secs(1)..=MAX_SHELF).contains(&duration),
            "an alarm can be shelved for 1 s to {}",
            format_duration(MAX_SHELF.as_secs_f64())
        );
        let choice = AlarmChoice {
            meter: shelving.meter,
            alarm: Some(shelving.alarm),
        };
        self.act(choice, AlarmAction::Shelve(duration), shelving.reason)
            .await
    }

    pub(super) async fn act(
        &self,
        choice: AlarmChoice,
        action: AlarmAction,
        reason: Option<Name>,
    ) -> anyhow::Result<Answer> {
        let slot = self.plant.slot(&choice.meter)?;
        let pending = slot.change(|state, now| {
            let changes = state.monitor.act(now, choice.alarm.as_deref(), action);
            let changes = changes.map_err(|error| anyhow!(error))?.into_iter();
            let pending = changes.map(|change| {
                let mut event = slot.event_of(&change, now, self.actor);
                if let Some(Name(reason)) = &reason {
                    event.message = format!("{}: {reason}", event.message);
                }
                meter::log(&event, change.severity);
                // Under the lock, so that a later state of the alarm is written later.
                let change = Change::Alarm(change.memory);
                (self.plant.store.commit(change, event.clone()), event)
            });
            anyhow::Ok(pending.collect::<Vec<_>>())
        })?;
        let mut events = Vec::new();
        for (written, event) in pending {
            let unsaved = "it is done, but a restart will undo it, because it was not recorded";
            written.await.context(unsaved)?;
            events.push(event);
        }
        let names: Vec<_> = events.iter().map(|event| &*event.subject).collect();
        let done = match (action, names.join(", ")) {
            (AlarmAction::Acknowledge, _) if names.is_empty() => "nothing to acknowledge".into(),
            (AlarmAction::Unshelve, _) if names.is_empty() => "nothing was shelved".into(),
            (AlarmAction::Acknowledge, names) => format!("acknowledged {names}"),
            (AlarmAction::Unshelve, names) => format!("unshelved {names}"),
            (AlarmAction::Shelve(duration), names) => {
                let duration = format_duration(duration.as_secs_f64());
                format!("shelved {names} for {duration}")
            }
        };
        Ok(Answer {
            message: Some(format!("{}: {done}", slot.name)),
            events: Some(events),
            ..Answer::default()
        })
    }
}
