//! Time as the monitor is told it.

use jiff::{SignedDuration, Timestamp};

use super::{
    Monitor,
    discovery::Discovery,
    running::RunningBatch,
    vessel::{SeenStep, Vessel},
};
use crate::api::{Batch, Memory, Redating};

/// One instant on two clocks. Delays, trends and staleness use `seconds` alone, so that a step of
/// the wall clock changes nothing but labels.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Moment {
    /// On a monotonic clock, from any origin.
    pub seconds: f64,
    pub wall: Timestamp,
}

impl Moment {
    /// What the wall clock will show (or showed) `seconds` from this moment.
    pub(crate) fn wall_after(self, seconds: f64) -> Timestamp {
        SignedDuration::try_from_secs_f64(seconds)
            .and_then(|duration| self.wall.checked_add(duration))
            .unwrap_or(self.wall)
    }

    /// The same moment on a wall clock that is `seconds` ahead.
    pub(super) fn later_on_the_wall(self, seconds: f64) -> Self {
        let wall = self.wall_after(seconds);
        Self { wall, ..self }
    }

    /// How long ago the wall clock showed `earlier`; negative if it has yet to.
    pub(crate) fn seconds_since(self, earlier: Timestamp) -> f64 {
        self.wall.duration_since(earlier).as_secs_f64()
    }
}

impl Monitor {
    /// Follows a step of the wall clock. Every wall time that a monitor holds must be moved here.
    /// `behind_seconds` is as in [`Memory`].
    pub(crate) fn redate(&mut self, now: Moment, times: &Redating, behind_seconds: f64) {
        for alarm in &mut self.alarms {
            alarm.redate(now.later_on_the_wall(behind_seconds), times);
        }
        for calibration in &mut self.calibrations {
            times.shift(&mut calibration.time);
        }
        if let Some(answer) = &mut self.last_answer {
            times.shift(&mut answer.wall);
        }
        self.totalizer.redate(times);
        self.redate_backlog(times);
        self.runs.redate(times);
        if let Some(batch) = &mut self.product_code.wanted {
            batch.redate(times);
        }
        if let Some(batch) = &mut self.batch {
            batch.redate(times);
        }
        if let Some(vessel) = &mut self.vessel {
            vessel.redate(times);
        }
        self.rebase(now);
    }

    /// Takes a fermenter's past, and its batch's age, from the record again, after it was re-dated.
    pub(crate) fn recall_course(&mut self, now: Moment, memory: &Memory) {
        let offset = self.offset_with(&self.calibrations).unwrap_or(0.0);
        if let Some(batch) = &mut self.batch {
            batch.restart(now, &memory.batch_history, offset);
        }
        self.recall_contents(now, memory);
        self.rebase(now);
    }
}

impl Batch {
    fn redate(&mut self, times: &Redating) {
        times.shift(&mut self.started);
        times.shift_optional(&mut self.ended);
        for addition in &mut self.journal.additions {
            times.shift(&mut addition.time);
            if let Some(step) = &mut addition.step {
                times.shift(&mut step.settled);
            }
        }
        for note in &mut self.journal.notes {
            times.shift(&mut note.time);
        }
        for milestone in &mut self.journal.milestones {
            times.shift_optional(&mut milestone.reached);
        }
    }
}

impl RunningBatch {
    fn redate(&mut self, times: &Redating) {
        let mut record = self.record().clone();
        record.redate(times);
        self.set_record(record);
        self.recorded.redate(times);
        for (discovery, _) in &mut self.unrecorded {
            match discovery {
                Discovery::Extract(_) => {}
                Discovery::Step(seen) => seen.redate(times),
                Discovery::Reached(_, time) => times.shift(time),
            }
        }
        if let Some(departure) = &mut self.departure {
            times.shift(&mut departure.time);
        }
    }
}

impl Vessel {
    fn redate(&mut self, times: &Redating) {
        times.shift(&mut self.last_batch_end);
        self.unclaimed
            .iter_mut()
            .for_each(|seen| seen.redate(times));
        if let Some(batch) = &mut self.ended_batch {
            batch.redate(times);
        }
    }
}

impl SeenStep {
    fn redate(&mut self, times: &Redating) {
        times.shift(&mut self.time);
        times.shift(&mut self.step.settled);
    }
}
