//! An alarm's life: delays, raising, clearing, acknowledging and shelving, after ISA-18.2.
//!
//! Only a measured value raises or clears a process alarm. Missing, invalid and held data leave it
//! as it is.

mod limits;
mod line;
mod rule;
#[cfg(test)]
mod tests;

use std::{borrow::Cow, sync::Arc, time::Duration};

pub(crate) use limits::{Limits, Trigger};
pub(crate) use line::LineRule;
use rule::Condition;
pub(super) use rule::Evidence;
pub(crate) use rule::Rule;

use super::Moment;
use crate::api::{AlarmMemory, AlarmReading, EventKind, Purpose, Quality, Reading, Severity};
use crate::units::format_duration;

/// A shelved alarm always comes back.
pub(crate) const MAX_SHELF: Duration = Duration::from_secs(7 * 86_400);

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct AlarmSettings {
    pub name: Arc<str>,
    pub rule: Rule,
    pub severity: Severity,
    pub delay: Duration,
    pub off_delay: Duration,
    pub only_when_flowing: bool,
}

impl AlarmSettings {
    /// A warning with no delays.
    pub(crate) fn new(name: &str, rule: Rule) -> Self {
        Self {
            name: name.into(),
            rule,
            severity: Severity::default(),
            delay: Duration::ZERO,
            off_delay: Duration::ZERO,
            only_when_flowing: false,
        }
    }

    /// A drift warning. Its off delay keeps a trend at the edge of significance from chattering.
    pub(crate) fn drift(name: &str, limits: Limits, horizon: Duration) -> Self {
        Self {
            off_delay: horizon / 10,
            ..Self::new(name, Rule::Drift { limits, horizon })
        }
    }
}

/// A change of state, to be logged and stored.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct AlarmChange {
    pub kind: EventKind,
    pub message: String,
    pub severity: Severity,
    pub memory: AlarmMemory,
}

#[derive(Clone)]
pub(super) struct Alarm {
    settings: AlarmSettings,
    condition: Condition,
    memory: AlarmMemory,
    /// How long the condition has been seen to differ from the state.
    pending_seconds: f64,
    /// The time up to which that has been counted or passed over.
    pending_at: Option<f64>,
    shelved_until_seconds: Option<f64>,
    is_suppressed: bool,
}

impl Alarm {
    pub(super) fn new(settings: AlarmSettings) -> Self {
        Self {
            condition: Condition::new(settings.rule.clone()),
            memory: AlarmMemory {
                name: settings.name.clone(),
                ..AlarmMemory::default()
            },
            settings,
            pending_seconds: 0.0,
            pending_at: None,
            shelved_until_seconds: None,
            is_suppressed: false,
        }
    }

    pub(super) fn settings(&self) -> &AlarmSettings {
        &self.settings
    }

    pub(super) fn memory(&self) -> &AlarmMemory {
        &self.memory
    }

    pub(super) fn is_at_rest(&self) -> bool {
        self.memory.since.is_none() && self.memory.shelved_until.is_none()
    }

    pub(super) fn restore(&mut self, now: Moment, memory: AlarmMemory) {
        self.shelved_until_seconds = memory
            .shelved_until
            .map(|until| now.seconds + (-now.seconds_since(until)).min(MAX_SHELF.as_secs_f64()));
        self.memory = memory;
    }

    /// A shelf from an earlier boot ends by the wall clock. One from this boot keeps its time left.
    pub(super) fn redate(&mut self, now: Moment, times: &crate::api::Redating) {
        if let Some(until) = self.memory.shelved_until
            && times.shift_of(until) != times.step
        {
            let left = -now.seconds_since(times.apply(until));
            self.shelved_until_seconds = Some(now.seconds + left.min(MAX_SHELF.as_secs_f64()));
        }
        times.shift_optional(&mut self.memory.since);
        times.shift_optional(&mut self.memory.shelved_until);
    }

    /// Takes new settings and keeps the state.
    pub(super) fn reconfigure(&mut self, settings: AlarmSettings) {
        if settings.rule != self.settings.rule {
            self.condition = Condition::new(settings.rule.clone());
            self.reset_delay();
        }
        self.settings = settings;
    }

    pub(super) fn forget_trend(&mut self) {
        self.condition.forget();
    }

