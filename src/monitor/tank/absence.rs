//! The time in which the meter does not show the product, and what its end means.

use super::{
    Fill, HOUR, STAGE_SECONDS, WORT_POINTS,
    path::{BIN_SECONDS, Level, MAX_RATE, Path, Resolution},
};
use crate::api::Contents;

/// The product has left once the meter has been empty or rinsed this long, or less after cleaning.
const LEFT_AFTER_SECONDS: f64 = 12.0 * HOUR;
const LEFT_AFTER_CLEANING_SECONDS: f64 = 2.0 * HOUR;
/// Until this long after it left, the same level again is the same product.
const RETURNS_WITHIN_SECONDS: f64 = 72.0 * HOUR;
/// No addition takes longer to pour and mix. A fall that goes on is fermentation, however fast.
const POUR_SECONDS: f64 = 2.0 * HOUR;
/// A rise of this many points is new wort if the tank was emptied, or if it undoes most of the
/// fermentation. It would take about 60 g/kg of sugar.
pub(super) const REFILL_POINTS: f64 = 22.0;
/// A batch that has fallen by no more than this (1 °P) is still in its lag.
const LAG_POINTS: f64 = 4.0;

/// A change of density that fermentation cannot make.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Step {
    /// When it began.
    pub seconds: f64,
    /// The first steady level after it.
    pub after: Level,
    /// In points, with what fermented meanwhile put back.
    pub change: f64,
    /// How far `change` may be off.
    pub error: f64,
    /// It is no new step. The last one was larger by `change`, and has this `error`.
    pub is_revision: bool,
}

pub(super) enum Verdict {
    /// The product is back, after this step if there was one.
    Same(Option<Step>),
    /// New wort has taken its place.
    Replaced,
    Undecided,
}

#[derive(Debug, Clone)]
pub(super) struct Absence {
    /// The product's path and fill, as it left them.
    pub path: Path,
    pub fill: Option<Fill>,
    pub since: f64,
    pub has_left: bool,
    from: Level,
    was_drained: bool,
    was_rinsed: bool,
    was_cleaned: bool,
    /// The liquid in the meter looks like water. It was a rinse if something else follows it.
    is_water: bool,
}

impl Absence {
    pub(super) fn new(path: Path, from: Option<Level>, since: f64, fill: Option<Fill>) -> Self {
        Self {
            from: from.unwrap_or_else(|| path.end()),
            path,
            fill,
            since,
            has_left: false,
            was_drained: false,
            was_rinsed: false,
            was_cleaned: false,
            is_water: false,
        }
    }

    pub(super) fn is_interrupted(&self) -> bool {
        self.was_drained || self.was_rinsed || self.was_cleaned || self.is_water
    }

    pub(super) fn note(&mut self, contents: Contents) {
        self.was_drained |= contents == Contents::Empty;
        self.was_cleaned |= contents == Contents::Cleaning;
    }

    /// Gives what the meter holds. A product as light as water cannot be told from it.
    pub(super) fn note_water(&mut self, level: Level) -> Contents {
        self.is_water = true;
        let is_alike = (level.points - self.path.last.points).abs() < 1.0;
        if is_alike && !self.was_cleaned && !self.has_left {
            Contents::Unknown
        } else {
            Contents::Water
        }
    }

    /// Whether a product as light as water has stood again at its own density and temperature.
    pub(super) fn is_exactly_back(&self, path: &Path, resolution: Resolution) -> bool {
        !self.was_cleaned
            && !self.has_left
            && path.last.seconds - path.since >= STAGE_SECONDS
            && (path.last.celsius - self.from.celsius).abs() <= 0.7
            && !self.path.could_be_rinse(path.end(), resolution)
    }

    /// A liquid has passed. A density that only crossed water's on its way was no rinse, and a
    /// liquid that followed a rinse and did not stay was for cleaning.
    pub(super) fn note_passed(&mut self, path: &Path, next: Option<Level>) {
        let is_crossing = path.settled.is_none()
            && (path.last.celsius - self.from.celsius).abs() < 1.0
            && next
                .is_some_and(|next| next.could_be_water() || next.points * self.from.points < 0.0);
        self.was_cleaned |= self.was_rinsed && !self.is_water && path.settled.is_some();
        self.was_rinsed |= self.is_water && !is_crossing;
        self.is_water = false;
    }

    pub(super) fn shift(&mut self, points: f64) {
        self.path.shift(points);
        self.from.points += points;
    }

    /// True once, when the product has been away too long. What stands in the meter is judged first.
    pub(super) fn is_over(&mut self, seconds: f64, path: Option<&Path>) -> bool {
        let limit = if self.was_cleaned {
            LEFT_AFTER_CLEANING_SECONDS
        } else {
            LEFT_AFTER_SECONDS
        };
        let is_judged = path.is_none_or(|path| {
            self.is_water
                || seconds - path.since > STAGE_SECONDS
                || (path.last.points - self.from.points).abs() > 1.0
        });
        let is_over = self.is_interrupted() && is_judged && seconds - self.since >= limit;
        is_over && !std::mem::replace(&mut self.has_left, true)
    }

    /// The fastest fall that is fermentation, and not something that is still being poured.
    pub(super) fn max_rate(&self, level: Level) -> f64 {
        let is_recent = level.seconds - self.path.last.seconds < POUR_SECONDS;
        if is_recent && !self.is_interrupted() && level.points < self.from.points {
            (3.0 * self.path.rate + 0.7).min(MAX_RATE)
        } else {
            MAX_RATE
        }
    }

