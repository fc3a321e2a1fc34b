//! Batches that start and end themselves, and people who are late or wrong.

use super::{brewery::*, *};
use crate::{
    api::{Contents, EventKind::*, Quality},
    monitor::{BatchTerms, Times},
    tools::simulate::cellar::{Load, Vat},
    units::Gravity,
};

#[test]
fn a_batch_ended_after_the_transfer_and_rinse_keeps_the_beers_strength() {
    at_any_pace(|brewery| {
        brewery.by_hand();
        brewery.rinse(HOUR);
        brewery.fill(12.0);
        brewery.start(extract(12.0), None).unwrap();
        brewery.ferment(5.02, 4.0 * DAY);
        brewery.rest(6.0 * HOUR);
        let left = brewery.now();
        brewery.drain(20.0 * MINUTE);
        assert_eq!(brewery.contents(), Contents::Empty);
        brewery.rinse(HOUR);
        assert_eq!(
            (brewery.contents(), brewery.reading().volume_percent),
            (Contents::Water, None)
        );
        brewery.end(None).unwrap();
        assert_near(brewery.batch(1).journal.final_volume_percent, 5.02);
        assert_eq!(brewery.batch(1).ended, Some(left));
        let mut after = brewery
            .notebook
            .points
            .iter()
            .filter(|point| point.time > left);
        assert!(after.all(|point| point.batch_id.is_none() && point.volume_percent.is_none()));
    });
}

#[test]
fn with_no_command_cleaning_is_no_beer_and_the_next_brew_is_a_batch_of_its_own() {
    at_any_pace(|brewery| {
        brewery.brew();
        brewery.assert_good(5.02);
        brewery.clean();
        brewery.fill(15.5);
        brewery.ferment(6.80, 5.0 * DAY);
        brewery.rest(2.5 * DAY);
        brewery.assert_good(6.80);
        assert_near(brewery.batch(1).journal.final_volume_percent, 5.02);
        assert_near(brewery.batch(2).original_extract_plato, 15.5);
        let story = [
            BatchStarted,
            BatchFermenting,
            BatchEnded,
            BatchStarted,
            BatchFermenting,
            BatchFinished,
        ];
        assert_eq!(brewery.kinds(), story);
        assert!(
            brewery.alarms_raised().is_empty(),
            "{:?}",
            brewery.alarms_raised()
        );
    });
}

#[test]
fn a_start_on_day_2_looks_back_for_the_fill_even_after_a_restart() {
    at_any_pace(|brewery| {
        brewery.by_hand();
        brewery.rinse(HOUR);
        let filled = brewery.now();
        brewery.fill(12.0);
        brewery.ferment(2.6, 2.0 * DAY);
        brewery.restart(MINUTE);
        brewery.ferment(2.7, HOUR);
        assert!(brewery.notebook.batches.is_empty());
        brewery.start(BatchTerms::default(), None).unwrap();
        assert!(
            brewery
                .batch(1)
                .started
                .duration_since(filled)
                .as_secs_f64()
                <= 900.0
        );
        let course = brewery
            .notebook
            .points
            .iter()
            .filter(|point| point.volume_percent.is_some());
        assert!(course.count() as f64 * brewery.rig.interval > 2.2 * DAY);
        brewery.ferment(5.02, 2.0 * DAY);
        brewery.assert_good(5.02);
    });
}

#[test]
fn fermenting_and_finished_beer_start_no_batch_and_are_never_taken_for_wort() {
    for (percent, later) in [(1.2, 3.0), (5.0, 5.0)] {
        at_any_pace(|brewery| {
            brewery.vat = Vat::new(Load::wort(1000.0, 12.0, 1.0), 20.0);
            brewery.ferment(percent, 0.0);
            brewery.restart(0.0);
            brewery.drain(HOUR);
            brewery.ferment(later, DAY);
            assert!(brewery.notebook.batches.is_empty());
            let answer = brewery.start(BatchTerms::default(), None).unwrap();
            assert!(answer.contains("--original-extract"), "{answer}");
            brewery.rest(DAY);
            assert_eq!(brewery.reading().quality, Quality::NoBatch);
            brewery.correct(1, extract(12.0), Times::default()).unwrap();
            assert_near(
                brewery.reading().volume_percent,
                brewery.vat.volume_percent(),
            );
        });
    }
}

