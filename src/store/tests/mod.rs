//! The record against real files.

mod clock;
mod format;
mod history;
mod keeping;
mod trouble;

use std::{path::Path, sync::Arc, time::Duration};

use jiff::{SignedDuration, Timestamp};
use rusqlite::Connection;
use tempfile::TempDir;

use super::{Store, StoreSettings, error::Result};
use crate::api::{
    AlarmMemory, Batch, Calibration, Change, Correction, Event, EventKind, HistoryPoint, Quality,
    Record,
};

const METER: &str = "tank'; DROP TABLE history; --";
const DAY: i64 = 24 * 60;

fn meter() -> Arc<str> {
    METER.into()
}

fn open(directory: &Path) -> Store {
    Store::open(StoreSettings {
        directory: directory.into(),
        period: Duration::from_secs(60),
        retention: Duration::from_secs(10 * 86_400),
    })
}

fn fresh() -> (TempDir, Store) {
    let directory = TempDir::new().unwrap();
    let store = open(directory.path());
    (directory, store)
}

fn close(store: &Store) {
    store.close_within(Duration::MAX);
}

/// Runs `query` on the writer's own connection, without writing the backlog first.
async fn inspect<T: Send + 'static>(
    store: &Store,
    query: impl FnOnce(&Connection) -> T + Send + 'static,
) -> T {
    store
        .ask(Box::new(|writer| writer.read_written(|db| Ok(query(db)))))
        .await
        .unwrap()
}

async fn number(store: &Store, sql: &'static str) -> i64 {
    inspect(store, move |db| {
        db.query_row(sql, [], |row| row.get(0)).unwrap()
    })
    .await
}

/// What the writer does by itself when its timer runs out.
async fn flush(store: &Store) -> Result<()> {
    store.ask(Box::new(|writer| writer.flush())).await
}

/// Counted from a midnight.
fn minute(count: i64) -> Timestamp {
    "2026-01-01T00:00:00Z".parse::<Timestamp>().unwrap() + SignedDuration::from_mins(count)
}

fn point(at: i64, mass_percent: f64) -> HistoryPoint {
    HistoryPoint {
        line_pressure_kpa: None,
        proof: None,
        gas_allowance_kg_m3: None,
        flow: None,
        contents: None,
        time: minute(at),
        quality: Quality::Good,
        batch_id: None,
        batch_age_seconds: None,
        density_kg_m3: Some(935.1),
        calibration_offset_kg_m3: Some(0.2),
        temperature_c: Some(20.5),
        specific_gravity: Some(0.9368),
        mass_percent: Some(mass_percent),
        mass_percent_low: Some(mass_percent - 0.5),
        mass_percent_high: Some(mass_percent + 0.25),
        volume_percent: Some(47.4),
        volume_percent_low: Some(46.9),
        volume_percent_high: Some(47.9),
    }
}

fn batch_point(id: i64, at: i64) -> HistoryPoint {
    HistoryPoint {
        batch_id: Some(id),
        batch_age_seconds: Some(at as f64 * 60.0),
        ..point(at, 4.0)
    }
}

/// Records at a pace that the writer can follow.
async fn record(store: &Store, points: impl IntoIterator<Item = HistoryPoint>) {
    for (index, point) in points.into_iter().enumerate() {
        store.record_point(&meter(), point);
        if index % 1000 == 999 {
            inspect(store, |_| ()).await;
        }
    }
}

async fn all_points(store: &Store) -> Vec<HistoryPoint> {
    store
        .history_between(METER, Timestamp::MIN, Timestamp::MAX, usize::MAX)
        .await
        .unwrap()
}

fn event(kind: EventKind) -> Event {
    Event {
        id: 0,
        severity: None,
        alarm: None,
        time: minute(1),
        meter: meter(),
        kind,
        subject: "subject".into(),
        message: "what happened".into(),
        actor: Some("brewer".into()),
    }
}

fn numbered(id: i64, kind: EventKind) -> Event {
    Event { id, ..event(kind) }
}

fn alarm(unacknowledged: bool) -> AlarmMemory {
    AlarmMemory {
        name: "out-of-spec".into(),
        active: true,
        unacknowledged,
        since: Some(minute(1)),
        message: Some("41 is above 40.5".into()),
        shelved_until: Some(minute(61)),
    }
}

fn batch(id: i64) -> Batch {
    Batch {
        id,
        original_extract_plato: Some(12.1),
        original_extract_uncertainty_plato: Some(0.1),
        original_extract_measured: true,
        target_specific_gravity: Some(1.011),
        ..Batch::new(meter(), "<script>".into(), minute(0))
    }
}

fn calibration(id: i64, correction: Correction) -> Calibration {
    Calibration {
        id,
        meter: meter(),
        time: minute(5),
        actor: "brewer".into(),
        reference: "water".into(),
        correction,
        product: None,
        undone: false,
        instrument: None,
    }
}

async fn start_batch(store: &Store) -> Result<i64> {
    let changes = vec![Change::StartBatch(batch(0))];
    match &store
        .commit(changes, event(EventKind::BatchStarted))
        .await?[..]
    {
        [Change::StartBatch(batch)] => Ok(batch.id),
        _ => panic!("another change came back"),
    }
}
