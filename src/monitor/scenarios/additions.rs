//! Sugar, wort, fruit, water and spirit, told and untold.

use serde_json::json;

use super::{brewery::*, *};
use crate::{
    api::{Contents, EventKind::*, Quality},
    monitor::{BatchTerms, Times},
    tools::simulate::cellar::Load,
    units::Gravity,
};

const QUESTION: &str = "unexplained-step";

fn brewing(brewery: &mut Brewery, percent: f64) {
    brewery.rinse(HOUR);
    brewery.fill(12.0);
    brewery.ferment(percent, 3.5 * DAY);
    brewery.rest(4.0 * HOUR);
}

#[test]
fn sugar_on_day_4_is_noticed_asked_about_and_counted_with_no_false_stall() {
    at_any_pace(|brewery| {
        brewing(brewery, 5.02);
        let target_gravity = Some(Gravity::Specific(1.010));
        brewery
            .start(
                BatchTerms {
                    target_gravity,
                    ..BatchTerms::default()
                },
                None,
            )
            .unwrap();
        brewery.rest(1.5 * DAY);
        brewery.sugar(25.0);
        brewery.assert_spanning();
        assert!(brewery.rig.alarm(QUESTION).active && brewery.kinds().contains(&BatchStepped));
        brewery.rest(6.0 * HOUR);
        assert!(
            brewery
                .reading()
                .fermentation_rate_plato_per_day
                .unwrap()
                .abs()
                < 0.2
        );
        brewery.restart(HOUR);
        brewery.ferment(6.53, 2.0 * DAY);
        brewery.assert_spanning();
        let answer = brewery.add(json!({"sugar": "25 g/kg"})).unwrap();
        assert!(answer.contains("which fits"), "{answer}");
        brewery.rest(3.0 * DAY);
        brewery.assert_good(6.53);
        assert!(!brewery.rig.alarm(QUESTION).active);
        assert!(
            brewery.alarms_raised().iter().all(|name| *name == QUESTION),
            "{:?}",
            brewery.rig.changes
        );
        // Each point has the balance of its own time.
        let values: Vec<_> = brewery
            .notebook
            .points
            .iter()
            .filter_map(|point| point.volume_percent)
            .collect();
        assert!(
            values
                .windows(2)
                .all(|pair| (pair[1] - pair[0]).abs() < 0.2)
        );
    });
}

#[test]
fn a_second_brew_in_the_lag_only_revises_the_original_extract() {
    for (first, second, seconds) in [(11.0, 13.5, 0.0), (13.5, 11.0, 40.0 * MINUTE)] {
        at_any_pace(|brewery| {
            brewery.rinse(HOUR);
            brewery.fill(first);
            brewery.ferment(0.05, 2.0 * HOUR);
            brewery.pour(Load::wort(1000.0, second, 1.0), seconds);
            brewery.ferment(5.13, 4.0 * DAY);
            brewery.assert_good(5.13);
            assert_near(brewery.batch(1).original_extract_plato, 12.25);
            brewery
                .correct(1, extract(12.25), Times::default())
                .unwrap();
            let early = brewery
                .notebook
                .points
                .iter()
                .find_map(|point| point.volume_percent);
            assert_near(early, 0.0);
            assert!(
                brewery.alarms_raised().is_empty(),
                "{:?}",
                brewery.alarms_raised()
            );
        });
    }
}

#[test]
fn a_fifth_more_water_is_noticed_and_counted() {
    for seconds in [0.0, 20.0 * MINUTE] {
        at_any_pace(|brewery| {
            brewing(brewery, 4.485);
            brewery.pour(Load::wort(0.2 * brewery.vat.load.kg(), 0.0, 0.0), seconds);
            brewery.assert_spanning();
            brewery.add(json!({"water": "200 g/kg"})).unwrap();
            brewery.assert_good(3.73);
        });
    }
}

#[test]
fn wort_fruit_and_spirit_are_counted_by_volume_once_the_size_is_known() {
    let brewery = &mut Brewery::new(120.0, 0.03);
    brewing(brewery, 4.5);
    let wort = json!({"wort": "400 L", "extract": "15 P"});
    brewery.pour(Load::wort(400.0 * 1.0592, 15.0, 1.0), 30.0 * MINUTE);
    brewery.assert_spanning();
    assert!(brewery.add(wort.clone()).unwrap_err().contains("--size"));
    let size = Some("955.6 L".parse().unwrap());
    brewery
        .correct(
            1,
            BatchTerms {
                size,
                ..BatchTerms::default()
            },
            Times::default(),
        )
        .unwrap();
    brewery.ferment(5.0, 2.0 * DAY);
    brewery.pour(Load::wort(200.0, 10.0, 1.0), 0.0);
    brewery.ferment(4.9, DAY);
    brewery.pour(Load::spirit(30.0 * 0.8074, 0.9384), 0.0);
    brewery.assert_spanning();
    // In any order, each finds its own step.
    for told in [
        json!({"fruit": "200 kg", "extract": "10 Bx"}),
        json!({"spirit": "30 L", "strength": "96 %vol"}),
        wort,
    ] {
        brewery.add(told).unwrap();
    }
    brewery.assert_good(brewery.vat.volume_percent());
    assert_eq!(brewery.batch(1).journal.additions.len(), 3);
}

