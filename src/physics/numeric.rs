//! Arithmetic and constants that several models share.

/// The molar gas constant in J/(mol K), CODATA 2018.
pub(crate) const GAS_CONSTANT: f64 = 8.314_462_618;

/// The standard deviation of a normal distribution over the median of its absolute values.
pub(crate) const SIGMA_PER_MEDIAN: f64 = 1.4826;

/// A polynomial's value, given its coefficients from the constant term up.
pub(crate) fn polynomial(coefficients: &[f64], x: f64) -> f64 {
    coefficients.iter().rfold(0.0, |sum, term| sum * x + term)
}

/// A number for a message. A garbled register's 1e38 stays short.
pub(crate) fn brief(value: f64, decimals: usize) -> String {
    if value.abs() < 1e7 {
        format!("{value:.decimals$}")
    } else {
        format!("{value:.1e}")
    }
}

/// The median of one value or more.
pub(crate) fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[values.len() / 2].midpoint(values[(values.len() - 1) / 2])
}
