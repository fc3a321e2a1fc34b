//! Publishes readings and events to an MQTT 5 broker. Nothing is queued while it is away, and
//! nothing can be commanded through it.

mod connection;
mod home_assistant;
mod session;
mod settings;

use std::{collections::HashMap, sync::Arc, time::Duration};

use tokio::{
    sync::{Mutex, watch},
    time::{Instant, timeout},
};

use self::{
    connection::Connection,
    session::{Memory, Session},
    settings::{KEY, Settings},
};
use super::{
    Context, Outlet, Output,
    cursor::Cursor,
    remote::{Dialer, Trouble, back_off, in_time},
};
use crate::{
    api::OutputHealth,
    config::{Config, Problem, Sections},
};

const CURSOR_KEY: &str = "mqtt-events";
const FIRST_RETRY: Duration = Duration::from_millis(500);
const MAX_RETRY: Duration = Duration::from_secs(10);
const RETRY_REFUSED: Duration = Duration::from_secs(30);
/// After a session of this length, the pauses between tries start over.
const STEADY_AFTER: Duration = Duration::from_secs(5);

pub(crate) struct Mqtt {
    settings: watch::Sender<Option<Arc<Settings>>>,
    trouble: Trouble,
    /// Held while there is a session, so that `stop` can wait for its goodbye.
    in_session: Mutex<()>,
}

impl Mqtt {
    /// Keeps a connection until the table is removed.
    async fn publish(&self, context: &Context, mut memory: Memory) {
        let mut changes = self.settings.subscribe();
        let (mut dialer, mut failures) = (Dialer::default(), 0);
        loop {
            let Some(settings) = changes.borrow_and_update().clone() else {
                return;
            };
            let opened = tokio::select! {
                opened = in_time(Connection::open(&mut dialer, &settings.broker)) => opened,
                _ = changes.changed() => continue,
            };
            let start = Instant::now();
            let outcome = async {
                let mut session = Session {
                    connection: opened?,
                    settings,
                    context,
                    memory: &mut memory,
                    published: HashMap::new(),
                };
                let _in_session = self.in_session.lock().await;
                session.run(&mut changes, &self.trouble).await
            };
            let Err(failure) = outcome.await else {
                continue;
            };
            failures = if start.elapsed() >= STEADY_AFTER {
                1
            } else {
                failures + 1
            };
            let pause = if failure.is_refusal {
                RETRY_REFUSED
            } else {
                back_off(failures, FIRST_RETRY, MAX_RETRY)
            };
            self.trouble.set(Some(failure));
            // A reload tries again at once.
            let _ = timeout(pause, changes.changed()).await;
        }
    }
}

impl Output for Mqtt {
    const KEYS: &[&str] = &[KEY];
    type Settings = Option<Settings>;

    fn settings(file: &Sections<'_>, site: &Config) -> Result<Option<Settings>, Problem> {
        settings::read(file, site)
    }

    fn outlets(settings: &Option<Settings>) -> Vec<Outlet> {
        Vec::from_iter(
            settings
                .iter()
                .map(|it| Outlet::new(KEY, format!("topic {}", it.broker.topic))),
        )
    }

    fn open(settings: Option<Settings>) -> anyhow::Result<Self> {
        Ok(Self {
            settings: watch::Sender::new(settings.map(Arc::new)),
            trouble: Trouble::default(),
            in_session: Mutex::default(),
        })
    }

    async fn run(self: Arc<Self>, context: Context) {
        let mut changes = self.settings.subscribe();
        let mut first = context.events.start_id();
        loop {
            if changes.borrow_and_update().is_some() {
                let memory = Memory {
                    cursor: Cursor::open(context.clone(), CURSOR_KEY.to_owned(), first).await,
                    retained: Default::default(),
                };
                Box::pin(self.publish(&context, memory)).await;
            }
            // A broker that is set up later is not sent the past. At a stop the record is already
            // closed, so the place stays.
            self.trouble.set(None);
            context.service.record().save_output_state(CURSOR_KEY, None);
            let _ = changes.wait_for(Option::is_some).await;
            first = context.events.last_id();
        }
    }

    fn reload(&self, settings: Option<Settings>) {
        self.settings.send_replace(settings.map(Arc::new));
    }

    fn health(&self) -> Vec<OutputHealth> {
        let settings = self.settings.borrow();
        settings.iter().map(|_| self.trouble.health(KEY)).collect()
    }

    async fn stop(&self) {
        self.settings.send_replace(None);
        drop(self.in_session.lock().await);
    }
}
