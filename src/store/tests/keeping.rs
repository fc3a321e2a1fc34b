//! What goes in comes out, also after a restart.

use super::*;
use crate::{
    api::{Memory, Series, Totals},
    store::StoreError,
};

#[tokio::test]
async fn memory_survives_a_restart() {
    let (directory, store) = fresh();
    let earlier = start_batch(&store).await.unwrap();
    record(&store, [batch_point(earlier, 0)]).await;
    let running = Batch {
        reference_id: Some(earlier),
        ..batch(earlier + 1)
    };
    let started = event(EventKind::BatchStarted);
    store
        .commit(vec![Change::StartBatch(running.clone())], started)
        .await
        .unwrap();
    let held = HistoryPoint {
        quality: Quality::Held,
        ..batch_point(running.id, 2)
    };
    record(&store, [batch_point(running.id, 1), held]).await;
    let offset = Correction::Offset {
        offset_kg_m3: 0.1 + 0.2,
        uncertainty_kg_m3: 0.05,
        temperature_c: 19.0,
    };
    let measured = Correction::Yield {
        batch_id: running.id,
        ethanol_yield: 0.47,
        uncertainty: 0.004,
    };
    for correction in [offset, offset, measured] {
        let change = Change::Calibrate(calibration(0, correction));
        store
            .commit(vec![change], event(EventKind::Calibrated))
            .await
            .unwrap();
    }
    let undone = event(EventKind::CalibrationUndone);
    store
        .commit(
            vec![Change::UndoCalibration(calibration(2, offset))],
            undone.clone(),
        )
        .await
        .unwrap();
    let totals = Totals {
        mass_kg: 1.0,
        component_kg: 2.0,
        component_litres: 3.0,
        proof_gallons: None,
        reverse_mass_kg: 4.0,
        unmeasured_mass_kg: 5.0,
        unmeasured_seconds: 6.0,
        counted_until: Some(minute(7)),
    };
    store.record_totals(&meter(), &"ethanol".into(), totals);
    store.record_event(event(EventKind::Raised), Some(alarm(true)));
    close(&store);

    let store = open(directory.path());
    let expected = Memory {
        flow: None,
        recent_history: Vec::new(),
        last_batch_end: None,
        alarms: vec![alarm(true)],
        calibrations: vec![calibration(1, offset), calibration(3, measured)],
        totals: Some(totals),
        clock_behind_seconds: store.memory(METER).await.unwrap().clock_behind_seconds,
        totals_liquid: Some("ethanol".into()),
        batch_history: vec![batch_point(running.id, 1)],
        reference_history: vec![batch_point(earlier, 0)],
        batch: Some(running),
    };
    assert_eq!(store.memory(METER).await.unwrap(), expected);
    assert_eq!(store.memory("another").await.unwrap(), Memory::default());
    assert_eq!(
        store.events(None, 2).await.unwrap(),
        [numbered(7, EventKind::Raised), numbered(6, undone.kind)]
    );
    assert_eq!(store.calibrations(Some(METER)).await.unwrap().len(), 3);
    assert!(store.batch(earlier).await.unwrap().unwrap().ended.is_some());
}

#[tokio::test]
async fn acknowledged_command_is_in_a_copy_of_the_files_taken_at_once() {
    let (directory, store) = fresh();
    let id = start_batch(&store).await.unwrap();
    assert_eq!(
        number(&store, "PRAGMA synchronous").await,
        2,
        "every commit is synced"
    );
    let copy = TempDir::new().unwrap();
    for name in ["coriolisd.db", "coriolisd.db-wal"] {
        std::fs::copy(directory.path().join(name), copy.path().join(name)).unwrap();
    }
    assert_eq!(open(copy.path()).batch(id).await.unwrap(), Some(batch(id)));
}

#[tokio::test]
async fn command_takes_its_place_among_alarm_changes_when_called() {
    let (_directory, store) = fresh();
    store.record_event(event(EventKind::Cleared), Some(alarm(true)));
    let acknowledged = store.commit(Vec::new(), event(EventKind::Acknowledged));
    store.record_event(event(EventKind::Raised), Some(alarm(true)));
    acknowledged.await.unwrap();
    let events = store.events(Some(METER), 10).await.unwrap();
    let kinds: Vec<_> = events.iter().map(|event| event.kind).collect();
    assert_eq!(
        kinds,
        [
            EventKind::Raised,
            EventKind::Acknowledged,
            EventKind::Cleared
        ]
    );
    assert_eq!(store.memory(METER).await.unwrap().alarms, [alarm(true)]);
}

#[tokio::test]
async fn alarm_change_reaches_the_disk_unasked() {
    let (_directory, store) = fresh();
    store.record_event(event(EventKind::Raised), Some(alarm(true)));
    let written = async {
        while number(&store, "SELECT count(*) FROM alarms").await == 0 {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(50), written)
        .await
        .unwrap();
}

#[tokio::test]
async fn points_wait_to_be_written_together_until_someone_asks_for_them() {
    let (_directory, store) = fresh();
    record(&store, (0..100).map(|at| point(at, 40.0))).await;
    store.events(Some("another"), 10).await.unwrap();
    assert_eq!(number(&store, "SELECT count(*) FROM history").await, 0);
    assert_eq!(all_points(&store).await.len(), 100);
}

#[tokio::test]
async fn rejected_command_leaves_no_event_and_is_no_storage_problem() {
    let (_directory, store) = fresh();
    let result = store
        .commit(
            vec![Change::UndoCalibration(calibration(
                7,
                Correction::Yield {
                    batch_id: 1,
                    ethanol_yield: 0.5,
                    uncertainty: 0.0,
                },
            ))],
            event(EventKind::CalibrationUndone),
        )
        .await;
    assert!(matches!(result, Err(StoreError::Rejected(_))));
    assert_eq!(store.events(None, 10).await.unwrap(), []);
    assert_eq!(store.problem(), None);
}

#[tokio::test]
async fn total_that_is_no_number_erases_nothing() {
    let (_directory, store) = fresh();
    for mass_kg in [900.0, f64::NAN, f64::INFINITY] {
        store.record_totals(
            &meter(),
            &"ethanol".into(),
            Totals {
                mass_kg,
                ..Totals::default()
            },
        );
        assert_eq!(
            store.memory(METER).await.unwrap().totals.unwrap().mass_kg,
            900.0
        );
    }
}

#[tokio::test]
async fn correction_rewrites_the_batch_everywhere_and_nothing_else() {
    let (_directory, store) = fresh();
    let id = start_batch(&store).await.unwrap();
    record(
        &store,
        (0..1200)
            .map(|at| batch_point(id, at))
            .chain([point(1200, 9.0)]),
    )
    .await;
    let change = Change::Recompute {
        batch_id: id,
        point: Arc::new(|point| point.mass_percent = Some(5.0)),
    };
    store
        .commit(vec![change], event(EventKind::BatchCorrected))
        .await
        .unwrap();

    for max_points in [50, 5000] {
        let course = store.batch_history(id, max_points).await.unwrap();
        assert_eq!(course.len(), max_points.min(1200));
        assert!(course.iter().all(|point| point.mass_percent == Some(5.0)));
    }
    let year = store
        .summaries(METER, minute(-364 * DAY), minute(DAY), 300)
        .await
        .unwrap();
    let spread = year[0].spread(Series::MassPercent).unwrap();
    assert_eq!(
        (spread.count, spread.least, spread.most),
        (1201.0, 5.0, 9.0)
    );
}
