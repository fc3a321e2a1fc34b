//! Finds where a hydrometer began to float in the wort, if its log starts before that.

use std::collections::BTreeMap;

use super::first_extract::{MEDIAN_OF, MIN_PLATO, Timed};

const HOUR_SECONDS: f64 = 3600.0;
/// The earliest readings are kept from this many different minutes.
const MAX_MINUTES: usize = 1000;
/// Bubbles move a floating hydrometer by up to this much.
const NOISE_PLATO: f64 = 1.0;
/// The fastest yeasts stay below this.
const MAX_PLATO_PER_HOUR: f64 = 1.0;
/// A jump that is undone within this time was a disturbance.
const MAX_DISTURBANCE_SECONDS: f64 = 3.0 * HOUR_SECONDS;
/// After this, a jump may as well be a hydrometer that was stuck and came free.
const MAX_SETTLING_SECONDS: f64 = 12.0 * HOUR_SECONDS;
/// A later jump of more than this leaves the original extract in doubt.
const MAX_LATE_JUMP_PLATO: f64 = 3.0;

/// The earliest readings of a log that may come in any order.
#[derive(Default)]
pub(super) struct Earliest(BTreeMap<i64, Vec<Timed>>);

pub(super) enum Start {
    /// The first reading is of the wort.
    AtOnce,
    /// This one is the first that is.
    Later(Timed),
    /// The gravity jumps at this reading, and either side of the jump may be the wort.
    Unclear(Timed),
}

impl Earliest {
    pub(super) fn add(&mut self, point: Timed) {
        let minute = (point.seconds / 60.0).floor() as i64;
        let is_full = self.0.len() >= MAX_MINUTES;
        if is_full
            && self
                .0
                .last_key_value()
                .is_some_and(|(last, _)| minute > *last)
        {
            return;
        }
        let points = self.0.entry(minute).or_default();
        points.insert(
            points.partition_point(|early| early.seconds <= point.seconds),
            point,
        );
        points.truncate(MEDIAN_OF);
        if self.0.len() > MAX_MINUTES {
            self.0.pop_last();
        }
    }

    /// In order of time.
    pub(super) fn points(&self) -> impl Iterator<Item = Timed> + Clone {
        self.0.values().flatten().copied()
    }

    /// Looks for the last lasting jump before the gravity begins to fall as a fermentation's does.
    pub(super) fn start(&self) -> Start {
        let points = Vec::from_iter(self.points());
        let (mut start, mut last, mut next) = (0, 0, 1);
        // The very last reading cannot show that a jump lasts.
        while next + 1 < points.len() {
            let (before, point) = (points[last], points[next]);
            if is_jump(before, point) || is_jump(points[start], point) {
                let soon = points[next + 1..].iter();
                let mut soon = soon
                    .take_while(|later| later.seconds - point.seconds <= MAX_DISTURBANCE_SECONDS);
                let is_back = |later: &Timed| {
                    (later.plato - before.plato).abs() <= NOISE_PLATO
                        && !is_jump(points[start], *later)
                };
                if let Some(skipped) = soon.position(is_back) {
                    next += 1 + skipped;
                } else if point.seconds - points[0].seconds <= MAX_SETTLING_SECONDS
                    || before.plato < MIN_PLATO
                {
                    start = next;
                } else if before.plato - point.plato > MAX_LATE_JUMP_PLATO {
                    return Start::Unclear(point);
                } else {
                    break;
                }
            } else if points[start].plato - point.plato > NOISE_PLATO {
                break;
            }
            (last, next) = (next, next + 1);
        }
        match points.get(start) {
            Some(point) if point.seconds > points[0].seconds => Start::Later(*point),
            _ => Start::AtOnce,
        }
    }
}

/// Whether the gravity changes faster than any fermentation does, or rises from water to wort.
fn is_jump(earlier: Timed, later: Timed) -> bool {
    let hours = (later.seconds - earlier.seconds) / HOUR_SECONDS;
    let change = later.plato - earlier.plato;
    change.abs() > NOISE_PLATO + MAX_PLATO_PER_HOUR * hours
        || (earlier.plato < NOISE_PLATO && later.plato >= MIN_PLATO)
}
