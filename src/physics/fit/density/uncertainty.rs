//! Works out how far off a fitted curve may be, by composition and temperature.

use super::{
    gaps::Gaps,
    points::{Point, levels, nearest, nodes, span, width},
    regression::MIN_SCATTER,
    statistics::{rms, small_sample_factor},
    trial::Residual,
};
use crate::liquid::fitted::{ErrorMap, TEMPERATURES, Valid};

/// The fewest rows that an error in the map rests on, if the table has them.
const ROWS_FOR_AN_ERROR: usize = 15;
/// A region's few sources may agree by luck, so it gets at least this share of the overall error.
const MIN_SHARE_OF_RMS: f64 = 0.5;
/// In kg/m³ at 10 K from the nearest row: curvature that no left-out row could have revealed.
const UNSEEN_CURVATURE: f64 = 0.1;
/// In kg/m³ per K of the pure solute: how far real ones are from the typical expansion.
const EXPANSION_ERROR: f64 = 0.5;
/// In K from a fit's one temperature. Any farther, and a reading is refused.
const FARTHEST_USE: f64 = 11.0;

/// The left-out error of the rows near each node of a grid, widened where none is close.
pub(super) fn error_map(
    valid: &Valid,
    rows: &[(&Point, &Residual)],
    gaps: &Gaps,
    overall_rms: f64,
) -> ErrorMap {
    let fractions = valid.fractions();
    let error_of = |point: &Point, residual: &Residual| {
        // A row that nothing else could check may be off as much as the others were.
        let seen = if residual.checked {
            residual.left_out.abs()
        } else {
            residual.fitted.hypot(overall_rms)
        };
        seen.max(point.uncertainty_kg_m3.unwrap_or(0.0))
    };
    let stated = rows
        .iter()
        .any(|(point, _)| point.uncertainty_kg_m3.is_some());
    let floor = if stated {
        0.0
    } else {
        MIN_SCATTER.max(MIN_SHARE_OF_RMS * overall_rms)
    };
    let at = |percent: f64, celsius: f64| {
        let errors = rows
            .iter()
            .map(|(point, residual)| (*point, error_of(point, residual)));
        let place = (percent / 100.0, celsius);
        let near = nearest(errors, place, width(&fractions), ROWS_FOR_AN_ERROR);
        let local = rms(near.iter().map(|(_, error)| *error)) * small_sample_factor(near.len());
        let gap = near.first().map_or(0.0, |(distance, _)| *distance);
        let unseen = (UNSEEN_CURVATURE * gap * gap).hypot(gaps.error(percent / 100.0, celsius));
        three_digits((local.max(floor) * gap.hypot(1.0)).hypot(unseen))
    };

    let every_ten = nodes(&valid.temperatures(), 10.0).into_iter();
    let temperature_c = levels(every_ten.chain(gaps.temperatures()), 0.0);
    let even = (0..=5).map(|step| fractions.start() + width(&fractions) * f64::from(step) / 5.0);
    let across = even.chain(gaps.fractions().filter(|each| fractions.contains(each)));
    let mass_percent = levels(across.map(|each| three_digits(100.0 * each)), 0.0);
    let row = |&celsius: &f64| {
        mass_percent
            .iter()
            .map(|&percent| at(percent, celsius))
            .collect()
    };
    ErrorMap {
        rms_kg_m3: three_digits(overall_rms.max(MIN_SCATTER)),
        standard_kg_m3: temperature_c.iter().map(row).collect(),
        temperature_c,
        mass_percent,
    }
}

/// Extends the map of a fit at one temperature, by what its assumed expansion may be off.
pub(super) fn with_assumed_expansion(map: ErrorMap) -> ErrorMap {
    let (coldest, warmest) = span(map.temperature_c.iter().copied()).into_inner();
    let middle = coldest.midpoint(warmest);
    let outer = [middle - FARTHEST_USE, middle + FARTHEST_USE];
    let outer = outer.map(|celsius| {
        celsius
            .round()
            .clamp(*TEMPERATURES.start(), *TEMPERATURES.end())
    });
    let temperature_c = levels(outer.into_iter().chain([coldest, warmest]), 0.0);
    let row = |&celsius: &f64| {
        let at = |percent: &f64| {
            let fraction = percent / 100.0;
            let drift = EXPANSION_ERROR * fraction * (celsius - middle);
            three_digits(map.at(fraction, celsius).hypot(drift))
        };
        map.mass_percent.iter().map(at).collect()
    };
    let standard_kg_m3 = temperature_c.iter().map(row).collect();
    ErrorMap {
        temperature_c,
        standard_kg_m3,
        ..map
    }
}

fn three_digits(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}
