//! A measured density to a mass fraction with its 95 % band, on a stretch where the curve only
//! rises or only falls.
//!
//! Errors are combined as densities (JCGM 100:2008, the GUM) and then carried through the curve
//! itself. The band so holds every fraction whose density is close enough to the measured one,
//! and is asymmetric where the curve is flat or ends.

use super::{
    Band, Budget, Refusal,
    solver::{Point, Root, nearest},
};

const NORMAL_95: f64 = 1.96;
const ROOT_3: f64 = 1.732_050_807_568_877_2;
/// What tap water's minerals add, in kg/m³: even a perfect meter should read it as water.
const IMPURITY: f64 = 0.3;
/// Errors this large, in kg/m³, cannot tell water from ethanol.
const MAX_ERROR: f64 = 200.0;
/// An end of the band further than this from the value is worked out with its own errors.
const WIDE: f64 = 0.01;

/// What can separate a measured density from the curve's, in kg/m³.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Errors {
    /// Half-widths of rectangular distributions.
    pub density_limit: f64,
    pub temperature_limit: f64,
    /// Standard deviations of normal distributions.
    pub calibration: f64,
    pub model: f64,
    pub pressure: f64,
    pub original_extract: Option<f64>,
    pub ethanol_yield: Option<f64>,
}

impl Errors {
    fn normal_variance(&self) -> f64 {
        let batch = [self.original_extract, self.ethanol_yield].map(|term| term.unwrap_or(0.0));
        let model = self.model.powi(2) + self.pressure.powi(2);
        self.calibration.powi(2) + model + batch[0].powi(2) + batch[1].powi(2)
    }

    /// Half the interval that holds 95 % of the errors' sum.
    pub(super) fn half_width(&self) -> f64 {
        let wide = self.density_limit.max(self.temperature_limit);
        let narrow = self.density_limit.min(self.temperature_limit);
        let rectangular = (wide * wide + narrow * narrow) / 3.0;
        let total = rectangular + self.normal_variance();
        if rectangular == 0.0 {
            return NORMAL_95 * total.sqrt();
        }
        // Two rectangles add up to a trapezoid, whose 95 % point is known exactly.
        let trapezoid = if narrow <= 0.05 * wide {
            0.95 * wide
        } else {
            wide + narrow - (0.2 * wide * narrow).sqrt()
        };
        // The fourth power matches the exact convolution with the normal terms within 2 %.
        let weight = (rectangular / total).powi(4);
        let factor = NORMAL_95 + weight * (trapezoid / rectangular.sqrt() - NORMAL_95);
        factor * total.sqrt()
    }

    /// The largest sum that is still believable.
    fn reach(&self) -> f64 {
        let normal = 3.0 * self.normal_variance().sqrt();
        self.density_limit + self.temperature_limit + normal + IMPURITY
    }

    fn budget(&self, percent_per_kg_m3: f64) -> Budget {
        let percent = |error: f64| error * percent_per_kg_m3;
        let density_variance = self.density_limit.powi(2) / 3.0 + self.calibration.powi(2);
        Budget {
            density: percent(density_variance.sqrt()),
            temperature: percent(self.temperature_limit / ROOT_3),
            model: percent(self.model.hypot(self.pressure)),
            original_extract: self.original_extract.map(percent),
            ethanol_yield: self.ethanol_yield.map(percent),
        }
    }
}

/// Density against mass fraction, for one sample.
pub(super) trait Curve {
    fn density(&self, fraction: f64) -> f64;
    fn errors(&self, at: Point) -> Errors;

    fn point(&self, fraction: f64) -> Point {
        Point::on(|fraction| self.density(fraction), fraction)
    }
}

/// The mass fraction that a density stands for.
#[derive(Debug, Clone, Copy)]
pub(super) struct Found {
    pub fraction: Band,
    pub budget: Budget,
    /// The measured density less the curve's. Zero unless the fraction is at an end.
    pub residual: f64,
    /// The residual is among the 95 % most likely errors.
    pub is_likely: bool,
}

/// `None` when the density lies further past `ends` than the errors explain.
pub(super) fn invert(
    curve: &impl Curve,
    density: f64,
    ends: [Point; 2],
    start: Option<f64>,
) -> Result<Option<Found>, Refusal> {
    let solve = |target: f64, ends: [Point; 2], start: Option<f64>| {
        nearest(|fraction| curve.density(fraction), target, ends, start)
            .ok_or_else(Refusal::no_solution)
    };
    let Root { x, slope } = solve(density, ends, start)?;
    let at_end = ends.into_iter().find(|end| end.x == x);
    let value = at_end.unwrap_or(Point { x, y: density });
    let errors = curve.errors(value);
    let residual = density - value.y;
    let (half_width, reach) = (errors.half_width(), errors.reach());
    if !(0.0..=MAX_ERROR).contains(&reach) {
        let reason = "the measurement is too uncertain to give a composition";
        return Err(Refusal::OutOfRange(reason.to_owned()));
    }
    if residual.abs() > reach {
        return Ok(None);
    }
    let limit_toward = |end: Point| -> Result<Point, Refusal> {
        if end.x == value.x {
            return Ok(value);
        }
        let step = |half_width: f64| {
            // A density past the far end shortens the band, but by half at most.
            let center = value.y + residual.max(-half_width / 2.0).min(half_width / 2.0);
            let y = center + half_width.copysign(end.y - value.y);
            let guess = value.x + (y - value.y) / slope;
            let Root { x, .. } = solve(y, [value, end], Some(guess))?;
            Ok(if x == end.x { end } else { Point { x, y } })
        };
        let limit = step(half_width)?;
        if (limit.x - value.x).abs() > WIDE {
            return step(curve.errors(limit).half_width());
        }
        Ok(limit)
    };
    let (low, high) = (limit_toward(ends[0])?, limit_toward(ends[1])?);
    // The slope across the band stays finite at a peak, where the tangent's would not.
    let across = low.slope_to(high);
    let sensitivity = if across.is_normal() { across } else { slope };
    Ok(Some(Found {
        fraction: Band {
            value: value.x,
            low: low.x,
            high: high.x,
        },
        budget: errors.budget(100.0 / sensitivity.abs()),
        residual,
        is_likely: residual.abs() <= half_width,
    }))
}
