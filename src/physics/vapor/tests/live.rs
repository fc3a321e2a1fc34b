//! The values that follow a meter.

use std::cell::Cell;

use proptest::prelude::*;

use super::*;
use crate::vapor::{live::LiveValues, model::LIMITS, solve::Search};

fn once(percent: f64, extract: Option<f64>, at: f64, kpa: f64) -> LiveValues {
    let pressure = Pressure::from_kpa(kpa);
    Live::default().update(mass(percent), extract.map(mass), celsius(at), pressure)
}

#[track_caller]
fn assert_reason(values: &LiveValues, words: &str) {
    let reason = values.reason.as_deref().unwrap_or_default();
    assert!(reason.contains(words), "{reason:?} lacks {words:?}");
}

#[test]
fn a_spirit_in_range_has_every_value_and_no_reason() {
    let values = once(mole(0.1).to_mass().percent(), None, 30.0, 101.325);
    assert_near(values.boiling_point_c.unwrap(), 86.22, 0.01);
    assert_near(values.boiling_margin_k.unwrap(), 56.22, 0.01);
    let vapor = mole(0.4415).to_mass().percent();
    assert_near(values.vapor_mass_percent.unwrap(), vapor, 0.01);
    assert!(values.flash_point_c.is_some() && values.headspace_lfl_percent.is_some());
    assert_eq!(values.ethanol_loss_g_per_kg_co2, None);
    assert_eq!(values.reason, None);
}

#[test]
fn flash_points_are_near_the_quoted_ones_and_never_far_above() {
    // 10, 20, 40, 60 and 96 % vol, with the closed-cup values in common use.
    let quoted = [
        (8.01, 49.0),
        (16.21, 36.0),
        (33.30, 26.0),
        (52.09, 22.0),
        (93.84, 17.0),
    ];
    for (percent, expected) in quoted {
        let liquid = MoleFraction::from_mass(mass(percent)).unwrap();
        let error = flash_point(liquid).unwrap().unwrap().celsius() - expected;
        assert!((-4.5..0.6).contains(&error), "{percent} %wt: {error} K");
    }
}

#[test]
fn the_headspace_reaches_its_limit_at_the_flash_point() {
    let flash_point = once(33.3, None, 20.0, 101.325).flash_point_c.unwrap();
    let share = |kpa| once(33.3, None, flash_point, kpa).headspace_lfl_percent;
    assert_near(share(101.325).unwrap(), 100.0, 0.05);
    assert_near(share(202.65).unwrap(), 50.0, 0.05);
}

#[test]
fn weak_liquid_has_no_flash_point_and_says_so() {
    for percent in [-0.1, 0.0, 1e-9, 0.1, 1.0] {
        let values = once(percent, None, 30.0, 101.325);
        assert_eq!(values.flash_point_c, None);
        assert!(values.boiling_point_c.is_some());
        assert_reason(&values, "too weak");
    }
    assert!(once(2.0, None, 30.0, 101.325).flash_point_c.is_some());
}

#[test]
fn a_fermenter_loses_what_the_sample_output_implies() {
    // LBL-14220, Appendix 1: at 308.15 K and x = 0.02, 50.65 mmHg and y = 0.1828.
    let expected = 1e3 * 0.1828 * 50.65 / (760.0 - 50.65) * 46.069 / 44.009;
    let values = once(mole(0.02).to_mass().percent(), Some(0.0), 35.0, 101.325);
    assert_near(values.ethanol_loss_g_per_kg_co2.unwrap(), expected, 0.01);
}

#[test]
fn sugar_raises_the_boiling_point_as_the_ebullioscopic_constant_says() {
    let boiling_point = |extract| once(0.0, extract, 30.0, 101.325).boiling_point_c.unwrap();
    let molality = 120.0 / 342.3 / 0.88;
    let rise = boiling_point(Some(12.0)) - boiling_point(None);
    assert_near(rise, 0.513 * molality, 0.01);
}

