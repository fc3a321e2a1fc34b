//! The band against simulated meters whose errors are drawn inside their data sheet.

use proptest::prelude::*;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::StandardNormal;

use super::*;
use crate::{
    liquid::band::Errors,
    testing::seeded,
    units::{Gravity, TemperatureDifference},
};

const DRAWS: usize = 3000;

/// Limits in kg/m³ and K: the default, a fine meter, and ones where either error dominates.
const DATA_SHEETS: [[f64; 2]; 4] = [[0.5, 1.0], [0.2, 0.5], [2.0, 0.1], [0.2, 2.0]];

fn data_sheet([kg_m3, kelvin]: [f64; 2]) -> Uncertainty {
    Uncertainty::from_data_sheet(
        Density::from_kg_m3(kg_m3),
        TemperatureDifference::from_kelvin(kelvin),
    )
}

/// Judges the bands of meters within these limits, taking OIML R 22 as the truth.
fn trial(model: &Model, limits: [f64; 2], percent: f64, celsius: f64) -> (f64, f64) {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2018);
    // One draw from each cell of a grid, so that the share is good to a few tenths of a percent.
    let (across, down) = (60, DRAWS / 60);
    let bands: Vec<_> = (0..DRAWS)
        .map(|draw| {
            let mut error = |cell: usize, cells: usize| {
                2.0 * (cell as f64 + random.random::<f64>()) / cells as f64 - 1.0
            };
            let mut measurement = measured(
                oiml(percent, celsius) + limits[0] * error(draw % across, across),
                celsius + limits[1] * error(draw / across, down),
            );
            measurement.uncertainty = data_sheet(limits);
            model.solve(&measurement).unwrap().mass_percent
        })
        .collect();
    judge(bands, percent)
}

/// The share of bands that hold the truth, and their mean width over the answers' 95 % spread.
fn judge(mut bands: Vec<Band>, truth: f64) -> (f64, f64) {
    let count = bands.len();
    bands.sort_by(|one, other| one.value.total_cmp(&other.value));
    let spread = bands[count * 39 / 40].value - bands[count / 40].value;
    let held = bands.iter().filter(|band| holds(**band, truth)).count();
    let widths: f64 = bands.into_iter().map(width).sum();
    (held as f64 / count as f64, widths / count as f64 / spread)
}

#[test]
fn band_holds_the_truth_without_being_loose_in_every_region() {
    let model = model("");
    let (mut least_held, mut loosest) = (1.0_f64, 0.0_f64);
    let mut require = |limits, percent, celsius| {
        let (held, ratio) = trial(&model, limits, percent, celsius);
        assert!(
            held >= 0.94 && ratio <= 1.3,
            "{percent} % at {celsius} °C within {limits:?}: held {held}, ratio {ratio}"
        );
        (least_held, loosest) = (least_held.min(held), loosest.max(ratio));
    };
    for percent in [0.0, 0.2, 5.0, 15.0, 25.0, 40.0, 60.0, 80.0, 96.0, 100.0] {
        for celsius in [-8.0, 0.0, 20.0, 39.0] {
            require(DATA_SHEETS[0], percent, celsius);
        }
    }
    for limits in &DATA_SHEETS[1..] {
        for (percent, celsius) in [
            (0.0, 20.0),
            (5.0, 4.0),
            (15.0, 4.0),
            (40.0, 20.0),
            (96.0, 30.0),
        ] {
            require(*limits, percent, celsius);
        }
    }
    println!("least held {least_held:.3}, loosest {loosest:.2}");
}

#[test]
fn band_allows_for_a_models_own_error_where_that_is_large() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2021);
    for (settings, percent, celsius) in [
        ("", 10.0, 60.0),
        ("", 70.0, 73.0),
        ("with=methanol=20 %wt", 30.0, 20.0),
        ("liquid=glycerol", 50.0, 20.0),
        ("liquid=propylene-glycol;side=below-peak", 45.0, 10.0),
    ] {
        let model = model(settings);
        let known = model.properties(
            MassFraction::from_percent(percent),
            Temperature::from_celsius(celsius),
        );
        let known = known.unwrap().unwrap();
        let draw = |_| {
            let bias =
                known.density_uncertainty_kg_m3.unwrap() * random.sample::<f64, _>(StandardNormal);
            let [kg_m3, kelvin] = DATA_SHEETS[0].map(|limit| random.random_range(-limit..limit));
            solve(
                &model,
                known.density_kg_m3.unwrap() + bias + kg_m3,
                celsius + kelvin,
            )
            .mass_percent
        };
        let (held, ratio) = judge((0..2 * DRAWS).map(draw).collect(), percent);
        assert!(
            held >= 0.94 && ratio <= 1.3,
            "{settings} at {celsius} °C: held {held}, ratio {ratio}"
        );
    }
}

#[test]
fn band_of_a_biased_correlation_still_holds_the_truth() {
    for settings in [
        "refine=none",
        "refine=none;range=0-100",
        "refine=redlich-kister-2018",
    ] {
        for (percent, celsius) in [
            (0.0, 39.0),
            (5.0, 0.0),
            (12.0, 20.0),
            (25.0, 11.0),
            (60.0, 20.0),
        ] {
            let (held, _) = trial(&model(settings), DATA_SHEETS[0], percent, celsius);
            assert!(
                held >= 0.94,
                "{settings}: {percent} % at {celsius} °C: {held}"
            );
        }
    }
    let (held, _) = trial(
        &model("refine=none;range=25-50"),
        DATA_SHEETS[0],
        10.0,
        20.0,
    );
    assert!(held >= 0.94, "{held}");
}

