//! Retention, steps of the clock, and summaries.

use super::*;
use crate::{
    api::{Series, Summary},
    store::{backlog::Backlog, history::prune},
};

/// Writes and prunes as the daemon does after running for `day` days, keeping three.
async fn live_day(store: &Store, day: i64, points: Vec<HistoryPoint>) {
    inspect(store, move |db| {
        let mut backlog = Backlog::default();
        backlog.add_event(event(EventKind::Raised), Some(alarm(true)));
        points
            .into_iter()
            .for_each(|point| backlog.add_point(meter(), point));
        let db = db.unchecked_transaction().unwrap();
        prune(&db, (day - 2) * 86_400_000, 20_000).unwrap();
        backlog
            .write(&db, day * 86_400_000, Duration::from_secs(300))
            .unwrap();
        db.commit().unwrap();
    })
    .await;
}

#[tokio::test]
async fn size_levels_off_while_a_finished_batch_keeps_its_curve() {
    let (_directory, store) = fresh();
    let id = start_batch(&store).await.unwrap();
    let mut pages = Vec::new();
    for day in 0..30 {
        let minutes = (day * DAY..(day + 1) * DAY).step_by(5);
        let points = minutes.map(|at| {
            if day < 2 {
                batch_point(id, at)
            } else {
                point(at, 40.0)
            }
        });
        live_day(&store, day, points.collect()).await;
        pages.push(number(&store, "PRAGMA page_count").await);
        if day == 3 {
            // Its first day is thinned by now, and its second is still whole.
            let course = store.batch_history(id, 10_000).await.unwrap();
            assert_eq!(course.len(), 96 + 288);
            assert!(course.is_sorted_by_key(|point| point.time));
        }
    }
    assert!(pages[29] <= pages[9] + 4, "{pages:?}");
    assert_eq!(all_points(&store).await.len(), 3 * 288);
    let course = store.batch_history(id, 10_000).await.unwrap();
    assert_eq!(
        (course.len(), &course[95]),
        (2 * 96, &batch_point(id, 95 * 15))
    );
    let events = store.events(None, 100).await.unwrap();
    assert_eq!((events.len(), events[3].kind), (4, EventKind::BatchStarted));
}

#[tokio::test]
async fn shortened_retention_takes_effect_at_the_next_write() {
    let (_directory, store) = fresh();
    record(&store, [point(0, 40.0)]).await;
    flush(&store).await.unwrap();
    store.set_history(Duration::from_secs(60), Duration::from_millis(1));
    tokio::time::sleep(Duration::from_millis(5)).await;
    record(&store, [point(1, 41.0)]).await;
    assert_eq!(all_points(&store).await, [point(1, 41.0)]);
}

#[tokio::test]
async fn steps_of_the_wall_clock_neither_wipe_nor_overwrite() {
    let (_directory, store) = fresh();
    let years = 20 * 365 * DAY;
    for (start, value) in [(0, 40.0), (years, 41.0), (-years, 42.0), (0, 43.0)] {
        record(&store, (start..start + 10).map(|at| point(at, value))).await;
        flush(&store).await.unwrap();
    }
    assert_eq!(all_points(&store).await.len(), 40);
    let twice = store
        .history_between(METER, minute(3), minute(3), 10)
        .await
        .unwrap();
    assert_eq!(twice, [point(3, 40.0), point(3, 43.0)]);
}

#[tokio::test]
async fn every_range_shows_a_single_excursion_and_a_short_outage() {
    let (_directory, store) = fresh();
    let end = 3 * DAY - 1;
    let (spike, outage) = (end - 40, end - 20..end - 15);
    let recorded = (0..=end).filter(|at| !outage.contains(at));
    record(
        &store,
        recorded.map(|at| point(at, if at == spike { 44.0 } else { 40.0 })),
    )
    .await;

    for minutes in [60, 6 * 60, DAY, 7 * DAY, 30 * DAY, 365 * DAY] {
        let summaries = store
            .summaries(METER, minute(end - minutes), minute(end), 300)
            .await
            .unwrap();
        assert!(summaries.len() <= 601 && summaries.is_sorted_by_key(|summary| summary.first));
        for summary in &summaries {
            let holds = |at| (summary.first..=summary.last).contains(&minute(at));
            let spread = summary.spread(Series::MassPercent).unwrap();
            let most = if holds(spike) { 44.0 } else { 40.0 };
            assert_eq!((spread.most, spread.high), (most, most + 0.25));
            assert_eq!(spread.low, spread.least - 0.5);
            assert_eq!(
                summary.after_gap,
                holds(0) || holds(outage.end),
                "{minutes} min"
            );
        }
        assert_eq!(summaries.last().unwrap().last, minute(end));
    }
}

#[tokio::test]
async fn year_is_drawn_from_one_row_a_day_and_agrees_with_its_points() {
    let (_directory, store) = fresh();
    store.set_history(Duration::from_secs(6 * 3600), Duration::MAX);
    let value = |at: i64| 40.0 + (at % 7) as f64;
    for quarter in 0..4 {
        // Out of order and in several writes, so that stored summaries are merged into.
        record(
            &store,
            (0..365)
                .map(|day| day * DAY + quarter * 360)
                .map(|at| point(at, value(at))),
        )
        .await;
        flush(&store).await.unwrap();
    }
    let whole = "DELETE FROM history; DELETE FROM rollups WHERE width < 86400000";
    inspect(&store, |db| db.execute_batch(whole).unwrap()).await;

    let year: Vec<Summary> = store
        .summaries(METER, minute(0), minute(365 * DAY), 300)
        .await
        .unwrap();
    assert_eq!(year.len(), 365);
    for (day, summary) in (0..).zip(&year) {
        let mean = (0..4)
            .map(|quarter| value(day * DAY + quarter * 360))
            .sum::<f64>()
            / 4.0;
        assert!((f64::from(summary.spread(Series::MassPercent).unwrap().mean) - mean).abs() < 1e-4);
    }
}

#[tokio::test]
async fn thinning_keeps_both_ends_and_prefers_good_points() {
    let (_directory, store) = fresh();
    let id = start_batch(&store).await.unwrap();
    let quality = |at| {
        if at % 3 == 1 {
            Quality::Held
        } else {
            Quality::Good
        }
    };
    record(
        &store,
        (0..=600).map(|at| HistoryPoint {
            quality: quality(at),
            ..batch_point(id, at)
        }),
    )
    .await;
    let course = store.batch_history(id, 200).await.unwrap();
    assert_eq!(
        (course.len(), course[0].time, course[199].time),
        (200, minute(0), minute(600))
    );
    assert!(course.iter().all(|point| point.quality == Quality::Good));
    for max_points in 0..3 {
        assert_eq!(
            store.batch_history(id, max_points).await.unwrap().len(),
            max_points
        );
    }
}

#[tokio::test]
async fn history_that_has_just_begun_is_not_coarsened_to_fit_the_range() {
    let (_directory, store) = fresh();
    record(&store, (0..5).map(|at| point(at, 40.0))).await;
    let summaries = store.summaries(METER, minute(-15), minute(5), 10).await;
    assert_eq!(summaries.unwrap().len(), 5);
}
