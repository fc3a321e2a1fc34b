//! A known amount of sugar in a spirit.
//!
//! The sugar is taken to fill the same room in ethanol and water as sucrose does in water. No
//! measurements of such mixtures were found, so the model has a wide band.

use crate::{
    liquid::{
        mixture::{Isotherm, Mixture},
        oiml::{self, Oiml},
        solver::Point,
        sucrose::Sucrose,
    },
    units::SugarContent,
};

/// More than any liqueur holds, in g/L.
const MAX_GRAMS_PER_LITRE: f64 = 700.0;
/// The standard error in % vol for each g/L. It makes a band of ±1 % vol at 150 g/L, where the
/// model is 0.8 % vol from a commercial calculator.
const ERROR_PER_GRAM: f64 = 1.0 / 150.0 / 1.96;
const INTERVALS: usize = 32;

#[derive(Debug, Clone)]
pub(super) struct Sugar {
    /// Ethanol's mass fraction when no water is left.
    pub max_ethanol: f64,
    /// The sugar's mass fraction as ethanol's goes from 0 to that. It changes on the way if the
    /// amount is stated for a litre.
    fractions: [f64; INTERVALS + 1],
}

impl Sugar {
    /// Gives `None` if the amount is negative or too large.
    pub(super) fn new(content: SugarContent) -> Option<Self> {
        let spirit = Oiml.isotherm(20.0);
        let sucrose = Sucrose::at(20.0, Oiml.density_on(&spirit, 0.0));
        // `ethanol` gives ethanol's mass fraction beside a fraction of sugar.
        let fraction = |ethanol: &dyn Fn(f64) -> f64| match content {
            SugarContent::MassPercent(percent) => percent / 100.0,
            SugarContent::GramsPerLitre(grams) => (0..20).fold(0.0, |sugar, _| {
                grams / density(&Oiml, &spirit, &sucrose, ethanol(sugar), sugar)
            }),
        };
        let grams = match content {
            SugarContent::GramsPerLitre(grams) => grams,
            SugarContent::MassPercent(percent) => {
                percent / 100.0 * sucrose.density((percent / 100.0).clamp(0.0, 1.0))
            }
        };
        if !(0.0..=MAX_GRAMS_PER_LITRE).contains(&grams) {
            return None;
        }
        let max_ethanol = 1.0 - fraction(&|sugar| 1.0 - sugar);
        let at_node = |index| fraction(&|_| max_ethanol * index as f64 / INTERVALS as f64);
        Some(Self {
            max_ethanol,
            fractions: std::array::from_fn(at_node),
        })
    }

    pub(super) fn fraction(&self, ethanol: f64) -> f64 {
        let place = (ethanol / self.max_ethanol).clamp(0.0, 1.0) * INTERVALS as f64;
        let index = (place as usize).min(INTERVALS - 1);
        let (before, after) = (self.fractions[index], self.fractions[index + 1]);
        before + (after - before) * (place - index as f64)
    }

    /// The model's standard error in kg/m³, at a point of a curve with this slope.
    pub(super) fn standard_error(&self, point: Point, slope: f64) -> f64 {
        let percent_by_volume = ERROR_PER_GRAM * self.fraction(point.x) * point.y;
        let percent_per_fraction = 100.0 * (point.y + point.x * slope) / oiml::PURE_AT_20C;
        (slope * percent_by_volume / percent_per_fraction).abs()
    }
}

/// In kg/m³, at these mass fractions of the whole liquid.
pub(super) fn density(
    spirit: &dyn Mixture,
    isotherm: &Isotherm,
    sucrose: &Sucrose,
    ethanol: f64,
    sugar: f64,
) -> f64 {
    let solvent = 1.0 - sugar;
    let solvent_volume = solvent / spirit.density_on(isotherm, (ethanol / solvent).min(1.0));
    let sugar_volume = 1.0 / sucrose.density(sugar) - solvent / sucrose.water;
    1.0 / (solvent_volume + sugar_volume)
}
