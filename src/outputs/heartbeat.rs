//! Pings an outside watcher while the daemon is well, so that silence raises the alarm there.

use std::{sync::Arc, time::Duration};

use tokio::{
    sync::watch,
    time::{Instant, sleep, sleep_until},
};
use toml::Spanned;

use super::{
    Context, Outlet, Output,
    remote::{Dialer, Remote, Trouble, back_off, http, remote_table},
};
use crate::{
    api::{OutputHealth, Service},
    config::{Config, Problem, Sections, values},
    units::Period,
};

const NAME: &str = "heartbeat";
const SECOND: Duration = Duration::from_secs(1);
/// Healthchecks takes five pings a minute.
const FIRST_RETRY: Duration = Duration::from_secs(15);

remote_table! {
    struct HeartbeatTable {
        interval: Option<Spanned<Period>>,
    }
}

#[derive(Clone, PartialEq)]
pub(crate) struct Watcher {
    remote: Remote,
    interval: Duration,
}

pub(crate) struct Heartbeat {
    watcher: watch::Sender<Option<Watcher>>,
    trouble: Trouble,
}

impl Heartbeat {
    /// Never returns.
    async fn ping(&self, watcher: Option<Watcher>, service: &dyn Service) {
        let Some(Watcher { remote, interval }) = watcher else {
            return std::future::pending().await;
        };
        let (mut dialer, mut failures) = (Dialer::default(), 0);
        loop {
            while !is_well(service) {
                sleep(SECOND.min(interval)).await;
            }
            let start = Instant::now();
            let response = http::send(&mut dialer, &remote, &remote.target, None).await;
            let failure = response.and_then(|response| response.outcome()).err();
            let pause = match &failure {
                Some(failure) => {
                    failures += 1;
                    back_off(failures, FIRST_RETRY, interval).max(failure.retry_after)
                }
                None => {
                    failures = 0;
                    interval
                }
            };
            self.trouble.set(failure);
            sleep_until(start + pause).await;
        }
    }
}

/// A silent meter does not count, since it has an alarm of its own.
fn is_well(service: &dyn Service) -> bool {
    let mut health = service.snapshot().health;
    health.outputs.retain(|output| output.name != NAME);
    service.is_polling() && health.is_well()
}

impl Output for Heartbeat {
    const KEYS: &[&str] = &[NAME];
    type Settings = Option<Watcher>;

    fn settings(file: &Sections<'_>, _: &Config) -> Result<Option<Watcher>, Problem> {
        let Some(table) = file.get::<Option<Spanned<HeartbeatTable>>>(NAME)? else {
            return Ok(None);
        };
        let (span, table) = (table.span(), table.get_ref());
        Ok(Some(Watcher {
            remote: table.keys().check(&http::HTTP, span, file.folder)?,
            interval: values::period(&table.interval, 60 * SECOND, SECOND / 10..=values::DAY)?,
        }))
    }

    fn outlets(watcher: &Option<Watcher>) -> Vec<Outlet> {
        Vec::from_iter(watcher.iter().map(|it| {
            Outlet::new(
                NAME,
                format!(
                    "every {}",
                    crate::units::format_duration(it.interval.as_secs_f64())
                ),
            )
        }))
    }

    fn open(watcher: Option<Watcher>) -> anyhow::Result<Self> {
        Ok(Self {
            watcher: watch::Sender::new(watcher),
            trouble: Trouble::default(),
        })
    }

    async fn run(self: Arc<Self>, context: Context) {
        let mut settings = self.watcher.subscribe();
        loop {
            let watcher = settings.borrow_and_update().clone();
            self.trouble.set(None);
            tokio::select! {
                () = self.ping(watcher, &*context.service) => {}
                _ = settings.changed() => {}
            }
        }
    }

    fn reload(&self, watcher: Option<Watcher>) {
        if *self.watcher.borrow() != watcher {
            self.watcher.send_replace(watcher);
        }
    }

    fn health(&self) -> Vec<OutputHealth> {
        let watcher = self.watcher.borrow();
        watcher.iter().map(|_| self.trouble.health(NAME)).collect()
    }
}
