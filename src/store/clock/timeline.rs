//! Which boot of the machine wrote which time, and how far each must move. No I/O and no clock.
//!
//! Within a boot the time since boot is never wrong. So when the wall clock is stepped, all that
//! this boot has recorded is off by that step. All times here are in milliseconds.

use std::collections::{BTreeMap, HashMap};

use serde::{Deserialize, Serialize};

use crate::api::Redating;

/// A smaller step changes nothing.
pub(crate) const MIN_STEP: i64 = 2_000;
/// A quartz clock is off by less than one part in this many. A step within that corrects drift,
/// which came about slowly, so it says nothing of earlier times.
const DRIFT_PARTS: i64 = 10_000;
const MAX_BOOTS: usize = 16;
/// A time this long before its boot was typed by a person who knew better than the clock.
const MAX_BACKDATING: i64 = 90 * 86_400_000;
/// Stands for every boot that is too old to be moved.
const SETTLED: i64 = 0;

/// One moment on two clocks.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Clocks {
    pub wall: i64,
    pub since_boot: i64,
}

impl Clocks {
    /// When the machine booted, by this wall clock.
    fn origin(self) -> i64 {
        self.wall - self.since_boot
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Boot {
    pub number: i64,
    pub id: String,
    pub origin: i64,
    /// From its first use of the record to its last.
    pub start: i64,
    pub end: i64,
    /// The sum of the steps of its own clock. A clock that has been set is trusted.
    pub steps: i64,
    /// How far the present boot has moved it. Another step may take that back.
    pub moved: i64,
    /// The last row of each growing table before it began.
    pub after_rows: BTreeMap<String, i64>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Timeline {
    /// Oldest first.
    pub earlier: Vec<Boot>,
    pub present: Boot,
    /// The number of the boot that wrote a time, for those in rows that change.
    pub earlier_times: HashMap<i64, i64>,
}

/// What a look at the clock has changed.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Moves {
    /// One for each boot, oldest first, with the present boot last.
    pub shifts: Vec<i64>,
    pub times: Redating,
}

impl Timeline {
    /// Ends the present boot, which wrote those of `times` that no other did, and begins the next.
    pub(super) fn begin(
        &mut self,
        id: &str,
        clocks: Clocks,
        after_rows: BTreeMap<String, i64>,
        times: impl IntoIterator<Item = i64>,
    ) {
        let next = Boot {
            number: self.present.number + 1,
            id: id.to_owned(),
            origin: clocks.origin(),
            start: clocks.wall,
            end: clocks.wall,
            after_rows,
            ..Boot::default()
        };
        let last = std::mem::replace(&mut self.present, next);
        let writer = |time: i64| match self.earlier_times.get(&time) {
            Some(boot) => *boot,
            None if time < last.start - MAX_BACKDATING => SETTLED,
            None => last.number,
        };
        self.earlier_times = times.into_iter().map(|time| (time, writer(time))).collect();
        if last.end != 0 {
            self.earlier.push(last);
        }
        self.earlier
            .drain(..self.earlier.len().saturating_sub(MAX_BOOTS));
        self.earlier.iter_mut().for_each(|boot| boot.moved = 0);
    }

    /// By how much the wall clock has been stepped since [`Self::follow`], if at all.
    pub(super) fn step(&self, clocks: Clocks) -> i64 {
        let step = clocks.origin() - self.present.origin;
        if step.abs() < MIN_STEP { 0 } else { step }
    }

    /// Takes the wall clock to be right from now on.
    pub(super) fn follow(&mut self, clocks: Clocks) -> Moves {
        let mut step = self.step(clocks);
        let present = &mut self.present;
        present.origin += step;
        if step.abs() * DRIFT_PARTS <= clocks.wall - step - present.start {
            step = 0;
        }
        present.start += step;
        present.steps += step;
        present.end = clocks.wall;

        let mut shifts = self.placement();
        for (boot, shift) in self.earlier.iter_mut().zip(&mut shifts) {
            *shift -= boot.moved;
            boot.moved += *shift;
            boot.start += *shift;
            boot.end += *shift;
        }
        let shift_of = |number: i64| {
            let index = self.earlier.iter().position(|boot| boot.number == number);
            index.map_or(0, |index| shifts[index])
        };
        let mut times = Redating {
            step,
            earlier: HashMap::new(),
        };
        for (time, boot) in std::mem::take(&mut self.earlier_times) {
            times.earlier.insert(time, shift_of(boot));
            self.earlier_times.insert(time + shift_of(boot), boot);
        }
        shifts.push(step);
        Moves { shifts, times }
    }

    /// How far this boot began before the last one ended. Only a wrong clock can do that.
    pub(super) fn behind(&self) -> i64 {
        let last = self.earlier.last();
        last.map_or(0, |last| (last.end - self.present.start).max(0))
    }

    /// How far to move each earlier boot from where the present boot found it.
    ///
    /// A boot whose clock was never set may have been wrong. That shows if it is out of order with
    /// a boot before it or with the present one, although there is room for it between them. If
    /// there is no room, it may be the present clock that is wrong, and nothing moves.
    fn placement(&self) -> Vec<i64> {
        let found = |boot: &Boot| (boot.start - boot.moved, boot.end - boot.moved);
        let spans: Vec<_> = self.earlier.iter().map(found).collect();
        let mut shifts = vec![0; spans.len()];
        let mut needed = 0;
        for (index, &(start, end)) in spans.iter().enumerate().rev() {
            let was_set = self.earlier[index].steps.abs() >= MIN_STEP;
            let is_in_order = spans[..index].iter().all(|span| span.1 < start + MIN_STEP);
            let room = self.present.start - end - needed;
            if (was_set || is_in_order) && room > -MIN_STEP {
                // The present boot may have gone on with their wrong clock, and then they belong
                // just before it. Otherwise each moves no further than it must.
                let began_behind = self.present.start - self.present.steps + MIN_STEP < end;
                let mut earliest = if began_behind { end + room } else { end };
                for (later, &(start, end)) in spans.iter().enumerate().skip(index + 1) {
                    let placed = start.min(self.present.start - needed).max(earliest);
                    shifts[later] = placed - start;
                    (earliest, needed) = (placed + end - start, needed - (end - start));
                }
                break;
            }
            if was_set {
                break;
            }
            needed += end - start;
        }
        shifts
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOUR: i64 = 3_600_000;
    const DAY: i64 = 24 * HOUR;
    const YEAR: i64 = 365 * DAY;

    /// A machine whose clock is `error` ahead of the truth. Each boot writes one time.
    #[derive(Default)]
    struct Machine {
        timeline: Timeline,
        now: i64,
        booted: i64,
        error: i64,
        /// As recorded, and the truth.
        times: Vec<(i64, i64)>,
    }

    impl Machine {
        fn new() -> Self {
            Self {
                now: 56 * YEAR,
                ..Self::default()
            }
        }

        fn clocks(&self) -> Clocks {
            Clocks {
                wall: self.now + self.error,
                since_boot: self.now - self.booted,
            }
        }

        /// After an outage, runs for an hour.
        fn boot(mut self, outage: i64, error: i64) -> Self {
            self.now += outage;
            (self.booted, self.error) = (self.now, error);
            let (clocks, times) = (self.clocks(), self.times.iter().map(|time| time.0));
            self.timeline.begin("", clocks, BTreeMap::new(), times);
            self = self.step_to(error);
            // Apart from each other's, as times in milliseconds are.
            let time = self.now + self.times.len() as i64 + 1;
            self.times.push((time + error, time));
            self.run(HOUR)
        }

        fn run(mut self, time: i64) -> Self {
            self.now += time;
            let error = self.error;
            self.step_to(error)
        }

        fn step_to(mut self, error: i64) -> Self {
            self.error = error;
            let Redating { step, earlier } = self.timeline.follow(self.clocks()).times;
            for (time, _) in &mut self.times {
                *time += earlier.get(time).unwrap_or(&step);
            }
            self
        }

        fn errors(&self) -> Vec<i64> {
            self.times
                .iter()
                .map(|(time, truth)| time - truth)
                .collect()
        }
    }

    const ERRORS: [i64; 6] = [-56 * YEAR, -3 * DAY, -60_000, 60_000, DAY, YEAR];

    #[test]
    fn step_puts_this_boot_right_and_leaves_the_others() {
        for error in ERRORS {
            for outage in [0, HOUR, 3 * DAY] {
                let machine = Machine::new()
                    .boot(0, 0)
                    .boot(2 * DAY, 0)
                    .boot(outage, error);
                assert_eq!(machine.step_to(0).errors(), [0, 0, 0], "{error} {outage}");
            }
            assert_eq!(Machine::new().boot(0, error).step_to(0).errors(), [0]);
        }
    }

    #[test]
    fn wrong_steps_are_taken_back_by_the_right_one() {
        let mut machine = Machine::new().boot(0, 0).boot(2 * DAY, 0).boot(HOUR, 0);
        for error in ERRORS.into_iter().chain([-DAY]) {
            machine = machine.step_to(error).run(HOUR);
        }
        assert_eq!(machine.step_to(0).errors(), [0, 0, 0]);
    }

    #[test]
    fn boots_that_were_never_put_right_are_off_by_no_more_than_the_outages() {
        for error in [-56 * YEAR, -3 * DAY, DAY, YEAR] {
            let wrong = || {
                Machine::new()
                    .boot(0, 0)
                    .boot(60_000, error)
                    .boot(60_000, error)
            };
            for machine in [
                wrong().boot(60_000, 0),
                wrong().boot(60_000, error).step_to(0),
            ] {
                let errors = machine.boot(DAY, 0).errors();
                assert_eq!([errors[0], errors[3], errors[4]], [0, 0, 0]);
                assert!(
                    errors.iter().all(|error| error.abs() <= 120_000),
                    "{errors:?}"
                );
            }
        }
    }

    #[test]
    fn boot_in_1970_moves_nothing_and_is_known_to_be_behind() {
        let machine = Machine::new().boot(0, 0).boot(DAY, 0).boot(0, -56 * YEAR);
        assert_eq!(machine.errors()[..2], [0, 0]);
        assert_eq!(machine.timeline.behind(), 56 * YEAR);
        assert_eq!(machine.step_to(0).timeline.behind(), 0);
    }

    #[test]
    fn boot_whose_clock_was_set_is_never_moved() {
        let machine = Machine::new().boot(0, 0).boot(2 * DAY, -2 * DAY).step_to(0);
        assert_eq!(machine.boot(0, -DAY).errors(), [0, 0, -DAY]);
    }

    #[test]
    fn correction_of_a_months_drift_moves_nothing() {
        let machine = Machine::new().boot(0, 0).run(30 * DAY).step_to(40_000);
        assert_eq!(machine.errors(), [0]);
        assert_eq!(machine.timeline.step(machine.clocks()), 0);
    }
}
