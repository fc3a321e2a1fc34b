//! Repeats critical alarms until they are acknowledged, shelved or cleared.

use std::{sync::Arc, time::Duration};

use jiff::Timestamp;
use tokio::time::{Instant, sleep_until, timeout};

use super::settings::{Kind, Settings};
use crate::{
    api::{AlarmDetails, AlarmReading, Event, EventKind, Reading, Severity},
    outputs::{Context, cursor::RECORD_TIMEOUT},
};

const RETRY_AFTER: Duration = Duration::from_secs(30);
/// How far back in a meter's events the raising of an alarm is looked for.
const MAX_EVENTS_SEARCHED: usize = 500;

/// One timer serves all of a receiver's alarms, so that they are repeated in one message.
pub(super) struct Reminders {
    next_look: Instant,
    due: Option<Instant>,
}

impl Reminders {
    pub(super) fn new(now: Instant) -> Self {
        Self {
            next_look: now,
            due: None,
        }
    }

    /// Returns when it is time for a reminder. This may be cancelled.
    pub(super) async fn due(&mut self, settings: &Settings, context: &Context) {
        let repeat = settings.repeat;
        if repeat.is_zero() {
            return std::future::pending().await;
        }
        let between_looks =
            (repeat / 10).clamp(Duration::from_millis(100), Duration::from_secs(10));
        loop {
            if Instant::now() < self.next_look {
                sleep_until(self.next_look).await;
            }
            let now = Instant::now();
            self.next_look = now + between_looks;
            let Some(oldest) = waiting(settings, context)
                .iter()
                .map(|event| event.time)
                .min()
            else {
                self.due = None;
                continue;
            };
            // Counted from the raising, so that a restart neither hastens nor delays it.
            let age = Timestamp::now()
                .duration_since(oldest)
                .as_secs_f64()
                .max(0.0);
            let passed = Duration::from_secs_f64(age % repeat.as_secs_f64());
            if *self.due.get_or_insert(now + repeat.saturating_sub(passed)) <= now {
                return;
            }
        }
    }

    pub(super) fn sent(&mut self, settings: &Settings) {
        self.due = Some(Instant::now() + settings.repeat);
    }

    pub(super) fn failed(&mut self, settings: &Settings) {
        self.due = Some(Instant::now() + settings.repeat.min(RETRY_AFTER));
    }
}

/// The alarms that wait for someone, each as an event with no id and with the present value.
fn waiting(settings: &Settings, context: &Context) -> Vec<Event> {
    let mut events = Vec::new();
    for meter in context.service.snapshot().meters {
        for alarm in &meter.reading.alarms {
            let is_waiting = alarm.active && alarm.unacknowledged && alarm.shelved_until.is_none();
            if is_waiting && alarm.severity == Severity::Critical && settings.follows(&meter.name) {
                events.push(as_event(&meter.name, alarm, &meter.reading));
            }
        }
    }
    events
}

fn as_event(meter: &Arc<str>, alarm: &AlarmReading, reading: &Reading) -> Event {
    let (time, message) = (alarm.since.unwrap_or_default(), alarm.message.as_deref());
    Event {
        severity: Some(alarm.severity),
        alarm: AlarmDetails::of(&alarm.name, reading).map(Box::new),
        ..Event::new(
            time,
            meter.clone(),
            EventKind::Raised,
            &*alarm.name,
            message.unwrap_or_default(),
        )
    }
}

/// The events of a reminder, oldest first. A webhook gets each just as it was first sent, unless
/// the record cannot give it.
pub(super) async fn events(settings: &Settings, context: &Context) -> Vec<Event> {
    let mut events = waiting(settings, context);
    let find_originals = async {
        for event in &mut events {
            let recorded = context
                .service
                .record()
                .events(Some(&event.meter), MAX_EVENTS_SEARCHED);
            let mut recorded = recorded.await.unwrap_or_default().into_iter();
            match recorded.find(|old| old.kind == EventKind::Raised && old.subject == event.subject)
            {
                Some(original) if settings.kind == Kind::Webhook => *event = original,
                Some(original) => event.id = original.id,
                None => {}
            }
        }
    };
    let _ = timeout(RECORD_TIMEOUT, find_originals).await;
    events.sort_by_key(|event| (event.id, event.time));
    events
}
