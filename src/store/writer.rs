//! The one thread that touches the disk.

use std::{
    sync::{
        Arc,
        atomic::Ordering::Relaxed,
        mpsc::{Receiver, RecvTimeoutError, Sender},
    },
    time::{Duration, Instant},
};

use rusqlite::{Connection, TransactionBehavior};

use super::{
    Shared, StoreSettings,
    backlog::Backlog,
    clock::{ClockSetting, RecordedClock},
    columns::execute,
    error::{Result, StoreError},
    file::{self, Database, Fingerprint},
    history, locked, mark, milliseconds,
    resume::{self, LastIds},
};
use crate::api::{AlarmMemory, Event, FlowUpdate, HistoryPoint, LimitChange, Redating, Totals};

const POINTS_WAIT: Duration = Duration::from_secs(60);
const EVENTS_WAIT: Duration = Duration::from_millis(500);
const RETRY_AFTER: Duration = Duration::from_secs(5);
/// How often the writer looks whether the file is still in place.
const LOOK_EVERY: Duration = Duration::from_secs(2);
/// A backlog of this length is written without waiting.
const WRITE_AT: usize = 2_000;
/// Rows removed in one write, so that a shortened retention does not hold up commands.
const PRUNE_AT_ONCE: usize = 20_000;

pub(super) enum Message {
    Point(Arc<str>, HistoryPoint),
    /// A meter, its liquid and its totals.
    Totals(Arc<str>, Arc<str>, Totals),
    Event(Event, Option<AlarmMemory>),
    Flow(Arc<str>, Arc<str>, Box<FlowUpdate>),
    Limits(Arc<str>, LimitChange),
    Clock(ClockSetting, Arc<Redating>),
    Job(Box<dyn FnOnce(&mut Writer) + Send>),
    Close(Sender<()>),
}

pub(super) struct Writer {
    shared: Arc<Shared>,
    database: Option<Database>,
    /// Why the file was refused, and how it looked then.
    refusal: Option<(StoreError, Fingerprint)>,
    backlog: Backlog,
    /// When the backlog is next written.
    due: Option<Instant>,
    trouble: Option<StoreError>,
    clock: RecordedClock,
    next_look: Instant,
    /// `None` until a file has been open.
    last_ids: Option<LastIds>,
}

impl Writer {
    pub(super) fn run(shared: Arc<Shared>, clock: ClockSetting, messages: &Receiver<Message>) {
        let mut writer = Self {
            shared,
            database: None,
            refusal: None,
            backlog: Backlog::default(),
            due: None,
            trouble: None,
            clock: RecordedClock::new(clock),
            next_look: Instant::now(),
            last_ids: None,
        };
        let _ = writer.flush();
        let waiting = writer.serve(messages);
        if writer.flush().is_ok()
            && let Some(database) = writer.database.take()
        {
            database.close();
        }
        drop((writer, waiting));
    }

    /// Returns when it is time to close, with the channel of whoever waits for that.
    fn serve(&mut self, messages: &Receiver<Message>) -> Option<Sender<()>> {
        loop {
            self.look_at_file();
            let overdue = self.due.is_some_and(|due| due <= Instant::now());
            if overdue || (self.trouble.is_none() && self.backlog.len() >= WRITE_AT) {
                let _ = self.flush();
            }
            let wait = self.due.unwrap_or(self.next_look).min(self.next_look) - Instant::now();
            let message = match messages.recv_timeout(wait) {
                Ok(message) => message,
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => return None,
            };
            self.shared.queued.fetch_sub(1, Relaxed);
            match message {
                Message::Point(meter, point) => {
                    self.backlog.add_point(meter, point);
                    self.write_within(POINTS_WAIT);
                }
                Message::Totals(meter, liquid, totals) => {
                    self.backlog.add_totals(meter, liquid, totals);
                    self.write_within(POINTS_WAIT);
                }
                Message::Event(event, alarm) => {
                    self.backlog.add_event(event, alarm);
                    self.write_within(EVENTS_WAIT);
                }
                Message::Flow(meter, liquid, update) => {
                    self.backlog.add_flow(meter, liquid, *update);
                    self.write_within(POINTS_WAIT);
                }
                Message::Limits(meter, change) => {
                    self.backlog.add_limits(meter, change);
                    self.write_within(POINTS_WAIT);
                }
                Message::Clock(setting, times) => {
                    if self.flush().is_err() {
                        self.backlog.redate(&times);
                    }
                    self.clock.set(setting);
                    let _ = self.flush();
                }
                Message::Job(job) => job(self),
                Message::Close(waiting) => return Some(waiting),
            }
        }
    }

    pub(super) fn write_soon(&mut self) {
        self.write_within(EVENTS_WAIT);
    }

    /// A file that is out of place is written back by the next write, so that must come soon.
    fn look_at_file(&mut self) {
        if self.next_look > Instant::now() {
            return;
        }
        self.next_look = Instant::now() + LOOK_EVERY;
        if self.trouble.is_none() && self.database.as_ref().is_some_and(|it| !it.is_in_place()) {
            self.write_within(Duration::ZERO);
        }
    }

    pub(super) fn waiting_events(&self) -> impl Iterator<Item = &Event> {
        self.backlog.events()
    }

    fn write_within(&mut self, wait: Duration) {
        let latest = Instant::now() + wait;
        self.due = Some(self.due.map_or(latest, |due| due.min(latest)));
    }