#[test]
fn an_amount_that_does_not_fit_says_so_until_it_is_given_right() {
    let brewery = &mut Brewery::new(120.0, 0.03);
    brewing(brewery, 4.5);
    brewery.sugar(25.0);
    assert!(
        brewery
            .add(json!({"sugar": "60 g/kg"}))
            .unwrap()
            .contains("does not fit")
    );
    brewery.assert_spanning();
    assert!(brewery.rig.alarm(QUESTION).active);
    brewery.add(json!({"sugar": "25 g/kg"})).unwrap();
    brewery.assert_good(brewery.vat.volume_percent());
    brewery.add(json!({"undo": true})).unwrap();
    brewery.assert_spanning();
    // Two sacks, told one by one.
    brewery.add(json!({"sugar": "10 g/kg"})).unwrap();
    brewery.add(json!({"sugar": "15 g/kg"})).unwrap();
    brewery.assert_good(brewery.vat.volume_percent());
}

#[test]
fn an_addition_told_beforehand_waits_for_its_step_without_a_warning() {
    at_any_pace(|brewery| {
        brewing(brewery, 4.5);
        brewery.add(json!({"sugar": "25 g/kg"})).unwrap();
        brewery.rest(HOUR);
        brewery.assert_spanning();
        brewery.pour(
            Load::wort(0.025 * brewery.vat.load.kg(), 100.0, 1.0),
            2.0 * HOUR,
        );
        brewery.assert_good(brewery.vat.volume_percent());
        assert!(brewery.alarms_raised().is_empty(), "{:?}", brewery.events);
    });
}

#[test]
fn a_dry_wine_sweetened_to_the_density_of_water_is_product_once_told() {
    at_any_pace(|brewery| {
        brewery.rinse(HOUR);
        brewery.fill(22.0);
        brewery.ferment(13.3, 8.0 * DAY);
        brewery.rest(4.0 * HOUR);
        let grams = (998.3 - brewery.vat.flat_density(20.0)) / 0.375;
        brewery.sugar(grams);
        assert_eq!(brewery.contents(), Contents::Water);
        brewery
            .add(json!({"sugar": format!("{grams:.1} g/kg")}))
            .unwrap();
        brewery.rest(HOUR);
        assert_eq!(brewery.reading().quality, Quality::Good);
        let error = brewery.reading().volume_percent.unwrap() - brewery.vat.volume_percent();
        assert!(error.abs() < 0.15, "{error}");
    });
}

#[test]
fn a_step_that_goes_back_or_had_another_cause_leaves_the_balance_alone() {
    let brewery = &mut Brewery::new(120.0, 0.03);
    brewing(brewery, 4.5);
    let beer = brewery.vat.clone();
    brewery.pour(Load::wort(200.0, 0.0, 0.0), 0.0);
    brewery.vat = beer;
    brewery.rest(HOUR);
    brewery.assert_good(4.5);
    assert!(!brewery.rig.alarm(QUESTION).active);
    assert!(
        brewery
            .add(json!({"nothing": true}))
            .unwrap_err()
            .contains("no step")
    );
    brewery.ferment(4.9, 0.0);
    brewery.rest(HOUR);
    brewery.add(json!({"nothing": true})).unwrap();
    brewery.assert_good(brewery.vat.volume_percent());
}

#[test]
fn sugar_takes_the_place_of_a_mistaken_nothing() {
    let brewery = &mut Brewery::new(120.0, 0.03);
    brewing(brewery, 4.5);
    brewery.sugar(22.0);
    brewery.rest(HOUR);
    brewery.add(json!({"nothing": true})).unwrap();
    brewery.add(json!({"sugar": "22 g/kg"})).unwrap();
    assert_eq!(brewery.batch(1).journal.additions.len(), 1);
    brewery.rest(HOUR);
    brewery.assert_good(brewery.vat.volume_percent());
}

#[test]
fn original_extract_that_the_meter_contradicts_is_taken_with_a_warning() {
    for (plato, is_doubted) in [(12.2, false), (14.0, true)] {
        let brewery = &mut Brewery::new(120.0, 0.03);
        brewing(brewery, 4.5);
        let answer = brewery
            .correct(1, extract(plato), Times::default())
            .unwrap();
        assert_eq!(answer.contains("does not fit"), is_doubted, "{answer}");
    }
}

