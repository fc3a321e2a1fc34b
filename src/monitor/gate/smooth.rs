//! Tells a liquid that surges from gas. A liquid moves smoothly, and gas does not.

use nalgebra::{Matrix4, Vector4};

use super::{
    edge::Point,
    follower::{FIRST_NOISE, Follower},
};

/// A cubic goes through this many points, which are a quarter of `settle` apart at least.
const POINTS: usize = 8;
/// The cubics of a run must fit for this many points more. A run that gets no further starts over.
const RUN_POINTS: std::ops::Range<u32> = 5..48;
/// A smooth run misses its cubics by no more than this share of its whole movement.
const MAX_MISFIT_SHARE: f64 = 0.03;
/// Gas cannot take the density above where it rested, so a run that goes there may miss by more.
const HEAVIER_MISFIT_SHARE: f64 = 0.07;
/// The resting density is a mean over this many calm samples.
const REST_SAMPLES: f64 = 256.0;
/// Damped gas can explain a run that stays below its start. That must be longer and smoother.
const LIGHTER_RUN_POINTS: u32 = 12;
const LIGHTER_MISFIT_SHARE: f64 = 0.015;
/// A surge is over once the follower has managed alone for this many points.
const CALM_POINTS: u32 = 24;

#[derive(Debug, Clone, Default)]
pub(super) struct Smoothness {
    /// Seconds and kg/m³, oldest first. The last place is for the newest sample.
    points: [(f64, f64); POINTS],
    count: usize,
    points_since_upset: u32,
    /// The density at which the liquid has rested of late.
    rest_kg_m3: Option<f64>,
    run: Option<Run>,
}

/// Samples through which every cubic has fitted.
#[derive(Debug, Clone, Copy)]
struct Run {
    since: f64,
    /// The liquid's density before the run.
    before_kg_m3: f64,
    points: u32,
    fits: f64,
    sum_of_squares: f64,
    lowest: f64,
    highest: f64,
    /// The furthest that the density has come down from an earlier point.
    fall: f64,
    is_liquid: bool,
}

impl Smoothness {
    pub(super) fn is_surging(&self) -> bool {
        self.run.is_some_and(|run| run.is_liquid)
    }

    /// If the run proved smooth now, the samples from this time on would have been liquid.
    pub(super) fn candidate_since(&self) -> Option<f64> {
        match self.run {
            Some(run) => Some(run.since),
            None if self.count > 0 => Some(self.points[0].0),
            None => None,
        }
    }

    /// Takes in a sample. Gives the start of the smooth run that it belongs to, if there is one.
    pub(super) fn push(
        &mut self,
        point: Point,
        is_upset: bool,
        follower: Option<&Follower>,
        settle_seconds: f64,
    ) -> Option<f64> {
        if point.indication.shows_gas() {
            *self = Self::default();
            return None;
        }
        // A cubic can reach any sample on the far side of an outage.
        if let [first, .., last] = self.points[..self.count]
            && self.count == POINTS - 1
            && point.seconds - last.0 > 0.75 * (last.0 - first.0)
        {
            (self.count, self.run) = (0, None);
        }
        let is_new_point =
            self.count == 0 || point.seconds - self.points[self.count - 1].0 > settle_seconds / 4.0;
        self.points[self.count] = (point.seconds, point.kg_m3);
        let (level, noise) = follower.map_or((0.0, FIRST_NOISE), |it| (it.level(), it.noise()));
        // The follower may keep up with a gentle surge for a while, though it still goes on.
        let has_moved = (point.kg_m3 - self.points[0].1).abs() > least_movement(noise);
        if is_upset || (self.is_surging() && has_moved) {
            self.points_since_upset = 0;
        }
        if self.points_since_upset >= CALM_POINTS {
            let rest = self.rest_kg_m3.get_or_insert(level);
            *rest += (level - *rest) / REST_SAMPLES;
            self.run = None;
        } else if self.count == POINTS - 1 && (is_upset || is_new_point) {
            self.extend_run(is_new_point, level, noise);
        }
        if is_new_point {
            self.points_since_upset = self.points_since_upset.saturating_add(1);
            if self.count == POINTS - 1 {
                self.points.rotate_left(1);
            } else {
                self.count += 1;
            }
        }
        self.run.filter(|run| run.is_liquid).map(|run| run.since)
    }

