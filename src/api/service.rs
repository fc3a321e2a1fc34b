//! The daemon as the outputs know it.

use std::time::Duration;

use anyhow::Result;
use async_trait::async_trait;
use jiff::Timestamp;

use super::{
    Answer, Batch, Calibration, Event, HistoryPoint, MeterSnapshot, Preview, Request, Snapshot,
    Summary,
};

#[async_trait]
pub(crate) trait Service: Send + Sync + 'static {
    /// Taking a snapshot never touches a bus or the disk.
    fn snapshot(&self) -> Snapshot;
    fn meter(&self, name: &str) -> Option<MeterSnapshot>;
    /// Whether every poll loop is turning, whatever the meters do.
    fn is_polling(&self) -> bool;
    fn record(&self) -> &dyn Record;
    /// Do not cancel this, or a change may be recorded and not applied.
    async fn execute(&self, request: Request, actor: String) -> Result<Answer>;
    /// What `execute` would do with a change to a batch or a calibration.
    async fn preview(&self, request: Request, actor: String) -> Result<Preview>;
    /// The names of the products that a meter can run.
    fn products(&self, meter: &str) -> Vec<String>;
}

/// Questions to the record. Each sees all that was recorded before it, and each is bounded.
#[async_trait]
pub(crate) trait Record: Send + Sync {
    /// The time between a meter's history points.
    fn period(&self) -> Duration;
    /// The last `limit` to have been started, newest first.
    async fn batches(&self, meter: Option<&str>, limit: usize) -> Result<Vec<Batch>>;
    async fn batch(&self, id: i64) -> Result<Option<Batch>>;
    /// Spread evenly over the whole batch, oldest first.
    async fn batch_history(&self, id: i64, max_points: usize) -> Result<Vec<HistoryPoint>>;
    /// Newest first, with those that were undone.
    async fn calibrations(&self, meter: Option<&str>) -> Result<Vec<Calibration>>;
    /// Newest first.
    async fn events(&self, meter: Option<&str>, limit: usize) -> Result<Vec<Event>>;
    /// The first `limit` whose id is above `id`, oldest first.
    async fn events_after(&self, meter: Option<&str>, id: i64, limit: usize) -> Result<Vec<Event>>;
    /// Newest first.
    async fn events_between(
        &self,
        meter: &str,
        from: Timestamp,
        to: Timestamp,
        limit: usize,
    ) -> Result<Vec<Event>>;
    /// The first `limit` points from `from` to `to`, both included, oldest first.
    async fn history_between(
        &self,
        meter: &str,
        from: Timestamp,
        to: Timestamp,
        limit: usize,
    ) -> Result<Vec<HistoryPoint>>;
    /// The limits in force at `from`, and their changes up to `to`, oldest first.
    async fn limits_between(
        &self,
        meter: &str,
        from: Timestamp,
        to: Timestamp,
    ) -> Result<Vec<super::LimitChange>>;
    /// All the points from `from` to `to` in at most twice `count` stretches, oldest first.
    async fn summaries(
        &self,
        meter: &str,
        from: Timestamp,
        to: Timestamp,
        count: u16,
    ) -> Result<Vec<Summary>>;
    /// What outputs have saved under keys that start with `prefix`, as keys and values.
    async fn output_state(&self, prefix: &str) -> Result<Vec<(String, String)>>;
    /// Saves a value, or with `None` removes it. This neither waits nor tries again after a failure.
    fn save_output_state(&self, key: &str, value: Option<String>);
    /// Returns once all that has happened so far is on the disk.
    async fn flush(&self) -> Result<()>;
}

/// The one stream of events, in the order of their ids.
#[async_trait]
pub(crate) trait EventSource: Send + Sync {
    /// The events since the daemon started have higher ids than this, and the earlier ones do not.
    fn start_id(&self) -> i64;
    /// Every event from now on has a higher id than this.
    fn last_id(&self) -> i64;
    /// Waits until there are events whose id is above `id`, and gives the first of them. A consumer
    /// that keeps the last id it handled can resume from it, also after a restart.
    async fn after(&self, id: i64) -> Vec<Event>;
}
