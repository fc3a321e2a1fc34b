use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::StandardNormal;

use super::*;
use crate::units::{Concentration, Gravity};

fn fermenter(settings: &str) -> Model {
    model(&format!("liquid=fermentation;{settings}"))
}

fn wort(plato: f64) -> Wort {
    Wort::new(Gravity::Plato(plato)).unwrap()
}

fn sample(plato: f64, kg_m3: f64, celsius: f64) -> Measurement {
    let mut measurement = measured(kg_m3, celsius);
    measurement.wort = Some(wort(plato));
    measurement
}

fn beer_density(model: &Model, plato: f64, percent: f64, celsius: f64) -> f64 {
    let (fraction, temperature) = (
        MassFraction::from_percent(percent),
        Temperature::from_celsius(celsius),
    );
    model
        .density(fraction, temperature, Some(&wort(plato)))
        .unwrap()
        .kg_m3()
}

fn from_gravity(specific: f64) -> f64 {
    density_at_20c(Gravity::Specific(specific)).kg_m3()
}

#[test]
fn gravity_scales_match_the_brewers_table() {
    for (degrees, in_air) in [
        (0.0, 1.0),
        (10.0, 1.04003),
        (12.0, 1.04838),
        (20.0, 1.08298),
    ] {
        // The table's gravities are ratios of weights in air.
        let specific = in_air - 0.0012 * (in_air - 1.0);
        assert_near(specific_gravity(Gravity::Plato(degrees)), specific, 5e-5);
        assert_near(plato(Gravity::Specific(specific)), degrees, 0.012);
    }
    assert_near(plato(Gravity::Specific(0.990)), -2.6, 0.03);
}

#[test]
fn ordinary_lager_gives_its_reference_values() {
    let estimate = fermenter("").solve(&sample(12.0, 1007.524, 20.0)).unwrap();
    let beer = estimate.fermentation.unwrap();
    assert_near(estimate.mass_percent.value, 3.987, 0.001);
    assert_near(estimate.volume_percent.unwrap().value, 5.090, 0.001);
    assert_near(beer.real_extract_plato, 4.270, 0.001);
    assert_near(beer.specific_gravity, 1.00934, 1e-5);
    assert_near(beer.apparent_extract_plato, 2.40, 0.01);
    assert_near(beer.apparent_attenuation_percent, 80.0, 0.1);
    assert_near(beer.real_attenuation_percent, 64.4, 0.1);
}

#[test]
fn answer_satisfies_ballings_formula() {
    let estimate = fermenter("").solve(&sample(18.0, 1015.0, 12.0)).unwrap();
    let ethanol = estimate.mass_percent.value;
    let extract = estimate.fermentation.unwrap().real_extract_plato;
    assert_near(
        100.0 * (2.0665 * ethanol + extract) / (100.0 + 1.0665 * ethanol),
        18.0,
        1e-6,
    );
}

#[test]
fn no_batch_gives_gravity_but_no_ethanol() {
    let model = fermenter("");
    assert_eq!(refusal(&model, 1048.0, 20.0), Refusal::NoBatch);
    let apparent = |kg_m3, celsius| {
        model.apparent(
            Density::from_kg_m3(kg_m3),
            Temperature::from_celsius(celsius),
        )
    };
    let cold = apparent(beer_density(&model, 12.0, 0.0, 8.0), 8.0).unwrap();
    assert_near(cold.extract_plato, 12.0, 0.005);
    assert_near(cold.plato_per_kg_m3, 0.238, 0.002);
    let spirit = apparent(oiml(10.0, 5.0), 5.0).unwrap();
    assert_near(spirit.density_20c.kg_m3(), oiml(10.0, 20.0), 0.02);
    for (kg_m3, celsius) in [
        (1.2, 20.0),
        (2000.0, 20.0),
        (f64::NAN, 20.0),
        (1048.0, 300.0),
    ] {
        assert_eq!(apparent(kg_m3, celsius), None);
    }
}

#[test]
fn cold_crash_moves_neither_ethanol_nor_gravity() {
    for settings in ["", "head_pressure=1 barg"] {
        let model = fermenter(settings);
        let at = |celsius| {
            let kg_m3 = beer_density(&model, 12.0, 4.0, celsius);
            model.solve(&sample(12.0, kg_m3, celsius)).unwrap()
        };
        let warm = at(20.0).fermentation.unwrap().specific_gravity;
        for estimate in [15.0, 8.0, 4.0, 0.0, -1.5].map(at) {
            assert_near(estimate.mass_percent.value, 4.0, 1e-6);
            assert_near(estimate.fermentation.unwrap().specific_gravity, warm, 1e-7);
            assert_eq!(estimate.extrapolated, None);
        }
    }
}

