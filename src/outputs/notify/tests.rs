use std::{path::Path, time::Duration};

use jiff::{Timestamp, tz::TimeZone};
use serde_json::Value;
use tokio::time::Instant;

use super::{
    body,
    pace::Pace,
    settings::{self, Settings},
    text::{MAX_TEXT_BYTES, Writer},
};
use crate::{
    api::{AlarmDetails, AlarmKind, Event, EventKind, Severity, Snapshot},
    config,
};

const PLANT: &str = "bus = [{ name = 'b', tcp = '127.0.0.1:5020' }]
    meter = [{ name = 'blend-1', bus = 'b', unit_id = 1, profile = 'promass' }]";

fn read(table: &str) -> Result<Settings, String> {
    let text = format!("{PLANT}\n[[notify]]\n{table}");
    let parsed = config::parse_with(&text, Path::new("file"), &["notify"], settings::read);
    Ok(parsed.map_err(|error| error.0)?.1.remove(0))
}

fn receiver(kind: &str, more: &str) -> Settings {
    read(&format!(
        "kind = '{kind}'\nurl = 'http://host/cellar'\n{more}"
    ))
    .unwrap()
}

fn at(second: i64) -> Timestamp {
    Timestamp::from_second(second).unwrap()
}

fn writer(second: i64) -> Writer {
    Writer {
        page: "http://pc:10790".into(),
        now: at(second),
        zone: TimeZone::UTC,
        snapshot: Snapshot {
            meters: Vec::new(),
            health: Default::default(),
            display: Default::default(),
        },
    }
}

fn event(meter: &str, kind: EventKind) -> Event {
    let message = "concentration 45.00 %wt is above the high limit of 40.50 %wt";
    let details = AlarmDetails {
        kind: Some(AlarmKind::Limit),
        active: kind != EventKind::Cleared,
        quantity: Some("mass_percent".into()),
        value: Some(45.0),
        value_low: Some(44.6),
        value_high: Some(45.4),
        high: Some(40.5),
        ..AlarmDetails::default()
    };
    Event {
        severity: Some(Severity::Critical),
        alarm: Some(details.into()),
        ..Event::new(at(0), meter.into(), kind, "out-of-spec", message)
    }
}

#[test]
fn message_names_the_meter_value_band_limit_action_and_real_time() {
    let (message, _) = writer(90_000).message(&[event("küfe.1", EventKind::Raised)], false);
    assert_eq!(message.title, "küfe.1: out-of-spec raised (critical)");
    assert_eq!(
        message.text,
        "Concentration 45.00 %wt is above the high limit of 40.50 %wt. 95 % band 44.60 %wt to 45.40 %wt.\n\
         At 1970-01-01 00:00:00 UTC. This message is 1 d 1 h late.\n\
         Check the process, and confirm with a sample if in doubt. \
         Acknowledge on the page, or with: coriolisd ack küfe.1 out-of-spec"
    );
    assert_eq!(message.link, "http://pc:10790/meter/k%C3%BCfe.1");
}

#[test]
fn large_burst_names_every_meter_within_the_size_limit() {
    let events: Vec<_> = (0..300)
        .map(|n| event(&format!("m{n}"), EventKind::Raised))
        .collect();
    let (mut rest, mut texts) = (&events[..], Vec::new());
    while !rest.is_empty() {
        let (message, count) = writer(1).message(rest, false);
        assert!(message.text.len() <= MAX_TEXT_BYTES);
        texts.push(message.text);
        rest = &rest[count..];
    }
    assert!(texts.len() <= 20, "{}", texts.len());
    let all = texts.concat();
    assert!((0..300).all(|n| all.matches(&format!(" m{n}: ")).count() == 1));
}

#[test]
fn night_of_chatter_is_one_message_that_ends_with_the_last_state() {
    let kinds = [EventKind::Raised, EventKind::Cleared].into_iter().cycle();
    let events: Vec<_> = kinds
        .take(1001)
        .map(|kind| event("blend-1", kind))
        .collect();
    let (message, count) = writer(1).message(&events, false);
    assert_eq!(
        (count, &*message.title),
        (1001, "blend-1: 501 raised, 500 cleared")
    );
    let last = message.text.lines().nth(2).unwrap();
    assert!(
        last.contains("raised") && last.contains("998 more times"),
        "{last}"
    );
}

