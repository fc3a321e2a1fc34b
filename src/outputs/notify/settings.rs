//! The `[[notify]]` tables.

use std::{ops::Range, path::Path, sync::Arc, time::Duration};

use serde::Deserialize;
use toml::Spanned;

use crate::{
    api::{Event, EventKind, Severity},
    config::{Config, Problem, Sections, values},
    outputs::remote::{Remote, http::HTTP, remote_table},
    units::Period,
};

const MAX_RECEIVERS: usize = 32;
const SECOND: Duration = Duration::from_secs(1);
/// The public ntfy server, and how many messages a day it takes from someone with no account.
const PUBLIC_NTFY: (&str, u32) = ("ntfy.sh", 250);

remote_table! {
    struct NotifyTable {
        name: Option<Spanned<String>>,
        kind: Kind,
        severity: Option<Severity>,
        meters: Option<Spanned<Vec<Spanned<String>>>>,
        milestones: Option<bool>,
        repeat: Option<Spanned<Period>>,
        gather: Option<Spanned<Period>>,
        max_per_day: Option<Spanned<u32>>,
        page: Option<Spanned<String>>,
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Kind {
    Ntfy,
    Slack,
    Webhook,
}

#[derive(Clone, PartialEq)]
pub(crate) struct Settings {
    pub(super) name: Arc<str>,
    pub(super) kind: Kind,
    pub(super) remote: Remote,
    /// Where messages are posted. For ntfy that is the URL without its topic.
    pub(super) target: String,
    /// Empty except for ntfy.
    pub(super) topic: String,
    severity: Severity,
    meters: Option<Vec<String>>,
    milestones: bool,
    /// Zero for never.
    pub(super) repeat: Duration,
    /// The least time from one message to the next.
    pub(super) gather: Duration,
    pub(super) max_per_day: Option<u32>,
    pub(super) page: Option<String>,
}

pub(super) fn read(file: &Sections<'_>, site: &Config) -> Result<Vec<Settings>, Problem> {
    let mut receivers: Vec<Settings> = Vec::new();
    for table in file.get::<Vec<Spanned<NotifyTable>>>("notify")? {
        let receiver = table.get_ref().check(table.span(), file.folder, site)?;
        if receivers.iter().any(|other| other.name == receiver.name) {
            let message = format!(
                "another receiver is called {}; give each a `name` of its own",
                receiver.name
            );
            return Err(Problem::at(&table, message));
        }
        if receivers.len() == MAX_RECEIVERS {
            return Err(Problem::at(
                &table,
                format_args!("there can be {MAX_RECEIVERS} at most"),
            ));
        }
        receivers.push(receiver);
    }
    Ok(receivers)
}

impl NotifyTable {
    fn check(&self, span: Range<usize>, folder: &Path, site: &Config) -> Result<Settings, Problem> {
        let remote = self.keys().check(&HTTP, span.clone(), folder)?;
        let (usual_name, usual_gather) = match self.kind {
            Kind::Ntfy => ("ntfy", 2 * SECOND),
            Kind::Slack => ("slack", 2 * SECOND),
            Kind::Webhook => ("webhook", SECOND),
        };
        let (target, topic) = match self.kind {
            Kind::Ntfy => split_topic(&remote.target).ok_or_else(|| {
                Problem::new(
                    span,
                    "the URL must end in the topic, which is 1 to 64 of A-Z, a-z, 0-9, _ and -",
                )
            })?,
            Kind::Slack | Kind::Webhook => (remote.target.clone(), String::new()),
        };
        let max_per_day = match &self.max_per_day {
            Some(_) => Some(values::bounded(&self.max_per_day, 0, 24..=1_000_000)?),
            None if remote.host.eq_ignore_ascii_case(PUBLIC_NTFY.0) => Some(PUBLIC_NTFY.1),
            None => None,
        };
        Ok(Settings {
            name: self
                .name
                .as_ref()
                .map_or(Ok(usual_name.into()), values::name)?,
            kind: self.kind,
            remote,
            target,
            topic,
            severity: self.severity.unwrap_or_default(),
            meters: self
                .meters
                .as_ref()
                .map(|names| meters(names, site))
                .transpose()?,
            milestones: self.milestones.unwrap_or(false),
            repeat: values::period(&self.repeat, 900 * SECOND, Duration::ZERO..=values::DAY)?,
            gather: values::period(&self.gather, usual_gather, Duration::ZERO..=3600 * SECOND)?,
            max_per_day,
            page: self.page.as_ref().map(page).transpose()?,
        })
    }
}

/// ntfy takes JSON only at its root. At a topic's URL it would show the JSON as the message.
fn split_topic(target: &str) -> Option<(String, String)> {
    let (path, query) = target.split_at(target.find('?').unwrap_or(target.len()));
    let (root, topic) = path.trim_end_matches('/').rsplit_once('/')?;
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-');
    if !(1..=64).contains(&topic.len()) || !topic.bytes().all(is_allowed) {
        return None;
    }
    Some((format!("{root}/{query}"), topic.to_owned()))
}

fn meters(names: &Spanned<Vec<Spanned<String>>>, site: &Config) -> Result<Vec<String>, Problem> {
    let check = |name: &Spanned<String>| {
        if site
            .meters
            .iter()
            .any(|meter| *meter.name == **name.get_ref())
        {
            return Ok(name.get_ref().clone());
        }
        Err(Problem::at(
            name,
            format_args!("there is no meter {:?}", name.get_ref()),
        ))
    };
    names.get_ref().iter().map(check).collect()
}

fn page(given: &Spanned<String>) -> Result<String, Problem> {
    const MAX_BYTES: usize = 200;
    let url = given.get_ref().trim().trim_end_matches('/');
    let is_web = url.starts_with("http://") || url.starts_with("https://");
    if !is_web || url.len() > MAX_BYTES || url.parse::<hyper::Uri>().is_err() {
        return Err(Problem::at(
            given,
            "must be the status page's address, such as \"http://cellar-pc:10790\"",
        ));
    }
    Ok(url.to_owned())
}

impl Settings {
    /// Its name in `status`, in the metrics and in the events of its own trouble.
    pub(super) fn output_name(&self) -> String {
        format!("notify:{}", self.name)
    }

    pub(super) fn describe(&self) -> String {
        let meters = self
            .meters
            .as_ref()
            .map_or("all meters".to_owned(), |names| names.join(", "));
        format!("{} and above, of {meters}", self.severity.as_str())
    }

    pub(super) fn follows(&self, meter: &str) -> bool {
        let meters = self.meters.as_ref();
        meters.is_none_or(|meters| meters.iter().any(|name| name == meter))
    }

    /// Whether the event is to be sent. The daemon's own trouble concerns every meter.
    pub(super) fn wants(&self, event: &Event) -> bool {
        let is_wanted_source = if event.meter.is_empty() {
            event.subject != self.output_name()
        } else {
            self.follows(&event.meter)
        };
        let alarm = event.alarm.as_deref();
        let is_serious = event.severity.unwrap_or_default() >= self.severity;
        let is_wanted_kind = match event.kind {
            EventKind::Raised | EventKind::Cleared => {
                is_serious && !alarm.is_some_and(|alarm| alarm.shelved)
            }
            // It may have been raised while it was on the shelf, and then nobody knows of it.
            EventKind::Unshelved => is_serious && alarm.is_some_and(|alarm| alarm.active),
            EventKind::ReloadRefused => is_serious,
            kind => self.milestones && kind.is_milestone(),
        };
        is_wanted_source && is_wanted_kind
    }
}
