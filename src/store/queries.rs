//! Questions to the record, carried out on its thread.

use std::time::Duration;

use async_trait::async_trait;
use jiff::Timestamp;
use rusqlite::Connection;

use super::{
    MAX_ROWS, Store, Writer, curve, error::Result, history, ledger, locked, mark, relabel, rollup,
    state,
};
use crate::api::{
    Batch, Calibration, Event, ExportPage, ExportRange, HistoryPoint, LimitChange, Memory, Record,
    Summary,
};

/// Of each batch whose course is replayed after a restart.
pub(crate) const REMEMBERED_POINTS: usize = 2_000;

impl Store {
    async fn query<T: Send + 'static>(
        &self,
        meter: Option<&str>,
        query: impl FnOnce(&Connection, Option<&str>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let meter = meter.map(str::to_owned);
        self.ask(Box::new(move |writer| {
            writer.read(meter.as_deref(), |db| query(db, meter.as_deref()))
        }))
        .await
    }

    async fn query_meter<T: Send + 'static>(
        &self,
        meter: &str,
        query: impl FnOnce(&Connection, &str) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.query(Some(meter), |db, meter| {
            query(db, meter.unwrap_or_default())
        })
        .await
    }

    /// The recorded events, and those wanted that still wait for the disk, newest first.
    async fn query_events(
        &self,
        meter: Option<&str>,
        query: impl FnOnce(&Connection, Option<&str>) -> Result<Vec<Event>> + Send + 'static,
        is_wanted: impl Fn(&Event) -> bool + Send + 'static,
    ) -> Result<Vec<Event>> {
        let meter = meter.map(str::to_owned);
        self.ask(Box::new(move |writer| {
            let meter = meter.as_deref();
            let recorded = writer.read(meter, |db| query(db, meter));
            let mut events: Vec<_> = writer
                .waiting_events()
                .filter(|event| meter.is_none_or(|meter| *meter == *event.meter))
                .filter(|event| is_wanted(event))
                .cloned()
                .collect();
            match recorded {
                Ok(recorded) => events.extend(recorded),
                Err(error) if events.is_empty() => return Err(error),
                Err(_) => {}
            }
            events.sort_by_key(|event| std::cmp::Reverse(event.id));
            Ok(events)
        }))
        .await
    }

    /// Everything to restore into a meter's monitor.
    pub(crate) async fn memory(&self, meter: &str) -> Result<Memory> {
        let directory = locked(&self.shared.settings).directory.clone();
        let shared = self.shared.clone();
        self.query_meter(meter, move |db, meter| {
            let batch = ledger::running_batch(db, meter)?;
            let course =
                |id: Option<i64>| id.map_or(Ok(Vec::new()), |id| undisturbed_course(db, id));
            let calibrations = ledger::calibrations(db, Some(meter))?.into_iter().rev();
            let calibrations = Vec::from_iter(calibrations.filter(|each| !each.undone));
            mark::set(&directory, meter, !calibrations.is_empty());
            Ok(Memory {
                alarms: state::alarms(db, meter)?,
                calibrations,
                totals: state::totals(db, meter)?,
                clock_behind_seconds: locked(&shared.clock).behind_seconds(),
                totals_liquid: state::totals_liquid(db, meter)?,
                flow: super::slices::checkpoint(db, meter)?,
                batch_history: course(batch.as_ref().map(|batch| batch.id))?,
                reference_history: course(batch.as_ref().and_then(|batch| batch.reference_id))?,
                batch,
                ..Memory::default()
            })
        })
        .await
    }

    /// Adds what tells a fermenter's monitor about its tank.
    pub(crate) async fn recall_tank(
        &self,
        meter: &str,
        time_scale: f64,
        memory: &mut Memory,
    ) -> Result<()> {
        let query = move |db: &Connection, meter: &str| relabel::recent(db, meter, time_scale);
        (memory.recent_history, memory.last_batch_end) = self.query_meter(meter, query).await?;
        Ok(())
    }

    /// A meter's points from `from` to `to`, at least `step` apart and bounded in number.
    pub(crate) async fn thinned_history(
        &self,
        meter: &str,
        (from, to): (Timestamp, Timestamp),
        step: Duration,
    ) -> Result<Vec<HistoryPoint>> {
        let (span, step) = (
            (from.as_millisecond(), to.as_millisecond()),
            step.as_secs_f64() * 1e3,
        );
        self.query_meter(meter, move |db, meter| {
            relabel::thinned(db, meter, span, step)
        })
        .await
    }

    /// The points of a meter's batches that outlast the history, oldest first.
    pub(crate) async fn lasting_history(
        &self,
        meter: &str,
        span: (Timestamp, Timestamp),
    ) -> Result<Vec<HistoryPoint>> {
        self.query_meter(meter, move |db, meter| relabel::lasting(db, meter, span))
            .await
    }

    pub(crate) async fn discarded_batches(&self, meter: Option<&str>) -> Result<Vec<Batch>> {
        self.query(meter, |db, meter| {
            ledger::batches(db, meter, MAX_ROWS, true)
        })
        .await
    }

    /// `None` if the record has never had this meter.
    pub(crate) async fn export(
        &self,
        meter: &str,
        range: ExportRange,
    ) -> Result<Option<ExportPage>> {
        let query = move |db: &Connection, meter: &str| super::export::page(db, meter, range);
        self.query_meter(meter, query).await
    }

    pub(crate) async fn last_event_id(&self) -> Result<i64> {
        self.query(None, |db, _| state::last_event_id(db)).await
    }
}

