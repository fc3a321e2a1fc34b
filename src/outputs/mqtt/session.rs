//! What is published, and when, for as long as one connection lasts.

use std::{
    collections::{BTreeSet, HashMap},
    sync::Arc,
    time::Duration,
};

use serde::Serialize;
use tokio::{
    sync::{broadcast::error::RecvError, watch},
    time::{Instant, sleep_until, timeout},
};

use super::{
    connection::{Connection, Retain},
    settings::{Settings, lifetime},
};
use crate::{
    api::{AlarmReading, Event, Reading},
    outputs::{
        Context,
        cursor::{Cursor, RECORD_TIMEOUT},
        remote::{Failure, Trouble},
    },
};

/// A broker that restarts while the daemon is dead sends no will. So `online` expires, and is
/// renewed at a third of its time.
const ONLINE_SECONDS: u32 = 60;
/// The record's list of retained topics, by which those of a removed meter are found after a restart.
const RETAINED_KEY: &str = "mqtt-retained";
/// So that a backlog of events does not hold up the readings.
const MAX_EVENTS_AT_ONCE: usize = 64;

/// What outlasts a connection.
pub(super) struct Memory {
    pub cursor: Cursor,
    /// The meters' topics that may hold a retained message.
    pub retained: BTreeSet<String>,
}

pub(super) struct Session<'a> {
    pub connection: Connection,
    pub settings: Arc<Settings>,
    pub context: &'a Context,
    pub memory: &'a mut Memory,
    /// The last reading that was published for each meter.
    pub published: HashMap<Arc<str>, Arc<Reading>>,
}

