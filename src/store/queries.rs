//! Questions to the record. Each sees all that was recorded before it, and each is bounded.

use jiff::Timestamp;
use rusqlite::Connection;

use super::{MAX_ROWS, Store, curve, error::Result, history, ledger, locked, mark, rollup, state};
use crate::api::{Batch, Calibration, Event, HistoryPoint, Memory, Quality, Summary};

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

    /// Everything to restore into a meter's monitor.
    pub(crate) async fn memory(&self, meter: &str) -> Result<Memory> {
        let directory = locked(&self.shared.settings).directory.clone();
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
                batch_history: course(batch.as_ref().map(|batch| batch.id))?,
                reference_history: course(batch.as_ref().and_then(|batch| batch.reference_id))?,
                batch,
            })
        })
        .await
    }

    /// Newest first.
    pub(crate) async fn batches(&self, meter: Option<&str>) -> Result<Vec<Batch>> {
        self.query(meter, |db, meter| ledger::batches(db, meter, MAX_ROWS))
            .await
    }

    /// The last `limit` to have been started, newest first.
    pub(crate) async fn recent_batches(&self, meter: &str, limit: usize) -> Result<Vec<Batch>> {
        self.query(Some(meter), move |db, meter| {
            ledger::batches(db, meter, limit)
        })
        .await
    }

    pub(crate) async fn batch(&self, id: i64) -> Result<Option<Batch>> {
        self.ask(Box::new(move |writer| {
            writer.read_written(|db| ledger::batch(db, id))
        }))
        .await
    }

    /// Spread evenly over the whole batch, oldest first.
    pub(crate) async fn batch_history(
        &self,
        id: i64,
        max_points: usize,
    ) -> Result<Vec<HistoryPoint>> {
        match self.batch(id).await? {
            Some(batch) => {
                self.query_meter(&batch.meter, move |db, _| curve::read(db, id, max_points))
                    .await
            }
            None => Ok(Vec::new()),
        }
    }

    /// Newest first, with those that were undone.
    pub(crate) async fn calibrations(&self, meter: Option<&str>) -> Result<Vec<Calibration>> {
        self.query(meter, ledger::calibrations).await
    }

    /// Newest first.
    pub(crate) async fn events(&self, meter: Option<&str>, limit: usize) -> Result<Vec<Event>> {
        self.query(meter, move |db, meter| state::events(db, meter, limit))
            .await
    }

    /// Newest first.
    pub(crate) async fn events_between(
        &self,
        meter: &str,
        from: Timestamp,
        to: Timestamp,
        limit: usize,
    ) -> Result<Vec<Event>> {
        self.query_meter(meter, move |db, meter| {
            state::events_between(db, meter, (from, to), limit)
        })
        .await
    }

    /// The first `limit` points from `from` to `to`, both included, oldest first.
    pub(crate) async fn history_between(
        &self,
        meter: &str,
        from: Timestamp,
        to: Timestamp,
        limit: usize,
    ) -> Result<Vec<HistoryPoint>> {
        self.query_meter(meter, move |db, meter| {
            history::between(db, meter, (from, to), limit)
        })
        .await
    }

    /// All the points from `from` to `to` in at most twice `count` stretches, oldest first.
    pub(crate) async fn summaries(
        &self,
        meter: &str,
        from: Timestamp,
        to: Timestamp,
        count: u16,
    ) -> Result<Vec<Summary>> {
        self.query_meter(meter, move |db, meter| {
            rollup::summaries(db, meter, (from, to), count)
        })
        .await
    }
}

fn undisturbed_course(db: &Connection, batch_id: i64) -> Result<Vec<HistoryPoint>> {
    let mut points = curve::read(db, batch_id, REMEMBERED_POINTS)?;
    points.retain(|point| {
        matches!(
            point.quality,
            Quality::Good | Quality::Extrapolated | Quality::NoBatch
        )
    });
    Ok(points)
}