#[async_trait]
impl Record for Store {
    fn period(&self) -> Duration {
        locked(&self.shared.settings).period
    }

    async fn batches(&self, meter: Option<&str>, limit: usize) -> anyhow::Result<Vec<Batch>> {
        let query =
            move |db: &Connection, meter: Option<&str>| ledger::batches(db, meter, limit, false);
        Ok(self.query(meter, query).await?)
    }

    async fn batch(&self, id: i64) -> anyhow::Result<Option<Batch>> {
        let job = move |writer: &mut Writer| writer.read_written(|db| ledger::batch(db, id));
        Ok(self.ask(Box::new(job)).await?)
    }

    async fn batch_history(&self, id: i64, max_points: usize) -> anyhow::Result<Vec<HistoryPoint>> {
        let Some(batch) = self.batch(id).await? else {
            return Ok(Vec::new());
        };
        let query = move |db: &Connection, _: &str| curve::read(db, id, max_points);
        Ok(self.query_meter(&batch.meter, query).await?)
    }

    async fn calibrations(&self, meter: Option<&str>) -> anyhow::Result<Vec<Calibration>> {
        Ok(self.query(meter, ledger::calibrations).await?)
    }

    async fn events(&self, meter: Option<&str>, limit: usize) -> anyhow::Result<Vec<Event>> {
        let query = move |db: &Connection, meter: Option<&str>| state::events(db, meter, limit);
        let mut events = self.query_events(meter, query, |_| true).await?;
        events.truncate(limit.min(MAX_ROWS));
        Ok(events)
    }

    async fn events_after(
        &self,
        meter: Option<&str>,
        id: i64,
        limit: usize,
    ) -> anyhow::Result<Vec<Event>> {
        let query =
            move |db: &Connection, meter: Option<&str>| state::events_after(db, meter, id, limit);
        let is_wanted = move |event: &Event| event.id > id;
        let events = self.query_events(meter, query, is_wanted).await?;
        Ok(events.into_iter().rev().take(limit.min(MAX_ROWS)).collect())
    }

    async fn events_between(
        &self,
        meter: &str,
        from: Timestamp,
        to: Timestamp,
        limit: usize,
    ) -> anyhow::Result<Vec<Event>> {
        let query = move |db: &Connection, meter: Option<&str>| {
            state::events_between(db, meter.unwrap_or_default(), (from, to), limit)
        };
        let is_wanted = move |event: &Event| (from..=to).contains(&event.time);
        let mut events = self.query_events(Some(meter), query, is_wanted).await?;
        events.truncate(limit.min(MAX_ROWS));
        Ok(events)
    }

    async fn history_between(
        &self,
        meter: &str,
        from: Timestamp,
        to: Timestamp,
        limit: usize,
    ) -> anyhow::Result<Vec<HistoryPoint>> {
        let query =
            move |db: &Connection, meter: &str| history::between(db, meter, (from, to), limit);
        Ok(self.query_meter(meter, query).await?)
    }

    async fn limits_between(
        &self,
        meter: &str,
        from: Timestamp,
        to: Timestamp,
    ) -> anyhow::Result<Vec<LimitChange>> {
        let query =
            move |db: &Connection, meter: &str| super::limits::between(db, meter, (from, to));
        Ok(self.query_meter(meter, query).await?)
    }

    async fn summaries(
        &self,
        meter: &str,
        from: Timestamp,
        to: Timestamp,
        count: u16,
    ) -> anyhow::Result<Vec<Summary>> {
        let query =
            move |db: &Connection, meter: &str| rollup::summaries(db, meter, (from, to), count);
        Ok(self.query_meter(meter, query).await?)
    }

    async fn output_state(&self, prefix: &str) -> anyhow::Result<Vec<(String, String)>> {
        let prefix = prefix.to_owned();
        let job =
            move |writer: &mut Writer| writer.read_written(|db| state::output_state(db, &prefix));
        Ok(self.ask(Box::new(job)).await?)
    }

    fn save_output_state(&self, key: &str, value: Option<String>) {
        let key = key.to_owned();
        // The job is queued by the call.
        drop(self.ask(Box::new(move |writer| {
            writer.write(|db, _| state::write_output_state(db, &key, value.as_deref()))
        })));
    }

    async fn flush(&self) -> anyhow::Result<()> {
        Ok(self.sync().await?)
    }
}

fn undisturbed_course(db: &Connection, batch_id: i64) -> Result<Vec<HistoryPoint>> {
    let mut points = curve::read(db, batch_id, REMEMBERED_POINTS)?;
    points.retain(HistoryPoint::is_of_course);
    Ok(points)
}