    /// Whether the product is back on its path after a wild sample or a pocket of gas.
    pub(super) fn was_a_blip(&self, level: Level, resolution: Resolution) -> bool {
        let limit = BIN_SECONDS * if self.is_water { 0.2 } else { 2.0 };
        // Noise can bring a rinse's density back onto the path, but not its temperature.
        let is_as_warm = (level.celsius - self.path.last.celsius).abs() <= 0.2;
        let could_be_rinse = (level.could_be_water() && (self.was_drained || !is_as_warm))
            || self.path.could_be_rinse(level, resolution);
        (level.seconds - self.since <= limit || !self.is_interrupted())
            && !(self.was_rinsed || self.was_cleaned || self.has_left || could_be_rinse)
            && self.path.leads_to(level, resolution)
    }

    /// Whether a log has come back from a wild row, faster than yeast could have brought it.
    pub(super) fn was_a_wild_row(&self, wild: &Path, level: Level, resolution: Resolution) -> bool {
        let fall = wild.last.points - level.points;
        let rate = fall / level.hours_since(wild.last);
        // Between close rows, noise alone can make any rate.
        resolution.is_coarse
            && fall > resolution.rise / 2.0
            && !self.is_interrupted()
            && wild.settled.is_none()
            && rate > 2.0 * self.path.rate + 0.7
            && self.path.departure(level, resolution).is_none()
    }

    /// The step from the product to a path, once that is steady.
    pub(super) fn step_to(&self, path: &Path) -> Option<Step> {
        let (after, rate_after) = path.settled?;
        let hours = after.hours_since(self.from);
        let hours_after = ((after.seconds - path.since) / HOUR).clamp(0.0, hours);
        let fermented = self.path.rate * (hours - hours_after) + rate_after * hours_after;
        // Over a long gap, the rate may have been anything near the two that were seen.
        let rate_error = (self.path.rate - rate_after).abs() + 0.3 * self.path.rate;
        let change = after.points - self.from.points + fermented;
        let gas = if change > 0.0 {
            self.from.gas
        } else {
            after.gas
        };
        Some(Step {
            seconds: self.since,
            after,
            change,
            error: rate_error * (hours - hours_after) + gas + after.slack(self.from),
            is_revision: false,
        })
    }

    pub(super) fn judge(
        &mut self,
        path: &Path,
        resolution: Resolution,
        is_time_in_doubt: bool,
    ) -> Verdict {
        // Water does not ferment, so a level that drifts away from it was no rinse.
        self.is_water = false;
        let Some(step) = self.step_to(path) else {
            return Verdict::Undecided;
        };
        let (after, rise) = (step.after, step.after.points - self.from.points);
        let least = if rise > 0.0 {
            resolution.rise
        } else {
            resolution.fall
        };
        let share = if resolution.is_coarse { 1.0 } else { 0.7 };
        // A small rise from one low bin is only the end of some gas that slipped through.
        let was_a_dip = (0.0..2.0 * least).contains(&step.change)
            && !resolution.is_coarse
            && after.points - self.path.end().points < least / 2.0;
        let is_level = was_a_dip
            || (step.change.abs() < share * least + step.error
                && rise < least + self.from.gas + after.slack(self.from));
        let fall = self.path.peak - self.from.points;
        let is_new_wort = rise >= REFILL_POINTS && after.points >= WORT_POINTS;
        if !self.is_interrupted() {
            if is_new_wort && fall >= LAG_POINTS && rise >= 0.75 * fall {
                return Verdict::Replaced;
            }
            // No addition takes this much off, but days that the clock has missed do.
            let has_fermented_unseen = is_time_in_doubt && rise <= -REFILL_POINTS;
            return Verdict::Same((!is_level && !has_fermented_unseen).then_some(step));
        }
        let has_stood = path.last.seconds - path.since >= STAGE_SECONDS;
        let hours = path.last.hours_since(self.from);
        let is_as_warm = (path.last.celsius - self.from.celsius).abs() <= 3.0 + 2.0 * hours;
        let is_back = if self.was_cleaned || self.has_left {
            is_level && has_stood && hours * HOUR <= RETURNS_WITHIN_SECONDS
        } else {
            is_level || self.path.departure(after, resolution).is_none()
        };
        // What follows a rinse may be caustic or acid that happens to be as dense as the product.
        if self.was_rinsed && !has_stood {
            return Verdict::Undecided;
        }
        if is_back && is_as_warm {
            return Verdict::Same(None);
        }
        // A loop is often stopped while something is poured in.
        let was_paused = !self.was_cleaned && path.since - self.since <= POUR_SECONDS;
        let is_topped_up = fall < LAG_POINTS && self.from.points.min(after.points) >= WORT_POINTS;
        let is_sweetened = !self.was_rinsed && rise > 0.0 && !is_new_wort;
        if was_paused && !is_level && (is_topped_up || (is_sweetened && has_stood)) {
            return Verdict::Same(Some(step));
        }
        Verdict::Undecided
    }

    /// Passes what is known of the product on to its new path, and gives its fill.
    pub(super) fn hand_over(&self, path: &mut Path, step: Option<Step>) -> Option<Fill> {
        let mut fill = self.fill?;
        path.was_hot = false;
        match step {
            None => path.peak = path.peak.max(self.path.peak),
            // Sugar wakes the yeast, so the path starts over. Water does not.
            Some(step) if step.change > 0.0 => {}
            Some(step) => path.peak = path.peak.max(self.path.peak + step.change),
        }
        if step.is_some() && fill.sure_wort().is_none() {
            fill.wort = None;
        }
        fill.has_fermented |= step.is_none() && path.fall() >= LAG_POINTS;
        Some(fill)
    }
}
