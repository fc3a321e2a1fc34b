//! Linear and nonlinear least squares that refuse an underdetermined problem.

use levenberg_marquardt::{LeastSquaresProblem, LevenbergMarquardt};
use nalgebra::{DMatrix, DVector, Dyn, Owned};

/// A unit column counts as dependent if its part outside the earlier columns is below this.
const MIN_PIVOT: f64 = 1e-10;
/// The same for a Jacobian, whose finite differences are far less exact.
const MIN_JACOBIAN_PIVOT: f64 = 1e-6;
const RELATIVE_STEP: f64 = 1e-7;
/// Stands in for a residual that the model cannot give, so that the search steps back.
const PENALTY: f64 = 1e6;

/// The coefficients that bring `design` × coefficients closest to `target`.
pub(super) fn linear(mut design: DMatrix<f64>, mut target: DVector<f64>) -> Option<Vec<f64>> {
    let norms = normalise(&mut design)?;
    let qr = design.qr();
    qr.q_tr_mul(&mut target);
    let triangle = qr.unpack_r();
    if !has_full_rank(&triangle, MIN_PIVOT) {
        return None;
    }
    let scaled = triangle.solve_upper_triangular(&target.rows(0, norms.len()))?;
    Some(scaled.iter().zip(norms).map(|(x, norm)| x / norm).collect())
}

/// The parameters near `start` that minimise the sum of squared residuals. Each should be of a
/// size near 1, or less.
pub(super) fn nonlinear(start: &[f64], residuals: impl Fn(&[f64]) -> Vec<f64>) -> Option<Vec<f64>> {
    let problem = Problem {
        parameters: DVector::from_column_slice(start),
        residuals,
    };
    let search = LevenbergMarquardt::new().with_tol(1e-9).with_patience(40);
    let (problem, report) = search.minimize(problem);
    let mut jacobian = problem.jacobian()?;
    normalise(&mut jacobian)?;
    (report.termination.was_successful() && has_full_rank(&jacobian.qr().r(), MIN_JACOBIAN_PIVOT))
        .then(|| problem.parameters.as_slice().to_vec())
}

/// Scales each column to unit length, and returns the lengths they had.
fn normalise(matrix: &mut DMatrix<f64>) -> Option<Vec<f64>> {
    if matrix.nrows() < matrix.ncols() {
        return None;
    }
    let columns = matrix.column_iter_mut();
    let norms = columns.map(|mut column| Some(column.normalize_mut()).filter(|n| n.is_normal()));
    norms.collect()
}

fn has_full_rank(triangle: &DMatrix<f64>, least_pivot: f64) -> bool {
    (triangle.diagonal().iter()).all(|pivot| pivot.abs() > least_pivot)
}

struct Problem<Residuals> {
    parameters: DVector<f64>,
    residuals: Residuals,
}

impl<Residuals: Fn(&[f64]) -> Vec<f64>> Problem<Residuals> {
    fn at(&self, parameters: &DVector<f64>) -> DVector<f64> {
        let mut residuals = (self.residuals)(parameters.as_slice());
        for residual in residuals.iter_mut().filter(|value| !value.is_finite()) {
            *residual = PENALTY;
        }
        residuals.into()
    }
}

impl<Residuals: Fn(&[f64]) -> Vec<f64>> LeastSquaresProblem<f64, Dyn, Dyn> for Problem<Residuals> {
    type ResidualStorage = Owned<f64, Dyn>;
    type JacobianStorage = Owned<f64, Dyn, Dyn>;
    type ParameterStorage = Owned<f64, Dyn>;

    fn set_params(&mut self, parameters: &DVector<f64>) {
        self.parameters.clone_from(parameters);
    }

    fn params(&self) -> DVector<f64> {
        self.parameters.clone()
    }

    fn residuals(&self) -> Option<DVector<f64>> {
        Some(self.at(&self.parameters))
    }

    fn jacobian(&self) -> Option<DMatrix<f64>> {
        let here = self.at(&self.parameters);
        let mut slopes = Vec::with_capacity(here.len() * self.parameters.len());
        for (index, parameter) in self.parameters.iter().enumerate() {
            let step = RELATIVE_STEP * parameter.abs().max(1.0);
            let mut moved = self.parameters.clone();
            moved[index] += step;
            let there = self.at(&moved);
            let pairs = there.as_slice().iter().zip(here.as_slice());
            slopes.extend(pairs.map(|(there, here)| (there - here) / step));
        }
        Some(DMatrix::from_vec(here.len(), self.parameters.len(), slopes))
    }
}