#[test]
fn wort_that_was_there_from_the_first_look_starts_no_batch() {
    at_any_pace(|brewery| {
        brewery.fill(12.0);
        brewery.ferment(2.0, DAY);
        assert!(brewery.notebook.batches.is_empty());
    });
}

#[test]
fn cold_caustic_as_dense_as_wort_starts_no_batch() {
    at_any_pace(|brewery| {
        brewery.rinse(HOUR);
        brewery.other(44.0, 20.0, HOUR);
        brewery.rinse(DAY);
        assert!(brewery.notebook.batches.is_empty());
    });
}

#[test]
fn a_weak_wort_becomes_a_batch_once_it_ferments() {
    at_any_pace(|brewery| {
        brewery.rinse(HOUR);
        brewery.fill(6.5);
        assert!(brewery.notebook.batches.is_empty());
        brewery.ferment(2.5, 2.0 * DAY);
        brewery.assert_good(2.5);
    });
}

#[test]
fn a_loop_that_drains_or_is_rinsed_carries_on_with_its_batch() {
    at_any_pace(|brewery| {
        brewery.brew();
        brewery.drain(3.0 * HOUR);
        brewery.rest(HOUR);
        brewery.assert_good(5.02);
        brewery.rinse(30.0 * MINUTE);
        brewery.rest(2.0 * HOUR);
        brewery.assert_good(5.02);
        assert!(!brewery.kinds().contains(&BatchEnded));
        brewery.drain(DAY);
        assert!(brewery.batch(1).journal.ended_itself);
        brewery.rest(2.0 * HOUR);
        brewery.assert_good(5.02);
        assert_eq!(
            (brewery.notebook.batches.len(), brewery.batch(1).ended),
            (1, None)
        );
    });
}

#[test]
fn a_dry_cider_is_product_and_its_rinse_is_not() {
    at_any_pace(|brewery| {
        brewery.rinse(HOUR);
        brewery.fill(12.0);
        brewery.ferment(6.3, 6.0 * DAY);
        brewery.restart(10.0 * MINUTE);
        brewery.rest(DAY);
        assert!((brewery.reading().specific_gravity.unwrap() - 1.0).abs() < 0.0005);
        brewery.assert_good(6.3);
        brewery.other(0.1, 12.0, DAY);
        assert_near(brewery.batch(1).journal.final_volume_percent, 6.3);
    });
}

#[test]
fn a_script_adopts_the_batch_and_may_end_it_late() {
    at_any_pace(|brewery| {
        brewery.brew();
        let started = brewery.batch(1).started;
        let name = Some("Pale Ale".into());
        brewery
            .start(
                BatchTerms {
                    name,
                    ..BatchTerms::default()
                },
                None,
            )
            .unwrap();
        assert_eq!(
            (&*brewery.batch(1).name, brewery.batch(1).started),
            ("Pale Ale", started)
        );
        assert!(
            brewery
                .start(extract(12.0), None)
                .unwrap_err()
                .contains("end it first")
        );
        brewery.clean();
        brewery.fill(14.0);
        assert!(brewery.end(None).unwrap().contains("had ended itself"));
        assert_eq!(brewery.batch(2).ended, None);
        brewery.start(extract(14.0), None).unwrap();
        brewery.drain(DAY);
        brewery.end(None).unwrap();
        assert!(brewery.end(None).unwrap_err().contains("no batch running"));
    });
}

#[test]
fn a_batch_started_before_the_fill_waits_for_its_wort() {
    at_any_pace(|brewery| {
        brewery.rinse(HOUR);
        brewery.start(extract(12.0), None).unwrap();
        brewery.clean();
        brewery.fill(12.0);
        brewery.ferment(3.0, 2.0 * DAY);
        brewery.assert_good(3.0);
        assert_eq!(brewery.notebook.batches.len(), 1);
    });
}

#[test]
fn restarts_in_the_fill_and_in_the_cleaning_lose_nothing() {
    at_any_pace(|brewery| {
        brewery.brew();
        brewery.rinse(20.0 * MINUTE);
        brewery.restart(10.0 * MINUTE);
        brewery.other(5.4, 20.0, 40.0 * MINUTE);
        brewery.drain(3.0 * HOUR);
        brewery.vat = Vat::new(Load::wort(1000.0, 14.0, 1.0), 20.0);
        brewery.rest(30.0 * MINUTE);
        brewery.restart(HOUR);
        brewery.rest(3.0 * HOUR);
        assert_near(brewery.batch(1).journal.final_volume_percent, 5.02);
        assert_near(brewery.batch(2).original_extract_plato, 14.0);
    });
}