    /// Runs a query that sees all that was recorded for `meter`, unless the disk cannot take it.
    pub(super) fn read<T>(
        &mut self,
        meter: Option<&str>,
        query: impl FnOnce(&Connection) -> Result<T>,
    ) -> Result<T> {
        if self.trouble.is_none() && self.backlog.concerns(meter) {
            let _ = self.flush();
        }
        self.read_written(query)
    }

    /// Runs a query that the backlog has no bearing on.
    pub(super) fn read_written<T>(
        &mut self,
        query: impl FnOnce(&Connection) -> Result<T>,
    ) -> Result<T> {
        let result = self
            .database()
            .and_then(|database| query(&database.connection));
        result.inspect_err(|error| self.note_failure(error))
    }

    /// Makes a durable change, after all that was recorded before it.
    pub(super) fn write<T>(
        &mut self,
        change: impl FnOnce(&Connection, i64) -> Result<T>,
    ) -> Result<T> {
        if self.backlog.concerns(None) {
            self.flush()?;
        }
        self.transact(change)
            .inspect_err(|error| self.note_failure(error))
    }

    pub(super) fn flush(&mut self) -> Result<()> {
        let StoreSettings {
            period, retention, ..
        } = *locked(&self.shared.settings);
        let prune = |db: &Connection, uptime: i64| {
            super::slices::prune(db, uptime, milliseconds(retention), PRUNE_AT_ONCE)?;
            history::prune(
                db,
                uptime.saturating_sub(milliseconds(retention)),
                PRUNE_AT_ONCE,
            )
        };
        let backlog = std::mem::take(&mut self.backlog);
        self.due = None;
        let result = self.transact(|db, uptime| {
            prune(db, uptime)?;
            backlog.write(db, uptime, period)
        });
        match &result {
            Ok(()) => self.note_success(backlog.dropped),
            Err(error) => {
                self.backlog = backlog;
                if *error == StoreError::Full {
                    // What has expired may make room for the next try.
                    let _ = self.transact(prune);
                }
                self.note_trouble(error.clone());
            }
        }
        result
    }

    fn transact<T>(&mut self, change: impl FnOnce(&Connection, i64) -> Result<T>) -> Result<T> {
        self.put_in_place()?;
        self.database()?;
        let database = self.database.as_mut().ok_or(StoreError::Closed)?;
        let period = locked(&self.shared.settings).period;
        let uptime = database.uptime();
        let db = database
            .connection
            .transaction_with_behavior(TransactionBehavior::Immediate)?;
        let followed = self.clock.write(&db, period)?;
        let value = change(&db, uptime)?;
        execute(&db, "UPDATE clock SET uptime = ?", [uptime])?;
        let last_ids = resume::last_ids(&db)?;
        db.commit()?;
        self.last_ids = Some(last_ids);
        if let Some(followed) = followed {
            self.clock.committed(followed);
        }
        Ok(value)
    }

    /// The open connection still reads all of a file that was removed, so nothing is lost.
    fn put_in_place(&mut self) -> Result<()> {
        let Some(displaced) = self.database.as_ref().filter(|it| !it.is_in_place()) else {
            return Ok(());
        };
        let directory = locked(&self.shared.settings).directory.clone();
        let database = displaced.write_back(&directory)?;
        mark::set_all(&directory, &database.connection);
        self.database = Some(database);
        *locked(&self.shared.written_back) = Some(Instant::now());
        Ok(())
    }

    fn database(&mut self) -> Result<&mut Database> {
        let database = match self.database.take() {
            Some(database) => database,
            None => self.open()?,
        };
        Ok(self.database.insert(database))
    }

    fn open(&mut self) -> Result<Database> {
        let directory = locked(&self.shared.settings).directory.clone();
        if let Some((error, refused)) = &self.refusal
            && *refused == file::fingerprint(&directory)
        {
            return Err(error.clone());
        }
        self.refusal = None;
        let database =
            Database::open(&directory).map_err(|error| file::diagnose(&directory, error))?;
        self.clock.load(&database.connection)?;
        locked(&self.shared.clock).adopt(&self.clock);
        if let Some(ids) = &self.last_ids {
            resume::skip_ids(&database.connection, ids)?;
            self.shared.has_new_file.store(true, Relaxed);
        }
        self.last_ids = Some(resume::last_ids(&database.connection)?);
        Ok(database)
    }

    fn note_failure(&mut self, error: &StoreError) {
        if self.database.is_none() || !matches!(error, StoreError::Rejected(_)) {
            self.note_trouble(error.clone());
        }
    }

    fn note_trouble(&mut self, error: StoreError) {
        let directory = locked(&self.shared.settings).directory.clone();
        if error.condemns_file() && self.refusal.is_none() {
            // The damage may be in a file that has already been moved away.
            if self.database.take().is_none_or(|it| it.is_in_place()) {
                self.refusal = Some((error.clone(), file::fingerprint(&directory)));
            }
        }
        let path = file::path_in(&directory);
        let problem = format!("nothing is being recorded in {}: {error}", path.display());
        *locked(&self.shared.problem) = Some(problem);
        self.trouble = Some(error);
        self.write_within(RETRY_AFTER);
    }

    fn note_success(&mut self, dropped: usize) {
        self.trouble = None;
        *locked(&self.shared.problem) = None;
        let lost = dropped + self.shared.turned_away.swap(0, Relaxed);
        if lost > 0 {
            tracing::warn!("{lost} history points and events were lost while waiting for the disk");
        }
    }
}
