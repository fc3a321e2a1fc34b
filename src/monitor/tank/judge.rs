//! Decides what the liquid on the present path is, and whether it is a new fill.

use super::{
    Fill, Finding, Level, MAX_GAP_SECONDS, MINUTE, Origin, Product, STAGE_SECONDS, Tank,
    WEAK_WORT_POINTS, absence::Verdict, path::Path,
};
use crate::api::Contents;

const COLD_CELSIUS: f64 = 4.0;
/// Unfermented wort moves by less than this many points an hour (1.1 °P a day), for this long.
const REST_RATE: f64 = 0.18;
const REST_SECONDS: f64 = 45.0 * MINUTE;
/// A slow fall of this many points is fermentation.
const FERMENTING_POINTS: f64 = 2.0;

impl Tank {
    /// Keeps track of when the liquid came, and of its level before it fermented.
    pub(super) fn note_fill(&mut self, level: Level) {
        let Some(path) = &self.path else {
            return;
        };
        let is_product = matches!(self.product, Product::Here);
        if !is_product && level.points < WEAK_WORT_POINTS {
            (self.fill, self.is_watching) = (None, true);
        }
        let fill = self.fill.get_or_insert(Fill {
            seconds: level.seconds,
            was_seen: self.is_watching,
            ..Fill::default()
        });
        if !path.has_new_bin() || fill.has_fermented || (!is_product && level.could_be_water()) {
            return;
        }
        if path.fall() >= FERMENTING_POINTS.max(self.noise * 6.0) {
            fill.has_fermented = true;
        } else if fill.wort.is_none() {
            let rest = path.at_rest(REST_SECONDS, REST_RATE);
            fill.wort = rest.filter(|rest| rest.points >= WEAK_WORT_POINTS);
        }
    }

    pub(super) fn judge(&mut self, level: Level) -> Contents {
        self.note_fill(level);
        let is_time_in_doubt = self.is_time_in_doubt;
        let resolution = self.origin.resolution(self.noise);
        let Some(path) = &mut self.path else {
            return Contents::Unknown;
        };
        let is_settled = path.settled.is_some();
        self.is_time_in_doubt &= !is_settled;
        let fill = self.fill.unwrap_or_default();
        let is_water = level.could_be_water() && !fill.has_fermented;
        let has_stood = level.seconds - path.since >= STAGE_SECONDS;
        let is_wort = fill.sure_wort().is_some_and(|wort| {
            fill.has_fermented || (has_stood && !path.was_hot && wort.celsius >= COLD_CELSIUS)
        });
        match &mut self.product {
            Product::Here => return Contents::Product,
            Product::Announced { is_here, .. } if is_water && self.origin == Origin::Meter => {
                *is_here = false;
            }
            Product::Announced { is_here, points } => {
                let is_expected = points.is_some_and(|points| (level.points - points).abs() < 2.0);
                let is_heavy = level.points >= WEAK_WORT_POINTS && !path.was_hot;
                let is_vouched_for = *is_here || is_expected;
                if self.origin != Origin::Meter {
                    self.path = Some(Path::settled_at(level));
                    self.product = Product::Here;
                    return Contents::Product;
                }
                if is_settled && (is_vouched_for || is_heavy || has_stood) {
                    self.product = Product::Here;
                    return Contents::Product;
                }
                if is_vouched_for {
                    return Contents::Product;
                }
            }
            Product::Away(absence) if is_water && !absence.is_exactly_back(path, resolution) => {
                return absence.note_water(level);
            }
            Product::Away(absence) => match absence.judge(path, resolution, is_time_in_doubt) {
                Verdict::Undecided if !is_wort && !fill.has_fermented => {}
                Verdict::Undecided | Verdict::Replaced => {
                    let (last, has_left) = (absence.path.end(), absence.has_left);
                    let gap = path.since - absence.since.min(last.seconds);
                    if let Some(fill) = &mut self.fill {
                        fill.was_seen |= !absence.is_interrupted() && gap <= MAX_GAP_SECONDS;
                    }
                    self.product = Product::None;
                    if !has_left {
                        self.report(Finding::Left(last));
                    }
                    return self.judge(level);
                }
                Verdict::Same(step) => {
                    let (last, has_left) = (absence.path.end(), absence.has_left);
                    self.fill = absence.hand_over(path, step);
                    self.product = Product::Here;
                    if has_left {
                        self.report(Finding::Returned(last));
                    }
                    if let Some(step) = step {
                        self.note_step(step);
                    }
                    return Contents::Product;
                }
            },
            Product::None if is_wort || fill.has_fermented => {
                self.product = Product::Here;
                if is_wort && fill.was_seen {
                    self.report(Finding::Filled);
                }
                return Contents::Product;
            }
            Product::None => {}
        }
        if is_water {
            return Contents::Water;
        }
        // Acid and sanitizer run cold, soon after the caustic.
        let follows_cleaning = level.seconds - self.last_cleaning <= 2.0 * STAGE_SECONDS;
        let was_hot = self.path.as_ref().is_some_and(|path| path.was_hot);
        if was_hot || (follows_cleaning && !has_stood && level.points < WEAK_WORT_POINTS) {
            return Contents::Cleaning;
        }
        Contents::Unknown
    }
}