    #[cold]
    fn extend_run(&mut self, is_new_point: bool, level: f64, noise: f64) {
        let run = self.run.get_or_insert(Run {
            since: self.points[0].0,
            before_kg_m3: self.points[0].1.max(level),
            points: 0,
            fits: 0.0,
            sum_of_squares: 0.0,
            lowest: f64::INFINITY,
            highest: f64::NEG_INFINITY,
            fall: 0.0,
            is_liquid: false,
        });
        let new = if run.fits == 0.0 { 0 } else { POINTS - 1 };
        for &(_, kg_m3) in &self.points[new..] {
            (run.lowest, run.highest) = (run.lowest.min(kg_m3), run.highest.max(kg_m3));
            run.fall = run.fall.max(run.highest - kg_m3);
        }
        let (misfit, movement) = (misfit(self.points.into_iter()), run.highest - run.lowest);
        run.points = run.points.saturating_add(is_new_point.into());
        (run.fits, run.sum_of_squares) = (run.fits + 1.0, run.sum_of_squares + misfit * misfit);
        let mean_misfit = (run.sum_of_squares / run.fits).sqrt();
        let has_passed = |kg_m3: f64| run.highest > kg_m3 + 0.25 * movement;
        let is_smooth = if self.rest_kg_m3.is_some_and(has_passed) && has_passed(run.before_kg_m3) {
            mean_misfit < (2.0 * noise + 0.01 * movement).min(HEAVIER_MISFIT_SHARE * movement)
        } else if has_passed(run.before_kg_m3) {
            mean_misfit < (2.0 * noise + 0.01 * movement).min(MAX_MISFIT_SHARE * movement)
        } else {
            run.points >= LIGHTER_RUN_POINTS
                && mean_misfit
                    < (1.5 * noise + 0.004 * movement).min(LIGHTER_MISFIT_SHARE * movement)
        };
        // A density that only rises may be a damped meter recovering from gas.
        run.is_liquid |=
            is_smooth && RUN_POINTS.contains(&run.points) && run.fall > 0.25 * movement;
        let is_pointless =
            !run.is_liquid && (run.points >= RUN_POINTS.end || movement < least_movement(noise));
        if is_pointless || misfit > 3.0 * noise + MAX_MISFIT_SHARE * movement {
            self.run = None;
        }
    }
}

/// Noise does not move a density by this much, in kg/m³.
fn least_movement(noise: f64) -> f64 {
    6.0 * noise + 0.1
}

/// The standard deviation about the cubic that fits best.
pub(super) fn misfit(points: impl DoubleEndedIterator<Item = (f64, f64)> + Clone) -> f64 {
    let (Some(first), Some(last)) = (points.clone().next(), points.clone().next_back()) else {
        return f64::INFINITY;
    };
    let terms = |seconds: f64| {
        let x = 2.0 * (seconds - first.0) / (last.0 - first.0) - 1.0;
        Vector4::new(1.0, x, x * x, x * x * x)
    };
    let (mut normal, mut moments) = (Matrix4::zeros(), Vector4::zeros());
    for (seconds, kg_m3) in points.clone() {
        let terms = terms(seconds);
        normal += terms * terms.transpose();
        moments += terms * (kg_m3 - first.1);
    }
    let Some(cubic) = normal.try_inverse().map(|inverse| inverse * moments) else {
        return f64::INFINITY;
    };
    let freedom = points.clone().count() as f64 - 4.0;
    let squares =
        points.map(|(seconds, kg_m3)| (kg_m3 - first.1 - cubic.dot(&terms(seconds))).powi(2));
    (squares.sum::<f64>() / freedom).sqrt()
}
