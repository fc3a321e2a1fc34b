//! The one root finder: the secant method, kept inside a bracket by bisection.

/// The secant method converges faster than linearly, so the error that a step this small leaves
/// is far smaller still.
const LAST_STEP: f64 = 1e-7;
/// A slope taken over more than this says too little about the curve to stop on.
const LAST_SPAN: f64 = 0.02;
const MAX_STEPS: usize = 100;

/// A point on a curve.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Point {
    pub x: f64,
    pub y: f64,
}

impl Point {
    pub(super) fn on(curve: impl Fn(f64) -> f64, x: f64) -> Self {
        Self { x, y: curve(x) }
    }

    pub(super) fn slope_to(self, other: Self) -> f64 {
        (other.y - self.y) / (other.x - self.x)
    }
}

/// Where a curve reaches its target.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Root {
    pub x: f64,
    pub slope: f64,
}

/// Finds where `curve` equals `target` between two of its points, trying `start` first.
///
/// `None` if the points do not enclose the target, or if the curve is not finite or jumps past it.
pub(super) fn root(
    curve: impl Fn(f64) -> f64,
    target: f64,
    [first, second]: [Point; 2],
    start: Option<f64>,
) -> Option<Root> {
    let (mut under, mut over) = if first.y <= second.y {
        (first, second)
    } else {
        (second, first)
    };
    if !(under.y..=over.y).contains(&target) {
        return None;
    }
    let chord = under.slope_to(over);
    if let Some(end) = [under, over].into_iter().find(|end| end.y == target) {
        return Some(Root {
            x: end.x,
            slope: chord,
        });
    }
    let close_enough = 1e-4 * (1.0 + target.abs());
    let mut x = start.unwrap_or(under.x + (target - under.y) / chord);
    let mut previous = if target - under.y < over.y - target {
        under
    } else {
        over
    };
    for step in 0..MAX_STEPS {
        // If the secant method is still slow after eight steps, every second step bisects.
        let is_inside = (x - under.x) * (over.x - x) > 0.0;
        if !is_inside || (step >= 8 && step % 2 == 0) {
            x = (under.x + over.x) / 2.0;
        }
        let point = Point::on(&curve, x);
        if !point.y.is_finite() {
            return None;
        }
        let (miss, slope) = (target - point.y, previous.slope_to(point));
        if miss > 0.0 {
            under = point;
        } else {
            over = point;
        }
        let correction = if miss == 0.0 { 0.0 } else { miss / slope };
        x += correction;
        let is_local = miss == 0.0 || (point.x - previous.x).abs() < LAST_SPAN;
        if is_local && correction.abs() < LAST_STEP && miss.abs() < close_enough {
            let x = x.max(under.x.min(over.x)).min(under.x.max(over.x));
            return Some(Root { x, slope });
        }
        previous = point;
    }
    None
}

/// Like [`root`], but a target past an end gives that end.
pub(super) fn nearest(
    curve: impl Fn(f64) -> f64,
    target: f64,
    ends: [Point; 2],
    start: Option<f64>,
) -> Option<Root> {
    let [first, second] = ends;
    if first.y.is_nan() || second.y.is_nan() {
        return None;
    }
    let target = target.clamp(first.y.min(second.y), first.y.max(second.y));
    root(curve, target, ends, start)
}
