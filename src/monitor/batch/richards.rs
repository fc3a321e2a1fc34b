//! A forecast from the shape of the batch's own course.
//!
//! With `f` the fall in gravity so far and `F` the whole fall, a Richards curve obeys
//! `f'/f = k (1 - (f/F)^ν)`, which is a straight line in `f^ν` (Richards, J. Exp. Bot. 10, 290,
//! 1959). Three shapes `ν` are fitted to three stretches of the course. Their median is the
//! forecast, and their spread, widened for the shapes that they miss, is its interval.

use super::{
    MIN_ATTENUATION, POINT,
    course::{Course, Point},
    forecast::{Forecast, PAUSED, TOO_EARLY},
};
use crate::{api::Interval, monitor::line::Line};

/// Gompertz's curve very nearly, the logistic curve, and one that ends abruptly.
const SHAPES: [f64; 3] = [0.05, 1.0, 3.0];
/// For a course with a long tail, an exponential decay replaces the abrupt end.
const LONG_TAIL_SHAPES: [f64; 3] = [-1.0, 0.05, 1.0];
/// A course has a long tail if its later half took this many times as long as its earlier half.
const LONG_TAIL_RATIO: f64 = 1.5;
/// Each stretch covers this latest share of the fall.
const STRETCHES: [f64; 3] = [0.5, 0.25, 0.1];
/// A stretch also has this many points at least, and falls by this many times the noise.
const MIN_POINTS: usize = 9;
const MIN_FALL_IN_NOISES: f64 = 10.0;
/// Each rate is taken over enough points to fall by this many times the noise.
const MIN_STEP_IN_NOISES: f64 = 5.0;
/// A noisier course, such as a hydrometer's read by hand, needs twice as many points.
const NOISY: f64 = 0.4 * POINT;
/// The curves must agree that no more is to come than this share of the fall so far.
const MAX_REMAINING: f64 = 0.35;
/// Sugar fermented dry reaches about this apparent attenuation.
const MAX_ATTENUATION: f64 = 1.25;

const TOO_FEW: &str = "too few readings so far";

pub(super) fn forecast(course: &Course, original: f64) -> Result<Forecast, &'static str> {
    let points = course.points();
    if points.len() < MIN_POINTS {
        return Err(TOO_FEW);
    }
    let now = points[points.len() - 1];
    let (fall, extract) = (original - now.gravity, original - 1.0);
    if fall < MIN_ATTENUATION * extract / (1.0 + MAX_REMAINING) {
        return Err(TOO_EARLY);
    }
    let curves = fit_all(course, original, now)?;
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
    Ok(Forecast {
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

/// Fits the nine curves, and sorts them by the fall that they leave to come.
fn fit_all(course: &Course, original: f64, now: Point) -> Result<Vec<Curve>, &'static str> {
    let (points, noise, fall) = (course.points(), course.noise(), original - now.gravity);
    let start_of = |drop: f64| {
        let last_above = points.iter().rposition(|p| p.gravity > now.gravity + drop);
        last_above.unwrap_or(0)
    };
    if noise > NOISY && points.len() - start_of(fall / 2.0) <= 2 * MIN_POINTS {
        return Err(TOO_FEW);
    }
    // The first tenth of the fall is left out, because it holds the lag.
    let [early, halfway] = [0.1, 0.55].map(|share| course.age_at(original - share * fall));
    let shapes = if now.age - halfway > LONG_TAIL_RATIO * (halfway - early) {
        LONG_TAIL_SHAPES
    } else {
        SHAPES
    };
    let mut curves = Vec::new();
    for share in STRETCHES {
        let start = start_of((share * fall).max(MIN_FALL_IN_NOISES * noise));
        let stretch = &points[start.min(points.len() - MIN_POINTS)..];
        let step = (stretch[0].gravity - now.gravity) / (stretch.len() - 1) as f64;
        let span =
            ((MIN_STEP_IN_NOISES * noise / step).ceil() as usize).clamp(1, stretch.len() / 3);
        curves.extend(shapes.map(|shape| Curve::fit(stretch, span, original, fall, shape)));
    }
    curves.sort_by(|a, b| a.remaining.total_cmp(&b.remaining));
    Ok(curves)
}

#[derive(Debug, Clone, Copy)]
struct Curve {
    shape: f64,
    /// `k`, each second. It has the sign of the shape.
    growth: f64,
    /// The fall still to come; infinite if the stretch does not slow.
    remaining: f64,
}

impl Curve {
    fn fit(stretch: &[Point], span: usize, original: f64, fall: f64, shape: f64) -> Self {
        let pairs = stretch.iter().zip(&stretch[span..]);
        let steps = pairs.filter_map(|(from, to)| {
            let so_far = original - (from.gravity + to.gravity) / 2.0;
            let rate = (from.gravity - to.gravity) / (to.age - from.age);
            (so_far > POINT).then(|| ((so_far / fall).powf(shape), rate / so_far))
        });
        let line: Line = steps.collect();
        let (growth, slope) = (line.at(0.0), line.slope());
        let remaining = if growth * shape > 0.0 && slope * shape < 0.0 {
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
        let logit = |so_far: f64| -((whole / so_far).powf(self.shape) - 1.0).abs().ln();
        if remaining <= POINT {
            return 0.0;
        }
        (logit(whole - POINT) - logit(fall)) / (self.growth * self.shape)
    }
}
