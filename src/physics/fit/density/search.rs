//! Tries each model that the user allows, at the sizes that the data support.

use clap::ValueEnum;
use serde::Serialize;

use super::{
    Family, Request,
    form::{Form, Shape},
    points::{self, span, width},
    trial::{Folds, Trial},
};

/// Unless the user asks for more.
const HIGHEST_ORDER: usize = 11;
/// Raising the order stops after this many steps that gain nothing.
const PATIENCE: usize = 3;
/// More coefficients must bring the error below this share of what it was.
pub(super) const WORTHWHILE: f64 = 0.95;
/// Over fewer kelvins, a parabola follows the noise.
const WIDTH_FOR_CURVATURE: f64 = 15.0;

/// A candidate that could not be fitted.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Skipped {
    pub model: String,
    pub reason: String,
}

pub(super) struct Search<'a> {
    pub request: &'a Request,
    pub folds: &'a Folds<'a>,
}

type Outcome = Result<Trial, Skipped>;

impl Search<'_> {
    pub(super) fn run(&self) -> Vec<Outcome> {
        let wanted = |family: &&Family| {
            self.request.families.is_empty() || self.request.families.contains(family)
        };
        let families = Family::value_variants().iter().filter(wanted);
        families.flat_map(|family| self.family(*family)).collect()
    }

    fn family(&self, family: Family) -> Vec<Outcome> {
        let lacking = |reason: &str| {
            let (model, reason) = (family.to_string(), reason.to_owned());
            vec![Err(Skipped { model, reason })]
        };
        match (family, self.request.molar_mass, self.request.critical) {
            (Family::RedlichKister, ..) => self.orders(),
            (Family::Sine, ..) => vec![self.best_degree(Shape::Sine)],
            (Family::Polynomial, None, _) => lacking("it needs --molar-mass"),
            (Family::Polynomial, ..) => {
                let densities = span(self.folds.points.iter().map(|point| point.density_kg_m3));
                let density_kg_m3 = densities.into_inner().into();
                // It has no water to build on, so one temperature would say nothing of any other.
                let degree = points::temperatures(self.folds.points).len().clamp(2, 3) - 1;
                vec![self.trial(Shape::Polynomial { density_kg_m3 }, degree)]
            }
            (_, Some(_), Some(critical)) => {
                let rules = self.request.mixing_rule.map_or(1..=3, |rule| rule..=rule);
                let shapes = rules.map(|rule| Shape::Cubic {
                    family,
                    rule,
                    critical,
                });
                shapes.map(|shape| self.trial(shape, 0)).collect()
            }
            _ => lacking("it needs --molar-mass and the solute's critical constants"),
        }
    }

    fn orders(&self) -> Vec<Outcome> {
        let basis = self.request.basis;
        let of_order = |order| self.best_degree(Shape::RedlichKister { order, basis });
        if let Some(order) = self.request.order {
            return vec![of_order(order)];
        }
        let mut outcomes = Vec::new();
        let (mut least_error, mut best_order) = (f64::INFINITY, 0);
        for order in 0..=HIGHEST_ORDER {
            let outcome = of_order(order);
            let error = self.error(&outcome);
            outcomes.push(outcome);
            if error < WORTHWHILE * least_error {
                (least_error, best_order) = (error, order);
            } else if error.is_infinite() || order >= best_order + PATIENCE {
                break;
            }
        }
        outcomes
    }

    fn best_degree(&self, shape: Shape) -> Outcome {
        if let Some(degree) = self.request.temperature_degree {
            return self.trial(shape, degree);
        }
        let mut best = self.trial(shape, 0);
        for degree in 1..=self.supported_degree() {
            let next = self.trial(shape, degree);
            if self.error(&next) < WORTHWHILE * self.error(&best) {
                best = next;
            }
        }
        best
    }

    fn supported_degree(&self) -> usize {
        let temperatures = points::temperatures(self.folds.points);
        let wide = width(&span(temperatures.iter().copied())) >= WIDTH_FOR_CURVATURE;
        (temperatures.len().max(1) - 1).min(if wide { 2 } else { 1 })
    }

    fn trial(&self, shape: Shape, degree: usize) -> Outcome {
        let form = Form {
            shape,
            degree,
            // The solute's own expansion is the larger effect, so it gets a degree more.
            solute_degree: degree.max(self.supported_degree().min(degree + 1)),
            molar_mass: self.request.molar_mass,
        };
        Trial::run(form, self.folds, self.request.robust).map_err(|reason| Skipped {
            model: form.to_string(),
            reason,
        })
    }

    fn error(&self, outcome: &Outcome) -> f64 {
        (outcome.as_ref()).map_or(f64::INFINITY, |trial| {
            trial.typical_error(self.folds.points)
        })
    }
}