    pub(super) fn update(&mut self, now: Moment, evidence: &Evidence<'_>) -> Option<AlarmChange> {
        self.is_suppressed = self.settings.only_when_flowing && evidence.is_stopped;
        // Meters also show no flow through a slug of gas.
        if self.is_suppressed && evidence.reading.quality == Quality::Held {
            self.pass_over_gap(now);
            return None;
        }
        if self.is_suppressed {
            self.condition.forget();
            return self.clear("suppressed while nothing flows");
        }
        let (is_active, edge) = (self.memory.active, self.condition.edge());
        let Some(holds) = self.condition.holds(evidence, is_active) else {
            self.pass_over_gap(now);
            return None;
        };
        if holds == is_active {
            self.reset_delay();
            let crossed_over = holds && edge.is_some() && edge != self.condition.edge();
            return crossed_over.then(|| self.raise(now, evidence));
        }
        // Time passing is evidence of missing data, but not of anything else.
        if !evidence.is_new && self.settings.rule != Rule::NoData {
            return None;
        }
        self.pending_seconds += now.seconds - self.pending_at.unwrap_or(now.seconds);
        self.pending_at = Some(now.seconds);
        let delay = if holds {
            self.settings.delay
        } else {
            self.settings.off_delay
        };
        if self.pending_seconds < delay.as_secs_f64() {
            None
        } else if holds {
            Some(self.raise(now, evidence))
        } else {
            self.clear(&self.condition.explain(evidence, false))
        }
    }

    /// A gap pauses the wait to raise, so that a flaky link cannot hide an excursion. It goes on
    /// from the gap's end, or lone samples would add nothing to it. The wait to clear starts over.
    fn pass_over_gap(&mut self, now: Moment) {
        match self.memory.active {
            true => self.reset_delay(),
            false => self.pending_at = self.pending_at.and(Some(now.seconds)),
        }
    }

    fn reset_delay(&mut self) {
        (self.pending_seconds, self.pending_at) = (0.0, None);
    }

    #[cold]
    fn raise(&mut self, now: Moment, evidence: &Evidence<'_>) -> AlarmChange {
        self.reset_delay();
        let message = self.condition.explain(evidence, true);
        self.memory.active = true;
        self.memory.unacknowledged = true;
        self.memory.since = Some(now.wall);
        self.memory.message = Some(message.as_str().into());
        self.change(EventKind::Raised, message)
    }

    pub(super) fn clear(&mut self, why: &str) -> Option<AlarmChange> {
        self.reset_delay();
        if !self.memory.active {
            return None;
        }
        self.memory.active = false;
        self.forget_if_settled();
        Some(self.change(EventKind::Cleared, why.to_owned()))
    }

    /// What raised an alarm is shown until it has both cleared and been acknowledged.
    fn forget_if_settled(&mut self) {
        if !self.memory.active && !self.memory.unacknowledged {
            (self.memory.since, self.memory.message) = (None, None);
        }
    }

    pub(super) fn acknowledge(&mut self) -> Option<AlarmChange> {
        if !self.memory.unacknowledged {
            return None;
        }
        let message = self
            .memory
            .message
            .as_deref()
            .unwrap_or_default()
            .to_owned();
        self.memory.unacknowledged = false;
        self.forget_if_settled();
        Some(self.change(EventKind::Acknowledged, message))
    }

    pub(super) fn shelve(&mut self, now: Moment, duration: Duration) -> AlarmChange {
        let seconds = duration.min(MAX_SHELF).as_secs_f64();
        self.shelved_until_seconds = Some(now.seconds + seconds);
        self.memory.shelved_until = Some(now.wall_after(seconds));
        self.change(
            EventKind::Shelved,
            format!("shelved for {}", format_duration(seconds)),
        )
    }

    pub(super) fn unshelve(&mut self, why: &str) -> Option<AlarmChange> {
        self.shelved_until_seconds.take()?;
        self.memory.shelved_until = None;
        Some(self.change(EventKind::Unshelved, why.to_owned()))
    }

    pub(super) fn expire_shelf(&mut self, now: Moment) -> Option<AlarmChange> {
        let has_expired = self.shelved_until_seconds? <= now.seconds;
        has_expired.then(|| self.unshelve("its time on the shelf ran out"))?
    }

    #[cold]
    fn change(&self, kind: EventKind, message: String) -> AlarmChange {
        AlarmChange {
            kind,
            message,
            severity: self.settings.severity,
            memory: self.memory.clone(),
        }
    }

    pub(super) fn reading(&self, of: &Reading) -> AlarmReading {
        let limits = self.settings.rule.limits();
        AlarmReading {
            name: self.settings.name.clone(),
            active: self.memory.active,
            kind: self.settings.rule.kind(),
            severity: self.settings.severity,
            unacknowledged: self.memory.unacknowledged,
            since: self.memory.since,
            shelved_until: self.memory.shelved_until,
            suppressed: self.is_suppressed.then_some(true),
            message: self.memory.message.clone(),
            quantity: limits.map(|limits| Cow::Borrowed(limits.quantity.name())),
            value: limits
                .and_then(|limits| of.usable(Purpose::RaiseAlarm, limits.quantity))
                .map(|measured| measured.value),
            low: limits.and_then(|limits| limits.low),
            high: limits.and_then(|limits| limits.high),
            seconds_left: self.condition.seconds_left().filter(|_| self.memory.active),
        }
    }
}
