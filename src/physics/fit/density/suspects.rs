//! Finds rows that look like misprints.

use super::{
    points::{Point, nearest, span, width},
    regression::{SPARE_ROWS_TO_JUDGE, unit},
    statistics::{robust_sigma, small_sample_factor},
    trial::Trial,
};

const SUSPECT_SIGMAS: f64 = 6.0;
/// In kg/m³. A smaller error may be rounding, so it never makes a row suspect.
const MIN_SUSPECT_ERROR: f64 = 0.1;
const NEIGHBOURS: usize = 8;

/// Which points lie far from the curve while their neighbours do not. Where the neighbours are
/// off too, the fault may be the curve's, and that belongs in its error.
pub(super) fn find(trial: &Trial, points: &[Point]) -> Vec<bool> {
    let rows = || points.iter().zip(&trial.residuals);
    let solutions = || {
        let solutions = rows().filter(|(point, _)| !point.is_water());
        solutions.map(|(point, residual)| (point, residual.fitted / unit(point)))
    };
    let coefficients = trial.form.coefficients();
    let spare = solutions().count().saturating_sub(coefficients);
    if spare < SPARE_ROWS_TO_JUDGE {
        return vec![false; points.len()];
    }
    let sigma = robust_sigma(solutions().map(|(_, scaled)| scaled), coefficients).max(1.0);
    let limit = SUSPECT_SIGMAS * small_sample_factor(spare);
    let fraction_width = width(&span(points.iter().map(|point| point.fraction)));
    let local_sigma = |point: &Point| {
        let others = solutions().filter(|(other, _)| !std::ptr::eq(*other, point));
        let place = (point.fraction, point.celsius);
        let neighbours = nearest(others, place, fraction_width, NEIGHBOURS);
        robust_sigma(
            neighbours
                .into_iter()
                .take(NEIGHBOURS)
                .map(|(_, scaled)| scaled),
            0,
        )
    };
    let suspects = rows().map(|(point, residual)| {
        let scaled = residual.fitted.abs() / unit(point);
        residual.fitted.abs() > MIN_SUSPECT_ERROR
            && scaled > limit * sigma
            && scaled > limit * local_sigma(point)
    });
    suspects.collect()
}