impl Session<'_> {
    /// Returns without a failure, after saying goodbye, once this broker is no longer wanted.
    pub(super) async fn run(
        &mut self,
        changes: &mut watch::Receiver<Option<Arc<Settings>>>,
        trouble: &Trouble,
    ) -> Result<(), Failure> {
        let mut readings = self.context.readings.subscribe();
        self.announce().await?;
        let start = Instant::now();
        let (mut next_readings, mut next_online, mut next_ping) =
            (start + self.settings.interval, start, start);
        loop {
            let now = Instant::now();
            if std::mem::take(&mut self.connection.heard_online) {
                self.announce().await?;
            }
            if now >= next_readings {
                next_readings =
                    (next_readings + self.settings.interval).max(now + self.settings.interval / 2);
                self.publish_readings(|_, _| true).await?;
            }
            // This follows the readings, so that none from before the connection passes for new.
            if now >= next_online {
                next_online = now + Duration::from_secs(ONLINE_SECONDS.into()) / 3;
                self.publish_status("online", Retain::Seconds(ONLINE_SECONDS))
                    .await?;
            }
            if now >= next_ping {
                next_ping = now + self.connection.keep_alive / 2;
                self.connection.ping().await?;
            }
            self.connection.settle().await?;
            trouble.set(self.denial());

            let published = &self.published;
            // `None` stands for any meter, after some readings were missed.
            let changed_meter = async {
                loop {
                    match readings.recv().await {
                        Ok(reading) if !is_news(published, &reading) => {}
                        Ok(reading) => return reading.meter.clone(),
                        Err(RecvError::Lagged(_)) => return None,
                        Err(RecvError::Closed) => std::future::pending().await,
                    }
                }
            };
            tokio::select! {
                () = sleep_until(next_readings.min(next_online).min(next_ping)) => {}
                received = self.connection.receive() => received?,
                events = self.memory.cursor.next() => self.publish_events(&events).await?,
                meter = changed_meter => self.publish_change(meter).await?,
                _ = changes.changed() => {
                    let settings = changes.borrow_and_update().clone();
                    match settings {
                        Some(settings) if settings.broker == self.settings.broker => self.settings = settings,
                        _ => return self.say_goodbye().await,
                    }
                    next_readings = Instant::now() + self.settings.interval;
                    self.announce().await?;
                }
            }
        }
    }

    /// Publishes all that is retained, since a broker may have lost it, and removes what is out of use.
    async fn announce(&mut self) -> Result<(), Failure> {
        let (settings, record) = (self.settings.clone(), self.context.service.record());
        for discovery in &settings.discoveries {
            let (topic, json) = (discovery.topic.clone(), discovery.json.clone());
            self.connection.publish(topic, json, Retain::Always).await?;
        }
        self.published.clear();
        self.publish_readings(|_, _| true).await?;

        let recorded = timeout(RECORD_TIMEOUT, record.output_state(RETAINED_KEY)).await;
        let recorded = recorded.ok().and_then(Result::ok).map(|rows| {
            let lists = rows.iter().flat_map(|(_, list)| list.lines());
            BTreeSet::from_iter(lists.map(str::to_owned))
        });
        let discoveries = settings
            .discoveries
            .iter()
            .map(|discovery| &discovery.topic);
        let wanted: BTreeSet<_> = discoveries.chain(&settings.meter_topics).cloned().collect();
        let retained = &mut self.memory.retained;
        retained.extend(recorded.iter().flatten().chain(&wanted).cloned());
        for topic in retained.difference(&wanted) {
            self.connection
                .publish(topic.clone(), String::new(), Retain::Always)
                .await?;
        }
        self.connection.settle().await?;
        // A topic that is out of use cannot be a lasting problem.
        for topic in retained.difference(&wanted) {
            self.connection.denied.remove(topic);
        }
        if recorded.is_some_and(|recorded| recorded != wanted) {
            let list = Vec::from_iter(wanted.iter().map(String::as_str)).join("\n");
            record.save_output_state(RETAINED_KEY, Some(list));
        }
        *retained = wanted;
        Ok(())
    }

    /// Each is fetched just before it is sent, so that a slow broker is never given an old one.
    async fn publish_readings(
        &mut self,
        is_due: fn(&Published, &Reading) -> bool,
    ) -> Result<(), Failure> {
        for meter in self.context.service.snapshot().meters {
            self.publish_reading(&meter.name, is_due).await?;
        }
        Ok(())
    }

    async fn publish_change(&mut self, meter: Option<Arc<str>>) -> Result<(), Failure> {
        match meter {
            Some(name) => self.publish_reading(&name, is_news).await,
            None => self.publish_readings(is_news).await,
        }
    }

    async fn publish_reading(
        &mut self,
        name: &str,
        is_due: fn(&Published, &Reading) -> bool,
    ) -> Result<(), Failure> {
        if let Some(meter) = self.context.service.meter(name)
            && is_due(&self.published, &meter.reading)
        {
            self.send_reading(name, &meter.reading).await?;
            self.published.insert(meter.name, meter.reading);
        }
        Ok(())
    }

    async fn send_reading(&mut self, name: &str, reading: &Reading) -> Result<(), Failure> {
        let (topic, seconds) = (
            self.settings.broker.meter_topic(name),
            lifetime(self.settings.interval),
        );
        self.connection
            .publish(topic, json(reading), Retain::Seconds(seconds))
            .await
    }

    async fn publish_events(&mut self, events: &[Event]) -> Result<(), Failure> {
        let events = &events[..events.len().min(MAX_EVENTS_AT_ONCE)];
        for event in events {
            let topic = self.settings.broker.event_topic();
            self.connection
                .publish(topic, json(event), Retain::No)
                .await?;
        }
        self.connection.settle().await?;
        if let Some(last) = events.last() {
            self.memory.cursor.delivered(last.id);
        }
        Ok(())
    }

    async fn publish_status(&mut self, status: &str, retain: Retain) -> Result<(), Failure> {
        let topic = self.settings.broker.status_topic();
        self.connection
            .publish(topic, status.to_owned(), retain)
            .await
    }

    /// Withdraws every value. A clean disconnect drops the will, so `offline` is said here.
    async fn say_goodbye(&mut self) -> Result<(), Failure> {
        self.publish_status("offline", Retain::Always).await?;
        for (name, last) in std::mem::take(&mut self.published) {
            let alarms = last.alarms.iter().map(|alarm| AlarmReading {
                value: None,
                seconds_left: None,
                ..alarm.clone()
            });
            let stale = Reading {
                meter: last.meter.clone(),
                time: last.time,
                reason: Some("the daemon has stopped publishing".to_owned()),
                component: last.component.clone(),
                model: last.model.clone(),
                alarms: alarms.collect(),
                ..Reading::default()
            };
            self.send_reading(&name, &stale).await?;
        }
        self.connection.close().await
    }

    fn denial(&self) -> Option<Failure> {
        let (topic, reason) = self
            .connection
            .denied
            .iter()
            .min_by_key(|(topic, _)| *topic)?;
        Some(Failure::refusal(format!(
            "the broker does not take messages on {topic} ({reason:?}); check its ACL and limits"
        )))
    }
}

type Published = HashMap<Arc<str>, Arc<Reading>>;

/// Whether the quality, the contents or an alarm differs from what was last published.
fn is_news(published: &Published, reading: &Reading) -> bool {
    let Some(last) = reading.meter.as_ref().and_then(|name| published.get(name)) else {
        return true;
    };
    let state = |alarm: &AlarmReading| {
        (
            alarm.active,
            alarm.unacknowledged,
            alarm.since,
            alarm.shelved_until,
        )
    };
    (last.quality, last.contents) != (reading.quality, reading.contents)
        || !last
            .alarms
            .iter()
            .map(state)
            .eq(reading.alarms.iter().map(state))
}

fn json(value: &impl Serialize) -> String {
    // Readings and events have nothing that JSON cannot hold.
    serde_json::to_string(value).unwrap_or_default()
}