#[test]
fn users_text_cannot_mention_a_slack_channel() {
    let started = Event::new(
        at(0),
        "fv".into(),
        EventKind::BatchStarted,
        "<!channel> & @here",
        "",
    );
    let (json, _) = body::events(&receiver("slack", ""), &writer(0), &[started], false);
    let body: Value = serde_json::from_str(&json).unwrap();
    let text = body["text"].as_str().unwrap();
    assert!(
        text.contains("&lt;!channel&gt; &amp; @\u{200b}here"),
        "{text}"
    );
}

#[test]
fn filters_pass_what_was_asked_for_and_the_daemons_own_trouble() {
    let strict = receiver("webhook", "severity = 'critical'\nmeters = ['blend-1']");
    let changed = |kind, change: fn(&mut Event)| {
        let mut event = event("blend-1", kind);
        change(&mut event);
        strict.wants(&event)
    };
    assert!(changed(EventKind::Raised, |_| {}) && changed(EventKind::Cleared, |_| {}));
    assert!(!changed(EventKind::Acknowledged, |_| {}));
    assert!(!changed(EventKind::Raised, |it| it.severity =
        Some(Severity::Warning)));
    assert!(!changed(EventKind::Raised, |it| it.meter = "other".into()));
    assert!(changed(EventKind::Raised, |it| it.meter = "".into()));
    assert!(!changed(EventKind::Raised, |it| (it.meter, it.subject) =
        ("".into(), "notify:webhook".into())));
    let started = event("blend-1", EventKind::BatchStarted);
    assert!(!strict.wants(&started) && receiver("ntfy", "milestones = true").wants(&started));
}

#[test]
fn ntfy_is_posted_to_at_its_root() {
    let settings = read("kind = 'ntfy'\nurl = 'http://host/ntfy/cellar/?auth=x'").unwrap();
    assert_eq!(
        [settings.target, settings.topic],
        ["/ntfy/?auth=x", "cellar"]
    );
}

#[test]
fn bad_tables_are_refused_with_the_cause() {
    let twice = "kind = 'slack'\nurl = 'http://a'\n[[notify]]\nkind = 'slack'\nurl = 'http://b'";
    for (table, cause) in [
        (
            "kind = 'ntfy'\nurl = 'http://host'",
            "must end in the topic",
        ),
        (
            "kind = 'mail'\nurl = 'http://host'",
            "`ntfy`, `slack`, `webhook`",
        ),
        (
            "kind = 'slack'\nurl = 'http://a'\nmeters = ['blend-2']",
            "no meter \"blend-2\"",
        ),
        (
            "kind = 'slack'\nurl = 'http://a'\npage = 'pc:10790'",
            "page's address",
        ),
        (
            "kind = 'slack'\nurl = 'http://a'\ntokn = '31337'",
            "unknown key `tokn`",
        ),
        (twice, "a `name` of its own"),
    ] {
        let error = read(table).err().unwrap();
        assert!(error.contains(cause) && !error.contains("31337"), "{error}");
    }
}

/// The second of each message that the pace allows in a day, if there is always one to send.
fn day_of_messages(settings: &Settings) -> Vec<u64> {
    let start = Instant::now();
    let (mut pace, mut now, mut sent) = (Pace::new(settings, start), start, Vec::new());
    while now - start < Duration::from_secs(86_400) {
        sent.push((now - start).as_secs());
        pace.count_message(now);
        now += pace.wait(now);
    }
    sent
}

#[test]
fn pace_keeps_each_receivers_limits() {
    assert_eq!(
        day_of_messages(&receiver("slack", "gather = '0s'"))[..3],
        [0, 1, 2]
    );
    let ntfy = day_of_messages(&receiver("ntfy", "gather = '0s'"));
    assert!(
        ntfy.iter()
            .zip(1..)
            .all(|(second, count)| count <= 60 + second / 5)
    );
    let public = day_of_messages(&read("kind = 'ntfy'\nurl = 'http://ntfy.sh/a'").unwrap());
    assert!((240..=250).contains(&public.len()), "{}", public.len());
    assert!(public.windows(2).all(|pair| pair[1] - pair[0] < 480));
}
