//! The `[mqtt]` table.

use std::time::Duration;

use toml::Spanned;

use super::home_assistant::{self, Discovery};
use crate::{
    config::{Config, Problem, Sections, values},
    outputs::remote::{Login, Protocol, Remote, remote_table},
    units::Period,
};

pub(super) const KEY: &str = "mqtt";
const MQTT: Protocol = Protocol {
    scheme: "mqtt",
    port: 1883,
    tls_port: 8883,
};
const SECOND: Duration = Duration::from_secs(1);
const MAX_TOPIC_BYTES: usize = 200;

remote_table! {
    struct MqttTable {
        topic: Option<Spanned<String>>,
        interval: Option<Spanned<Period>>,
        client_id: Option<Spanned<String>>,
        home_assistant: Option<bool>,
        discovery_prefix: Option<Spanned<String>>,
    }
}

/// What a connection is made with. A reload that changes any of it connects again.
#[derive(Clone, PartialEq)]
pub(super) struct Broker {
    pub remote: Remote,
    pub client_id: String,
    pub topic: String,
    /// Home Assistant's prefix, if it is to be told of the meters.
    pub discovery_prefix: Option<String>,
}

pub(crate) struct Settings {
    pub(super) broker: Broker,
    pub(super) interval: Duration,
    pub(super) meter_topics: Vec<String>,
    pub(super) discoveries: Vec<Discovery>,
}

pub(super) fn read(file: &Sections<'_>, site: &Config) -> Result<Option<Settings>, Problem> {
    let Some(whole) = file.get::<Option<Spanned<MqttTable>>>(KEY)? else {
        return Ok(None);
    };
    let table = whole.get_ref();
    let remote = table.keys().check(&MQTT, whole.span(), file.folder)?;
    if matches!(remote.login, Some(Login::Token(_))) {
        return Err(Problem::at(
            &whole,
            "MQTT has no `token`; give `username` and `password`",
        ));
    }
    if !matches!(&*remote.target, "" | "/") {
        return Err(Problem::at(
            &whole,
            "the URL must end after its host and port; give `topic` instead",
        ));
    }
    let own_topic = topic(&table.topic, "coriolisd")?;
    let prefix = topic(&table.discovery_prefix, "homeassistant")?;
    // The same after a restart, so that the broker ends the old session, and sends its will, first.
    let client_id = match &table.client_id {
        Some(id) => values::name(id)?.to_string(),
        None => home_assistant::id(&["coriolisd", &own_topic]),
    };
    let broker = Broker {
        remote,
        client_id,
        topic: own_topic,
        discovery_prefix: table.home_assistant.unwrap_or(false).then_some(prefix),
    };
    let interval = values::period(&table.interval, 10 * SECOND, SECOND / 10..=3600 * SECOND)?;
    let describe = |meter| home_assistant::discovery(&broker, meter, lifetime(interval));
    Ok(Some(Settings {
        meter_topics: site
            .meters
            .iter()
            .map(|meter| broker.meter_topic(&meter.name))
            .collect(),
        discoveries: site.meters.iter().filter_map(describe).collect(),
        broker,
        interval,
    }))
}

fn topic(given: &Option<Spanned<String>>, default: &str) -> Result<String, Problem> {
    let Some(given) = given else {
        return Ok(default.to_owned());
    };
    let topic = given.get_ref().trim().trim_end_matches('/');
    let is_special = |letter: char| letter.is_control() || matches!(letter, '+' | '#');
    if !(1..=MAX_TOPIC_BYTES).contains(&topic.len())
        || topic.starts_with('$')
        || topic.contains(is_special)
    {
        let message = format!(
            "a topic is 1 to {MAX_TOPIC_BYTES} bytes, has no + or #, and does not start with $"
        );
        return Err(Problem::at(given, message));
    }
    Ok(topic.to_owned())
}

/// The seconds for which a reading stands if no other follows it. A broker counts whole seconds.
pub(super) fn lifetime(interval: Duration) -> u32 {
    ((3.0 * interval.as_secs_f64()).ceil() as u32).max(3)
}

impl Broker {
    pub(super) fn status_topic(&self) -> String {
        format!("{}/status", self.topic)
    }

    pub(super) fn meter_topic(&self, meter: &str) -> String {
        format!("{}/meter/{meter}", self.topic)
    }

    pub(super) fn event_topic(&self) -> String {
        format!("{}/event", self.topic)
    }

    /// Where Home Assistant says that it has started.
    pub(super) fn birth_topic(&self) -> Option<String> {
        Some(format!("{}/status", self.discovery_prefix.as_ref()?))
    }
}
