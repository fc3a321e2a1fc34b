//! The models against published values, physical identities and simulated meters.

mod band;
mod conditions;
mod ethanol;
mod fermentation;
mod liquids;
mod second_solute;
mod solver;
mod sound;

use super::{mixture::Mixture, oiml::Oiml, *};
use crate::units::{Density, MassFraction, Temperature};

/// Options from `key=value` pairs separated by `;`.
fn options(settings: &str) -> ModelOptions {
    let mut options = ModelOptions::default();
    for (key, value) in settings.split(';').filter_map(|pair| pair.split_once('=')) {
        match key.trim() {
            "liquid" => options.liquid = value.parse().unwrap(),
            "range" => options.range = Some(value.parse().unwrap()),
            "refine" => options.refine = Some(value.parse().unwrap()),
            "side" => options.side = Some(value.parse().unwrap()),
            "with" => options.with = Some(value.parse().unwrap()),
            "yield" => options.ethanol_yield = Some(value.parse().unwrap()),
            "head_pressure" => options.head_pressure = Some(value.parse().unwrap()),
            "line_pressure" => options.line_pressure = Some(value.parse().unwrap()),
            "sugar" => options.sugar = Some(value.parse().unwrap()),
            other => panic!("no setting {other}"),
        }
    }
    options
}

fn model(settings: &str) -> Model {
    Model::new(&options(settings)).unwrap()
}

fn measured(kg_m3: f64, celsius: f64) -> Measurement {
    Measurement::new(
        Density::from_kg_m3(kg_m3),
        Temperature::from_celsius(celsius),
    )
}

fn solve(model: &Model, kg_m3: f64, celsius: f64) -> Estimate {
    (model.solve(&measured(kg_m3, celsius)))
        .unwrap_or_else(|refusal| panic!("{:?}: {refusal}", model.options()))
}

fn refusal(model: &Model, kg_m3: f64, celsius: f64) -> Refusal {
    model.solve(&measured(kg_m3, celsius)).unwrap_err()
}

fn density(model: &Model, percent: f64, celsius: f64) -> f64 {
    let (fraction, temperature) = (
        MassFraction::from_percent(percent),
        Temperature::from_celsius(celsius),
    );
    model.density(fraction, temperature, None).unwrap().kg_m3()
}

fn oiml(percent: f64, celsius: f64) -> f64 {
    Oiml.density(percent / 100.0, celsius)
}

fn holds(band: Band, truth: f64) -> bool {
    band.low <= truth && truth <= band.high
}

fn width(band: Band) -> f64 {
    band.high - band.low
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!(
        (actual - expected).abs() <= tolerance,
        "{actual} is not within {tolerance} of {expected}"
    );
}

#[track_caller]
fn assert_says(text: impl ToString, words: &str) {
    let text = text.to_string();
    assert!(text.contains(words), "{text:?} lacks {words:?}");
}
