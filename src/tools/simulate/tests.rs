use std::{cell::RefCell, sync::Arc};

use super::{
    DAY_SECONDS, Fault, FaultKind, Ferment, Instrument, Product, Scenario, Timeline, demo,
    fault::Faults, replay, timeline::Pipe,
};
use crate::{
    liquid::{Liquid, Measurement, Model, ModelOptions},
    modbus::registers::Disturbance,
    tools::{
        convert::Converter,
        table::{Options, Table},
    },
    units::{Density, MassFraction, Temperature},
};

fn product(liquid: &Liquid) -> Product {
    let options = ModelOptions {
        liquid: liquid.clone(),
        ..ModelOptions::default()
    };
    let brew = (*liquid == Liquid::Fermentation).then(|| demo::brew().unwrap());
    Product {
        model: Model::new(&options).unwrap(),
        wort: brew.map(|brew| brew.wort),
        concentration: brew.map_or(MassFraction::from_percent(40.0), Ferment::final_ethanol),
        temperature: Temperature::from_celsius(20.0),
    }
}

fn instrument(scenario: Scenario, seed: u64) -> Instrument {
    Instrument {
        timeline: Arc::new(scenario.timeline(&product(&Liquid::Ethanol)).unwrap()),
        speed: 1.0,
        seed: Some(seed),
    }
}

/// The composition and gravity that the product's model finds at a time in a scenario.
fn solved(scenario: Scenario, liquid: Liquid, seconds: f64) -> (f64, Option<f64>) {
    let product = product(&liquid);
    let state = scenario.timeline(&product).unwrap().at(seconds);
    let density = Density::from_kg_m3(state.density_kg_m3);
    let mut measurement = Measurement::new(density, Temperature::from_celsius(state.celsius));
    measurement.wort = product.wort;
    let estimate = product.model.solve(&measurement).unwrap();
    let gravity = estimate.fermentation.map(|beer| beer.specific_gravity);
    (estimate.mass_percent.value, gravity)
}

fn replayed(text: &'static str) -> anyhow::Result<(Timeline, Vec<String>)> {
    let mut table = Table::from_reader("log.csv", text.as_bytes(), &Options::default())?;
    let notes = RefCell::new(Vec::new());
    let converter = Converter::new(product(&Liquid::Ethanol).model, None);
    let timeline = replay::replay(&mut table, &converter, &|note| {
        notes.borrow_mut().push(note)
    })?;
    Ok((timeline, notes.take()))
}

#[test]
fn every_liquid_runs_every_scenario_that_suits_it() {
    for (name, liquid) in Liquid::BUILT_IN {
        let is_batch = *liquid == Liquid::Fermentation;
        let scenarios = Scenario::ALL.iter();
        for scenario in scenarios.filter(|scenario| scenario.is_batch() == is_batch) {
            let timeline = scenario.timeline(&product(liquid));
            assert!(timeline.is_ok(), "{name} {scenario:?}: {timeline:?}");
        }
    }
}

#[test]
fn drift_leaves_the_specification_comes_back_and_repeats() {
    for (seconds, percent) in [
        (0.0, 40.0),
        (80.0, 40.5),
        (160.0, 41.0),
        (230.0, 40.0),
        (400.0, 41.0),
    ] {
        let (found, _) = solved(Scenario::Drift, Liquid::Ethanol, seconds);
        assert!((found - percent).abs() < 0.01, "{found} at {seconds} s");
    }
}

#[test]
fn fermentation_ends_at_its_final_gravity_and_a_stuck_one_far_above() {
    let gravity = |scenario, day: f64| solved(scenario, Liquid::Fermentation, day * DAY_SECONDS).1;
    // 12 °P is 1.0484 SG, and 2.4 °P is 1.0094 SG.
    assert!((gravity(Scenario::Fermentation, 0.0).unwrap() - 1.0484).abs() < 0.0003);
    assert!((gravity(Scenario::Fermentation, 99.0).unwrap() - 1.0094).abs() < 0.0005);
    assert!(gravity(Scenario::StuckFermentation, 99.0).unwrap() > 1.025);
}

