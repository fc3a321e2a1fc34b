//! Sends alarms to phones, chats and webhooks. Each receiver has a task and a place in the stream
//! of events, so one that is slow or down holds up no other.

mod body;
mod delivery;
mod pace;
mod reminder;
mod settings;
#[cfg(test)]
mod tests;
mod text;

use std::{
    collections::HashMap,
    sync::{Arc, OnceLock},
    time::Duration,
};

use anyhow::{Context as _, bail, ensure};
use tokio::{
    sync::watch,
    task::JoinSet,
    time::{sleep, timeout},
};

use self::{delivery::Receiver, settings::Settings};
use super::{
    Context, Outlet, Output,
    cursor::{Cursor, RECORD_TIMEOUT},
};
use crate::{
    api::{OutputHealth, Trial},
    config::{Config, Problem, Sections},
};

/// The keys of the receivers' places in the record start with this.
const CURSOR_PREFIX: &str = "notify:";
/// The least time between the writes that make events safe from a kill.
const FLUSH_PAUSE: Duration = Duration::from_millis(100);

pub(crate) struct Notify {
    receivers: watch::Sender<Vec<Arc<Receiver>>>,
    context: OnceLock<Context>,
}

impl Notify {
    /// Sends a trial to the receiver with this name, or to all at once.
    pub(crate) async fn send_trials(
        &self,
        name: Option<&str>,
        actor: Option<&str>,
    ) -> anyhow::Result<Vec<Trial>> {
        let context = self.context.get().context("the daemon is still starting")?;
        let mut receivers = self.receivers.borrow().clone();
        ensure!(
            !receivers.is_empty(),
            "the daemon has no receiver; add a [[notify]] table, and reload"
        );
        if let Some(name) = name {
            let known: Vec<_> = receivers
                .iter()
                .map(|each| each.settings().name.clone())
                .collect();
            receivers.retain(|each| *each.settings().name == *name);
            if receivers.is_empty() {
                bail!(
                    "there is no receiver {name:?}; the daemon has {}",
                    known.join(", ")
                );
            }
        }
        let mut trials = JoinSet::new();
        for receiver in receivers {
            let (context, actor) = (context.clone(), actor.map(str::to_owned));
            trials.spawn(async move { receiver.send_trial(&context, actor).await });
        }
        let mut trials = trials.join_all().await;
        trials.sort_by(|one, other| one.name.cmp(&other.name));
        Ok(trials)
    }

    /// Keeps one task running for each receiver.
    async fn keep_tasks(&self, context: &Context) {
        let mut receivers = self.receivers.subscribe();
        let mut tasks: HashMap<String, JoinSet<()>> = HashMap::new();
        // A new receiver is sent what happens from now on.
        let mut first = context.events.start_id();
        loop {
            let mut old = std::mem::take(&mut tasks);
            for receiver in receivers.borrow_and_update().iter() {
                let key = format!("{CURSOR_PREFIX}{}", receiver.settings().name);
                let task = old.remove(&key).unwrap_or_else(|| {
                    let cursor = Cursor::open(context.clone(), key.clone(), first);
                    let (receiver, context, mut task) =
                        (receiver.clone(), context.clone(), JoinSet::new());
                    task.spawn(async move { receiver.deliver(context, cursor.await).await });
                    task
                });
                tasks.insert(key, task);
            }
            // This ends the tasks of the receivers that are gone.
            drop(old);
            // One that comes back next year must not be sent the whole year.
            let record = context.service.record();
            if let Ok(Ok(places)) =
                timeout(RECORD_TIMEOUT, record.output_state(CURSOR_PREFIX)).await
            {
                for (key, _) in places.iter().filter(|(key, _)| !tasks.contains_key(key)) {
                    record.save_output_state(key, None);
                }
            }
            let _ = receivers.changed().await;
            first = context.events.last_id();
        }
    }

    /// Has an event that is to be sent written at once, so that a kill cannot lose it.
    async fn keep_events_safe(&self, context: &Context) {
        let mut id = context.events.start_id();
        loop {
            let events = context.events.after(id).await;
            id = events.last().map_or(id, |event| event.id);
            let is_wanted = self.receivers.borrow().iter().any(|receiver| {
                let settings = receiver.settings();
                events.iter().any(|event| settings.wants(event))
            });
            if is_wanted {
                // A failure raises the storage alarm.
                let _ = context.service.record().flush().await;
                sleep(FLUSH_PAUSE).await;
            }
        }
    }
}

impl Output for Notify {
    const KEYS: &[&str] = &["notify"];
    type Settings = Vec<Settings>;

    fn settings(file: &Sections<'_>, site: &Config) -> Result<Vec<Settings>, Problem> {
        settings::read(file, site)
    }

    fn outlets(settings: &Vec<Settings>) -> Vec<Outlet> {
        Vec::from_iter(
            settings
                .iter()
                .map(|it| Outlet::new(&it.output_name(), it.describe())),
        )
    }

    fn open(settings: Vec<Settings>) -> anyhow::Result<Self> {
        let receivers = settings.into_iter().map(Receiver::new).collect();
        Ok(Self {
            receivers: watch::Sender::new(receivers),
            context: OnceLock::new(),
        })
    }

    async fn run(self: Arc<Self>, context: Context) {
        let context = self.context.get_or_init(|| context);
        tokio::join!(self.keep_tasks(context), self.keep_events_safe(context));
    }

    /// A receiver that keeps its name keeps the events that wait for it.
    fn reload(&self, settings: Vec<Settings>) {
        let old = self.receivers.borrow().clone();
        let receivers = settings.into_iter().map(|settings| {
            match old.iter().find(|old| old.settings().name == settings.name) {
                Some(receiver) => {
                    receiver.reload(settings);
                    receiver.clone()
                }
                None => Receiver::new(settings),
            }
        });
        self.receivers.send_replace(receivers.collect());
    }

    fn health(&self) -> Vec<OutputHealth> {
        let receivers = self.receivers.borrow();
        receivers.iter().map(|receiver| receiver.health()).collect()
    }
}
