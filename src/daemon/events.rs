//! The one way that an event takes to the log, the record and the outputs.

use std::{collections::VecDeque, sync::Mutex, time::Duration};

use async_trait::async_trait;
use jiff::Timestamp;
use tokio::{sync::watch, time::timeout};
use tracing::{error, info, warn};

use super::locked;
use crate::{
    api::{AlarmMemory, Change, Event, EventKind, EventSource, Record, Severity},
    store::{Store, StoreError},
};

/// How many events stay in memory. A consumer that is further behind is served from the record.
const MAX_RECENT: usize = 1024;
/// More ids than a killed daemon can have given out without recording them.
const ID_MARGIN: i64 = 100_000;
const RECORD_TIMEOUT: Duration = Duration::from_secs(3);

pub(super) struct EventStream {
    store: Store,
    state: Mutex<State>,
    published: watch::Sender<()>,
}

struct State {
    start_id: i64,
    last_id: i64,
    recent: VecDeque<Event>,
    /// Events up to this id are in the record alone.
    forgotten_id: i64,
}

impl EventStream {
    /// Ids start at the time in milliseconds, so they grow even if the record cannot be read.
    pub(super) fn new(store: Store) -> Self {
        let id = Timestamp::now().as_millisecond();
        let state = State {
            start_id: id,
            last_id: id,
            recent: VecDeque::new(),
            forgotten_id: id,
        };
        Self {
            store,
            state: Mutex::new(state),
            published: watch::Sender::new(()),
        }
    }

    /// Moves past the ids in the record, which a clock that is behind would give out again.
    pub(super) async fn skip_recorded_ids(&self) -> Result<(), StoreError> {
        let recorded = self.store.last_event_id().await?;
        let mut state = locked(&self.state);
        if state.recent.is_empty() {
            state.start_id = state.start_id.max(recorded);
        }
        state.last_id = state.last_id.max(recorded.saturating_add(ID_MARGIN));
        state.forgotten_id = state.forgotten_id.max(recorded);
        Ok(())
    }

    /// Tells of something that has happened, without waiting for the disk.
    pub(super) fn publish(&self, mut event: Event, alarm: Option<AlarmMemory>) -> Event {
        let mut state = locked(&self.state);
        event.id = state.next_id();
        self.store.record_event(event.clone(), alarm);
        self.announce(&mut state, event.clone());
        event
    }

    /// Records changes with their event, and tells of it only if that worked.
    pub(super) async fn commit(
        &self,
        changes: Vec<Change>,
        mut event: Event,
    ) -> Result<Vec<Change>, StoreError> {
        let written = {
            let mut state = locked(&self.state);
            event.id = state.next_id();
            self.store.commit(changes, event.clone())
        };
        let changes = written.await?;
        let mut state = locked(&self.state);
        // An alarm never waits for the disk, so one may have gone out meanwhile with a higher id.
        if state.recent.back().is_some_and(|last| last.id > event.id) {
            let old = std::mem::replace(&mut event.id, state.next_id());
            self.store.renumber_event(old, event.id);
        }
        self.announce(&mut state, event);
        Ok(changes)
    }

    pub(super) fn redate(&self, times: &crate::api::Redating) {
        for event in &mut locked(&self.state).recent {
            times.shift(&mut event.time);
        }
    }

    fn announce(&self, state: &mut State, event: Event) {
        log(&event);
        if state.recent.len() == MAX_RECENT
            && let Some(oldest) = state.recent.pop_front()
        {
            state.forgotten_id = state.forgotten_id.max(oldest.id);
        }
        state.recent.push_back(event);
        self.published.send_replace(());
    }
}

impl State {
    fn next_id(&mut self) -> i64 {
        self.last_id = self.last_id.saturating_add(1);
        self.last_id
    }
}

#[async_trait]
impl EventSource for EventStream {
    fn start_id(&self) -> i64 {
        locked(&self.state).start_id
    }

