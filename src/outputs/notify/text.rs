//! Puts events into words for people.

use std::collections::HashMap;

use jiff::{Timestamp, tz::TimeZone};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::{
    api::{
        AlarmDetails, AlarmKind, Event, EventKind, Field, Readout, Severity, Snapshot, with_times,
    },
    units::format_duration,
};

/// ntfy refuses more than 4,096 bytes, and Slack splits a text at 4,000 characters.
pub(super) const MAX_TEXT_BYTES: usize = 3500;
const MAX_DETAIL_CHARS: usize = 500;
/// A message that is this much older than its event says so.
const LATE_SECONDS: f64 = 60.0;
const MAX_METERS_IN_TITLE: usize = 3;
const ESCAPED_IN_PATH: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');

pub(super) struct Message {
    pub title: String,
    pub text: String,
    pub link: String,
    /// Of the worst alarm in it. `None` for good news.
    pub severity: Option<Severity>,
}

pub(super) struct Writer {
    /// The status page's address.
    pub page: String,
    pub now: Timestamp,
    pub zone: TimeZone,
    /// For the units, which depend on `[display]` and on each meter's liquid.
    pub snapshot: Snapshot,
}

impl Writer {
    /// One message of as many of the first events as fit, and their number.
    pub(super) fn message(&self, events: &[Event], is_reminder: bool) -> (Message, usize) {
        let mut count = events.len();
        while count > 1 {
            let events = &events[..count];
            for shorten in [false, true] {
                let text = self.list(events, is_reminder, shorten);
                if text.len() <= MAX_TEXT_BYTES {
                    return (
                        self.finish(events, burst_title(events, is_reminder), text),
                        count,
                    );
                }
            }
            count = count * 7 / 8;
        }
        let event = &events[0];
        let mut lines = vec![
            self.details(event, is_reminder),
            self.when(event, is_reminder),
        ];
        lines.extend(advice(event).map(|advice| {
            format!("{advice} {}", how_to_stop(event))
                .trim_end()
                .to_owned()
        }));
        (
            self.finish(&events[..1], headline(event, is_reminder), lines.join("\n")),
            1,
        )
    }

    fn finish(&self, events: &[Event], title: String, text: String) -> Message {
        let link = match meters(events)[..] {
            [meter] if !meter.is_empty() => {
                format!(
                    "{}/meter/{}",
                    self.page,
                    utf8_percent_encode(meter, ESCAPED_IN_PATH)
                )
            }
            _ => format!("{}/", self.page),
        };
        let bad_news = events.iter().filter(|event| is_bad_news(event));
        let severity = bad_news
            .map(|event| event.severity.unwrap_or_default())
            .max();
        Message {
            title,
            text,
            link,
            severity,
        }
    }

    /// A line for each event. With `shorten`, an alarm that came and went many times keeps only
    /// its first two events and its last.
    fn list(&self, events: &[Event], is_reminder: bool, shorten: bool) -> String {
        let mut by_alarm: HashMap<_, Vec<usize>> = HashMap::new();
        for (index, event) in events.iter().enumerate() {
            by_alarm
                .entry((&event.meter, &event.subject))
                .or_default()
                .push(index);
        }
        let (mut lines, mut advices) = (Vec::new(), Vec::new());
        for (index, event) in events.iter().enumerate() {
            let same = &by_alarm[&(&event.meter, &event.subject)];
            let mut line = format!(
                "{} {}. {}",
                self.clock(event.time),
                headline(event, is_reminder),
                self.details(event, is_reminder)
            );
            if shorten && event.alarm.is_some() && same.len() > 3 && index > same[1] {
                if same.last() != Some(&index) {
                    continue;
                }
                line += &format!(" It changed {} more times before this.", same.len() - 3);
            }
            lines.push(line);
            if let Some(advice) = advice(event)
                && !advices.contains(&advice)
            {
                advices.push(advice);
            }
        }
        if !is_reminder {
            lines.extend(
                self.lateness(events[0].time)
                    .map(|late| format!("The first of these is sent {late} late.")),
            );
        }
        lines.extend(advices.into_iter().map(str::to_owned));
        let raised = events.iter().filter(|event| is_bad_news(event));
        let mut meters = raised
            .map(|event| &*event.meter)
            .filter(|it| !it.is_empty());
        if let Some(first) = meters.next() {
            let meter = if meters.all(|meter| meter == first) {
                first
            } else {
                "METER"
            };
            lines.push(format!(
                "Acknowledge on the page, or with: coriolisd ack {meter}"
            ));
        }
        lines.join("\n")
    }

    /// What happened, with the value, its band and the limit.
    fn details(&self, event: &Event, is_reminder: bool) -> String {
        let message = with_times(&event.message, |time| self.clock(time));
        let message: String = message.chars().take(MAX_DETAIL_CHARS).collect();
        let mut letters = message.trim_end_matches('.').chars();
        let first = letters
            .next()
            .map(|letter| letter.to_uppercase().to_string());
        let sentence = format!("{}{}.", first.unwrap_or_default(), letters.as_str());
        // These two messages do not hold the present value.
        let is_old = is_reminder || event.kind == EventKind::Unshelved;
        let measurement = event.alarm.as_deref().and_then(|alarm| {
            let field = Field::named(alarm.quantity.as_deref()?)?;
            measurement(alarm, self.readout(field, &event.meter), is_old)
        });
        match measurement {
            Some(measurement) => format!("{sentence} {measurement}"),
            None => sentence,
        }
    }

    fn readout(&self, field: Field, meter: &str) -> Readout {
        let Snapshot {
            meters, display, ..
        } = &self.snapshot;
        match meters.iter().find(|each| *each.name == *meter) {
            Some(meter) => display.readout_for(field, &meter.reading),
            None => display.readout(field),
        }
    }