#[test]
fn half_width_holds_95_percent_of_any_mix_of_errors() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(7);
    for [density_limit, temperature_limit, model] in [
        [1.0, 0.0, 0.0],
        [1.0, 1.0, 0.0],
        [0.3, 1.0, 0.1],
        [1.0, 0.0, 0.2],
        [1.0, 0.1, 0.6],
        [0.0, 0.0, 1.0],
    ] {
        let errors = Errors {
            density_limit,
            temperature_limit,
            model,
            ..Errors::default()
        };
        let half_width = errors.half_width();
        let is_inside = |_: &u32| {
            let sum = density_limit * random.random_range(-1.0..1.0)
                + temperature_limit * random.random_range(-1.0..1.0)
                + model * random.sample::<f64, _>(StandardNormal);
            sum.abs() <= half_width
        };
        let inside = (0..40_000).filter(is_inside).count();
        assert_near(inside as f64 / 40_000.0, 0.952, 0.006);
    }
}

#[test]
fn band_is_asymmetric_where_the_curve_flattens() {
    let mut measurement = measured(oiml(8.0, 0.0), 0.0);
    measurement.uncertainty = data_sheet([2.0, 1.0]);
    let band = model("").solve(&measurement).unwrap().mass_percent;
    assert!(
        band.high - band.value > 1.05 * (band.value - band.low),
        "{band:?}"
    );
}

#[test]
fn budget_is_each_limit_times_its_sensitivity() {
    let budget = solve(&model(""), oiml(40.0, 20.0), 20.0).budget;
    let per_percent = oiml(39.5, 20.0) - oiml(40.5, 20.0);
    let per_kelvin = oiml(40.0, 19.5) - oiml(40.0, 20.5);
    assert_near(budget.density, 0.5 / 3f64.sqrt() / per_percent, 0.001);
    assert_near(
        budget.temperature,
        per_kelvin / 3f64.sqrt() / per_percent,
        0.002,
    );
    assert!(budget.model > 0.0 && budget.model < 0.05);
}

#[test]
fn calibration_narrows_the_band_most_at_its_own_temperature() {
    let density_share = |celsius| {
        let mut measurement = measured(oiml(60.0, celsius), celsius);
        measurement.uncertainty = data_sheet([5.0, 1.0])
            .calibrated(Density::from_kg_m3(0.1), Temperature::from_celsius(10.0));
        let per_percent = oiml(59.5, celsius) - oiml(60.5, celsius);
        model("").solve(&measurement).unwrap().budget.density * per_percent
    };
    assert_near(density_share(10.0), 0.1, 0.002);
    assert_near(density_share(25.0), 2.5 / 3f64.sqrt(), 0.02);
    assert_near(density_share(40.0), 5.0 / 3f64.sqrt(), 0.02);
}

#[test]
fn gravity_needs_no_thermometer() {
    let mut measurement = measured(oiml(40.0, 20.0), 3.0);
    measurement.referred_to_20c = true;
    let estimate = model("").solve(&measurement).unwrap();
    assert_near(estimate.mass_percent.value, 40.0, 0.03);
    assert_eq!(estimate.budget.temperature, 0.0);
}

#[test]
fn any_input_gives_an_ordered_finite_band_or_a_short_reason() {
    let models = [
        "",
        "refine=none",
        "refine=none;range=0-25",
        "refine=redlich-kister-2018",
        "refine=barros;with=2-propanol=20 %wt",
        "with=glycerol=30 %vol",
        "liquid=propylene-glycol;side=above-peak",
        "liquid=glycerol;refine=sine",
        "liquid=fermentation;head_pressure=2 bar",
    ]
    .map(model);
    let or_any = |usual: std::ops::Range<f64>| prop_oneof![8 => usual, 1 => Just(0.0), 1 => proptest::num::f64::ANY];
    let inputs = (
        or_any(750.0..1100.0),
        or_any(-30.0..90.0),
        or_any(0.0..3.0),
        or_any(0.0..3.0),
    );
    proptest!(seeded(2000), |((kg_m3, celsius, density_limit, kelvin) in inputs)| {
        let mut measurement = measured(kg_m3, celsius);
        measurement.uncertainty = data_sheet([density_limit, kelvin]);
        measurement.wort = Wort::new(Gravity::Plato(16.0)).ok();
        for model in &models {
            match model.solve(&measurement) {
                Ok(estimate) => {
                    for band in [Some(estimate.mass_percent), estimate.volume_percent].into_iter().flatten() {
                        prop_assert!([0.0, band.low, band.value, band.high, 100.0].is_sorted(), "{estimate:?}");
                    }
                    let Budget { density, temperature, model, .. } = estimate.budget;
                    prop_assert!((density + temperature + model).is_finite(), "{estimate:?}");
                }
                Err(refusal) => prop_assert!(refusal.to_string().len() < 200, "{refusal}"),
            }
        }
    });
}