    fn last_id(&self) -> i64 {
        let state = locked(&self.state);
        state
            .recent
            .back()
            .map_or(state.forgotten_id, |event| event.id)
    }

    async fn after(&self, mut id: i64) -> Vec<Event> {
        let mut published = self.published.subscribe();
        loop {
            let forgotten_id = locked(&self.state).forgotten_id;
            if id < forgotten_id {
                let recorded = timeout(
                    RECORD_TIMEOUT,
                    self.store.events_after(None, id, MAX_RECENT),
                );
                // If the disk has failed, the newer events in memory must still go out.
                if let Ok(Ok(events)) = recorded.await {
                    if !events.is_empty() {
                        return events;
                    }
                    // The record has nothing more, so the next event need not wait for the disk.
                    id = forgotten_id;
                }
            }
            let events: Vec<_> = {
                let recent = &locked(&self.state).recent;
                recent
                    .iter()
                    .filter(|event| event.id > id)
                    .cloned()
                    .collect()
            };
            if !events.is_empty() {
                return events;
            }
            // The sender lives as long as `self`.
            let _ = published.changed().await;
        }
    }
}

fn log(event: &Event) {
    let meter = Some(&*event.meter).filter(|meter| !meter.is_empty());
    let (subject, actor) = (&*event.subject, event.actor.as_deref());
    let (kind, message) = (event.kind.words(), &event.message);
    match (event.kind, event.severity) {
        (EventKind::Raised, Some(Severity::Critical)) | (EventKind::ReloadRefused, _) => {
            error!(meter, subject, "{kind}: {message}");
        }
        (EventKind::Raised, Some(Severity::Warning)) => warn!(meter, subject, "{kind}: {message}"),
        _ => info!(meter, subject, actor, "{kind}: {message}"),
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::store::StoreSettings;

    async fn open(directory: &Path) -> EventStream {
        let (period, retention) = (Duration::from_secs(60), Duration::MAX);
        let directory = directory.into();
        let stream = EventStream::new(Store::open(StoreSettings {
            directory,
            period,
            retention,
        }));
        let _ = stream.skip_recorded_ids().await;
        stream
    }

    fn event(subject: &str) -> Event {
        Event::new(
            Timestamp::UNIX_EPOCH,
            "m".into(),
            EventKind::Raised,
            subject,
            "",
        )
    }

    #[tokio::test]
    async fn consumer_resumes_after_a_restart_even_if_the_clock_went_back() {
        let directory = tempfile::tempdir().unwrap();
        let first = open(directory.path()).await;
        locked(&first.state).last_id *= 2;
        let [seen, missed] = ["seen", "missed"].map(|name| first.publish(event(name), None));
        first.store.close_within(Duration::MAX);
        let second = open(directory.path()).await;
        let new = second.publish(event("new"), None);
        assert_eq!(second.after(seen.id).await, [missed, new]);
    }

    #[tokio::test]
    async fn alarm_overtakes_a_command_and_the_ids_still_grow() {
        let directory = tempfile::tempdir().unwrap();
        let stream = open(directory.path()).await;
        let start = stream.last_id();
        let lock = rusqlite::Connection::open(directory.path().join("coriolisd.db")).unwrap();
        lock.execute_batch("BEGIN IMMEDIATE").unwrap();
        let (committed, ()) = tokio::join!(biased; stream.commit(Vec::new(), event("command")), async {
            stream.publish(event("alarm"), None);
            lock.execute_batch("COMMIT").unwrap();
        });
        assert!(committed.is_ok());
        let live = stream.after(start).await;
        assert_eq!([&live[0].subject, &live[1].subject], ["alarm", "command"]);
        assert_eq!(stream.store.events_after(None, 0, 9).await.unwrap(), live);
    }

    #[tokio::test]
    async fn events_go_out_without_a_disk() {
        let stream = open(Path::new("/dev/null/state")).await;
        let raised = stream.publish(event("storage"), None);
        assert_eq!(stream.after(0).await, [raised]);
    }
}
