//! The record: one SQLite file, written by one thread so that the disk never delays a poll.

mod backlog;
mod backup;
mod change;
mod clock;
mod columns;
mod curve;
mod error;
mod export;
mod file;
mod history;
mod ledger;
mod limits;
mod mark;
mod queries;
mod relabel;
mod resume;
mod rollup;
mod runs;
mod schema;
mod slices;
mod state;
#[cfg(test)]
mod tests;
mod writer;

use std::{
    path::PathBuf,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
        mpsc,
    },
    time::{Duration, Instant},
};

pub(crate) use backup::back_up;
use clock::LiveClock;
pub(crate) use clock::{ClockSetting, Clocks, MIN_STEP, TimeScales};
use error::Result;
pub(crate) use error::StoreError;
pub(crate) use queries::REMEMBERED_POINTS;
use writer::{Message, Writer};

use crate::api::{AlarmMemory, Change, Event, FlowUpdate, HistoryPoint, LimitChange, Totals};

/// The most batches, calibrations or events that one query gives.
pub(crate) const MAX_ROWS: usize = 10_000;
/// The most history points that one query gives.
pub(crate) const MAX_POINTS: usize = 100_000;
/// Messages that may wait for a stalled disk. Alarms and commands have as much room again.
const MAX_QUEUED: usize = 10_000;
/// How long the storage alarm stays raised after the file had to be written back.
const WRITTEN_BACK_ALARM: Duration = Duration::from_secs(600);

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct StoreSettings {
    pub directory: PathBuf,
    /// The time between a meter's history points.
    pub period: Duration,
    /// How long they are kept, counted while the daemon runs.
    pub retention: Duration,
}

/// A handle to the writer thread.
#[derive(Clone)]
pub(crate) struct Store {
    messages: mpsc::Sender<Message>,
    shared: Arc<Shared>,
}

struct Shared {
    settings: Mutex<StoreSettings>,
    problem: Mutex<Option<String>>,
    /// Bounds the channel, which then takes memory only for what is in it.
    queued: AtomicUsize,
    /// Messages that found no room since the last write.
    turned_away: AtomicUsize,
    /// When the file was last found out of place and written back.
    written_back: Mutex<Option<Instant>>,
    has_new_file: AtomicBool,
    clock: Mutex<LiveClock>,
}

impl Store {
    /// On a clock that is right, and stays so.
    #[cfg(test)]
    pub(crate) fn open(settings: StoreSettings) -> Self {
        let clocks = Clocks {
            wall: jiff::Timestamp::now().as_millisecond(),
            since_boot: 0,
        };
        let boot_id = format!("{:?}", Instant::now()).into();
        Self::open_at(
            settings,
            ClockSetting {
                boot_id,
                clocks,
                time_scales: TimeScales::new(),
            },
        )
    }

    /// Trouble shows in [`Self::problem`], is retried, and destroys nothing.
    pub(crate) fn open_at(settings: StoreSettings, clock: ClockSetting) -> Self {
        let (messages, receiver) = mpsc::channel();
        let shared = Arc::new(Shared {
            settings: Mutex::new(settings),
            problem: Mutex::new(None),
            queued: AtomicUsize::new(0),
            turned_away: AtomicUsize::new(0),
            written_back: Mutex::new(None),
            has_new_file: AtomicBool::new(false),
            clock: Mutex::new(LiveClock::new(&clock)),
        });
        let for_writer = shared.clone();
        let thread = std::thread::Builder::new().name("store".into());
        if let Err(error) = thread.spawn(move || Writer::run(for_writer, clock, &receiver)) {
            *locked(&shared.problem) = Some(format!("nothing is being recorded: {error}"));
        }
        Self { messages, shared }
    }

    /// What is wrong with the record and what to do, if anything is.
    pub(crate) fn problem(&self) -> Option<String> {
        locked(&self.shared.problem).clone().or_else(|| {
            let losing = self.shared.turned_away.load(Relaxed) > 0;
            losing.then(|| format!("history is being lost: {}", StoreError::Overloaded))
        })
    }

    /// What people must hear of, although recording goes on.
    pub(crate) fn warning(&self) -> Option<String> {
        let written_back = (*locked(&self.shared.written_back))?;
        (written_back.elapsed() < WRITTEN_BACK_ALARM).then(|| {
            format!(
                "{} was removed, moved or replaced while in use. The daemon has written it back \
                 and nothing is lost; stop the daemon before you move or restore the record",
                self.path().display()
            )
        })
    }