#[test]
fn by_hand_the_next_brew_gives_no_number_until_the_batch_is_split() {
    at_any_pace(|brewery| {
        brewery.by_hand();
        brewery.brew();
        brewery.start(BatchTerms::default(), None).unwrap();
        brewery.clean();
        let filled = brewery.now();
        brewery.fill(15.5);
        brewery.ferment(3.0, 2.0 * DAY);
        assert_eq!(brewery.reading().volume_percent, None);
        let stored = brewery.batch(1).clone();
        let terms = BatchTerms::default();
        (brewery.ask(|monitor, now, past| {
            monitor.plan_batch_split(now, &stored, Some(filled), terms, past)
        }))
        .unwrap();
        brewery.rest(HOUR);
        brewery.assert_good(3.0);
        assert_near(brewery.batch(1).journal.final_volume_percent, 5.02);
        let second = brewery
            .notebook
            .points
            .iter()
            .filter(|point| point.batch_id == Some(2));
        assert!(
            second
                .filter(|point| point.volume_percent.is_some())
                .count()
                > 190
        );
    });
}

#[test]
fn times_are_put_right_afterwards_and_a_discarded_batch_comes_back() {
    let brewery = &mut Brewery::new(300.0, 0.02);
    brewery.by_hand();
    brewery.rinse(HOUR);
    let filled = brewery.now();
    brewery.fill(12.0);
    brewery.ferment(3.0, 2.0 * DAY);
    brewery.rest(HOUR);
    let halfway = brewery.now();
    brewery.ferment(5.02, 2.0 * DAY);
    brewery.clean();
    brewery.drain(DAY);
    assert!(
        brewery
            .start(BatchTerms::default(), Some(filled))
            .unwrap()
            .contains("ended too")
    );
    assert_near(brewery.batch(1).journal.final_volume_percent, 5.02);
    assert!(
        brewery
            .start(extract(12.0), Some(halfway))
            .unwrap_err()
            .contains("overlap")
    );

    let with_value = |brewery: &Brewery| {
        let points = brewery.notebook.points.iter();
        points
            .filter(|point| point.volume_percent.is_some())
            .count()
    };
    let (whole, ended) = (with_value(brewery), brewery.batch(1).ended);
    let ending = |end| Times {
        end,
        ..Times::default()
    };
    brewery
        .correct(1, BatchTerms::default(), ending(Some(halfway)))
        .unwrap();
    assert_near(brewery.batch(1).journal.final_volume_percent, 3.0);
    assert!(with_value(brewery) < whole * 6 / 10);
    brewery
        .correct(1, BatchTerms::default(), ending(ended))
        .unwrap();

    let stored = brewery.batch(1).clone();
    brewery
        .ask(|monitor, now, past| monitor.plan_batch_discard(now, &stored, past))
        .unwrap();
    assert_eq!(with_value(brewery), 0);
    let restore = Times {
        restore: true,
        ..Times::default()
    };
    brewery.correct(1, extract(13.0), restore).unwrap();
    assert_eq!(with_value(brewery), whole);
    assert_near(brewery.batch(1).journal.final_volume_percent, 5.58);
}

#[test]
fn each_milestone_is_one_event_across_a_restart() {
    let brewery = &mut Brewery::new(300.0, 0.02);
    brewery.rinse(HOUR);
    brewery.fill(12.0);
    let terms = BatchTerms {
        target_gravity: Some(Gravity::Specific(1.011)),
        milestones: Some(vec![Gravity::Specific(1.020)]),
        ..BatchTerms::default()
    };
    brewery.start(terms, None).unwrap();
    brewery.ferment(5.02, 4.0 * DAY);
    brewery.restart(HOUR);
    brewery.rest(3.0 * DAY);
    brewery.restart(HOUR);
    brewery.rest(DAY);
    let milestones = [
        BatchFermenting,
        BatchGravityReached,
        BatchGravityReached,
        BatchFinished,
    ];
    assert_eq!(brewery.kinds()[2..], milestones);
}
