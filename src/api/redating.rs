//! How times change when the clock that they were read from turns out to be wrong.

use std::collections::HashMap;

use jiff::{SignedDuration, Timestamp};

/// All in milliseconds.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Redating {
    /// Added to each time from this boot of the machine.
    pub step: i64,
    /// Each time from an earlier boot, with what is added to it instead. That is mostly nothing.
    pub earlier: HashMap<i64, i64>,
}

impl Redating {
    pub(crate) fn shift_of(&self, time: Timestamp) -> i64 {
        *self
            .earlier
            .get(&time.as_millisecond())
            .unwrap_or(&self.step)
    }

    pub(crate) fn apply(&self, time: Timestamp) -> Timestamp {
        let shift = SignedDuration::from_millis(self.shift_of(time));
        time.checked_add(shift).unwrap_or(time)
    }

    pub(crate) fn shift(&self, time: &mut Timestamp) {
        *time = self.apply(*time);
    }

    pub(crate) fn shift_optional(&self, time: &mut Option<Timestamp>) {
        *time = time.map(|time| self.apply(time));
    }
}