    pub(crate) fn path(&self) -> PathBuf {
        file::path_in(&locked(&self.shared.settings).directory)
    }

    pub(crate) fn set_history(&self, period: Duration, retention: Duration) {
        let mut settings = locked(&self.shared.settings);
        (settings.period, settings.retention) = (period, retention);
    }

    /// Writes what is waiting and lets go of the file. Gives up waiting after a second.
    pub(crate) fn close(&self) {
        self.close_within(Duration::from_secs(1));
    }

    pub(crate) fn close_within(&self, timeout: Duration) {
        let (waiting, closed) = mpsc::channel();
        if self.send(Message::Close(waiting), usize::MAX).is_ok() {
            let _ = closed.recv_timeout(timeout);
        }
    }

    pub(crate) fn record_point(&self, meter: &Arc<str>, point: HistoryPoint) {
        let _ = self.send(Message::Point(meter.clone(), point), MAX_QUEUED);
    }

    /// Does not let the points wait, since a crash would then lose days of a sped-up batch.
    pub(crate) fn write_soon(&self) {
        let _ = self.send(Message::Job(Box::new(Writer::write_soon)), MAX_QUEUED);
    }

    pub(crate) fn record_totals(&self, meter: &Arc<str>, liquid: &Arc<str>, totals: Totals) {
        let message = Message::Totals(meter.clone(), liquid.clone(), totals);
        let _ = self.send(message, MAX_QUEUED);
    }

    /// Records the totals together with the flow that they count.
    pub(crate) fn record_flow(&self, meter: &Arc<str>, liquid: &Arc<str>, update: FlowUpdate) {
        let _ = self.send(
            Message::Flow(meter.clone(), liquid.clone(), Box::new(update)),
            MAX_QUEUED,
        );
    }

    pub(crate) fn record_limits(&self, meter: &Arc<str>, change: LimitChange) {
        let _ = self.send(Message::Limits(meter.clone(), change), MAX_QUEUED);
    }

    /// Records an event, with the new state of its alarm if it concerns one.
    pub(crate) fn record_event(&self, event: Event, alarm: Option<AlarmMemory>) {
        let _ = self.send(Message::Event(event, alarm), 2 * MAX_QUEUED);
    }

    /// Gives a recorded event a higher id.
    pub(crate) fn renumber_event(&self, old: i64, new: i64) {
        // The job is queued by the call. If it fails, the event keeps its old id.
        drop(self.ask(Box::new(move |writer| {
            writer.write(|db, _| state::renumber_event(db, old, new))
        })));
    }

    /// Returns once all that was recorded before the call is on the disk.
    pub(crate) fn sync(&self) -> impl Future<Output = Result<()>> + use<> {
        self.ask(Box::new(Writer::flush))
    }

    /// Writes the changes and their event in one transaction, and gives them back with their ids.
    /// It takes its place in the order of writes when called, not when awaited.
    pub(crate) fn commit(
        &self,
        mut changes: Vec<Change>,
        event: Event,
    ) -> impl Future<Output = Result<Vec<Change>>> + use<> {
        let directory = locked(&self.shared.settings).directory.clone();
        self.ask(Box::new(move |writer| {
            writer.write(|db, uptime| {
                state::write_event(db, &event, uptime)?;
                changes
                    .iter_mut()
                    .try_for_each(|change| change::write(db, &directory, change))
            })?;
            Ok(changes)
        }))
    }

    fn ask<T: Send + 'static>(&self, job: Job<T>) -> impl Future<Output = Result<T>> + use<T> {
        let (reply, answer) = tokio::sync::oneshot::channel();
        let job = Box::new(move |writer: &mut Writer| drop(reply.send(job(writer))));
        let sent = self.send(Message::Job(job), 2 * MAX_QUEUED);
        async move {
            sent?;
            answer.await.unwrap_or(Err(StoreError::Closed))
        }
    }

    fn send(&self, message: Message, max_queued: usize) -> Result<()> {
        let with_room = |queued| (queued < max_queued).then(|| queued + 1);
        if self
            .shared
            .queued
            .fetch_update(Relaxed, Relaxed, with_room)
            .is_err()
        {
            self.shared.turned_away.fetch_add(1, Relaxed);
            return Err(StoreError::Overloaded);
        }
        self.messages.send(message).map_err(|_| StoreError::Closed)
    }
}

type Job<T> = Box<dyn FnOnce(&mut Writer) -> Result<T> + Send>;

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn milliseconds(duration: Duration) -> i64 {
    i64::try_from(duration.as_millis()).unwrap_or(i64::MAX)
}
