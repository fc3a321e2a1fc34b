//! Files that earlier versions wrote.

use super::*;
use crate::{
    api::{Memory, Summary, Totals},
    store::{file, schema},
};

fn version_1() -> (TempDir, Store) {
    let directory = TempDir::new().unwrap();
    let db = Connection::open(file::path_in(directory.path())).unwrap();
    db.execute_batch(include_str!("format-1.sql")).unwrap();
    drop(db);
    let store = open(directory.path());
    (directory, store)
}

#[tokio::test]
async fn file_of_version_1_gives_all_that_it_held_and_takes_more() {
    let (_directory, store) = version_1();
    let offset = Correction::Offset {
        offset_kg_m3: 0.3,
        uncertainty_kg_m3: 0.05,
        temperature_c: 19.0,
    };
    let measured = Correction::Yield {
        batch_id: 1,
        ethanol_yield: 0.47,
        uncertainty: 0.004,
    };
    let expected = Memory {
        flow: None,
        recent_history: Vec::new(),
        last_batch_end: None,
        alarms: vec![alarm(true)],
        calibrations: vec![calibration(1, offset), calibration(2, measured)],
        totals: Some(Totals {
            mass_kg: 1.0,
            component_kg: 2.0,
            component_litres: 3.0,
            proof_gallons: None,
            reverse_mass_kg: 4.0,
            unmeasured_mass_kg: 5.0,
            unmeasured_seconds: 6.0,
            counted_until: Some(minute(7)),
        }),
        totals_liquid: None,
        clock_behind_seconds: store.memory(METER).await.unwrap().clock_behind_seconds,
        batch: Some(batch(1)),
        batch_history: vec![batch_point(1, 2)],
        reference_history: Vec::new(),
    };
    assert_eq!(store.memory(METER).await.unwrap(), expected);
    assert_eq!(
        store.events(None, 10).await.unwrap(),
        [
            numbered(2, EventKind::Raised),
            numbered(1, EventKind::BatchStarted)
        ]
    );
    for days in [1, 30, 365] {
        let summaries = store.summaries(METER, minute(0), minute(days * DAY), 300);
        assert_eq!(
            summaries.await.unwrap(),
            [Summary::of(&batch_point(1, 2), true)]
        );
    }

    record(&store, [batch_point(1, 3)]).await;
    assert_eq!(start_batch(&store).await, Ok(2));
    assert_eq!(
        all_points(&store).await,
        [2, 3].map(|at| batch_point(1, at))
    );
}

/// Fails if a released migration is edited.
#[tokio::test]
async fn upgraded_file_has_the_same_tables_as_a_new_one() {
    let tables = |db: &Connection| -> Vec<String> {
        let sql = "SELECT sql FROM sqlite_schema WHERE sql IS NOT NULL ORDER BY name";
        let mut statement = db.prepare(sql).unwrap();
        let rows = statement.query_map([], |row| row.get::<_, String>(0));
        rows.unwrap()
            .map(|sql| sql.unwrap().split_whitespace().collect())
            .collect()
    };
    let (old, new) = (version_1(), fresh());
    assert_eq!(inspect(&old.1, tables).await, inspect(&new.1, tables).await);
}

#[tokio::test]
async fn migration_keeps_the_data_and_is_all_or_nothing() {
    let (directory, store) = fresh();
    start_batch(&store).await.unwrap();
    close(&store);
    let mut db = Connection::open(file::path_in(directory.path())).unwrap();
    let next = [
        schema::MIGRATIONS,
        &["ALTER TABLE batches ADD style TEXT DEFAULT 'ale'"],
    ]
    .concat();
    let style = |db: &Connection| {
        db.query_row("SELECT style FROM batches", [], |row| {
            row.get::<_, String>(0)
        })
    };

    assert!(schema::migrate(&mut db, &[&next[..], &["nonsense"]].concat()).is_err());
    assert!(style(&db).is_err());
    for _ in 0..2 {
        schema::migrate(&mut db, &next).unwrap();
        assert_eq!(style(&db).unwrap(), "ale");
    }
}
