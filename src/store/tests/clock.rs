//! Boots and steps of the clock, on moments that the tests choose.

use super::*;
use crate::store::{ClockSetting, Clocks, StoreError};

/// The clock shows minute `wall`, `since_boot` minutes after the boot.
fn clock(boot_id: &str, wall: i64, since_boot: i64) -> ClockSetting {
    ClockSetting {
        boot_id: boot_id.into(),
        clocks: Clocks {
            wall: minute(wall).as_millisecond(),
            since_boot: since_boot * 60_000,
        },
        time_scales: Default::default(),
    }
}

fn open_at(directory: &TempDir, clock: ClockSetting) -> Store {
    let settings = StoreSettings {
        directory: directory.path().into(),
        period: Duration::from_secs(60),
        retention: Duration::MAX,
    };
    Store::open_at(settings, clock)
}

/// A batch with its first hour, in a boot whose clock was right.
async fn first_boot() -> TempDir {
    let directory = TempDir::new().unwrap();
    let store = open_at(&directory, clock("first", 0, 0));
    start_batch(&store).await.unwrap();
    // No two boots label a point with the same millisecond.
    let point = |at| HistoryPoint {
        time: minute(at) + SignedDuration::from_millis(1),
        ..batch_point(1, at)
    };
    record(&store, (0..60).map(point)).await;
    close(&store);
    directory
}

/// What the clock labels as minute `from` and the hour after it.
async fn record_an_hour(store: &Store, from: i64) {
    record(store, (from..from + 60).map(|at| batch_point(1, at))).await;
    let (mut event, mut alarm) = (event(EventKind::Raised), alarm(true));
    event.time = minute(from + 7);
    (alarm.since, alarm.shelved_until) = (Some(event.time), Some(minute(from + 90)));
    store.record_event(event, Some(alarm));
}

/// All that the record says, in the ways in which it is asked.
async fn everything(store: &Store) -> String {
    let (from, to) = (minute(-9 * DAY), minute(400 * DAY));
    let summaries = store.summaries(METER, from, to, u16::MAX).await.unwrap();
    let memory = store.memory(METER).await.unwrap();
    let curve = store.batch_history(1, 12).await.unwrap();
    let events = store.events(None, 9).await.unwrap();
    let points = all_points(store).await;
    format!(
        "{:?}",
        (
            memory.batch,
            memory.alarms,
            points,
            curve,
            events,
            summaries
        )
    )
}

#[tokio::test]
async fn record_after_a_step_is_the_one_that_a_right_clock_would_have_left() {
    let booted = 2 * DAY;
    let right = first_boot().await;
    let store = open_at(&right, clock("second", booted, 0));
    record_an_hour(&store, booted).await;
    let expected = everything(&store).await;

    // The third overlaps the first boot's own points.
    for error in [-5 * DAY, -DAY, 30 - booted, 365 * DAY] {
        for restarts in ["never", "before the step", "across the step"] {
            let directory = first_boot().await;
            let mut store = open_at(&directory, clock("second", booted + error, 0));
            record_an_hour(&store, booted + error).await;
            let stepped = clock("second", booted + 60, 60);
            if restarts != "never" {
                close(&store);
                let error = if restarts == "before the step" {
                    error
                } else {
                    0
                };
                store = open_at(&directory, clock("second", booted + 60 + error, 60));
            }
            store.follow_clock(stepped);
            assert!(everything(&store).await == expected, "{error} {restarts}");
            close(&store);
            let store = open_at(&directory, clock("third", booted + 70, 0));
            assert!(everything(&store).await == expected, "{error} {restarts}");
        }
    }
}

#[tokio::test]
async fn boot_a_year_ahead_that_was_never_put_right_does_not_age_the_batch() {
    let directory = first_boot().await;
    let store = open_at(&directory, clock("second", 365 * DAY, 0));
    record(&store, [batch_point(1, 365 * DAY)]).await;
    close(&store);
    let store = open_at(&directory, clock("third", 100, 0));
    let last = store
        .memory(METER)
        .await
        .unwrap()
        .batch_history
        .pop()
        .unwrap();
    assert!((minute(60)..=minute(100)).contains(&last.time));
    assert!((3600.0..=6000.0).contains(&last.batch_age_seconds.unwrap()));
}

#[tokio::test]
async fn step_on_a_full_disk_is_followed_when_there_is_room() {
    let directory = TempDir::new().unwrap();
    let store = open_at(&directory, clock("only", 0, 0));
    start_batch(&store).await.unwrap();
    number(&store, "PRAGMA max_page_count = 1").await;
    record(&store, (0..500).map(|at| point(at, 40.0))).await;
    let times = store.follow_clock(clock("only", DAY + 500, 500));
    assert_eq!(times.apply(minute(0)), minute(DAY));
    record(&store, [point(DAY + 500, 40.0)]).await;
    assert_eq!(flush(&store).await, Err(StoreError::Full));

    number(&store, "PRAGMA max_page_count = 1000000").await;
    flush(&store).await.unwrap();
    let expected = Vec::from_iter((DAY..=DAY + 500).map(|at| point(at, 40.0)));
    assert!(all_points(&store).await == expected);
    assert_eq!(store.batch(1).await.unwrap().unwrap().started, minute(DAY));
}
