//! `ack`, `shelve` and `unshelve`. They take effect even when the disk fails, and then say so.

use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};

use super::Caller;
use crate::{
    api::{Acknowledge, AlarmsChanged, Handler, Name, Shelve, Unshelve},
    monitor::{AlarmAction, MAX_SHELF},
    units::format_duration,
};

impl Handler<Acknowledge> for Caller<'_> {
    async fn handle(&self, Acknowledge { meter, alarm }: Acknowledge) -> Result<AlarmsChanged> {
        self.act(&meter, alarm, AlarmAction::Acknowledge, None)
            .await
    }
}

impl Handler<Shelve> for Caller<'_> {
    async fn handle(
        &self,
        Shelve {
            meter,
            alarm,
            duration,
            reason,
        }: Shelve,
    ) -> Result<AlarmsChanged> {
        ensure!(
            (Duration::from_secs(1)..=MAX_SHELF).contains(&duration.0),
            "an alarm can be shelved for 1 s to {}",
            format_duration(MAX_SHELF.as_secs_f64())
        );
        self.act(&meter, Some(alarm), AlarmAction::Shelve(duration.0), reason)
            .await
    }
}

impl Handler<Unshelve> for Caller<'_> {
    async fn handle(&self, Unshelve { meter, alarm }: Unshelve) -> Result<AlarmsChanged> {
        self.act(&meter, alarm, AlarmAction::Unshelve, None).await
    }
}

impl Caller<'_> {
    async fn act(
        &self,
        meter: &str,
        alarm: Option<String>,
        action: AlarmAction,
        reason: Option<Name>,
    ) -> Result<AlarmsChanged> {
        let meter = self.plant.find(meter)?;
        // Published under the meter's lock, so that a later state of the alarm is written later.
        let events = meter.change(|state, now| {
            let changes = state.monitor.act(now, alarm.as_deref(), action);
            let changes = changes.map_err(|error| anyhow!(error))?.into_iter();
            let events = changes.map(|mut change| {
                if let Some(Name(reason)) = &reason {
                    change.message += &format!(": {reason}");
                }
                meter.publish(change, state.monitor.reading(), now, self.actor)
            });
            anyhow::Ok(events.collect::<Vec<_>>())
        })?;
        if !events.is_empty() {
            let unsaved = "it is done, but a restart will undo it, because it was not recorded";
            self.plant.store.sync().await.context(unsaved)?;
        }
        let names: Vec<_> = events.iter().map(|event| &*event.subject).collect();
        let done = match (action, names.join(", ")) {
            (AlarmAction::Acknowledge, _) if names.is_empty() => "nothing to acknowledge".into(),
            (AlarmAction::Unshelve, _) if names.is_empty() => "nothing was shelved".into(),
            (AlarmAction::Acknowledge, names) => format!("acknowledged {names}"),
            (AlarmAction::Unshelve, names) => format!("unshelved {names}"),
            (AlarmAction::Shelve(duration), names) => {
                format!(
                    "shelved {names} for {}",
                    format_duration(duration.as_secs_f64())
                )
            }
        };
        Ok(AlarmsChanged {
            message: format!("{}: {done}", meter.name),
            events,
        })
    }
}
