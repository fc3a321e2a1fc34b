//! Where and when a fermentation will end.
//!
//! With `f` the fall in gravity so far and `F` the whole fall, a Richards curve obeys
//! `f'/f = k (1 - (f/F)^ν)`, which is a straight line in `f^ν`. Three shapes `ν` are fitted to
//! three stretches of the course. Their median is the forecast, and their spread, widened for
//! the shapes that they miss, is its interval.

use super::{POINT, course::Point};
use crate::{api::Interval, monitor::line::Line};

/// Gompertz's curve very nearly, the logistic curve, and one that ends abruptly.
const SHAPES: [f64; 3] = [0.05, 1.0, 3.0];
/// Each stretch covers this latest share of the fall, and `MIN_POINTS` at least.
const STRETCHES: [f64; 3] = [0.5, 0.25, 0.1];
const MIN_POINTS: usize = 9;
/// The curves must agree that no more is to come than this share of the fall so far.
const MAX_REMAINING: f64 = 0.35;
/// An end below this apparent attenuation is more likely a pause.
const MIN_ATTENUATION: f64 = 0.55;
/// Sugar fermented dry reaches about this apparent attenuation.
const MAX_ATTENUATION: f64 = 1.25;

pub(super) const TOO_EARLY: &str = "the fermentation has not slowed enough to show where it ends";
const TOO_FEW: &str = "too few readings so far";
const PAUSED: &str =
    "the fermentation slows with much extract left, which may be a pause or a stall";

#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::monitor) struct Forecast {
    pub final_specific_gravity: Interval,
    /// When the gravity comes within 0.001 of its final value.
    pub finish_age_seconds: Interval,
}

impl Forecast {
    /// The forecast for a batch that came to rest at this gravity and age.
    pub(super) fn finished(gravity: f64, age: f64) -> Self {
        Self {
            final_specific_gravity: Interval {
                value: gravity,
                low: gravity - 1.5 * POINT,
                high: gravity + POINT,
            },
            finish_age_seconds: Interval {
                value: age,
                low: age,
                high: age,
            },
        }
    }

    pub(super) fn of(points: &[Point], original: f64) -> Result<Self, &'static str> {
        if points.len() < MIN_POINTS {
            return Err(TOO_FEW);
        }
        let now = points[points.len() - 1];
        let (fall, extract) = (original - now.gravity, original - 1.0);
        if fall < MIN_ATTENUATION * extract / (1.0 + MAX_REMAINING) {
            return Err(TOO_EARLY);
        }
        let mut curves = Vec::new();
        for share in STRETCHES {
            let start = (points.iter()).rposition(|p| p.gravity > now.gravity + share * fall);
            let stretch = &points[start.unwrap_or(0).min(points.len() - MIN_POINTS)..];
            curves.extend(SHAPES.map(|shape| Curve::fit(stretch, original, fall, shape)));
        }
        curves.sort_by(|a, b| a.remaining.total_cmp(&b.remaining));
        // The highest of the nine is ignored, since one fit often fails.
        let (least, middle, most) = (curves[0], curves[4], curves[7]);
        if most.remaining > MAX_REMAINING * fall {
            return Err(TOO_EARLY);
        }
        if fall + middle.remaining < MIN_ATTENUATION * extract {
            return Err(PAUSED);
        }
        let value = now.gravity - middle.remaining;
        let furthest = 1.25 * most.remaining + 0.03 * fall + POINT;
        let dry = (original - MAX_ATTENUATION * extract).min(value - POINT);
        let nearest = 0.4 * least.remaining - POINT;
        // The earliest finish is to keep the present rate and then stop at once.
        let soonest = if nearest > 0.0 {
            nearest / least.rate(fall)
        } else {
            0.0
        };
        let latest = (curves[2..7].iter()).map(|curve| curve.seconds_left(fall, furthest));
        let latest = 1.8 * latest.fold(0.0, f64::max);
        let left = middle.seconds_left(fall, middle.remaining);
        if !latest.is_finite() {
            return Err(TOO_EARLY);
        }
        Ok(Self {
            final_specific_gravity: Interval {
                value,
                low: (now.gravity - furthest).max(dry),
                high: now.gravity - nearest,
            },
            finish_age_seconds: Interval {
                value: now.age + left,
                low: now.age + soonest.min(left),
                // A slower sugar may follow, which the course does not show yet.
                high: 1.5 * now.age + latest.max(left),
            },
        })
    }
}

#[derive(Debug, Clone, Copy)]
struct Curve {
    shape: f64,
    /// `k`, each second.
    growth: f64,
    /// The fall still to come; infinite if the stretch does not slow.
    remaining: f64,
}

impl Curve {
    fn fit(stretch: &[Point], original: f64, fall: f64, shape: f64) -> Self {
        let steps = stretch.windows(2).filter_map(|pair| {
            let so_far = original - (pair[0].gravity + pair[1].gravity) / 2.0;
            let rate = (pair[0].gravity - pair[1].gravity) / (pair[1].age - pair[0].age);
            (so_far > POINT).then(|| ((so_far / fall).powf(shape), rate / so_far))
        });
        let line: Line = steps.collect();
        let (growth, slope) = (line.at(0.0), line.slope());
        let remaining = if growth > 0.0 && slope < 0.0 {
            fall * ((-growth / slope).powf(1.0 / shape) - 1.0).max(0.0)
        } else {
            f64::INFINITY
        };
        Self {
            shape,
            growth,
            remaining,
        }
    }

    /// How fast the gravity falls now, each second.
    fn rate(&self, fall: f64) -> f64 {
        self.growth * fall * (1.0 - (fall / (fall + self.remaining)).powf(self.shape))
    }

    /// How long this curve takes to come within a point of an end that is `remaining` away.
    fn seconds_left(&self, fall: f64, remaining: f64) -> f64 {
        let whole = fall + remaining;
        let logit = |so_far: f64| -((whole / so_far).powf(self.shape) - 1.0).ln();
        if remaining <= POINT {
            return 0.0;
        }
        (logit(whole - POINT) - logit(fall)) / (self.growth * self.shape)
    }
}
