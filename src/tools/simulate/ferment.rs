//! The course of a typical ale fermentation. It is an illustration, not a prediction.

use super::timeline::{Pipe, ramp};
use crate::{liquid::Wort, units::MassFraction};

pub(crate) const DAY_SECONDS: f64 = 86_400.0;

const APPARENT_ATTENUATION: f64 = 0.8;
/// Ethanol by mass for each °P of apparent extract that goes: Balling's factor near 12 °P.
const ETHANOL_PERCENT_PER_PLATO: f64 = 0.42;
const BUSIEST_DAY: f64 = 2.4;
const STEEPNESS_PER_DAY: f64 = 2.0;
const LAG_DAYS: f64 = 0.6;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Ferment {
    pub wort: Wort,
}

impl Ferment {
    /// The apparent extract at which it ends, unless it sticks.
    pub(crate) fn final_plato(self) -> f64 {
        self.wort.original_extract_plato * (1.0 - APPARENT_ATTENUATION)
    }

    pub(crate) fn final_ethanol(self) -> MassFraction {
        let fall = self.wort.original_extract_plato - self.final_plato();
        MassFraction::from_percent(fall * ETHANOL_PERCENT_PER_PLATO)
    }
}

/// How far it has come, from 0 to 1: a lag, then a logistic curve.
pub(super) fn progress(day: f64) -> f64 {
    let logistic = |day: f64| 1.0 / (1.0 + (STEEPNESS_PER_DAY * (BUSIEST_DAY - day)).exp());
    ramp(logistic(day), logistic(LAG_DAYS), 1.0)
}

/// Busy yeast gives off more CO₂ than stays dissolved.
pub(super) fn pipe(day: f64) -> Pipe {
    if (0.1..0.95).contains(&progress(day)) {
        Pipe::Gassy
    } else {
        Pipe::Full
    }
}