    fn when(&self, event: &Event, is_reminder: bool) -> String {
        let clock = self.clock(event.time);
        match self.lateness(event.time) {
            _ if is_reminder => format!("Raised at {clock}, and nobody has acknowledged it."),
            Some(late) => format!("At {clock}. This message is {late} late."),
            None => format!("At {clock}."),
        }
    }

    fn lateness(&self, time: Timestamp) -> Option<String> {
        let seconds = self.now.duration_since(time).as_secs_f64();
        (seconds >= LATE_SECONDS).then(|| format_duration(seconds))
    }

    /// The time of day, with the date if that is not today.
    fn clock(&self, time: Timestamp) -> String {
        let [time, now] = [time, self.now].map(|time| time.to_zoned_datetime(self.zone.clone()));
        let format = if time.date() == now.date() {
            "%H:%M:%S %Z"
        } else {
            "%Y-%m-%d %H:%M:%S %Z"
        };
        time.strftime(format).to_string()
    }
}

fn is_bad_news(event: &Event) -> bool {
    matches!(
        event.kind,
        EventKind::Raised | EventKind::Unshelved | EventKind::ReloadRefused
    )
}

/// Each once, in the order of their first events.
fn meters(events: &[Event]) -> Vec<&str> {
    let mut meters = Vec::new();
    for event in events {
        if !meters.contains(&&*event.meter) {
            meters.push(&*event.meter);
        }
    }
    meters
}

fn source(meter: &str) -> &str {
    if meter.is_empty() { "coriolisd" } else { meter }
}

fn headline(event: &Event, is_reminder: bool) -> String {
    let (source, subject) = (source(&event.meter), &event.subject);
    let severity = event.severity.unwrap_or_default().as_str();
    match event.kind {
        EventKind::Raised if is_reminder => {
            format!("{source}: {subject} is still raised ({severity})")
        }
        EventKind::Raised => format!("{source}: {subject} raised ({severity})"),
        EventKind::Cleared => format!("{source}: {subject} cleared"),
        EventKind::Unshelved => {
            format!("{source}: {subject} is off the shelf and raised ({severity})")
        }
        kind => format!("{source}: {} ({subject})", kind.words()),
    }
}

fn burst_title(events: &[Event], is_reminder: bool) -> String {
    let place = match meters(events) {
        meters if meters.len() > MAX_METERS_IN_TITLE => format!("{} meters", meters.len()),
        meters => Vec::from_iter(meters.into_iter().map(source)).join(", "),
    };
    let raised = events.iter().filter(|event| is_bad_news(event)).count();
    let cleared = events
        .iter()
        .filter(|event| event.kind == EventKind::Cleared)
        .count();
    let counts = [
        (
            raised,
            if is_reminder {
                "still raised"
            } else {
                "raised"
            },
        ),
        (cleared, "cleared"),
        (events.len() - raised - cleared, "of batches"),
    ];
    let counts = counts.iter().filter(|(count, _)| *count > 0);
    let counts: Vec<_> = counts
        .map(|(count, what)| format!("{count} {what}"))
        .collect();
    format!("{place}: {}", counts.join(", "))
}

/// What the alarm's own message lacks: the band, or with `in_full` the value and limits too.
fn measurement(alarm: &AlarmDetails, readout: Readout, in_full: bool) -> Option<String> {
    let show = |value| readout.show(value);
    let band = alarm.value_low.zip(alarm.value_high);
    let band = band.map(|(low, high)| format!("95 % band {} to {}", show(low), show(high)));
    if !in_full {
        return Some(format!("{}.", band?));
    }
    let mut parts = vec![alarm.value.map_or("not known".to_owned(), show)];
    parts.extend(band);
    parts.extend(alarm.low.map(|limit| format!("low limit {}", show(limit))));
    parts.extend(
        alarm
            .high
            .map(|limit| format!("high limit {}", show(limit))),
    );
    Some(format!("Now {}.", parts.join(", ")))
}

/// What to do about bad news.
fn advice(event: &Event) -> Option<&'static str> {
    if !is_bad_news(event) {
        return None;
    }
    if event.kind == EventKind::ReloadRefused {
        return Some("Correct the file and reload. Until then the old settings hold.");
    }
    if event.meter.is_empty() {
        return Some(
            "Monitoring goes on. Run coriolisd status on the machine, and remove the cause.",
        );
    }
    Some(match event.alarm.as_ref().and_then(|alarm| alarm.kind) {
        Some(AlarmKind::Drift) => "Correct the process before it reaches the limit.",
        Some(AlarmKind::NoData) => {
            "Alarms are blind until this clears. Check the meter's power and its link, and that the pipe is full."
        }
        Some(AlarmKind::NoBatch) => {
            "Start or correct the batch, on the page or with coriolisd batch."
        }
        Some(AlarmKind::NoStart) => {
            "Check the yeast and the temperature, and think about pitching again."
        }
        Some(AlarmKind::Stalled) => {
            "Confirm with a sample, then check the temperature, the yeast and its nutrients."
        }
        Some(AlarmKind::Corridor) => "Compare with the reference batch, and check the temperature.",
        Some(AlarmKind::UnexplainedStep) => {
            "Say what went into the tank, on the page or with coriolisd batch add."
        }
        _ => "Check the process, and confirm with a sample if in doubt.",
    })
}

fn how_to_stop(event: &Event) -> String {
    if event.meter.is_empty() {
        return String::new();
    }
    format!(
        "Acknowledge on the page, or with: coriolisd ack {} {}",
        event.meter, event.subject
    )
}
