//! Whether an alarm's condition holds, before any delay.

use std::time::Duration;

use super::{
    LineRule,
    limits::{Edge, Limits},
};
use crate::{
    api::{AlarmKind, DisplayUnits, Purpose, Reading},
    monitor::{
        BatchRule,
        batch::{Fault, Judgement, Tracker},
        trend::Trend,
    },
    units::format_duration,
};

/// A raised drift warning stands until the limit is this many horizons away.
const DRIFT_RELEASE: f64 = 1.5;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Rule {
    Limit(Limits),
    Drift {
        limits: Limits,
        horizon: Duration,
    },
    NoData,
    Batch(BatchRule),
    /// The running batch has a question about an addition.
    UnexplainedStep,
    Line(LineRule),
}

impl Rule {
    pub(super) fn kind(&self) -> AlarmKind {
        match self {
            Self::Limit(_) => AlarmKind::Limit,
            Self::Drift { .. } => AlarmKind::Drift,
            Self::NoData => AlarmKind::NoData,
            Self::UnexplainedStep => AlarmKind::UnexplainedStep,
            Self::Line(LineRule::NoBatch { .. }) => AlarmKind::NoBatch,
            Self::Line(LineRule::UnknownStrength { .. }) => AlarmKind::UnknownStrength,
            Self::Batch(BatchRule::NoStart { .. }) => AlarmKind::NoStart,
            Self::Batch(BatchRule::Stalled { .. }) => AlarmKind::Stalled,
            Self::Batch(BatchRule::Corridor { .. }) => AlarmKind::Corridor,
        }
    }

    pub(crate) fn limits(&self) -> Option<&Limits> {
        match self {
            Self::Limit(limits) | Self::Drift { limits, .. } => Some(limits),
            Self::NoData | Self::Batch(_) | Self::UnexplainedStep | Self::Line(_) => None,
        }
    }
}

/// What an alarm is judged on.
pub(in crate::monitor) struct Evidence<'a> {
    pub seconds: f64,
    pub reading: &'a Reading,
    /// The units of the messages.
    pub display: DisplayUnits,
    /// False when time has passed but nothing new was measured.
    pub is_new: bool,
    pub has_usable_data: bool,
    /// The meter says that nothing flows.
    pub is_stopped: bool,
    /// The running batch, while its readings can be trusted.
    pub tracker: Option<&'a Tracker>,
}

/// A rule with what it remembers from sample to sample.
#[derive(Clone)]
pub(super) struct Condition {
    rule: Rule,
    trend: Option<Box<Trend>>,
    /// The limit last passed or approached.
    edge: Option<Edge>,
    seconds_left: Option<f64>,
    fault: Option<Fault>,
}

impl Condition {
    pub(super) fn new(rule: Rule) -> Self {
        let trend = match rule {
            Rule::Drift { horizon, .. } => Some(Box::new(Trend::new(horizon))),
            _ => None,
        };
        Self {
            rule,
            trend,
            edge: None,
            seconds_left: None,
            fault: None,
        }
    }

    pub(super) fn edge(&self) -> Option<Edge> {
        self.edge
    }

    pub(super) fn seconds_left(&self) -> Option<f64> {
        self.seconds_left
    }

    /// Forgets the trend, when earlier values no longer compare with later ones.
    pub(super) fn forget(&mut self) {
        self.seconds_left = None;
        if let Some(trend) = &mut self.trend {
            trend.clear();
        }
    }

    /// `None` when the evidence cannot tell.
    pub(super) fn holds(&mut self, evidence: &Evidence<'_>, is_active: bool) -> Option<bool> {
        match &self.rule {
            Rule::Limit(limits) => self.is_past_limit(*limits, evidence, is_active),
            Rule::Drift { limits, horizon } => {
                let release = if is_active { DRIFT_RELEASE } else { 1.0 };
                self.is_drifting(*limits, horizon.as_secs_f64() * release, evidence)
            }
            Rule::NoData => Some(!evidence.has_usable_data),
            Rule::Line(rule) => rule.holds(evidence.reading, evidence.is_stopped, is_active),
            Rule::UnexplainedStep => Some(evidence.reading.batch.as_ref()?.question.is_some()),
            Rule::Batch(rule) => match evidence.tracker?.judge(rule, is_active)? {
                Judgement::Fine => Some(false),
                Judgement::Tripped(fault) => {
                    self.fault = Some(fault);
                    Some(true)
                }
            },
        }
    }

