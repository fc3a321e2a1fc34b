//! One sample of a batch: its density curve and what may be wrong with it.

use super::{
    COVERAGE,
    broth::{Balance, Broth},
    carbon_dioxide,
};
use crate::liquid::{
    Measurement,
    band::{Curve, Errors},
    solver::Point,
};

// The model's standard errors, in kg/m³.
/// In fresh wort, where the original extract is by definition the sucrose that is as dense.
const FRESH_ERROR: f64 = 0.1;
/// What the beers of USDA Bulletin 493 (1917) scatter by, beyond their extract and yield.
const BEER_ERROR: f64 = 0.9;
/// The error reaches that scatter at this mass fraction of ethanol.
const BEER_FROM_FRACTION: f64 = 0.03;
/// Real extract does not expand quite as sucrose does. For each K from 20 °C, at 100 % extract.
const EXPANSION_ERROR: f64 = 0.1;
/// Yeast splits sucrose before it ferments it, which makes a 16 °P wash up to 3 kg/m³ denser.
/// At 100 % extract.
const INVERSION_ERROR: f64 = 12.0;

pub(super) struct BatchCurve<'a> {
    pub measurement: &'a Measurement,
    pub broth: Broth,
    pub balance: Balance,
    /// Standard uncertainties of the balance's two terms.
    pub extract_error: f64,
    pub yield_error: f64,
    pub is_yield_measured: bool,
    pub is_sugar_wash: bool,
}

impl BatchCurve<'_> {
    fn model_variance(&self, ethanol: f64) -> f64 {
        let celsius = self.measurement.celsius();
        let extract = self.balance.extract(ethanol);
        // A yield from the batch's own laboratory result removes much of the scatter.
        let beer = BEER_ERROR * if self.is_yield_measured { 0.5 } else { 1.0 };
        let inversion = if self.is_sugar_wash {
            INVERSION_ERROR
        } else {
            0.0
        };
        let errors = [
            FRESH_ERROR,
            beer * (ethanol / BEER_FROM_FRACTION).min(1.0),
            EXPANSION_ERROR * extract * (celsius - 20.0),
            inversion * extract,
            carbon_dioxide::RELATIVE_ERROR * self.broth.carbonation(ethanol),
            COVERAGE.extrapolation_error(celsius),
        ];
        errors.iter().map(|error| error * error).sum()
    }
}

impl Curve for BatchCurve<'_> {
    fn density(&self, ethanol: f64) -> f64 {
        self.broth.density(self.balance, ethanol)
    }

    fn errors(&self, at: Point) -> Errors {
        let change = |broth: &Broth, balance| (broth.density(balance, at.x) - at.y).abs();
        let warmer = Broth::at(self.measurement.celsius() + 0.1, self.broth.saturation);
        let (mut richer, mut thriftier) = (self.balance, self.balance);
        richer.original_extract += self.extract_error;
        thriftier.ethanol_yield += self.yield_error;
        Errors {
            model: self.model_variance(at.x).sqrt(),
            original_extract: Some(change(&self.broth, richer)),
            ethanol_yield: Some(change(&self.broth, thriftier)),
            ..self.measurement.errors(change(&warmer, self.balance) / 0.1)
        }
    }
}
