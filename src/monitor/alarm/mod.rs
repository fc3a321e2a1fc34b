//! An alarm's life: delays, raising, clearing, acknowledging and shelving, after ISA-18.2.
//!
//! Only a measured value raises or clears a process alarm. One that cannot be judged stays as it
//! is, and `no-data` says so.

mod chatter;
mod delay;
mod judge;
mod limits;
mod line;
mod rule;
mod settings;
#[cfg(test)]
mod tests;

use std::{borrow::Cow, time::Duration};

use chatter::Chatter;
use delay::{Delay, Gap};
pub(super) use judge::{judge_all, judge_late};
pub(crate) use limits::{Limits, Trigger};
pub(crate) use line::LineRule;
pub(super) use rule::Evidence;
pub(crate) use rule::Rule;
use rule::{Causes, Condition, Finding, HIGH, LOW};
pub(crate) use settings::AlarmSettings;

use super::Moment;
use crate::api::{AlarmMemory, AlarmReading, EventKind, Purpose, Reading, Severity};
use crate::units::format_duration;

/// A shelved alarm always comes back.
pub(crate) const MAX_SHELF: Duration = Duration::from_secs(7 * 86_400);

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
    /// Why it is raised. Another cause raises it anew.
    raised_for: Causes,
    delay: Delay,
    chatter: Chatter,
    is_blind: bool,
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
            raised_for: 0,
            delay: Delay::default(),
            chatter: Chatter::default(),
            is_blind: false,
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
        // Only the message says which limit raised it.
        let names = |limit: &str| {
            memory
                .message
                .as_ref()
                .is_some_and(|text| text.contains(limit))
        };
        self.raised_for = match (names("the low limit"), names("the high limit")) {
            _ if !memory.active => 0,
            (true, false) => LOW,
            (false, true) => HIGH,
            _ => Causes::MAX,
        };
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
            self.delay.reset();
        }
        self.settings = settings;
    }

    pub(super) fn forget_trend(&mut self) {
        self.condition.forget();
    }

    /// Judges any alarm but `no-data`.
    fn update(&mut self, now: Moment, evidence: &Evidence<'_>) -> Option<AlarmChange> {
        self.is_blind = false;
        if self.is_stopped(evidence) {
            return self.suppress(now, evidence);
        }
        let finding = self.condition.judge(evidence, self.raised_for);
        self.is_blind = finding == Finding::Blind;
        match finding {
            // Time passing is evidence of missing data, but not of anything else.
            Finding::Judged(causes) if !evidence.is_new && causes != self.raised_for => None,
            _ => self.follow(now, evidence, finding, |alarm| {
                alarm.condition.explain(evidence, true)
            }),
        }
    }

    fn is_stopped(&mut self, evidence: &Evidence<'_>) -> bool {
        self.is_suppressed = self.settings.only_when_flowing && evidence.is_stopped;
        self.is_suppressed
    }

    /// A stop clears the alarm. It only pauses the on-delay, or a filler's short runs would never add up.
    fn suppress(&mut self, now: Moment, evidence: &Evidence<'_>) -> Option<AlarmChange> {
        self.condition.forget();
        if self.memory.active && self.chatter.may_clear(now.seconds, evidence.poll_seconds) {
            return self.clear("suppressed while nothing flows");
        }
        self.delay
            .pass(Gap::Stopped, now.seconds, false, evidence.no_data_seconds);
        None
    }

    /// Runs the delays, and raises or clears. `explain` says why it would be raised.
    fn follow(
        &mut self,
        now: Moment,
        evidence: &Evidence<'_>,
        finding: Finding,
        explain: impl FnOnce(&Self) -> String,
    ) -> Option<AlarmChange> {
        let (seconds, poll_seconds, is_active) =
            (now.seconds, evidence.poll_seconds, self.memory.active);
        let Finding::Judged(causes) = finding else {
            let gap = if finding == Finding::Blind {
                Gap::Blind
            } else {
                Gap::Held
            };
            self.delay
                .pass(gap, seconds, is_active, evidence.no_data_seconds);
            return None;
        };
        if causes == 0 {
            if !is_active {
                self.delay.reset();
                return None;
            }
            let may_clear = self.chatter.may_clear(seconds, poll_seconds);
            if self.delay.count(seconds, poll_seconds) < self.settings.off_delay.as_secs_f64()
                || !may_clear
            {
                return None;
            }
            return self.clear(&self.condition.explain(evidence, false));
        }
        self.chatter.note_condition(seconds);
        let is_news = causes & !self.raised_for != 0;
        if !is_news || self.chatter.is_chattering() {
            self.delay.reset();
            if causes != self.raised_for {
                self.memory.message = Some(explain(self).into());
            }
            self.raised_for = causes;
            return None;
        }
        // A swing from one limit to the other has been out of limits for the whole delay already.
        let has_swung = is_active && self.settings.rule != Rule::NoData;
        if !has_swung && self.delay.count(seconds, poll_seconds) < self.settings.delay.as_secs_f64()
        {
            return None;
        }
        let message = explain(self);
        Some(self.raise(now, causes, message, poll_seconds))
    }

    #[cold]
    fn raise(
        &mut self,
        now: Moment,
        causes: Causes,
        mut message: String,
        poll_seconds: f64,
    ) -> AlarmChange {
        self.delay.reset();
        // A batch's alarms and a drift warning have their own hysteresis.
        if matches!(self.settings.rule, Rule::Limit(_) | Rule::NoData) {
            self.chatter.note_raise(now.seconds, poll_seconds);
        }
        if self.chatter.is_chattering() {
            message += "; it is chattering, so it stays raised until it has been quiet for a while";
        }
        (
            self.memory.active,
            self.memory.unacknowledged,
            self.raised_for,
        ) = (true, true, causes);
        self.memory.since = Some(now.wall);
        self.memory.message = Some(message.as_str().into());
        self.change(EventKind::Raised, message)
    }

    pub(super) fn clear(&mut self, why: &str) -> Option<AlarmChange> {
        self.delay.reset();
        if !self.memory.active {
            return None;
        }
        (self.memory.active, self.raised_for) = (false, 0);
        self.chatter.note_clear();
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
        if self.shelved_until_seconds? > now.seconds {
            return None;
        }
        self.unshelve("its time on the shelf ran out")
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
            chattering: self.chatter.is_chattering().then_some(true),
            blind: self.is_blind.then_some(true),
            message: self.memory.message.clone(),
            quantity: limits.map(|limits| Cow::Borrowed(limits.quantity.name())),
            value: limits
                .and_then(|limits| of.usable(Purpose::RaiseAlarm, limits.quantity))
                .map(|measured| measured.value),
            low: limits.and_then(|limits| limits.low),
            high: limits.and_then(|limits| limits.high),
            seconds_left: if self.memory.active {
                self.condition.seconds_left()
            } else {
                None
            },
        }
    }
}
