//! Files that must be refused, and disks that fail.

use std::{fs, sync::mpsc};

use super::*;
use crate::store::{MAX_QUEUED, StoreError, backlog::MAX_WAITING_POINTS, file::path_in};

/// A closed record with a batch and some history.
async fn used() -> TempDir {
    let (directory, store) = fresh();
    let id = start_batch(&store).await.unwrap();
    record(&store, (0..500).map(|at| batch_point(id, at))).await;
    close(&store);
    directory
}

fn contents(directory: &Path) -> [Vec<u8>; 2] {
    ["coriolisd.db", "coriolisd.db-wal"]
        .map(|name| fs::read(directory.join(name)).unwrap_or_default())
}

async fn assert_refused_untouched(directory: &Path, advice: &str) {
    let before = contents(directory);
    let store = open(directory);
    record(&store, [point(0, 40.0)]).await;
    assert!(start_batch(&store).await.is_err());
    assert!(store.memory(METER).await.is_err());
    let problem = store.problem().unwrap();
    assert!(
        problem.contains("coriolisd.db") && problem.contains(advice),
        "{problem}"
    );
    close(&store);
    assert!(before == contents(directory), "the file was changed");
}

fn overwrite_page(directory: &Path, page: i64) {
    let mut bytes = fs::read(path_in(directory)).unwrap();
    bytes[(page as usize - 1) * 4096..][..4096].fill(0xA5);
    fs::write(path_in(directory), bytes).unwrap();
}

#[tokio::test]
async fn newer_file_is_refused_untouched() {
    let directory = used().await;
    let newer = Connection::open(path_in(directory.path())).unwrap();
    newer.pragma_update(None, "user_version", 99).unwrap();
    // The new version is only in the log at first, as after a power cut.
    assert_refused_untouched(directory.path(), "format version 99").await;
    drop(newer);
    assert_refused_untouched(directory.path(), "format version 99").await;
}

#[tokio::test]
async fn foreign_files_are_refused_untouched() {
    let directory = TempDir::new().unwrap();
    let foreign = Connection::open(path_in(directory.path())).unwrap();
    foreign
        .execute_batch("CREATE TABLE recipes (name)")
        .unwrap();
    drop(foreign);
    assert_refused_untouched(directory.path(), "not a coriolisd record").await;
    fs::write(path_in(directory.path()), "notes").unwrap();
    assert_refused_untouched(directory.path(), "not a coriolisd record").await;
}

#[tokio::test]
async fn damage_to_any_page_is_refused_untouched() {
    let whole = fs::read(path_in(used().await.path())).unwrap();
    for page in 1..=whole.len() / 4096 {
        let directory = TempDir::new().unwrap();
        fs::write(path_in(directory.path()), &whole).unwrap();
        overwrite_page(directory.path(), page as i64);
        assert_refused_untouched(directory.path(), "damaged").await;
    }
    for length in [80, 4096, whole.len() / 2] {
        let directory = TempDir::new().unwrap();
        fs::write(path_in(directory.path()), &whole[..length]).unwrap();
        assert_refused_untouched(directory.path(), "damaged").await;
    }
}

#[tokio::test]
async fn damage_found_while_running_stops_all_writing() {
    let directory = used().await;
    let store = open(directory.path());
    let page = number(
        &store,
        "SELECT rootpage FROM sqlite_schema WHERE name = 'batches'",
    )
    .await;
    overwrite_page(directory.path(), page);
    inspect(&store, |db| db.release_memory().unwrap()).await;
    let before = contents(directory.path());

    assert!(matches!(
        store.batches(None, 9).await.unwrap_err().downcast(),
        Ok(StoreError::Damaged(_))
    ));
    record(&store, [point(600, 40.0)]).await;
    assert!(flush(&store).await.is_err());
    close(&store);
    assert!(before == contents(directory.path()), "the file was changed");
}