#[test]
fn mistyped_hand_sample_is_refused_or_can_be_taken_back() {
    let brewery = &mut Brewery::new(120.0, 0.03);
    brewing(brewery, 4.5);
    let mut note = |mut fields: serde_json::Value| {
        fields["meter"] = "meter".into();
        let request = serde_json::from_value(fields).unwrap();
        brewery.ask(|monitor, now, past| monitor.plan_batch_note(now, &request, past))
    };
    assert!(note(json!({"text": "a", "gravity": "1.54 SG"})).is_err());
    note(json!({"text": "hops"})).unwrap();
    note(json!({"text": "b", "gravity": "1.13 SG"})).unwrap();
    assert!(note(json!({"undo": true})).unwrap().contains("1.1300"));
    assert_eq!(brewery.batch(1).journal.notes.len(), 1);
}

#[test]
fn tank_that_ferments_with_no_batch_says_so_until_one_is_started() {
    at_any_pace(|brewery| {
        brewery.fill(12.0);
        brewery.ferment(3.0, 2.0 * DAY);
        assert!(brewery.reading().batch.is_none() && brewery.rig.alarm("no-batch").active);
        brewery.start(extract(12.0), None).unwrap();
        brewery.rest(HOUR);
        brewery.end(None).unwrap();
        brewery.ferment(4.5, DAY);
        assert!(!brewery.rig.alarm("no-batch").active);
        assert_eq!(brewery.rig.raised("no-batch").len(), 1);
    });
}

#[test]
fn acid_that_pushes_the_beer_out_is_not_the_batchs_result() {
    at_any_pace(|brewery| {
        brewery.brew();
        brewery.other(5.4, 20.0, HOUR);
        brewery.rinse(DAY);
        assert_near(brewery.batch(1).journal.final_volume_percent, 5.02);
        assert!(brewery.batch(1).journal.additions.is_empty());
    });
}

#[test]
fn a_result_after_an_unexplained_step_is_a_band_until_it_is_told() {
    let brewery = &mut Brewery::new(300.0, 0.03);
    brewery.brew();
    brewery.sugar(25.0);
    brewery.ferment(6.53, 2.0 * DAY);
    brewery.drain(DAY);
    let journal = &brewery.batch(1).journal;
    assert!(
        journal.final_volume_percent.is_none() && journal.final_volume_percent_high > Some(6.53)
    );
    brewery.add(json!({"sugar": "25 g/kg"})).unwrap();
    assert_near(brewery.batch(1).journal.final_volume_percent, 6.53);
}

#[test]
fn a_cold_crash_is_no_step() {
    at_any_pace(|brewery| {
        brewery.brew();
        while brewery.vat.celsius > 0.5 {
            brewery.vat.celsius -= 3.0 * brewery.rig.interval / HOUR;
            brewery.rest(0.0);
            assert_eq!(brewery.contents(), Contents::Product);
        }
        assert!(brewery.batch(1).journal.additions.is_empty());
    });
}

#[test]
fn an_addition_amid_bubbles_is_noticed_and_its_true_amount_fits() {
    for share in [0.0, 0.3, 1.0] {
        for (kind, plato, grams, seconds) in [
            ("water", 0.0, 200.0, 0.0),
            ("water", 0.0, 200.0, 40.0 * MINUTE),
            ("sugar", 100.0, 25.0, 0.0),
        ] {
            let mut brewery = Brewery::new(45.0, 0.03);
            brewery.bubble(0.0);
            brewery.rinse(HOUR);
            brewery.fill(12.0);
            brewery.bubble(share);
            brewery.ferment(2.5, 2.0 * DAY);
            assert!(!brewery.kinds().contains(&BatchStepped));
            let kg = brewery.vat.load.kg() * grams / 1000.0;
            brewery.pour(Load::wort(kg, plato, 1.0), seconds);
            brewery.ferment(brewery.vat.volume_percent() + 0.15, 3.0 * HOUR);
            brewery.assert_spanning();

            let answer = brewery.add(json!({kind: format!("{grams} g/kg")})).unwrap();
            assert!(answer.contains("which fits"), "{share}: {answer}");
            brewery.bubble(0.0);
            brewery.ferment(4.0, DAY);
            brewery.assert_good(4.0);
            assert_eq!(brewery.alarms_raised(), [QUESTION], "{share} {kind}");
        }
    }
}

#[test]
fn a_batch_seen_only_from_halfway_has_not_stalled_at_an_ordinary_end() {
    let mut brewery = Brewery::new(900.0, 0.0);
    brewery.by_hand();
    brewery.vat = crate::tools::simulate::cellar::Vat::new(Load::wort(1000.0, 12.0, 1.0), 20.0);
    brewery.vat.ferment(0.062, 0.484);
    brewery.start(BatchTerms::default(), None).unwrap();
    brewery.ferment(4.8, DAY);
    brewery.rest(4.0 * DAY);
    assert!(!brewery.alarms_raised().contains(&"stalled"));
}
