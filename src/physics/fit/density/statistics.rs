//! Measures of scatter.

use crate::physics::numeric::SIGMA_PER_MEDIAN;

pub(super) fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) =
        (values.into_iter()).fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

pub(crate) fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    mean(values.into_iter().map(|value| value * value)).sqrt()
}

/// A standard deviation that outliers do not move. A fit can zero as many residuals as it has
/// coefficients, so that many of the smallest are passed over.
pub(super) fn robust_sigma(residuals: impl IntoIterator<Item = f64>, coefficients: usize) -> f64 {
    let mut sizes: Vec<f64> = residuals.into_iter().map(f64::abs).collect();
    sizes.sort_by(f64::total_cmp);
    let middle = (sizes.len() + coefficients).saturating_sub(1) / 2;
    sizes
        .get(middle)
        .map_or(0.0, |size| SIGMA_PER_MEDIAN * size)
}

/// How much wider a 95 % interval is when its scatter is known from only `count` values:
/// Student's t over 1.96, by Abramowitz and Stegun, 26.7.5.
pub(super) fn small_sample_factor(count: usize) -> f64 {
    let inverse = 1.0 / count.max(1) as f64;
    1.0 + inverse * (1.210 + inverse * (1.440 + inverse * (1.304 + inverse * 0.811)))
}
