//! The JSON that each kind of receiver takes.

use serde_json::{Value, json};

use super::{
    settings::{Kind, Settings},
    text::{Message, Writer},
};
use crate::api::{Event, Severity};

/// About 80 KB, which is under the usual limit of a web framework.
const MAX_WEBHOOK_EVENTS: usize = 200;
const TRIAL: &str = "This is a trial. Alarms will arrive here.";

/// A body with as many of the first events as fit, and their number, which is at least one.
pub(super) fn events(
    settings: &Settings,
    writer: &Writer,
    events: &[Event],
    is_reminder: bool,
) -> (String, usize) {
    if settings.kind != Kind::Webhook {
        let (message, count) = writer.message(events, is_reminder);
        return (for_people(settings, &message).to_string(), count);
    }
    let events = &events[..events.len().min(MAX_WEBHOOK_EVENTS)];
    let mut body = json!({"events": events});
    if is_reminder {
        body["repeat"] = true.into();
    }
    (body.to_string(), events.len())
}

pub(super) fn trial(settings: &Settings, writer: &Writer, actor: Option<String>) -> String {
    if settings.kind == Kind::Webhook {
        let event = json!({
            "id": 0,
            "time": format!("{:.3}", writer.now),
            "meter": "",
            "kind": "test",
            "subject": settings.name,
            "message": TRIAL,
            "actor": actor,
        });
        return json!({"events": [event]}).to_string();
    }
    let message = Message {
        title: format!("coriolisd: a test of {}", settings.name),
        text: TRIAL.to_owned(),
        link: format!("{}/", writer.page),
        severity: Some(Severity::Info),
    };
    for_people(settings, &message).to_string()
}

fn for_people(settings: &Settings, message: &Message) -> Value {
    let Message {
        title,
        text,
        link,
        severity,
    } = message;
    if settings.kind == Kind::Slack {
        let [title, text, link] = [title, text, link].map(|part| escape_for_slack(part));
        return json!({"text": format!("*{title}*\n{text}\n{link}")});
    }
    let (priority, tag) = match severity {
        Some(Severity::Critical) => (5, "rotating_light"),
        Some(Severity::Warning) => (4, "warning"),
        Some(Severity::Info) => (3, "information_source"),
        None => (3, "white_check_mark"),
    };
    json!({
        "topic": settings.topic,
        "title": title,
        "message": text,
        "priority": priority,
        "tags": [tag],
        "click": link,
    })
}

/// Keeps a batch's name from being a link or a mention. Mattermost and others that take Slack's
/// format also act on a bare `@channel`, so a space of no width follows each `@`.
fn escape_for_slack(text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;");
    text.replace('>', "&gt;").replace('@', "@\u{200b}")
}
