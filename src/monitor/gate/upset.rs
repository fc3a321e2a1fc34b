//! Decides when a disturbed density is steady again.

use super::{
    follower::{FIRST_NOISE, Follower, MAX_NOISE},
    indicator::Indication,
};
use crate::monitor::line::Line;

/// More gas than this share of the volume never gives a steady density.
const MAX_STEADY_GAS: f64 = 0.03;
/// Gas is taken to scatter by at least this share of the drop that it causes. An estimate.
const GAS_SCATTER: f64 = 0.2;
/// A level counts once gas would be as steady as that by chance no more often than this.
const MAX_CHANCE: f64 = 0.003;
/// A level that gas could explain must be steady for at most this many times `settle`.
const MAX_SETTLE_FACTOR: f64 = 3.0;
/// A quiet density scatters by at most 1.5 times its usual noise, or by this in kg/m³.
const QUIET_KG_M3: f64 = 0.02;
/// Amid gas it scatters by no more than this in any case.
const MAX_QUIET_KG_M3: f64 = 0.25;
/// A new level takes this many samples, however slow the polls.
pub(super) const MIN_SAMPLES: u32 = 4;

/// What a sample in an upset is judged against.
pub(super) struct Situation<'a> {
    /// The undisturbed density, if there has been one.
    pub before: Option<&'a Follower>,
    pub indication: Indication,
    pub settle_seconds: f64,
    /// The last undisturbed sample is no older than the hold time.
    pub is_recent: bool,
    pub was_empty: bool,
    pub is_copy: bool,
    /// The recent samples scatter more than noise does, and hang from an upper edge as in gas.
    pub is_bubbling: bool,
    pub is_lopsided: bool,
}

/// A disturbance, with its latest stretch of samples that lie on one line.
#[derive(Debug, Clone, Copy)]
pub(super) struct Upset {
    pub reason: &'static str,
    samples: u32,
    first_seconds: f64,
    /// The lowest and the highest density so far.
    extremes: (f64, f64),
    /// The density has gone one way only, as it does from one liquid to another.
    is_one_way: bool,
    began_in_gas: bool,
    stretch: Line,
    stretch_seconds: f64,
    is_at_old_level: bool,
    is_indicated: bool,
}

impl Upset {
    pub(super) fn new(reason: &'static str) -> Self {
        Self {
            reason,
            samples: 0,
            first_seconds: f64::INFINITY,
            extremes: (f64::INFINITY, f64::NEG_INFINITY),
            is_one_way: true,
            began_in_gas: false,
            stretch: Line::default(),
            stretch_seconds: f64::INFINITY,
            is_at_old_level: false,
            is_indicated: false,
        }
    }

    pub(super) fn samples(&self) -> u32 {
        self.samples
    }

    pub(super) fn is_one_way(&self) -> bool {
        self.is_one_way
    }

    pub(super) fn age(&self, seconds: f64) -> f64 {
        seconds - self.first_seconds
    }

    pub(super) fn steady_since(&self) -> f64 {
        self.stretch_seconds
    }

    /// Since when the density has been back where it was before the upset.
    pub(super) fn back_since(&self) -> Option<f64> {
        (self.is_at_old_level && !self.is_indicated).then_some(self.stretch_seconds)
    }

    /// If the upset ended now, the samples from this time on would have been liquid.
    pub(super) fn candidate_since(&self) -> f64 {
        if self.is_one_way
            && !self.began_in_gas
            && [super::DROPPED, super::ROSE].contains(&self.reason)
        {
            self.first_seconds
        } else {
            self.stretch_seconds
        }
    }

