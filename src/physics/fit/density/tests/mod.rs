mod errors;
mod models;

use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::{Distribution, Normal};

use super::*;
use crate::liquid::{
    fitted::Curve,
    mixture::{Mixture, mass_fraction},
    oiml::Oiml,
};

const ETHANOL_MOLAR_MASS: f64 = 46.068_44;

fn request(families: &[Family]) -> Request {
    Request {
        name: "ethanol".into(),
        molar_mass: Some(ETHANOL_MOLAR_MASS),
        critical: Critical::of("ethanol"),
        families: families.to_vec(),
        order: None,
        basis: Basis::Mass,
        temperature_degree: None,
        mixing_rule: None,
        robust: true,
        keep_suspects: false,
    }
}

fn grid(
    percents: &[f64],
    temperatures: &[f64],
    mut density: impl FnMut(f64, f64) -> f64,
) -> Vec<Point> {
    let places = temperatures
        .iter()
        .flat_map(|t| percents.iter().map(move |w| (w / 100.0, *t)));
    let points = places.zip(2..).map(|((fraction, celsius), line)| Point {
        line,
        fraction,
        celsius,
        density_kg_m3: density(fraction, celsius),
        uncertainty_kg_m3: None,
        source: None,
    });
    points.collect()
}

fn every(step: usize, low: u32, high: u32) -> Vec<f64> {
    (low..=high).step_by(step).map(f64::from).collect()
}

fn oiml(fraction: f64, celsius: f64) -> f64 {
    Oiml.density(fraction, celsius)
}

/// Volk and Kähler's formula (Exp. Fluids 59, 75), with the constants that Liu prints.
fn glycerol(w: f64, t: f64) -> f64 {
    let amplitude = 1.80e-6 * t * t - 1.85e-4 * t + 1.43e-2;
    let contraction =
        1.0 + amplitude * (w.powf(1.31) * std::f64::consts::PI).sin().abs().powf(0.81);
    contraction / (w / (1273.0 - 0.612 * t) + (1.0 - w) / crate::liquid::water::density(t))
}

fn noisy(seed: u64, sigma: f64, truth: fn(f64, f64) -> f64) -> impl FnMut(f64, f64) -> f64 {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let noise = Normal::new(0.0, sigma).unwrap();
    move |fraction, celsius| truth(fraction, celsius) + noise.sample(&mut random)
}

fn suspect_lines(report: &Report) -> Vec<u64> {
    report
        .rows
        .iter()
        .filter(|row| row.suspect)
        .map(|row| row.line)
        .collect()
}
