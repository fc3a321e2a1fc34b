//! Keeps an alarm from being raised and cleared over and over (a chattering alarm, in ISA-18.2).

/// Three raises within this long are chatter, or within this many polls if that is longer.
const WINDOW_SECONDS: f64 = 60.0;
const WINDOW_POLLS: f64 = 60.0;
/// A chattering alarm clears after this long without its condition, and this many polls at least.
const QUIET_SECONDS: f64 = 10.0;
const QUIET_POLLS: f64 = 30.0;
/// It also waits this many times as long as the longest quiet spell so far, up to ten windows.
const SPELL_FACTOR: f64 = 3.0;

#[derive(Debug, Clone, Default)]
pub(super) struct Chatter {
    /// When the alarm was last raised, and the time before.
    raises: [Option<f64>; 2],
    is_chattering: bool,
    quiet_since: Option<f64>,
    longest_spell: f64,
}

impl Chatter {
    pub(super) fn is_chattering(&self) -> bool {
        self.is_chattering
    }

    pub(super) fn note_raise(&mut self, seconds: f64, poll_seconds: f64) {
        let [last, earlier] = self.raises;
        if last.is_none_or(|last| seconds - last > window(poll_seconds)) {
            (self.longest_spell, self.quiet_since) = (0.0, None);
        }
        self.note_condition(seconds);
        self.is_chattering = earlier.is_some_and(|first| seconds - first <= window(poll_seconds));
        self.raises = [Some(seconds), last];
    }

    /// The condition holds.
    pub(super) fn note_condition(&mut self, seconds: f64) {
        if let Some(since) = self.quiet_since.take() {
            self.longest_spell = self.longest_spell.max(seconds - since);
        }
    }

    /// The condition has gone. Returns whether the alarm may clear.
    pub(super) fn may_clear(&mut self, seconds: f64, poll_seconds: f64) -> bool {
        let quiet = seconds - *self.quiet_since.get_or_insert(seconds);
        let by_spells = (SPELL_FACTOR * self.longest_spell).min(10.0 * window(poll_seconds));
        !self.is_chattering || quiet >= QUIET_SECONDS.max(QUIET_POLLS * poll_seconds).max(by_spells)
    }

    pub(super) fn note_clear(&mut self) {
        self.is_chattering = false;
    }
}

fn window(poll_seconds: f64) -> f64 {
    WINDOW_SECONDS.max(WINDOW_POLLS * poll_seconds)
}
