//! Published values and physical identities.

mod congener;
mod heat;
mod identities;
mod live;
mod published;
mod solute;

use super::*;
use crate::units::{MassFraction, Pressure, Temperature};

const ATMOSPHERE: Condition = Condition::Pressure(Pressure::ATMOSPHERE);

fn mole(ratio: f64) -> MoleFraction {
    MoleFraction::new(ratio).unwrap()
}

fn mass(percent: f64) -> MassFraction {
    MassFraction::from_percent(percent)
}

fn celsius(value: f64) -> Temperature {
    Temperature::from_celsius(value)
}

fn at_kelvin(kelvin: f64) -> Condition {
    Condition::Temperature(Temperature::from_kelvin(kelvin))
}

fn at_kpa(kpa: f64) -> Condition {
    Condition::Pressure(Pressure::from_kpa(kpa))
}

fn bubble(liquid: f64, at: Condition) -> Point {
    Model::default().bubble_point(mole(liquid), at).unwrap()
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!(
        (actual - expected).abs() <= tolerance,
        "{actual} is not within {tolerance} of {expected}"
    );
}
