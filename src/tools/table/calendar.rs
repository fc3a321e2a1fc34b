//! Finds the rows of a log whose dates cannot be right, such as one from 1970.

use std::{collections::BTreeMap, ops::RangeInclusive};

const DAY_SECONDS: f64 = 86_400.0;
/// Times are counted in periods of this length, so that memory does not grow with the rows.
const PERIOD_SECONDS: f64 = 10.0 * DAY_SECONDS;
const MAX_PERIODS: usize = 1024;
/// A row in the middle of the file that is this far from all others has a mistyped date.
const MISPLACED_GAP_SECONDS: f64 = 20.0 * DAY_SECONDS;
/// So has a row this long before the rest. A row this long after them may be of an aged wine.
const EARLY_GAP_SECONDS: f64 = 300.0 * DAY_SECONDS;
/// Rows this far from the rest come from a clock that was not set.
const ABSURD_GAP_SECONDS: f64 = 5.0 * 365.0 * DAY_SECONDS;
const MAX_MISTYPED_ROWS: u64 = 3;

#[derive(Default)]
pub(crate) struct Calendar {
    periods: BTreeMap<i64, Stretch>,
}

/// Some rows, with the range of their times and of their places in the file.
#[derive(Clone, Copy)]
struct Stretch {
    rows: u64,
    earliest: f64,
    latest: f64,
    top: u64,
    bottom: u64,
}

impl Calendar {
    /// `place` is the row's position in the file.
    pub(crate) fn add(&mut self, seconds: f64, place: u64) {
        let row = Stretch {
            rows: 1,
            earliest: seconds,
            latest: seconds,
            top: place,
            bottom: place,
        };
        let key = (seconds / PERIOD_SECONDS).floor() as i64;
        if let Some(period) = self.periods.get_mut(&key) {
            *period = period.join(row);
        } else if self.periods.len() < MAX_PERIODS {
            self.periods.insert(key, row);
        }
    }

    /// The range of the times that can be believed, if some cannot.
    pub(crate) fn believable(&self) -> Option<RangeInclusive<f64>> {
        if self.periods.len() == MAX_PERIODS {
            return None;
        }
        let mut stretches: Vec<Stretch> = Vec::new();
        for &period in self.periods.values() {
            match stretches.last_mut() {
                Some(last) if period.earliest - last.latest <= MISPLACED_GAP_SECONDS => {
                    *last = last.join(period)
                }
                _ => stretches.push(period),
            }
        }
        let main = (0..stretches.len()).max_by_key(|&index| stretches[index].rows)?;
        let earlier = Vec::from_iter(stretches[..main].iter().rev().copied());
        let kept = stretches[main]
            .extend(&earlier)
            .extend(&stretches[main + 1..]);
        let all: u64 = stretches.iter().map(|stretch| stretch.rows).sum();
        (kept.rows < all).then_some(kept.earliest..=kept.latest)
    }
}

impl Stretch {
    fn join(self, other: Self) -> Self {
        Self {
            rows: self.rows + other.rows,
            earliest: self.earliest.min(other.earliest),
            latest: self.latest.max(other.latest),
            top: self.top.min(other.top),
            bottom: self.bottom.max(other.bottom),
        }
    }

    /// Takes in stretches that lie ever further away, up to the first that cannot be believed.
    fn extend(mut self, others: &[Self]) -> Self {
        for (index, &next) in others.iter().enumerate() {
            let beyond: u64 = others[index..].iter().map(|other| other.rows).sum();
            let (before, after) = (self.earliest - next.latest, next.earliest - self.latest);
            let is_misplaced = self.top < next.top && next.bottom < self.bottom;
            let is_mistyped =
                beyond <= MAX_MISTYPED_ROWS && (is_misplaced || before > EARLY_GAP_SECONDS);
            if beyond < self.rows && (is_mistyped || before.max(after) > ABSURD_GAP_SECONDS) {
                break;
            }
            self = self.join(next);
        }
        self
    }
}