#[test]
fn cold_crash_changes_the_temperature_and_not_the_ethanol() {
    let beer = product(&Liquid::Fermentation);
    let cold = 5.0 * DAY_SECONDS;
    assert_eq!(
        Scenario::ColdCrash
            .timeline(&beer)
            .unwrap()
            .at(cold)
            .celsius,
        0.0
    );
    let (percent, _) = solved(Scenario::ColdCrash, Liquid::Fermentation, cold);
    assert!((percent - beer.concentration.percent()).abs() < 0.01);
}

#[test]
fn seed_fixes_the_noise() {
    let sample = |seed| instrument(Scenario::Bubbles, seed).sample(14.0);
    assert_eq!(sample(1), sample(1));
    assert_ne!(sample(1), sample(2));
}

#[test]
fn bubbles_lower_the_density_and_raise_the_drive() {
    let meter = instrument(Scenario::Bubbles, 1);
    let (calm, gassy) = (meter.sample(5.0), meter.sample(14.0));
    assert!(gassy.density.kg_m3() < calm.density.kg_m3() - 0.5);
    assert!(gassy.gas_indicator.unwrap() > 2.0 * calm.gas_indicator.unwrap());
}

#[test]
fn empty_pipe_holds_air_and_no_flow() {
    let sample = instrument(Scenario::EmptyPipe, 1).sample(90.0);
    assert!(sample.density.kg_m3() < 2.0);
    assert_eq!(sample.mass_flow.unwrap().kg_s(), 0.0);
    assert_eq!(sample.disturbance, Some(Disturbance::EmptyPipe));
}

#[test]
fn faults_strike_in_their_share_of_requests_or_of_time() {
    let chosen = ["late=20%", "outage = 50 %"].map(|text| text.parse().unwrap());
    let faults = Faults::new(chosen.into(), 1);
    let count = |kind| (0..1000).filter(|_| faults.strikes(kind, 0.0)).count();
    assert!((160..240).contains(&count(FaultKind::Late)));
    assert_eq!(count(FaultKind::Busy), 0);
    let out = [0.0, 119.0, 121.0, 241.0].map(|seconds| faults.strikes(FaultKind::Outage, seconds));
    assert_eq!(out, [false, false, true, false]);
}

#[test]
fn bad_fault_is_refused_with_what_is_allowed() {
    assert!("slow".parse::<Fault>().unwrap_err().contains("meter-fault"));
    for text in ["late=0.5", "late=101%", "late=-1%", "late=NaN%", "late="] {
        assert!(text.parse::<Fault>().unwrap_err().contains("late=10%"));
    }
}

#[test]
fn log_is_replayed_oldest_first_without_its_bad_rows() {
    let log = "minutes,density (kg/m3),temperature (degC)\n12,950,22\n11,oops,21\n10,940,20\n";
    let (timeline, notes) = replayed(log).unwrap();
    let densities = [0.0, 60.0, 1e6].map(|seconds| timeline.at(seconds).density_kg_m3);
    assert_eq!(densities, [940.0, 945.0, 950.0]);
    assert_eq!(timeline.at(0.0).pipe, Pipe::Full);
    assert!(notes.iter().any(|note| note.contains("oops")), "{notes:?}");
}

#[test]
fn gravity_in_a_log_is_served_as_the_density_in_the_pipe() {
    let (timeline, _) = replayed("minutes,SG,temperature (degC)\n0,1.000,4\n").unwrap();
    assert!((timeline.at(0.0).density_kg_m3 - 999.97).abs() < 0.02);
}

#[test]
fn log_with_no_usable_row_is_refused() {
    let log = "minutes,density (kg/m3),temperature (degC)\n0,,20\n1,940,\n";
    assert!(replayed(log).unwrap_err().to_string().contains("no row"));
}

#[test]
fn demo_adopts_each_batch_after_it_has_started_itself() {
    let chores = [0.0, 10.0, 95.0, 110.0].map(demo::chore_at);
    let adopt = |number| Some(demo::Chore::Adopt(number));
    assert_eq!(chores, [None, adopt(1), None, adopt(2)]);
}