    /// Adds a sample. Returns the steady stretch once it is long enough to end the upset.
    #[cold]
    pub(super) fn settle(&mut self, seconds: f64, kg_m3: f64, now: &Situation<'_>) -> Option<Line> {
        let (level, jump, noise) = match now.before {
            Some(before) => (before.level(), before.jump(), before.noise()),
            None => (f64::NAN, 4.5 * FIRST_NOISE, FIRST_NOISE),
        };
        self.began_in_gas |= self.samples == 0 && now.is_bubbling;
        self.note_path(seconds, kg_m3, (level, jump), now.indication);
        self.stretch.push(seconds, kg_m3);
        let is_amid_gas = self.began_in_gas || (now.is_bubbling && !self.is_one_way);
        let drop = level - self.stretch.mean();
        let is_beyond_gas = drop > MAX_STEADY_GAS * level;
        let is_suspect = match now.indication {
            Indication::Raised | Indication::Gas(_) => true,
            _ if self.is_at_old_level || (is_beyond_gas && !is_amid_gas) => false,
            // With nothing to compare, or amid gas, any new level may be gas.
            Indication::Calm if now.before.is_some() && !now.is_lopsided => false,
            _ if now.before.is_none() || is_amid_gas => true,
            Indication::Calm => false,
            Indication::Unsure => drop > 0.0,
        };
        let max_scatter = match now.indication {
            // The noise that has been learned may be a surge's, and gas can be as steady as that.
            _ if is_suspect && is_amid_gas => (1.5 * noise).clamp(QUIET_KG_M3, MAX_QUIET_KG_M3),
            // A large drop can allow for more, since gas would scatter far more still.
            _ if is_suspect => (1.5 * noise)
                .max((0.01 * drop.max(0.0)).min(3.0 * noise))
                .max(QUIET_KG_M3),
            // With no gas, a restless density is the process's own.
            Indication::Calm if !now.is_recent && !now.is_lopsided => f64::INFINITY,
            _ if self.is_one_way || self.is_at_old_level => MAX_NOISE,
            _ => (3.0 * noise).clamp(0.1, MAX_NOISE),
        };
        let is_at_old_level = (kg_m3 - level).abs() <= jump;
        let is_indicated = now.indication.shows_gas();
        let has_changed = is_indicated != self.is_indicated
            || (is_at_old_level != self.is_at_old_level && max_scatter.is_finite());
        if self.stretch.count() == 1 || has_changed || self.stretch.scatter() > max_scatter {
            (self.stretch, self.stretch_seconds) = (Line::from_iter([(seconds, kg_m3)]), seconds);
            (self.is_at_old_level, self.is_indicated) = (is_at_old_level, is_indicated);
            return None;
        }
        // Another liquid may damp the tube more, but it must be one that gas cannot mimic.
        let is_other_liquid = drop < -jump || (is_beyond_gas && (now.is_recent || now.was_empty));
        // A meter that froze on a sample with gas looks perfectly steady.
        let may_be_frozen = now.is_copy && is_suspect && (drop > 0.0 || kg_m3 < self.extremes.1);
        if (is_indicated && !is_other_liquid) || may_be_frozen {
            return None;
        }
        let is_clean_step =
            self.is_one_way && !is_amid_gas && self.stretch.deviation() <= max_scatter;
        let (samples, factor) = if !is_suspect {
            (if self.is_at_old_level { 2 } else { MIN_SAMPLES }, 1.0)
        } else if is_clean_step {
            // Damping that smeared the step over some samples has smoothed any gas as well.
            let has_crept = self.extremes.1 - self.stretch.mean() > jump;
            let smeared = if has_crept {
                self.samples - self.stretch.count()
            } else {
                0
            };
            proof(max_scatter * f64::from(1 + 2 * smeared).sqrt(), drop)
        } else if drop > 0.0 && max_scatter > 0.25 * GAS_SCATTER * drop {
            // Lasting gas has many chances to look this steady.
            (4 * MIN_SAMPLES, MAX_SETTLE_FACTOR)
        } else {
            (2 * MIN_SAMPLES, MAX_SETTLE_FACTOR)
        };
        // The allowance is for a poll that comes a little early.
        let has_lasted = seconds - self.stretch_seconds >= 0.98 * factor * now.settle_seconds;
        (has_lasted && self.stretch.count() >= samples).then_some(self.stretch)
    }

    fn note_path(
        &mut self,
        seconds: f64,
        kg_m3: f64,
        (level, jump): (f64, f64),
        indication: Indication,
    ) {
        self.samples = self.samples.saturating_add(1);
        self.first_seconds = self.first_seconds.min(seconds);
        let (lowest, highest) = self.extremes;
        let (has_risen, has_fallen) = (kg_m3 > lowest + jump, kg_m3 < highest - jump);
        let has_turned = (has_risen && lowest < level) || (has_fallen && highest > level);
        // With no level to start from, any movement may be gas.
        if has_turned || (level.is_nan() && (has_risen || has_fallen)) || indication.shows_gas() {
            self.is_one_way = false;
        }
        self.extremes = (lowest.min(kg_m3), highest.max(kg_m3));
    }
}

/// For how many samples, and how many times `settle`, a level must be steady to be no gas.
fn proof(max_scatter: f64, drop: f64) -> (u32, f64) {
    // The first samples of all have no drop to go by.
    if drop.is_nan() {
        return (MIN_SAMPLES, 1.0);
    }
    // This is about the chance that one more sample of gas falls within the allowed scatter.
    let chance = (max_scatter / (GAS_SCATTER * drop)).clamp(1e-9, 0.9);
    let further_samples = (MAX_CHANCE.ln() / chance.ln()).ceil() as u32;
    match further_samples + 1 {
        ..=MIN_SAMPLES => (MIN_SAMPLES, 1.0),
        samples if samples < 2 * MIN_SAMPLES => (
            samples,
            f64::from(further_samples) / f64::from(MIN_SAMPLES - 1),
        ),
        samples => (samples.min(4 * MIN_SAMPLES), MAX_SETTLE_FACTOR),
    }
}