#[tokio::test]
async fn moving_a_refused_file_away_starts_afresh_with_the_backlog() {
    let directory = TempDir::new().unwrap();
    fs::write(path_in(directory.path()), "damaged").unwrap();
    fs::write(directory.path().join("coriolisd.db-wal"), "its log").unwrap();
    let store = open(directory.path());
    record(&store, [batch_point(1, 0)]).await;
    assert_eq!(flush(&store).await, Err(StoreError::Foreign));

    fs::rename(path_in(directory.path()), directory.path().join("old.db")).unwrap();
    let namesake = start_batch(&store).await.unwrap();
    assert_eq!((namesake, store.problem()), (1, None));
    assert_eq!(all_points(&store).await.len(), 1);
    assert_eq!(store.batch_history(namesake, 10).await.unwrap(), []);
    let mut files = fs::read_dir(directory.path()).unwrap();
    assert!(files.any(|file| fs::read(file.unwrap().path()).unwrap() == b"its log"));
}

#[tokio::test]
async fn file_that_leaves_its_place_is_written_back_whole() {
    let mishaps: [fn(&Path) -> std::io::Result<()>; 5] = [
        |state| fs::remove_dir_all(state),
        |state| fs::remove_file(path_in(state)),
        |state| fs::remove_file(state.join("coriolisd.db-wal")),
        |state| fs::rename(path_in(state), state.join("moved.db")),
        |state| fs::rename(state, state.with_extension("old")),
    ];
    for mishap in mishaps {
        let directory = TempDir::new().unwrap();
        let state = directory.path().join("state");
        let store = open(&state);
        let first = start_batch(&store).await.unwrap();
        record(&store, [point(0, 40.0)]).await;
        flush(&store).await.unwrap();
        assert_eq!(store.warning(), None);
        mishap(&state).unwrap();
        assert_eq!(start_batch(&store).await, Ok(first + 1));
        assert!(store.warning().unwrap().contains("written it back"));
        assert_eq!(start_batch(&open(&state)).await, Err(StoreError::InUse));

        // As a kill would leave it.
        let copy = TempDir::new().unwrap();
        for name in ["coriolisd.db", "coriolisd.db-wal"] {
            fs::copy(state.join(name), copy.path().join(name)).unwrap();
        }
        let store = open(copy.path());
        assert_eq!(store.batches(None, 9).await.unwrap().len(), 2);
        assert_eq!(all_points(&store).await, [point(0, 40.0)]);
    }
}

#[tokio::test]
async fn file_that_takes_the_records_place_is_set_aside() {
    let (directory, store) = fresh();
    start_batch(&store).await.unwrap();
    fs::write(directory.path().join("other"), "a backup").unwrap();
    fs::rename(directory.path().join("other"), path_in(directory.path())).unwrap();
    assert_eq!(start_batch(&store).await, Ok(2));
    let mut files = fs::read_dir(directory.path()).unwrap();
    assert!(files.any(|file| fs::read(file.unwrap().path()).unwrap() == b"a backup"));
}

#[tokio::test]
async fn file_after_a_damaged_one_takes_the_live_state_and_reuses_no_id() {
    let directory = used().await;
    let store = open(directory.path());
    let live = store.memory(METER).await.unwrap();
    let sql = "SELECT rootpage FROM sqlite_schema WHERE name = 'batches'";
    overwrite_page(directory.path(), number(&store, sql).await);
    inspect(&store, |db| db.release_memory().unwrap()).await;
    assert!(store.batches(None, 9).await.is_err());
    assert!(!store.take_new_file());

    fs::remove_dir_all(directory.path()).unwrap();
    flush(&store).await.unwrap();
    assert_eq!(
        number(&store, "SELECT max(seq) FROM sqlite_sequence").await,
        1
    );
    assert!(store.take_new_file());
    store.resume(meter(), live, minute(600)).await.unwrap();
    assert_eq!(store.memory(METER).await.unwrap().batch, Some(batch(1)));
}