    fn is_past_limit(
        &mut self,
        limits: Limits,
        evidence: &Evidence<'_>,
        is_active: bool,
    ) -> Option<bool> {
        let purpose = if is_active {
            Purpose::ClearAlarm
        } else {
            Purpose::RaiseAlarm
        };
        let measured = evidence.reading.usable(purpose, limits.quantity)?;
        // With both limits passed by a wide band, staying with one keeps the alarm from flapping.
        let passed = |edge: &Edge| limits.margin(measured, *edge) < 0.0;
        if let Some(edge) = self
            .edge
            .filter(passed)
            .or_else(|| limits.edges().find(passed))
        {
            self.edge = Some(edge);
            return Some(true);
        }
        // After a restart it is not known which limit raised the alarm.
        let mut raised_by = limits
            .edges()
            .filter(|edge| self.edge.is_none_or(|known| known == *edge));
        Some(is_active && raised_by.any(|edge| limits.margin(measured, edge) < limits.deadband))
    }

    fn is_drifting(
        &mut self,
        limits: Limits,
        horizon: f64,
        evidence: &Evidence<'_>,
    ) -> Option<bool> {
        self.seconds_left = None;
        let measured = evidence
            .reading
            .usable(Purpose::RaiseAlarm, limits.quantity)?;
        let trend = self.trend.as_mut()?;
        if evidence.is_new {
            trend.push(evidence.seconds, measured.value);
        }
        if limits
            .edges()
            .any(|edge| limits.margin(measured, edge) < 0.0)
        {
            // The warning came true. It stands until the value is back inside.
            self.seconds_left = Some(0.0);
            return None;
        }
        if !trend.can_tell() {
            return None;
        }
        let soon = limits.edges().find_map(|edge| {
            let margin = limits.margin(measured, edge);
            let value_at_limit = measured.value + if edge.is_high { margin } else { -margin };
            let left = trend.seconds_until(evidence.seconds, value_at_limit, edge.is_high)?;
            (left <= horizon).then_some((edge, left))
        });
        (self.edge, self.seconds_left) = soon.unzip();
        Some(soon.is_some())
    }

    /// Why the alarm is raised or cleared, with the value and the limit.
    #[cold]
    pub(super) fn explain(&self, evidence: &Evidence<'_>, is_raised: bool) -> String {
        let (reading, display) = (evidence.reading, evidence.display);
        let shown = |limits: &Limits| display.readout_for(limits.quantity, reading);
        let measured = self
            .rule
            .limits()
            .and_then(|limits| limits.quantity.interval(reading));
        let edge = if is_raised { self.edge } else { None };
        match (&self.rule, measured, edge) {
            (Rule::Limit(limits), Some(measured), Some(edge)) => {
                limits.describe_breach(measured, edge, shown(limits))
            }
            (Rule::Limit(limits), Some(measured), None) => {
                limits.describe_return(measured, shown(limits))
            }
            (Rule::Drift { limits, .. }, Some(measured), Some(edge)) => format!(
                "{} is heading for {}, about {} away",
                limits.describe_value(measured, shown(limits)),
                limits.describe_edge(edge, shown(limits)),
                format_duration(self.seconds_left.unwrap_or_default().round().max(1.0)),
            ),
            (Rule::Drift { limits, .. }, Some(measured), None) => {
                format!(
                    "{} is no longer heading for a limit",
                    limits.describe_value(measured, shown(limits))
                )
            }
            (Rule::Line(rule), ..) => rule.explain(reading, is_raised),
            (Rule::UnexplainedStep, ..) => (reading.batch.as_ref())
                .and_then(|batch| batch.question.clone())
                .unwrap_or("every step is explained".to_owned()),
            (Rule::NoData, ..) if is_raised => {
                let reason = reading.reason.as_deref().unwrap_or_default();
                format!("no usable data: {reason}")
            }
            (Rule::NoData, ..) => "the meter gives usable data again".to_owned(),
            _ if is_raised => self
                .fault
                .map(|fault| fault.describe(display))
                .unwrap_or_default(),
            _ => "the batch is back on course".to_owned(),
        }
    }
}