#[test]
fn fresh_wort_reads_zero_despite_noise_or_a_low_original_extract() {
    let model = fermenter("head_pressure=1 barg");
    for (true_plato, noise) in [(12.0, 0.0), (12.0, 0.7), (12.4, 0.3)] {
        let kg_m3 = density_at_20c(Gravity::Plato(true_plato)).kg_m3() + noise;
        let estimate = model.solve(&sample(12.0, kg_m3, 20.0)).unwrap();
        let band = estimate.mass_percent;
        assert!(
            band.low == 0.0 && band.value < 0.001 && band.high > 0.05,
            "{band:?}"
        );
        assert_near(estimate.density_20c.unwrap().kg_m3(), kg_m3, 0.01);
    }
}

#[test]
fn density_that_the_batch_cannot_have_is_refused() {
    let refused = |kg_m3| fermenter("").solve(&sample(12.0, kg_m3, 20.0)).unwrap_err();
    assert_says(refused(1060.0), "denser than unfermented wort of 12.0 °P");
    assert_says(refused(975.0), "no extract left");
}

#[test]
fn dry_wine_and_sugar_wash_are_accepted() {
    for (preset, plato, by_volume) in [("wine", 22.0, 13.3), ("sugar-wash", 15.86, 10.2)] {
        let dry = sample(plato, from_gravity(0.990), 20.0);
        let estimate = fermenter(&format!("yield={preset}")).solve(&dry).unwrap();
        assert!(
            holds(estimate.volume_percent.unwrap(), by_volume),
            "{estimate:?}"
        );
        assert!(fermenter("").solve(&dry).is_ok());
    }
}

#[test]
fn dissolved_carbon_dioxide_matches_the_carbonation_chart() {
    // Beer at 40 °F under 12 psig holds 2.47 volumes, or 4.88 g/L.
    let celsius = (40.0 - 32.0) / 1.8;
    let flat = beer_density(&fermenter(""), 12.0, 4.0, celsius);
    let carbonated = beer_density(&fermenter("head_pressure=12 psig"), 12.0, 4.0, celsius);
    assert_near(carbonated - flat, 4.88 * 0.24, 0.04);
}

#[test]
fn gravity_is_not_corrected_twice() {
    let mut measurement = sample(12.0, 1007.524, 2.0);
    measurement.referred_to_20c = true;
    let estimate = fermenter("head_pressure=2 bar")
        .solve(&measurement)
        .unwrap();
    assert_near(estimate.mass_percent.value, 3.987, 0.001);
}

#[test]
fn band_allows_for_the_original_extract_and_the_yield() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1917);
    let model = fermenter("");
    for (plato, percent) in [(12.0, 0.3), (12.0, 4.0), (24.0, 11.0)] {
        let is_held = |_: &u32| {
            let [extract, ratio] = [(); 2].map(|()| random.sample::<f64, _>(StandardNormal));
            let mut truth = wort(plato + Wort::DEFAULT_UNCERTAINTY_PLATO * extract);
            truth.measured_yield = Some((Yield::BEER.ratio() + 0.01 * ratio, 0.0));
            let (fraction, temperature) = (
                MassFraction::from_percent(percent),
                Temperature::from_celsius(15.0),
            );
            let kg_m3 = model
                .density(fraction, temperature, Some(&truth))
                .unwrap()
                .kg_m3();
            let [density, kelvin] = [0.5, 1.0].map(|limit| random.random_range(-limit..limit));
            let estimate = model.solve(&sample(plato, kg_m3 + density, 15.0 + kelvin));
            holds(estimate.unwrap().mass_percent, percent)
        };
        let held = (0..2000).filter(is_held).count();
        assert!(held >= 1880, "{plato} °P at {percent} %: {held} of 2000");
    }
}

#[test]
fn laboratory_result_corrects_the_yield_and_narrows_the_band() {
    let (model, mut measurement) = (fermenter(""), sample(16.0, from_gravity(0.995), 20.0));
    let before = model.solve(&measurement).unwrap().volume_percent.unwrap();
    let result = Concentration::VolumePercent(before.value + 0.3);
    let found = model.yield_from(result, &measurement).unwrap();
    assert_near(found.0, 0.505, 0.01);
    for impossible in [0.2, 14.0] {
        assert_eq!(
            model.yield_from(Concentration::VolumePercent(impossible), &measurement),
            None
        );
    }
    measurement.wort.as_mut().unwrap().measured_yield = Some(found);
    let after = model.solve(&measurement).unwrap().volume_percent.unwrap();
    assert_near(after.value, before.value + 0.3, 0.001);
    assert!(width(after) < 0.7 * width(before), "{before:?} {after:?}");
}

#[test]
fn implausible_extracts_and_yields_are_refused() {
    for gravity in [
        Gravity::Plato(0.0),
        Gravity::Plato(80.0),
        Gravity::Specific(1048.0),
        Gravity::Specific(f64::NAN),
    ] {
        assert_says(Wort::new(gravity).unwrap_err(), "1 to 50 °P");
    }
    assert_says("48".parse::<Yield>().unwrap_err(), "0.35 to 0.56");
    assert_eq!("0.5".parse::<Yield>().unwrap().ratio(), 0.5);
    assert_eq!("Sugar Wash".parse(), Ok(Yield::SUGAR_WASH));
}
