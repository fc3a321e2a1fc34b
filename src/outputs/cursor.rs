//! An output's place in the stream of events, kept in the record.

use std::time::Duration;

use tokio::time::{Instant, timeout, timeout_at};

use super::Context;
use crate::api::Event;

/// How long an output waits for the record before it goes on without it.
pub(super) const RECORD_TIMEOUT: Duration = Duration::from_secs(3);
/// Passing over events that were not to be sent is seldom worth a write.
const SAVE_EVERY: Duration = Duration::from_secs(60);
const RESUME_EVERY: Duration = Duration::from_secs(10);

pub(super) struct Cursor {
    context: Context,
    key: String,
    /// Every event up to this id has been dealt with.
    id: i64,
    /// When the place was last saved. `None` until the place of the last run has been read,
    /// since saving before that would lose the events in between.
    saved: Option<Instant>,
    next_try: Instant,
}

impl Cursor {
    /// If the record has no place under `key`, it starts after the event `first`.
    pub(super) async fn open(context: Context, key: String, first: i64) -> Self {
        let mut cursor = Self {
            context,
            key,
            id: first,
            saved: None,
            next_try: Instant::now() + RESUME_EVERY,
        };
        let _ = timeout(RECORD_TIMEOUT, cursor.resume()).await;
        cursor
    }

    pub(super) fn id(&self) -> i64 {
        self.id
    }

    /// Waits for the events after the place. This may be cancelled.
    pub(super) async fn next(&mut self) -> Vec<Event> {
        while self.saved.is_none() {
            if Instant::now() >= self.next_try {
                self.next_try = Instant::now() + RESUME_EVERY;
                let _ = timeout(RECORD_TIMEOUT, self.resume()).await;
            } else if let Ok(events) =
                timeout_at(self.next_try, self.context.events.after(self.id)).await
            {
                return events;
            }
        }
        // Once the last run's events are through, waiting need not ask the record again.
        let start_id = self.context.events.start_id();
        if self.id < start_id
            && let Ok(Ok(false)) = timeout(RECORD_TIMEOUT, self.has_old_events_after(self.id)).await
        {
            self.id = start_id;
        }
        self.context.events.after(self.id).await
    }

    /// Whether the record has any from before the daemon started.
    async fn has_old_events_after(&self, id: i64) -> anyhow::Result<bool> {
        let first = self
            .context
            .service
            .record()
            .events_after(None, id, 1)
            .await?;
        Ok(first
            .iter()
            .any(|event| event.id <= self.context.events.start_id()))
    }

    /// Goes back to the place of the last run, if that run left events behind.
    async fn resume(&mut self) -> anyhow::Result<()> {
        let record = self.context.service.record();
        let state = record.output_state(&self.key).await?;
        let place = state.iter().find(|(key, _)| *key == self.key);
        if let Some(id) = place.and_then(|(_, id)| id.parse().ok())
            && self.has_old_events_after(id).await?
        {
            self.id = id;
        }
        self.save();
        Ok(())
    }

    /// The receiver has taken the events up to `id`.
    pub(super) fn delivered(&mut self, id: i64) {
        self.id = id;
        if self.saved.is_some() {
            self.save();
        }
    }

    /// The events up to `id` were not for the receiver.
    pub(super) fn skip(&mut self, id: i64) {
        self.id = id;
        if self
            .saved
            .is_some_and(|saved| saved.elapsed() >= SAVE_EVERY)
        {
            self.save();
        }
    }

    fn save(&mut self) {
        let record = self.context.service.record();
        record.save_output_state(&self.key, Some(self.id.to_string()));
        self.saved = Some(Instant::now());
    }
}
