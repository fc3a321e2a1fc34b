//! Measured densities, and what a set of them spans.

use std::ops::RangeInclusive;

/// Temperatures closer than this, in K, say nothing about thermal expansion.
const MIN_TEMPERATURE_GAP: f64 = 3.0;

/// One row of measurements.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Point {
    /// Where the user finds it.
    pub line: u64,
    /// By mass, from 0 to 1.
    pub fraction: f64,
    pub celsius: f64,
    pub density_kg_m3: f64,
    /// Standard. Either every point has one or none has.
    pub uncertainty_kg_m3: Option<f64>,
    /// The paper, laboratory or run that it comes from.
    pub source: Option<String>,
}

impl Point {
    /// Water's density is known, so it neither informs a curve nor tests one.
    pub(super) fn is_water(&self) -> bool {
        self.fraction == 0.0
    }

    pub(super) fn is_pure(&self) -> bool {
        self.fraction == 1.0
    }

    pub(super) fn is_mixture(&self) -> bool {
        !self.is_water() && !self.is_pure()
    }
}

/// From the least value to the greatest.
pub(super) fn span(values: impl IntoIterator<Item = f64>) -> RangeInclusive<f64> {
    let empty = (f64::INFINITY, f64::NEG_INFINITY);
    let (least, most) = (values.into_iter()).fold(empty, |(least, most), value| {
        (least.min(value), most.max(value))
    });
    least..=most
}

pub(super) fn width(range: &RangeInclusive<f64>) -> f64 {
    range.end() - range.start()
}

/// The rising values, less each that is within `gap` of the last one kept.
pub(super) fn levels(values: impl IntoIterator<Item = f64>, gap: f64) -> Vec<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values.dedup_by(|next, kept| *next == *kept || *next - *kept < gap);
    values
}

/// The distinct temperatures of the mixtures.
pub(super) fn temperatures<'a>(points: impl IntoIterator<Item = &'a Point>) -> Vec<f64> {
    let mixtures = points.into_iter().filter(|point| point.is_mixture());
    levels(mixtures.map(|point| point.celsius), MIN_TEMPERATURE_GAP)
}

/// The distinct compositions, other than water.
pub(super) fn compositions(points: &[Point]) -> Vec<f64> {
    let solutions = points.iter().filter(|point| !point.is_water());
    let fractions = solutions.map(|point| point.fraction);
    // Repeats of one sample differ by a weighing error.
    levels(fractions.clone(), span(fractions).end() / 500.0)
}

/// The `count` items whose points lie nearest, or more if more lie within one unit, with the
/// distance of each. A unit is 10 K, or a fifth of `fraction_width`.
pub(super) fn nearest<'a, T>(
    items: impl IntoIterator<Item = (&'a Point, T)>,
    (fraction, celsius): (f64, f64),
    fraction_width: f64,
    count: usize,
) -> Vec<(f64, T)> {
    let distance = |point: &Point| {
        let across = 5.0 * (point.fraction - fraction) / fraction_width;
        across.hypot((point.celsius - celsius) / 10.0)
    };
    let mut found: Vec<_> = (items.into_iter())
        .map(|(point, item)| (distance(point), item))
        .collect();
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    let close = found.partition_point(|(distance, _)| *distance < 1.0);
    found.truncate(count.max(close));
    found
}

/// The range's ends, and the multiples of `step` between them.
pub(super) fn nodes(range: &RangeInclusive<f64>, step: f64) -> Vec<f64> {
    let (start, end) = range.clone().into_inner();
    let multiples = ((start / step).ceil() as i32..=(end / step).floor() as i32).map(f64::from);
    levels(multiples.map(|count| count * step).chain([start, end]), 0.0)
}