#[tokio::test]
async fn events_are_listed_while_the_disk_is_full_and_recorded_afterwards() {
    let (_directory, store) = fresh();
    start_batch(&store).await.unwrap();
    number(&store, "PRAGMA max_page_count = 1").await;
    record(&store, (0..500).map(|at| point(at, 40.0))).await;
    store.record_event(numbered(2, EventKind::Shelved), Some(alarm(true)));
    assert_eq!(store.sync().await, Err(StoreError::Full));
    let both = [
        numbered(2, EventKind::Shelved),
        numbered(1, EventKind::BatchStarted),
    ];
    for pages in ["PRAGMA max_page_count", "PRAGMA max_page_count = 1000000"] {
        number(&store, pages).await;
        let _ = store.sync().await;
        assert_eq!(store.events(Some(METER), 9).await.unwrap(), both);
        assert_eq!(store.events_after(None, 1, 9).await.unwrap(), both[..1]);
        let between = store.events_between(METER, minute(0), minute(2), 1);
        assert_eq!(between.await.unwrap(), both[..1]);
    }
    assert_eq!(number(&store, "SELECT count(*) FROM events").await, 2);
}

#[tokio::test]
async fn second_daemon_is_kept_out_until_the_first_stops() {
    let (directory, first) = fresh();
    start_batch(&first).await.unwrap();
    let second = open(directory.path());
    assert_eq!(start_batch(&second).await, Err(StoreError::InUse));
    assert!(second.problem().unwrap().contains("another coriolisd"));
    close(&first);
    assert_eq!(second.batches(None, 9).await.unwrap().len(), 1);
}

#[tokio::test]
async fn unusable_directory_is_a_problem_that_names_it() {
    let directory = TempDir::new().unwrap();
    fs::write(directory.path().join("plain"), "").unwrap();
    let store = open(&directory.path().join("plain/state"));
    assert!(matches!(
        start_batch(&store).await,
        Err(StoreError::Disk(_))
    ));
    assert!(store.problem().unwrap().contains("plain/state"));
}

#[tokio::test]
async fn full_disk_keeps_the_newest_points_and_recovers_by_itself() {
    let (_directory, store) = fresh();
    let id = start_batch(&store).await.unwrap();
    // SQLite raises this to the present size, and then fails as it does on a full disk.
    number(&store, "PRAGMA max_page_count = 1").await;
    let count = MAX_WAITING_POINTS as i64 + 500;
    store.record_event(event(EventKind::Raised), Some(alarm(true)));
    record(&store, (0..count).map(|at| point(at, 40.0))).await;

    assert_eq!(start_batch(&store).await, Err(StoreError::Full));
    assert!(store.problem().unwrap().contains("disk is full"));
    assert_eq!(
        store.batches(None, 9).await.unwrap(),
        [batch(id)],
        "reading still works"
    );

    number(&store, "PRAGMA max_page_count = 1000000").await;
    let recovered = async {
        while store.problem().is_some() {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(120), recovered)
        .await
        .unwrap();
    let points = all_points(&store).await;
    assert_eq!(points.len(), MAX_WAITING_POINTS);
    assert_eq!(points.last().unwrap().time, minute(count - 1));
    assert_eq!(store.memory(METER).await.unwrap().alarms, [alarm(true)]);
}

#[tokio::test]
async fn stalled_disk_never_blocks_recording_and_leaves_room_for_alarms() {
    let (_directory, store) = fresh();
    let (release, stall) = mpsc::channel::<()>();
    let stalled = store.ask(Box::new(move |_| Ok(stall.recv())));
    for at in 0..2 * MAX_QUEUED as i64 {
        store.record_point(&meter(), point(at, 40.0));
    }
    store.record_event(event(EventKind::Raised), Some(alarm(true)));
    assert!(store.problem().unwrap().contains("not keeping up"));

    drop((release, stalled));
    assert_eq!(store.memory(METER).await.unwrap().alarms, [alarm(true)]);
    assert!(all_points(&store).await.len() <= MAX_QUEUED);
    assert_eq!(store.problem(), None);
}