#[test]
fn boiling_liquid_has_a_negative_margin_and_no_loss_figure() {
    let values = once(5.0, Some(4.0), 99.0, 101.325);
    assert!(values.boiling_margin_k.unwrap() < 0.0);
    assert_eq!(values.ethanol_loss_g_per_kg_co2, None);
    assert_reason(&values, "above its boiling point");
}

#[test]
fn only_the_values_outside_the_model_are_withheld() {
    let chilled = once(33.3, None, -15.0, 101.325);
    assert!(chilled.boiling_margin_k.is_some() && chilled.headspace_lfl_percent.is_none());
    assert_reason(&chilled, "below -5 °C");

    let pressed = once(33.3, None, 30.0, 2000.0);
    assert!(pressed.boiling_point_c.is_none() && pressed.headspace_lfl_percent.is_some());
    assert_reason(&pressed, "above 150 °C");

    assert_reason(&once(33.3, None, 30.0, 400.0), "boiling point is extrap");
    assert_reason(&once(4.0, Some(4.0), 10.0, 101.0), "headspace is extrap");
    assert_reason(&once(33.3, None, 30.0, -3.0), "absolute pressure");
}

#[test]
fn following_a_small_change_takes_one_evaluation() {
    let mut search = Search::within(0.03);
    let mut evaluations = |liquid| {
        let count = Cell::new(0);
        let found = search.run(LIMITS, 101.325, |kelvin| {
            count.set(count.get() + 1);
            Ok((Model::default().saturation(liquid, kelvin)?.kpa, ()))
        });
        assert!(found.is_ok());
        count.get()
    };
    assert!(evaluations(0.2) > 1);
    assert_eq!(evaluations(0.2005), 1);
}

proptest! {
    #![proptest_config(crate::testing::seeded(100))]

    #[test]
    fn history_never_moves_a_value_off_the_exact_solution(
        jumps in prop::collection::vec((2.0..99.0, 10.0..400.0), 3),
        drift in 0.0..0.02,
    ) {
        let mut live = Live::default();
        for (start, kpa) in jumps {
            let pressure = Pressure::from_kpa(kpa);
            for step in 0..20 {
                let ethanol = mass(start + drift * f64::from(step));
                let values = live.update(ethanol, None, celsius(30.0), pressure);
                let liquid = MoleFraction::from_mass(ethanol).unwrap();
                let exact = Model::default().bubble_point(liquid, Condition::Pressure(pressure));
                let (exact, flash) = (exact.unwrap(), flash_point(liquid).unwrap().unwrap());
                let strength = exact.vapor.to_mass().percent();
                assert_near(values.boiling_point_c.unwrap(), exact.temperature.celsius(), 0.005);
                assert_near(values.vapor_mass_percent.unwrap(), strength, 0.005);
                assert_near(values.flash_point_c.unwrap(), flash.celsius(), 0.005);
            }
        }
    }
}

#[test]
fn nonsense_gives_a_reason_and_leaves_no_trace() {
    let mut live = Live::default();
    let sound = [5.0, 4.0, 30.0, 101.325];
    let mut update = |[ethanol, extract, at, kpa]: [f64; 4]| {
        let pressure = Pressure::from_kpa(kpa);
        live.update(mass(ethanol), Some(mass(extract)), celsius(at), pressure)
    };
    let before = update(sound).boiling_point_c.unwrap();
    for nonsense in [f64::NAN, f64::INFINITY, -1e300, 1e300] {
        for place in 0..4 {
            let mut inputs = sound;
            inputs[place] = nonsense;
            let values = update(inputs);
            assert!(values.reason.is_some(), "{inputs:?}");
            let numbers = [values.boiling_margin_k, values.headspace_lfl_percent];
            assert!(numbers.into_iter().flatten().all(f64::is_finite));
            assert_near(update(sound).boiling_point_c.unwrap(), before, 0.005);
        }
    }
}
