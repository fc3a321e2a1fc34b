use std::cell::Cell;

use super::assert_near;
use crate::liquid::solver::{Point, nearest, root};

fn solve(curve: impl Fn(f64) -> f64 + Copy, target: f64, start: Option<f64>) -> Option<f64> {
    let ends = [0.0, 1.0].map(|x| Point::on(curve, x));
    root(curve, target, ends, start).map(|root| root.x)
}

#[test]
fn good_start_needs_few_steps() {
    let steps = Cell::new(0);
    let curve = |x: f64| {
        steps.set(steps.get() + 1);
        1000.0 - 130.0 * x - 80.0 * x * x
    };
    assert_near(solve(curve, 935.2, Some(0.401)).unwrap(), 0.4, 1e-10);
    assert!(steps.get() <= 2 + 4, "{} evaluations", steps.get());
}

#[test]
fn useless_start_still_finds_the_root() {
    for start in [f64::NAN, f64::INFINITY, -3.0, 0.0, 1.0, 7.0] {
        assert_near(solve(|x| x * x, 0.25, Some(start)).unwrap(), 0.5, 1e-9);
    }
}

#[test]
fn curves_that_throw_a_secant_off_are_bisected() {
    let cliff = |x: f64| (200.0 * (x - 0.9)).atan();
    assert_near(solve(cliff, 0.0, Some(0.1)).unwrap(), 0.9, 1e-8);
    assert_near(solve(|x| x.powi(9), 1e-9, Some(0.9)).unwrap(), 0.1, 1e-6);
}

#[test]
fn target_outside_the_bracket_has_no_root() {
    assert_eq!(solve(|x| x, 1.5, None), None);
    assert_eq!(solve(|x| x, f64::NAN, None), None);
}

#[test]
fn jump_past_the_target_is_not_taken_for_a_root() {
    let step = |x: f64| if x < 0.3 { x } else { x + 10.0 };
    assert_eq!(solve(step, 5.0, None), None);
}

#[test]
fn hole_in_the_curve_is_a_failure() {
    let holed = |x: f64| if (0.2..0.8).contains(&x) { f64::NAN } else { x };
    assert_eq!(solve(holed, 0.5, None), None);
}

#[test]
fn nearest_stops_at_the_ends() {
    let curve = |x: f64| 2.0 - x;
    let ends = [0.0, 1.0].map(|x| Point::on(curve, x));
    let found = [9.0, -9.0].map(|target| nearest(curve, target, ends, None).unwrap().x);
    assert_eq!(found, [0.0, 1.0]);
}
