//! Follows an undisturbed density, to tell a jump from noise and drift.

use crate::monitor::line::Line;

/// Smaller jumps are within a meter's repeatability, in kg/m³. 0.1 % of gas makes about 1.
const MIN_JUMP: f64 = 0.25;
/// With no indicator to vouch for it, a drop counts from here: damping blunts the onset of gas.
const MIN_DROP: f64 = 0.15;
const JUMP_DEVIATIONS: f64 = 4.5;
/// The noise assumed before any has been seen, in kg/m³, and how many samples that counts for.
pub(super) const FIRST_NOISE: f64 = 0.1;
const FIRST_SAMPLES: f64 = 2.0;
const NOISE_MEMORY_SAMPLES: f64 = 256.0;
/// Scatter beyond this, in kg/m³, is never taken for a meter's noise.
pub(super) const MAX_NOISE: f64 = 0.5;
/// The most, in kg/m³, that is allowed for a bend between two samples.
const MAX_BEND: f64 = 1.5;
/// However slow the polls, the past keeps this weight.
const MIN_FADING: f64 = 0.7;
/// It keeps less where the line can bend by more than a jump between two polls.
const MIN_FADING_IN_BENDS: f64 = 0.4;

/// A level and a slope with fading memory (a critically damped alpha-beta filter), and the noise
/// about them.
#[derive(Debug, Clone)]
pub(super) struct Follower {
    memory_seconds: f64,
    seconds: f64,
    interval: f64,
    level: f64,
    slope: f64,
    variance: f64,
    samples: f64,
}

impl Follower {
    pub(super) fn new(memory_seconds: f64, seconds: f64, kg_m3: f64) -> Self {
        Self {
            memory_seconds,
            seconds,
            interval: 0.0,
            level: kg_m3,
            slope: 0.0,
            variance: FIRST_NOISE.powi(2),
            samples: FIRST_SAMPLES,
        }
    }

    pub(super) fn level(&self) -> f64 {
        self.level
    }

    pub(super) fn noise(&self) -> f64 {
        self.variance.sqrt().min(MAX_NOISE)
    }

    /// The least change that counts as a jump.
    pub(super) fn jump(&self) -> f64 {
        (JUMP_DEVIATIONS * self.noise()).max(MIN_JUMP)
    }

    /// Takes a density in, unless it is a jump. Returns whether it did. The liquid itself may
    /// leave its line by `bend_per_second`, in kg/m³.
    pub(super) fn follow(
        &mut self,
        seconds: f64,
        kg_m3: f64,
        is_vouched_for: bool,
        learns_noise: bool,
        bend_per_second: f64,
    ) -> bool {
        let interval = (seconds - self.seconds).max(0.0);
        // A slope says nothing about the far side of an outage.
        if interval > 4.0 * self.interval.max(self.memory_seconds) {
            self.slope = 0.0;
        }
        let expected = self.level + self.slope * interval;
        let surprise = kg_m3 - expected;
        let bend = (bend_per_second * interval).min(MAX_BEND);
        let is_drop = -surprise - bend > (JUMP_DEVIATIONS * self.noise()).max(MIN_DROP);
        if surprise.abs() - bend > self.jump() || (is_drop && !is_vouched_for) {
            return false;
        }
        let min_fading = if bend > MIN_JUMP {
            MIN_FADING_IN_BENDS
        } else {
            MIN_FADING
        };
        let fading = (self.memory_seconds / (self.memory_seconds + interval)).max(min_fading);
        self.level = expected + (1.0 - fading * fading) * surprise;
        if interval > 0.0 {
            self.slope += (1.0 - fading).powi(2) * surprise / interval;
        }
        if learns_noise {
            self.samples = (self.samples + 1.0).min(NOISE_MEMORY_SAMPLES);
            self.variance += (surprise * surprise - self.variance) / self.samples;
        }
        (self.seconds, self.interval) = (seconds, interval);
        true
    }

    /// Carries on from a line that has proved steady.
    pub(super) fn resume(&mut self, seconds: f64, steady: &Line, learns_noise: bool) {
        // Back at the old level, the slope of a short stretch is all noise.
        let is_back = (steady.mean() - self.level).abs() <= self.jump();
        (self.level, self.slope) = if is_back {
            (steady.mean(), 0.0)
        } else {
            (steady.at(seconds), steady.slope())
        };
        self.interval = (seconds - self.seconds) / f64::from(steady.count());
        self.seconds = seconds;
        if learns_noise {
            let weight = f64::from(steady.count()) / (f64::from(steady.count()) + self.samples);
            self.variance += weight * (steady.scatter().powi(2) - self.variance).max(0.0);
        }
    }

    pub(super) fn move_to(&mut self, seconds: f64, kg_m3: f64) {
        (self.seconds, self.level, self.slope) = (seconds, kg_m3, 0.0);
    }

    pub(super) fn set_noise(&mut self, kg_m3: f64) {
        self.variance = kg_m3 * kg_m3;
    }
}
