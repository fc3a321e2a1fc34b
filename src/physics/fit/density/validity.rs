//! Works out where a fitted curve may be used.

use std::ops::RangeInclusive;

use super::{
    gaps::WIDE_GAP,
    points::{Point, levels, nodes, span, width},
    trial::REACH,
};
use crate::liquid::fitted::{TEMPERATURES, Valid};

/// No process holds one exact temperature, so a fit at one is valid this many K either side.
const ONE_TEMPERATURE_MARGIN: f64 = 0.5;

/// The compositions that have data both colder and warmer, at each temperature.
pub(super) fn valid(points: &[&Point]) -> Valid {
    let mixtures = || points.iter().filter(|point| point.is_mixture());
    let fractions = |temperatures: RangeInclusive<f64>| {
        let within = mixtures().filter(|point| temperatures.contains(&point.celsius));
        span(within.map(|point| point.fraction)).into_inner()
    };
    let (weakest, strongest) = fractions(f64::MIN..=f64::MAX);
    // A pure liquid extends the range only where the mixtures next to it were measured, and
    // only by a step like theirs.
    let steps = levels(mixtures().map(|point| point.fraction), 0.0);
    let steps = steps.iter().zip(steps.iter().skip(1));
    let reach = steps.fold(WIDE_GAP, |most, (a, b)| most.max(2.0 * (b - a)));
    let has_water = weakest <= reach && points.iter().any(|point| point.is_water());
    let has_pure = 1.0 - strongest <= reach && points.iter().any(|point| point.is_pure());
    let next_to = 0.1 * (strongest - weakest);
    let edges = |celsius: f64| {
        let colder = fractions(f64::MIN..=celsius + REACH);
        let warmer = fractions(celsius - REACH..=f64::MAX);
        let (inner_low, inner_high) = (colder.0.max(warmer.0), colder.1.min(warmer.1));
        let (low, high) = (inner_low.min(inner_high), inner_low.max(inner_high));
        let low = if has_water && low <= weakest + next_to {
            0.0
        } else {
            low
        };
        let high = if has_pure && high >= strongest - next_to {
            1.0
        } else {
            high
        };
        (celsius, outward(100.0 * low..=100.0 * high).into_inner())
    };

    let mut temperatures = span(mixtures().map(|point| point.celsius));
    if width(&temperatures) < 2.0 * ONE_TEMPERATURE_MARGIN {
        let middle = temperatures.start().midpoint(*temperatures.end());
        let coldest = (middle - ONE_TEMPERATURE_MARGIN).max(*TEMPERATURES.start());
        temperatures = coldest..=(middle + ONE_TEMPERATURE_MARGIN).min(*TEMPERATURES.end());
    }
    let all: Vec<_> = nodes(&outward(temperatures), REACH)
        .into_iter()
        .map(edges)
        .collect();
    let is_corner = |index: usize| match all.get(index.wrapping_sub(1)..=index + 1) {
        Some([before, here, after]) => before.1 != here.1 || here.1 != after.1,
        _ => true,
    };
    let corners =
        || (all.iter().enumerate()).filter_map(|(at, node)| is_corner(at).then_some(node));
    Valid {
        temperature_c: corners().map(|(celsius, _)| *celsius).collect(),
        mass_percent_low: corners().map(|(_, (low, _))| *low).collect(),
        mass_percent_high: corners().map(|(_, (_, high))| *high).collect(),
    }
}

/// Widens a range to whole hundredths.
fn outward(range: RangeInclusive<f64>) -> RangeInclusive<f64> {
    // Without the slack, 0.07 × 100 would be widened to 7.01.
    const SLACK: f64 = 1e-6;
    let start = (range.start() * 100.0 + SLACK).floor() / 100.0;
    start..=(range.end() * 100.0 - SLACK).ceil() / 100.0 + 0.0
}
