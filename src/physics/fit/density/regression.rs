//! Finds a form's parameters, with little weight on rows that disagree with the rest.

use std::collections::HashMap;

use nalgebra::{DMatrix, DVector};

use super::{
    form::{Form, Shape, TEMPERATURE_SCALE, TYPICAL_EXPANSION},
    points::Point,
    statistics::{mean, robust_sigma},
};
use crate::{
    liquid::{
        fitted::{
            Curve, polynomial,
            redlich_kister::{Basis, factor_and_variable},
        },
        mixture::{WATER_MOLAR_MASS, mole_fraction},
        water,
    },
    physics::fit::least_squares,
};

/// A row this many standard deviations off keeps half of its weight (Cauchy's function).
const HALF_WEIGHT_SIGMAS: f64 = 3.0;
const MAX_ROUNDS: usize = 12;
/// Reweighting ends when no row's weight would change by more than this.
const SETTLED: f64 = 0.03;
/// With fewer rows to spare, a bad one cannot be told from the good ones.
pub(super) const SPARE_ROWS_TO_JUDGE: usize = 4;
/// In kg/m³: about the best that a laboratory density meter does.
pub(super) const MIN_SCATTER: f64 = 0.01;
/// A source's rows share its bias, so however many it has, they count as no more than this many.
const ROWS_A_SOURCE_IS_WORTH: f64 = 10.0;
/// Barros takes the pure volumes as given, and this weight on their residuals does the same.
const GIVEN: f64 = 100.0;

/// A point, and what its residual is multiplied by.
type Weighted<'a> = (&'a Point, f64);

/// Measured less fitted, in kg/m³.
pub(super) fn residual(curve: &Curve, molar_mass: Option<f64>, point: &Point) -> f64 {
    point.density_kg_m3 - curve.density(point.fraction, point.celsius, molar_mass)
}

/// What a point's residual is measured in, so that the least scatter is 1.
pub(super) fn unit(point: &Point) -> f64 {
    point.uncertainty_kg_m3.unwrap_or(MIN_SCATTER)
}

/// The cm³/mol that one kg/m³ amounts to.
pub(super) fn molar_volume_per_density(point: &Point, molar_mass: f64) -> f64 {
    let moles = point.fraction / molar_mass + (1.0 - point.fraction) / WATER_MOLAR_MASS;
    1000.0 / (moles * point.density_kg_m3.powi(2))
}

/// The parameters that fit best, or `None` if the points do not determine them. `start` only
/// saves a nonlinear search some steps.
pub(super) fn regress(
    form: &Form,
    points: &[&Point],
    robust: bool,
    start: Option<&[f64]>,
) -> Option<Vec<f64>> {
    let trust = trust(points);
    let solve_with = |shares: &[f64], start: Option<&[f64]>| {
        let rows = points.iter().zip(&trust).zip(shares);
        let rows = rows.map(|((point, trust), share)| (*point, trust * share.sqrt()));
        solve(form, &rows.collect::<Vec<_>>(), start)
    };
    let mut shares = vec![1.0; points.len()];
    let mut parameters = solve_with(&shares, start)?;
    let solutions = points.iter().filter(|point| !point.is_water()).count();
    if !robust || solutions < form.coefficients() + SPARE_ROWS_TO_JUDGE {
        return Some(parameters);
    }
    for _ in 0..MAX_ROUNDS {
        let next = shares_of_weight(form, &form.curve(&parameters), points);
        if (next.iter().zip(&shares)).all(|(next, last)| (next - last).abs() < SETTLED) {
            break;
        }
        shares = next;
        parameters = solve_with(&shares, Some(&parameters))?;
    }
    Some(parameters)
}

/// The inverse of what each point's error is expected to be, before any is seen.
fn trust(points: &[&Point]) -> Vec<f64> {
    let mut sizes: HashMap<_, f64> = HashMap::new();
    for source in points.iter().filter_map(|point| point.source.as_ref()) {
        *sizes.entry(source).or_insert(0.0) += 1.0;
    }
    let trust = |point: &&Point| {
        let size = point.source.as_ref().and_then(|source| sizes.get(source));
        match point.uncertainty_kg_m3 {
            Some(stated) => MIN_SCATTER / stated,
            None => (1.0 + size.unwrap_or(&0.0) / ROWS_A_SOURCE_IS_WORTH)
                .sqrt()
                .recip(),
        }
    };
    points.iter().map(trust).collect()
}

