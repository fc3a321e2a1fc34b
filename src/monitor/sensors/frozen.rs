//! Tells when a signal that was noisy has stopped changing.

/// Of the last 32 changes, this many must turn round for a signal to be noisy. A ramp has none.
const MIN_TURNS: u32 = 8;
/// A pause is doubted when it is this many times the longest that the signal has shown.
const PAUSE_FACTOR: f64 = 3.0;
/// The longest pause is forgotten over about this long.
const MEMORY_SECONDS: f64 = 86_400.0;
/// A signal that repeats this often before it has ever been noisy has no noise of its own.
const NOISELESS_REPEATS: u32 = 10;

#[derive(Debug, Clone, Default)]
pub(super) struct Liveness {
    /// The value, and since when it has been so.
    last: Option<(f64, f64)>,
    repeats: u32,
    is_noiseless: bool,
    last_change: f32,
    smallest_change: f32,
    /// A bit for each of the last changes: whether it turned round, and whether it was larger than
    /// the smallest.
    turns: u32,
    large_changes: u32,
    longest_pause: f32,
    last_pause: f32,
}

impl Liveness {
    /// The time that a pause may last, if this one has outlasted it.
    pub(super) fn frozen_for(
        &mut self,
        seconds: f64,
        value: f64,
        limit: f64,
        is_clear: bool,
    ) -> Option<f64> {
        let Some((last, since)) = self.last else {
            self.last = Some((value, seconds));
            return None;
        };
        let (pause, longest) = (seconds - since, f64::from(self.longest_pause));
        let allowed = limit.max(PAUSE_FACTOR * longest);
        if value.to_bits() == last.to_bits() {
            self.repeats = self.repeats.saturating_add(1);
            self.is_noiseless |= self.repeats >= NOISELESS_REPEATS && self.turns == 0;
            // One repeat may be chance, however long the time between two polls.
            return (self.is_noisy() && pause > allowed && self.repeats > 1).then_some(allowed);
        }
        // A time without polls is no pause, and a real fault must not teach that its length is normal.
        let pause = match self.repeats {
            0 => 0.0,
            // Only a meter that pauses time after time updates as slowly as that.
            _ if self.is_noisy() => pause.min(limit.max(PAUSE_FACTOR * f64::from(self.last_pause))),
            // A rest before the noise began says nothing of how often the meter updates.
            _ if self.turns == 0 => 0.0,
            _ => pause,
        };
        let fading = (1.0 - (seconds - since) / MEMORY_SECONDS).max(0.5);
        self.last_pause = pause as f32;
        self.longest_pause = (longest * fading).max(pause) as f32;
        (self.last, self.repeats) = (Some((value, seconds)), 0);
        // The scatter of gas is not the noise of a signal that has none.
        if is_clear || !self.is_noiseless {
            self.note_change((value - last) as f32);
        }
        None
    }

    pub(super) fn has_changed_since(&self, seconds: f64) -> bool {
        self.last.is_some_and(|(_, since)| since > seconds)
    }

    /// For how long it has had its last value.
    pub(super) fn pause(&self, seconds: f64) -> f64 {
        self.last.map_or(0.0, |(_, since)| seconds - since)
    }

    pub(super) fn has_repeated(&self) -> bool {
        self.repeats > 0
    }

    pub(super) fn interrupt(&mut self) {
        (self.last, self.repeats) = (None, 0);
    }

    fn note_change(&mut self, change: f32) {
        if self.smallest_change == 0.0 || change.abs() < self.smallest_change {
            self.smallest_change = change.abs();
        }
        self.turns = self.turns << 1 | u32::from(change * self.last_change < 0.0);
        self.large_changes =
            self.large_changes << 1 | u32::from(change.abs() > 1.5 * self.smallest_change);
        self.last_change = change;
    }

    /// A signal that only flips its last digit now and then can rest for any length of time.
    pub(super) fn is_noisy(&self) -> bool {
        let only_flips = self.longest_pause > 0.0 && self.large_changes.count_ones() < 4;
        self.turns.count_ones() >= MIN_TURNS && !only_flips
    }
}
