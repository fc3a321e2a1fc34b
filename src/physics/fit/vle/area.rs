//! The area test of thermodynamic consistency: Maiorella, Blanch and Wilke, LBL-14220 (1982),
//! Eq. 6-5 and Appendix 2.
//!
//! At one temperature, Gibbs-Duhem makes the integral of ln(γ₁/γ₂) from water to ethanol zero.

use serde::Serialize;

use super::Measured;
use crate::vapor::{Gas, measured_activity};

/// Prausnitz's limit for a consistent set.
pub(crate) const MAX_AREA: f64 = 0.02;
/// Rows this close to their neighbors in temperature are one isotherm, if all are within twice it.
const SAME_TEMPERATURE_K: f64 = 0.05;
/// With fewer, the trapezoids' own error nears the limit.
const MIN_MIXTURES: usize = 8;
/// The most that is extrapolated at either end.
const WIDEST_END: f64 = 0.1;

#[derive(Debug, Serialize)]
pub(crate) struct AreaTest {
    pub temperature_c: f64,
    pub rows: usize,
    pub area: f64,
    /// Without the fugacity coefficients, as the report's program computes it.
    pub ideal_vapor_area: f64,
    pub consistent: bool,
}

/// Tests each isotherm that it can. If the rows are isotherms and it cannot, it says why.
pub(super) fn tests(rows: &[Measured], warnings: &mut Vec<String>) -> Vec<AreaTest> {
    let celsius = |row: &Measured| row.temperature.celsius();
    let mut sorted = rows.to_vec();
    sorted.sort_by(|one, other| celsius(one).total_cmp(&celsius(other)));
    let groups = sorted.chunk_by(|one, next| celsius(next) - celsius(one) <= SAME_TEMPERATURE_K);
    let groups = Vec::from_iter(groups);
    let is_isotherm = |group: &[Measured]| match group {
        [first, _, .., last] => celsius(last) - celsius(first) <= 2.0 * SAME_TEMPERATURE_K,
        _ => false,
    };
    // Boiling points at one pressure bunch near the azeotrope, and that is no isotherm.
    let is_isothermal = groups.iter().all(|group| is_isotherm(group));

    let mut tests = Vec::new();
    for group in groups.into_iter().filter(|group| is_isotherm(group)) {
        let temperature_c = group.iter().map(celsius).sum::<f64>() / group.len() as f64;
        match area(group, Gas::Real).zip(area(group, Gas::Ideal)) {
            Some((area, ideal_vapor_area)) => tests.push(AreaTest {
                temperature_c,
                rows: group.iter().filter(|row| row.vapor.is_some()).count(),
                area,
                ideal_vapor_area,
                consistent: area.abs() <= MAX_AREA,
            }),
            None if is_isothermal => warnings.push(format!(
                "no area test at {temperature_c:.2} °C: it needs the vapor of {MIN_MIXTURES} \
                 mixtures, from x = {WIDEST_END} or less to {} or more, with smooth ends",
                1.0 - WIDEST_END
            )),
            None => {}
        }
    }
    tests
}

fn area(rows: &[Measured], gas: Gas) -> Option<f64> {
    let activity = |row: &Measured| {
        let activity =
            measured_activity(row.liquid, row.vapor?, row.temperature, row.pressure, gas);
        Some((row.liquid.ratio(), activity))
    };
    let mut points = Vec::from_iter(rows.iter().filter_map(activity));
    points.sort_by(|one, other| one.0.total_cmp(&other.0));
    let repeats = points.chunk_by(|one, other| one.0 == other.0);
    let points = Vec::from_iter(repeats.map(|same| {
        let mean = |i: usize| same.iter().map(|point| point.1[i]).sum::<f64>() / same.len() as f64;
        (same[0].0, [mean(0), mean(1)])
    }));
    let (first, last) = (*points.first_chunk::<3>()?, *points.last_chunk::<3>()?);
    if points.len() < MIN_MIXTURES || first[0].0 > WIDEST_END || last[2].0 < 1.0 - WIDEST_END {
        return None;
    }

    let in_water = infinitely_dilute(first.map(|(x, [ethanol, _])| (x, ethanol)));
    let in_ethanol = infinitely_dilute([2, 1, 0].map(|i| (1.0 - last[i].0, last[i].1[1])));
    let mut curve = vec![(0.0, in_water.ln())];
    curve.extend((points.iter()).map(|&(x, [ethanol, water])| (x, (ethanol / water).ln())));
    curve.push((1.0, -in_ethanol.ln()));
    let trapezoids = (curve.windows(2)).map(|ends| {
        let (width, height) = (ends[1].0 - ends[0].0, f64::midpoint(ends[0].1, ends[1].1));
        width * height
    });
    Some(trapezoids.sum::<f64>()).filter(|area| area.is_finite())
}

/// Extends γ to a fraction of zero, along the mean of its slopes to the next two points.
fn infinitely_dilute([(fraction, activity), second, third]: [(f64, f64); 3]) -> f64 {
    let slope = |other: (f64, f64)| (other.1 - activity) / (other.0 - fraction);
    activity - fraction * f64::midpoint(slope(second), slope(third))
}
