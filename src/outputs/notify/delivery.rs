//! Delivers events to one receiver, in order and at least once.

use std::{sync::Arc, time::Duration};

use hyper::StatusCode;
use jiff::Timestamp;
use tokio::{
    sync::{Mutex, watch},
    time::{Instant, sleep_until},
};

use super::{
    body,
    pace::Pace,
    reminder::{self, Reminders},
    settings::Settings,
    text::Writer,
};
use crate::{
    api::{Event, OutputHealth, Trial},
    outputs::{
        Context,
        cursor::Cursor,
        remote::{Dialer, Failure, Trouble, back_off, http},
    },
};

/// The first and the longest pause between tries.
const RETRY: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(30));
/// The same after a refusal, which someone may mend at the other end.
const RETRY_REFUSED: (Duration, Duration) = (Duration::from_secs(30), Duration::from_secs(900));
const MAX_ANSWER_CHARS: usize = 400;

pub(super) struct Receiver {
    /// Marked as changed to ask for a new try at once, too.
    settings: watch::Sender<Arc<Settings>>,
    trouble: Trouble,
    /// Held for a whole request, so that a trial and a message never cross.
    dialer: Mutex<Dialer>,
}

impl Receiver {
    pub(super) fn new(settings: Settings) -> Arc<Self> {
        Arc::new(Self {
            settings: watch::Sender::new(settings.into()),
            trouble: Trouble::default(),
            dialer: Mutex::default(),
        })
    }

    pub(super) fn settings(&self) -> Arc<Settings> {
        self.settings.borrow().clone()
    }

    pub(super) fn reload(&self, settings: Settings) {
        self.settings.send_replace(settings.into());
    }

    pub(super) fn health(&self) -> OutputHealth {
        self.trouble.health(&self.settings().output_name())
    }

    /// Nothing is queued here: each try reads the events after the cursor again.
    pub(super) async fn deliver(self: Arc<Self>, context: Context, cursor: Cursor) {
        let mut changes = self.settings.subscribe();
        let mut task = Task::new(&self, &context, cursor);
        loop {
            let ready = task.ready_at();
            let work = tokio::select! {
                biased;
                _ = changes.changed() => {
                    task.take_settings();
                    continue;
                }
                work = async {
                    if ready > Instant::now() {
                        sleep_until(ready).await;
                    }
                    task.next_work().await
                } => work,
            };
            match work {
                Work::Events(events) => task.send_events(events).await,
                Work::Reminder => task.send_reminder().await,
            }
        }
    }

    async fn post(&self, settings: &Settings, json: String) -> Result<http::Response, Failure> {
        let mut dialer = self.dialer.lock().await;
        http::send(&mut dialer, &settings.remote, &settings.target, Some(json)).await
    }

    pub(super) async fn send_trial(&self, context: &Context, actor: Option<String>) -> Trial {
        let settings = self.settings();
        let json = body::trial(&settings, &writer(&settings, context), actor);
        let response = self.post(&settings, json).await;
        let outcome = match &response {
            Ok(response) => response.outcome(),
            Err(failure) => Err(failure.clone()),
        };
        self.trouble.set(outcome.clone().err());
        if outcome.is_ok() {
            // What has been waiting need not wait out its pause.
            self.settings.send_modify(|_| ());
        }
        let response = response.ok();
        let answer = response.as_ref().map(|response| {
            let text = settings
                .remote
                .redact(&String::from_utf8_lossy(&response.body));
            let line = text.trim().replace(char::is_control, " ");
            line.chars().take(MAX_ANSWER_CHARS).collect()
        });
        Trial {
            name: settings.name.to_string(),
            ok: outcome.is_ok(),
            status: response.map(|response| response.status.as_u16()),
            answer,
            problem: outcome.err().map(|failure| failure.text),
        }
    }
}

fn writer(settings: &Settings, context: &Context) -> Writer {
    Writer {
        page: settings.page.clone().unwrap_or_else(&*context.page_url),
        now: Timestamp::now(),
        zone: jiff::tz::TimeZone::system(),
        snapshot: context.service.snapshot(),
    }
}

