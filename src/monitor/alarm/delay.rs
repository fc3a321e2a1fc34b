//! Times an alarm's on-delay or off-delay across gaps in the evidence.

/// Why an alarm was not judged at some moment.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Gap {
    /// The gate is holding the samples back.
    Held,
    /// The input is missing.
    Blind,
    /// Nothing flows.
    Stopped,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Delay {
    /// How long the condition has differed from the alarm's state, and when it was last seen to.
    seconds: f64,
    last_seen: Option<f64>,
    blind_since: Option<f64>,
    /// The time since `last_seen` does not count.
    is_paused: bool,
}

impl Delay {
    /// Notes that the condition differs from the state now, and gives for how long it has.
    pub(super) fn count(&mut self, seconds: f64, poll_seconds: f64) -> f64 {
        let mut elapsed = seconds - self.last_seen.unwrap_or(seconds);
        if self.is_paused {
            elapsed = elapsed.min(poll_seconds);
        }
        *self = Self {
            seconds: self.seconds + elapsed,
            last_seen: Some(seconds),
            ..Self::default()
        };
        self.seconds
    }

    /// A gap between two samples that are both past a limit counts toward the on-delay, so that a
    /// flaky link cannot hide an excursion. One long enough to raise `no-data` only pauses it, and so
    /// does a stop. No gap counts toward the off-delay, and a blind one starts it over.
    pub(super) fn pass(&mut self, gap: Gap, seconds: f64, is_active: bool, no_data_seconds: f64) {
        match gap {
            Gap::Blind if is_active => self.reset(),
            Gap::Blind => {
                self.is_paused |=
                    seconds - *self.blind_since.get_or_insert(seconds) >= no_data_seconds
            }
            Gap::Held => self.is_paused |= is_active,
            Gap::Stopped => self.is_paused = true,
        }
    }

    pub(super) fn reset(&mut self) {
        *self = Self::default();
    }
}
