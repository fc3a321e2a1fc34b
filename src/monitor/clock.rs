//! Time as the monitor is told it.

use jiff::{SignedDuration, Timestamp};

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

    /// How long ago the wall clock showed `earlier`; negative if it has yet to.
    pub(crate) fn seconds_since(self, earlier: Timestamp) -> f64 {
        self.wall.duration_since(earlier).as_secs_f64()
    }
}