enum Work {
    Events(Vec<Event>),
    Reminder,
}

struct Task<'a> {
    receiver: &'a Receiver,
    context: &'a Context,
    settings: Arc<Settings>,
    cursor: Cursor,
    pace: Pace,
    reminders: Reminders,
    /// The tries in a row that have failed, and when the next may be made.
    failures: u32,
    retry_at: Instant,
    /// The most events in one message. It falls if the receiver finds a message too large.
    max_events: usize,
}

impl<'a> Task<'a> {
    fn new(receiver: &'a Receiver, context: &'a Context, cursor: Cursor) -> Self {
        let (settings, now) = (receiver.settings(), Instant::now());
        Self {
            receiver,
            context,
            pace: Pace::new(&settings, now),
            settings,
            cursor,
            reminders: Reminders::new(now),
            failures: 0,
            retry_at: now,
            max_events: usize::MAX,
        }
    }

    fn take_settings(&mut self) {
        let (settings, now) = (self.receiver.settings(), Instant::now());
        if settings != self.settings {
            self.pace = Pace::new(&settings, now);
            self.reminders = Reminders::new(now);
            self.max_events = usize::MAX;
            self.receiver.trouble.set(None);
        }
        (self.settings, self.failures, self.retry_at) = (settings, 0, now);
    }

    fn ready_at(&self) -> Instant {
        let now = Instant::now();
        self.retry_at.max(now + self.pace.wait(now))
    }

    /// A reminder comes first, or a stream of events could hold it back for ever.
    async fn next_work(&mut self) -> Work {
        tokio::select! {
            biased;
            () = self.reminders.due(&self.settings, self.context) => Work::Reminder,
            events = self.cursor.next() => Work::Events(events),
        }
    }

    async fn send_events(&mut self, mut events: Vec<Event>) {
        let last_id = events.last().map_or(self.cursor.id(), |event| event.id);
        events.retain(|event| self.settings.wants(event));
        if events.is_empty() {
            return self.cursor.skip(last_id);
        }
        if let Some(count) = self.send(&events, false).await {
            let is_all = count == events.len();
            self.cursor.delivered(if is_all {
                last_id
            } else {
                events[count - 1].id
            });
        }
    }

    async fn send_reminder(&mut self) {
        let mut events = reminder::events(&self.settings, self.context).await;
        // An alarm that has not been sent yet keeps its turn.
        events.retain(|event| event.id <= self.cursor.id());
        self.reminders.sent(&self.settings);
        let mut rest = &events[..];
        while !rest.is_empty() {
            sleep_until(self.ready_at()).await;
            let Some(count) = self.send(rest, true).await else {
                return self.reminders.failed(&self.settings);
            };
            rest = &rest[count..];
        }
    }

    /// Sends the first events in one message, and says how many that was. `None` after a failure.
    async fn send(&mut self, events: &[Event], is_reminder: bool) -> Option<usize> {
        let events = &events[..events.len().min(self.max_events)];
        let writer = writer(&self.settings, self.context);
        let (json, count) = body::events(&self.settings, &writer, events, is_reminder);
        let response = self.receiver.post(&self.settings, json).await;
        let now = Instant::now();
        if count > 1
            && response
                .as_ref()
                .is_ok_and(|response| response.status == StatusCode::PAYLOAD_TOO_LARGE)
        {
            self.max_events = count / 2;
            self.pace.count_message(now);
            return None;
        }
        let Err(failure) = response.and_then(|response| response.outcome()) else {
            self.pace.count_message(now);
            self.failures = 0;
            self.receiver.trouble.set(None);
            return Some(count);
        };
        self.failures = self.failures.saturating_add(1);
        let (first, max) = if failure.is_refusal {
            RETRY_REFUSED
        } else {
            RETRY
        };
        self.retry_at = now + back_off(self.failures, first, max).max(failure.retry_after);
        self.receiver.trouble.set(Some(failure));
        None
    }
}
