//! Tries a new level on a line before it is trusted, if it was found amid gas.
//!
//! Lasting gas has many chances to look steady or smooth for a moment, but seldom goes on so.

use super::edge::Point;

/// A level this far from the last trusted one is a new one, in kg/m³.
const NEW_LEVEL: f64 = 1.0;
/// This many samples in a row must pass, within this range in kg/m³ unless the liquid surges.
const SAMPLES: u32 = 6;
const MAX_RANGE: f64 = 0.8;
/// Gas this deep, in kg/m³, can stop a meter's flow. After it, even the old level takes a few samples.
const DEEP_GAS: f64 = 8.0;
const OLD_LEVEL_SAMPLES: u32 = 3;

/// What speaks for and against a sample that has passed.
pub(super) struct Evidence {
    /// An indicator's limit or a lasting edge vouches for it.
    pub is_proven: bool,
    pub is_surging: bool,
    pub is_copy: bool,
    /// The last trusted sample is no older than the hold time.
    pub is_recent: bool,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Trial {
    trusted_kg_m3: Option<f64>,
    is_after_gas: bool,
    /// Of the samples that have failed since one was trusted, leaving out those of one level at the end.
    highest: Option<f64>,
    lowest: Option<f64>,
    last_failed: Option<f64>,
    /// From one of those samples to the next. One jump is a step in the liquid.
    jumps: u32,
    /// How many samples have passed, with the lowest and the highest.
    passed: Option<(u32, f64, f64)>,
    /// The samples from this time on are liquid, if the level holds.
    pub since: Option<f64>,
}

impl Trial {
    /// A sample has not passed.
    pub(super) fn fail(&mut self, kg_m3: f64, is_like_gas: bool) {
        if let Some(last) = self.last_failed.replace(kg_m3)
            && (last - kg_m3).abs() > MAX_RANGE
        {
            self.jumps = self.jumps.saturating_add(1);
            self.highest = Some(last.max(self.highest.unwrap_or(last)));
            self.lowest = Some(last.min(self.lowest.unwrap_or(last)));
        }
        self.is_after_gas |= is_like_gas && self.jumps > 1;
        (self.passed, self.since) = (None, None);
    }

    /// A sample has passed. Returns whether it is trusted.
    pub(super) fn pass(&mut self, point: Point, evidence: &Evidence) -> bool {
        let kg_m3 = point.kg_m3;
        // Gas that hides a heavier liquid can land on the old level, or be frozen there.
        let is_amid_gas = self.highest.is_some_and(|highest| kg_m3 < highest);
        let is_old = (self.trusted_kg_m3).is_some_and(|old| (kg_m3 - old).abs() <= NEW_LEVEL)
            && (evidence.is_recent || !is_amid_gas);
        let was_deep = self.lowest.is_some_and(|lowest| kg_m3 - lowest > DEEP_GAS);
        if self.is_after_gas && (!is_old || was_deep) && !evidence.is_proven {
            let (count, low, high) = self.passed.get_or_insert((0, kg_m3, kg_m3));
            *count += u32::from(!(evidence.is_copy && is_amid_gas));
            (*low, *high) = (low.min(kg_m3), high.max(kg_m3));
            if *high - *low > MAX_RANGE && !evidence.is_surging {
                (*count, *low, *high) = (1, kg_m3, kg_m3);
            }
            if *count < if is_old { OLD_LEVEL_SAMPLES } else { SAMPLES } {
                self.since.get_or_insert(point.seconds);
                return false;
            }
        }
        *self = Self {
            trusted_kg_m3: Some(kg_m3),
            since: self.since,
            ..Self::default()
        };
        true
    }
}
