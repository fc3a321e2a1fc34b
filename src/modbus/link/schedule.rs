//! When each meter is polled. No I/O: time is an argument.
//!
//! Polls fall on a fixed grid, so they never drift; one that cannot be made before the next is
//! due is skipped. A meter that does not answer holds the bus for a whole timeout, so after its
//! second failure it is tried only when that delays nobody, or else rarely.

use std::time::Duration;

use tokio::time::Instant;

/// A silent meter's tries grow apart up to this, even when they delay nobody.
const MAX_IDLE_REST: Duration = Duration::from_secs(5);
/// Silent meters together take at most one part in this many of the others' time...
const SHARE: u32 = 25;
/// ...unless that would leave one untried for longer than this.
const MAX_REST: Duration = Duration::from_secs(300);

#[derive(Debug, Clone)]
pub(super) struct Schedule {
    pub interval: Duration,
    pub due: Instant,
    silence: Option<Silence>,
}

#[derive(Debug, Clone)]
struct Silence {
    failures: u32,
    last_try: Instant,
    /// How long that try held the bus.
    cost: Duration,
}

/// How the rest of the bus stands.
#[derive(Debug, Clone, Copy)]
pub(super) struct Others {
    /// When a meter that answers is next due.
    pub next_due: Option<Instant>,
    silent: u32,
}

impl Schedule {
    pub(super) fn new(interval: Duration, now: Instant) -> Self {
        Self {
            interval: interval.max(Duration::from_millis(1)),
            due: now,
            silence: None,
        }
    }

    pub(super) fn is_silent(&self) -> bool {
        self.silence.is_some()
    }

    /// Moves on to the first point of the grid after `now`.
    pub(super) fn advance(&mut self, now: Instant) {
        self.due += self.interval;
        if self.due <= now {
            let into_interval = (now - self.due).as_nanos() % self.interval.as_nanos();
            self.due = now + self.interval - Duration::from_nanos(into_interval as u64);
        }
    }

    pub(super) fn answered(&mut self) {
        self.silence = None;
    }

    pub(super) fn failed(&mut self, now: Instant, cost: Duration) {
        let before = self.silence.as_ref().map_or(0, |silence| silence.failures);
        self.silence = Some(Silence {
            failures: before.saturating_add(1),
            last_try: now,
            cost,
        });
    }

    /// Grants one prompt try.
    pub(super) fn forgive(&mut self) {
        if let Some(silence) = &mut self.silence {
            silence.failures = 1;
        }
    }

    /// Whether to let this turn pass.
    pub(super) fn is_resting(&self, now: Instant, others: Others) -> bool {
        let Some(silence) = self.silence.as_ref().filter(|silence| silence.failures > 1) else {
            return false;
        };
        let delays_others = others.next_due.is_some_and(|due| now + silence.cost > due);
        let rest = if delays_others {
            (silence.cost * SHARE * others.silent).min(MAX_REST)
        } else {
            (silence.cost * (1 << (silence.failures - 2).min(10))).min(MAX_IDLE_REST)
        };
        now < silence.last_try + rest
    }
}

impl Others {
    pub(super) fn of<'a>(schedules: impl Iterator<Item = &'a Schedule> + Clone) -> Self {
        let answering = schedules.clone().filter(|schedule| !schedule.is_silent());
        Self {
            next_due: answering.map(|schedule| schedule.due).min(),
            silent: schedules.filter(|schedule| schedule.is_silent()).count() as u32,
        }
    }
}
