//! Alarms and events in words.

use jiff::Timestamp;

use super::{
    Badge, Frame, Tone,
    figures::{capitalized, limit},
};
use crate::api::{
    AlarmKind, AlarmReading, DisplayUnits, Event, EventKind, Field, Reading, Severity,
};

pub(super) struct AlarmRow {
    pub name: String,
    pub state: Badge,
    pub watches: String,
    /// What happened, unless the alarm is at rest.
    pub message: Option<String>,
    pub is_at_rest: bool,
    pub is_unacknowledged: bool,
    pub is_shelved: bool,
}

impl AlarmRow {
    pub(super) fn new(alarm: &AlarmReading, reading: &Reading, frame: &Frame) -> Self {
        let clock = &frame.clock;
        let since = alarm
            .since
            .map(|time| format!(" since {}", clock.short(time)));
        let raised = format!("{}{}", alarm.severity.as_str(), since.unwrap_or_default());
        let state = match (alarm.shelved_until, alarm.active, alarm.unacknowledged) {
            (Some(until), true, _) => format!("active, shelved until {}", clock.short(until)),
            (Some(until), false, _) => format!("shelved until {}", clock.short(until)),
            (None, true, true) => raised,
            (None, true, false) => format!("{raised}, acknowledged"),
            (None, false, true) => "cleared, not acknowledged".into(),
            (None, false, false) if alarm.suppressed == Some(true) => "paused: no flow".into(),
            (None, false, false) if alarm.blind.is_some() => "cannot be judged".into(),
            (None, false, false) => "not raised".into(),
        };
        let state = match alarm.chattering {
            Some(_) => state + ", chattering",
            None => state,
        };
        let has_happened = alarm.active || alarm.unacknowledged;
        Self {
            name: alarm.name.to_string(),
            state: tone(alarm).badge(state),
            watches: watches(alarm, reading, frame.units),
            message: if has_happened {
                alarm.message.as_deref().map(Into::into)
            } else {
                None
            },
            is_unacknowledged: alarm.unacknowledged,
            is_shelved: alarm.shelved_until.is_some(),
            is_at_rest: !has_happened && alarm.shelved_until.is_none(),
        }
    }
}

pub(super) fn is_sounding(alarm: &AlarmReading) -> bool {
    alarm.active && alarm.shelved_until.is_none()
}

pub(super) fn tone(alarm: &AlarmReading) -> Tone {
    match (is_sounding(alarm), alarm.severity) {
        (true, Severity::Critical) => Tone::Bad,
        (true, _) => Tone::Caution,
        (false, _) => Tone::Idle,
    }
}

fn watches(alarm: &AlarmReading, reading: &Reading, units: DisplayUnits) -> String {
    let limits = alarm
        .quantity
        .as_deref()
        .and_then(Field::named)
        .map(|quantity| {
            let readout = units.readout_for(quantity, reading);
            let limit = |value| limit(readout, value);
            let bounds = match (alarm.low.map(limit), alarm.high.map(limit)) {
                (Some(low), Some(high)) => format!("outside {low} to {high}"),
                (Some(low), None) => format!("below {low}"),
                (None, high) => format!("above {}", high.unwrap_or_default()),
            };
            format!("{} {bounds} {}", quantity.words(), readout.unit)
        });
    match alarm.kind {
        AlarmKind::Limit => limits.unwrap_or_default(),
        AlarmKind::Drift => "a trend toward a limit".into(),
        AlarmKind::NoData => "no usable reading".into(),
        AlarmKind::UnexplainedStep => "a step that fermentation cannot make".into(),
        AlarmKind::NoBatch => "product that flows with no batch".into(),
        AlarmKind::UnknownStrength => "too much flow of unknown strength".into(),
        AlarmKind::NoStart => "a batch that does not start".into(),
        AlarmKind::Stalled => "a batch that stalls".into(),
        AlarmKind::Corridor => "a batch that leaves its reference".into(),
    }
}

pub(super) struct EventRow {
    pub time: String,
    pub what: String,
    pub message: String,
    pub actor: Option<String>,
}

impl EventRow {
    pub(super) fn new(event: Event, show_time: impl Fn(Timestamp) -> String) -> Self {
        let subject = &event.subject;
        Self {
            time: show_time(event.time),
            what: match event.kind {
                EventKind::Raised => format!("{subject} raised"),
                EventKind::Cleared => format!("{subject} cleared"),
                EventKind::Acknowledged => format!("{subject} acknowledged"),
                EventKind::Shelved => format!("{subject} shelved"),
                EventKind::Unshelved => format!("{subject} unshelved"),
                EventKind::BatchStarted => format!("{subject} started"),
                EventKind::BatchCorrected => format!("{subject} corrected"),
                EventKind::BatchEnded => format!("{subject} ended"),
                other => capitalized(other.words()),
            },
            message: event.message,
            actor: event.actor,
        }
    }
}
