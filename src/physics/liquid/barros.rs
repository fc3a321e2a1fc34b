//! The polynomial for ethanol, water and 2-propanol of Barros, Andrade and Iglesias (2018), as
//! published: their Eq. 2 and Table 2.
//!
//! It is not tied to zero for the pure liquids, so it cannot serve dilute mixtures.

use super::coverage::Coverage;

pub(super) const COVERAGE: Coverage = Coverage::new(&(15.0..=50.0));
/// Beyond this mole fraction of water the polynomial misses the binaries that bound it.
pub(super) const MAX_WATER: f64 = 0.8;

const CELSIUS: [f64; 3] = [15.0, 25.0, 50.0];

/// In cm³/mol. A column for each temperature, and a row for each term of [`terms`].
const EXCESS_VOLUME: [[f64; 3]; 18] = [
    [-2732.93, -2732.79, -2732.78],
    [-3418.63, -3418.51, -3418.50],
    [53399.07, 53399.43, 53399.45],
    [2765.21, 2765.09, 2765.09],
    [2042.07, 2042.03, 2042.04],
    [17255.03, 17254.75, 17254.76],
    [10245.77, 10246.82, 10246.92],
    [-33584.18, -33581.48, -33581.44],
    [-71169.30, -71167.42, -71167.30],
    [-32.46, -32.30, -32.30],
    [-4129.00, -4131.19, -4131.12],
    [-17114.03, -17118.21, -17118.30],
    [-2723.06, -2723.98, -2723.75],
    [1376.11, 1376.26, 1376.25],
    [22564.20, 22557.70, 22557.96],
    [-87734.81, -87739.40, -87739.42],
    [-49468.91, -49469.86, -49469.86],
    [-70654.35, -70654.39, -70654.35],
];

/// In 1/TPa, laid out likewise.
const COMPRESSIBILITY_CHANGE: [[f64; 3]; 18] = [
    [-2740.12, -2737.07, -2735.33],
    [-3446.49, -3439.65, -3431.51],
    [53398.70, 53407.01, 53413.45],
    [2762.61, 2759.83, 2758.65],
    [1991.04, 1997.67, 2008.54],
    [17254.31, 17249.21, 17250.24],
    [10191.42, 10217.38, 10235.87],
    [-33622.46, -33571.33, -33555.40],
    [-71138.78, -71088.46, -71042.31],
    [-31.20, -30.34, -33.06],
    [-4194.57, -4222.02, -4206.36],
    [-17107.73, -17193.64, -17223.31],
    [-2812.97, -2819.68, -2797.96],
    [1291.48, 1304.19, 1317.98],
    [22889.30, 22814.26, 22910.97],
    [-87684.81, -87766.24, -87778.27],
    [-49504.66, -49504.93, -49481.56],
    [-70655.76, -70659.69, -70659.75],
];

/// What multiplies a₁ to d₃₃₃, in the order of Table 2.
#[rustfmt::skip]
fn terms([x1, x2, x3]: [f64; 3]) -> [f64; 18] {
    let (s1, s2, s3) = (x1 * x1, x2 * x2, x3 * x3);
    [
        x1, x2, x3,
        s1, s2, s3,
        x1 * x2, x1 * x3, x2 * x3,
        s1 * x1, s1 * x2, s1 * x3,
        s2 * x1, s2 * x2, s2 * x3,
        s3 * x1, s3 * x2, s3 * x3,
    ]
}

/// Linear between the three temperatures that were fitted.
fn evaluate(table: &[[f64; 3]; 18], moles: [f64; 3], celsius: f64) -> f64 {
    let other = if celsius < CELSIUS[1] { 0 } else { 2 };
    let share = (celsius - CELSIUS[1]) / (CELSIUS[other] - CELSIUS[1]);
    let coefficients = table
        .iter()
        .map(|row| row[1] + share * (row[other] - row[1]));
    coefficients
        .zip(terms(moles))
        .map(|(a, term)| a * term)
        .sum()
}

/// In cm³/mol, at these mole fractions of ethanol, water and 2-propanol.
pub(super) fn excess_volume(moles: [f64; 3], celsius: f64) -> f64 {
    evaluate(&EXCESS_VOLUME, moles, celsius)
}

/// The change of isentropic compressibility on mixing, in 1/TPa.
pub(super) fn compressibility_change(moles: [f64; 3], celsius: f64) -> f64 {
    evaluate(&COMPRESSIBILITY_CHANGE, moles, celsius)
}