fn shares_of_weight(form: &Form, curve: &Curve, points: &[&Point]) -> Vec<f64> {
    let scaled = |point: &&Point| residual(curve, form.molar_mass, point) / unit(point);
    let residuals: Vec<f64> = points.iter().map(scaled).collect();
    let solutions = points.iter().zip(&residuals);
    let solutions = solutions.filter_map(|(point, value)| (!point.is_water()).then_some(*value));
    let half_weight = HALF_WEIGHT_SIGMAS * robust_sigma(solutions, form.coefficients()).max(1.0);
    // `max` also turns a residual that is not a number into no weight.
    let share = |residual: &f64| (1.0 / (1.0 + (residual / half_weight).powi(2))).max(0.0);
    residuals.iter().map(share).collect()
}

fn solve(form: &Form, rows: &[Weighted], start: Option<&[f64]>) -> Option<Vec<f64>> {
    let molar_mass = form.molar_mass.unwrap_or(f64::NAN);
    match form.shape {
        Shape::RedlichKister { order, basis } => {
            let amounts = basis.amounts(molar_mass);
            linear(form, rows, |point| {
                volume_equation(form, order, amounts, point)
            })
        }
        // In mole fraction, as Danahy fits it.
        Shape::Polynomial { .. } => linear(form, rows, |point| {
            let factors = polynomial::factors(point.density_kg_m3, point.celsius);
            let terms = form.polynomial_terms().iter().map(|&term| factors[term]);
            (terms.collect(), mole_fraction(point.fraction, molar_mass))
        }),
        Shape::Sine => nonlinear(form, rows, start, |_| 1.0),
        // In molar volume, as Barros fits it.
        Shape::Cubic { .. } => nonlinear(form, rows, start, |point| {
            let weight = if point.is_pure() { GIVEN } else { 1.0 };
            weight * molar_volume_per_density(point, molar_mass)
        }),
    }
}

/// Redlich-Kister is linear in specific volume. Both sides are scaled to kg/m³.
fn volume_equation(form: &Form, order: usize, amounts: [f64; 2], point: &Point) -> (Vec<f64>, f64) {
    let scale = point.density_kg_m3.powi(2) / 1000.0;
    let powers = |first: f64, degree: usize| {
        let next = |value: &f64| Some(value * point.celsius / TEMPERATURE_SCALE);
        std::iter::successors(Some(scale * first), next).take(degree + 1)
    };
    let solute = match form.solute_degree {
        0 => point.fraction * (1.0 + TYPICAL_EXPANSION * point.celsius),
        _ => point.fraction,
    };
    let mut factors: Vec<f64> = powers(solute, form.solute_degree).collect();
    let (mut factor, variable) = factor_and_variable(amounts, point.fraction);
    for _ in 0..=order {
        factors.extend(powers(factor, form.degree));
        factor *= variable;
    }
    let water = (1.0 - point.fraction) / water::density(point.celsius);
    (
        factors,
        scale * 1000.0 * (1.0 / point.density_kg_m3 - water),
    )
}

fn linear(
    form: &Form,
    rows: &[Weighted],
    equation: impl Fn(&Point) -> (Vec<f64>, f64),
) -> Option<Vec<f64>> {
    let (mut design, mut targets) = (Vec::new(), Vec::new());
    for (point, weight) in rows {
        let (factors, target) = equation(point);
        design.extend(factors.iter().map(|factor| weight * factor));
        targets.push(weight * target);
    }
    let design = DMatrix::from_row_slice(rows.len(), form.coefficients(), &design);
    least_squares::linear(design, DVector::from_vec(targets))
}

fn nonlinear(
    form: &Form,
    rows: &[Weighted],
    start: Option<&[f64]>,
    scale: impl Fn(&Point) -> f64,
) -> Option<Vec<f64>> {
    let start = start.map_or_else(|| first_guess(form, rows), |start| Some(start.to_vec()))?;
    least_squares::nonlinear(&start, |parameters| {
        let curve = form.curve(parameters);
        let weighted = |(point, weight): &Weighted| {
            weight * scale(point) * residual(&curve, form.molar_mass, point)
        };
        rows.iter().map(weighted).collect()
    })
}

/// Starts from the simplest Redlich-Kister fit, which needs no guess.
fn first_guess(form: &Form, rows: &[Weighted]) -> Option<Vec<f64>> {
    let (order, basis) = (0, Basis::Mass);
    let simplest = Form {
        shape: Shape::RedlichKister { order, basis },
        degree: 0,
        ..*form
    };
    let mut guess = solve(&simplest, rows, None)?;
    let excess = guess.pop()?;
    if form.shape == Shape::Sine {
        // The term's greatest excess volume is a quarter of its coefficient.
        let density = mean(rows.iter().map(|(point, _)| point.density_kg_m3));
        guess.extend([0.0, 0.0, -excess / 4.0 * density / 1000.0]);
    }
    guess.resize(form.coefficients(), 0.0);
    Some(guess)
}
