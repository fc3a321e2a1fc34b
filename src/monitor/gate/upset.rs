//! Decides when a disturbed density is steady again.

use std::time::Duration;

use super::{
    follower::{FIRST_NOISE, Follower, MAX_NOISE},
    indicator::Indication,
};
use crate::monitor::line::Line;

/// More gas than this share of the volume never gives a steady density.
const MAX_STEADY_GAS: f64 = 0.03;
/// A level that gas could explain must be steady for this many times as long.
const SUSPICION: u32 = 3;
/// A quiet density scatters by at most 1.5 times its usual noise, or by this in kg/m³.
const QUIET_KG_M3: f64 = 0.02;
/// A new level takes this many samples, however slow the polls.
const MIN_SAMPLES: u32 = 4;

/// What a sample in an upset is judged against.
pub(super) struct Situation<'a> {
    /// The undisturbed density, if there has been one.
    pub before: Option<&'a Follower>,
    pub indication: Indication,
    pub settle: Duration,
    /// The last undisturbed sample is no older than the hold time.
    pub is_recent: bool,
    pub was_empty: bool,
}

/// A disturbance, with its latest stretch of samples that lie on one line.
#[derive(Debug, Clone, Copy)]
pub(super) struct Upset {
    pub reason: &'static str,
    stretch: Line,
    start_seconds: f64,
    is_at_old_level: bool,
    is_indicated: bool,
}

impl Upset {
    pub(super) fn new(reason: &'static str) -> Self {
        Self {
            reason,
            stretch: Line::default(),
            start_seconds: 0.0,
            is_at_old_level: false,
            is_indicated: false,
        }
    }

    /// Adds a sample. Returns the steady stretch once it is long enough to end the upset.
    #[cold]
    pub(super) fn settle(&mut self, seconds: f64, kg_m3: f64, now: &Situation<'_>) -> Option<Line> {
        // With nothing to compare, any liquid is heavier than what came before.
        let (level, jump, noise) = now.before.map_or((0.0, 0.0, FIRST_NOISE), |before| {
            (before.level(), before.jump(), before.noise())
        });
        self.stretch.push(seconds, kg_m3);
        let drop = level - self.stretch.mean();
        let is_beyond_gas = drop > MAX_STEADY_GAS * level;
        let is_suspect = match now.indication {
            Indication::Calm => false,
            Indication::Unsure => !self.is_at_old_level && drop > 0.0 && !is_beyond_gas,
            Indication::Raised => true,
        };
        let most_scatter = match now.indication {
            _ if is_suspect => (1.5 * noise).max(QUIET_KG_M3),
            // With no gas, a restless density is the process's own.
            Indication::Calm if !now.is_recent => f64::INFINITY,
            _ => MAX_NOISE,
        };
        let is_at_old_level = (kg_m3 - level).abs() <= jump;
        let is_indicated = now.indication == Indication::Raised;
        let has_changed = is_indicated != self.is_indicated
            || (is_at_old_level != self.is_at_old_level && most_scatter.is_finite());
        if self.stretch.count() == 1 || has_changed || self.stretch.scatter() > most_scatter {
            *self = Self {
                reason: self.reason,
                stretch: Line::from_iter([(seconds, kg_m3)]),
                start_seconds: seconds,
                is_at_old_level,
                is_indicated,
            };
            return None;
        }
        // Another liquid may damp the tube more, but it must be one that gas cannot mimic.
        let is_other_liquid = drop < -jump || (is_beyond_gas && (now.is_recent || now.was_empty));
        let (samples, settle) = match (is_suspect, self.is_at_old_level) {
            (true, _) => (2 * MIN_SAMPLES, SUSPICION * now.settle),
            (false, false) => (MIN_SAMPLES, now.settle),
            (false, true) => (2, now.settle),
        };
        let has_lasted =
            self.stretch.count() >= samples && seconds - self.start_seconds >= settle.as_secs_f64();
        (has_lasted && (!is_indicated || is_other_liquid)).then_some(self.stretch)
    }
}
