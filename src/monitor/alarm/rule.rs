//! Whether an alarm's condition holds, before any delay.

use std::time::Duration;

use super::{
    LineRule,
    limits::{Edge, Limits, Trigger},
};
use crate::{
    api::{AlarmKind, DisplayUnits, Field, Interval, Purpose, Reading},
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
    /// A tank ferments with no batch, so nothing watches its ethanol or its course.
    NoBatch,
    Line(LineRule),
}

impl Rule {
    pub(super) fn kind(&self) -> AlarmKind {
        match self {
            Self::Limit(_) => AlarmKind::Limit,
            Self::Drift { .. } => AlarmKind::Drift,
            Self::NoData => AlarmKind::NoData,
            Self::UnexplainedStep => AlarmKind::UnexplainedStep,
            Self::NoBatch | Self::Line(LineRule::NoBatch | LineRule::UnknownProduct) => {
                AlarmKind::NoBatch
            }
            Self::Line(LineRule::UnknownStrength { .. }) => AlarmKind::UnknownStrength,
            Self::Batch(BatchRule::NoStart { .. }) => AlarmKind::NoStart,
            Self::Batch(BatchRule::Stalled { .. }) => AlarmKind::Stalled,
            Self::Batch(BatchRule::Corridor { .. }) => AlarmKind::Corridor,
        }
    }

    pub(crate) fn limits(&self) -> Option<&Limits> {
        match self {
            Self::Limit(limits) | Self::Drift { limits, .. } => Some(limits),
            _ => None,
        }
    }
}

/// What an alarm is judged on.
pub(in crate::monitor) struct Evidence<'a> {
    pub seconds: f64,
    pub reading: &'a Reading,
    /// The units of the messages.
    pub display: DisplayUnits,
    /// While gas hides the liquid, the reading if it hides as much as it may. While the pressure
    /// has never been known, the reading under the highest.
    pub heaviest: Option<&'a Reading>,
    /// False when time has passed but nothing new was measured.
    pub is_new: bool,
    /// The gate is holding the density back, for a limited time.
    pub is_held: bool,
    /// The meter does not do its job, whatever its alarms watch.
    pub lacks_data: bool,
    /// The liquid is not expected to have a composition, or not even a density.
    pub is_composition_excused: bool,
    pub is_density_excused: bool,
    pub is_temperature_doubted: bool,
    /// Nothing flows, and no gas could make it seem so.
    pub is_stopped: bool,
    pub lacks_batch: bool,
    /// The running batch, while its gravity can be trusted.
    pub tracker: Option<&'a Tracker>,
    pub poll_seconds: f64,
    pub no_data_seconds: f64,
}

/// Why an alarm is raised, as a set of bits: a limit's side, or the alarms that cannot be judged.
pub(super) type Causes = u64;
pub(super) const LOW: Causes = 1;
pub(super) const HIGH: Causes = 2;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Finding {
    /// The condition holds for these causes, or for none.
    Judged(Causes),
    /// There is nothing to judge, and that is no fault.
    Unknown,
    Blind,
}

impl From<Option<bool>> for Finding {
    fn from(holds: Option<bool>) -> Self {
        holds.map_or(Self::Unknown, |holds| Self::Judged(holds.into()))
    }
}

impl Evidence<'_> {
    /// What it means that a field cannot be used.
    fn lacking(&self, field: Field) -> Finding {
        let needs_composition = field.has_band() || field.is_of_vapor();
        // A liquid that is too weak to burn has no flash point.
        let is_too_weak = field == Field::FlashPoint && self.reading.boiling_point_c.is_some();
        let is_excused = match field {
            Field::Temperature | Field::MassFlow => false,
            _ if needs_composition => self.is_held || self.is_composition_excused || is_too_weak,
            _ => self.is_held || self.is_density_excused,
        };
        if is_excused {
            Finding::Unknown
        } else {
            Finding::Blind
        }
    }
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

    /// `raised_for` is why the alarm is raised now, if it is.
    pub(super) fn judge(&mut self, evidence: &Evidence<'_>, raised_for: Causes) -> Finding {
        let is_active = raised_for != 0;
        match &self.rule {
            Rule::Limit(limits) => self.judge_limits(*limits, evidence, raised_for),
            Rule::Drift { limits, horizon } => {
                let release = if is_active { DRIFT_RELEASE } else { 1.0 };
                match self.is_drifting(*limits, horizon.as_secs_f64() * release, evidence) {
                    Some(_) => Finding::Judged(self.edge.map_or(0, Edge::cause)),
                    None => Finding::Unknown,
                }
            }
            Rule::UnexplainedStep => evidence
                .reading
                .batch
                .as_ref()
                .map(|batch| batch.question.is_some())
                .into(),
            Rule::Line(rule) => rule
                .holds(evidence.reading, evidence.is_stopped, is_active)
                .into(),
            Rule::NoBatch => Finding::Judged(evidence.lacks_batch.into()),
            // It is judged on the other alarms.
            Rule::NoData => Finding::Unknown,
            Rule::Batch(rule) => {
                let judgement = evidence
                    .tracker
                    .and_then(|tracker| tracker.judge(rule, is_active));
                if let Some(Judgement::Tripped(fault)) = judgement {
                    self.fault = Some(fault);
                }
                judgement
                    .map(|judgement| judgement != Judgement::Fine)
                    .into()
            }
        }
    }

    fn judge_limits(
        &mut self,
        limits: Limits,
        evidence: &Evidence<'_>,
        raised_for: Causes,
    ) -> Finding {
        let field = limits.quantity;
        let Some(measured) = evidence.reading.usable(Purpose::RaiseAlarm, field) else {
            return evidence.lacking(field);
        };
        // Under gas that hides the liquid, the truth lies between two readings.
        let other = match evidence.heaviest {
            Some(heaviest) if field.follows_density() => field.interval(heaviest),
            _ => Some(measured),
        };
        let is_past = |edge: &Edge| {
            let other = other.map(|other| limits.margin(other, *edge) < 0.0);
            let is_past = limits.margin(measured, *edge) < 0.0;
            is_past && (limits.trigger == Trigger::AnyBand || other == Some(true))
        };
        // With both limits passed by a wide band, staying with one keeps the alarm from flapping.
        let raised_by = || limits.edges().filter(|edge| edge.cause() & raised_for != 0);
        if let Some(edge) = raised_by().chain(limits.edges()).find(is_past) {
            self.edge = Some(edge);
            return Finding::Judged(edge.cause());
        }
        let is_inside = |it: Interval| limits.edges().all(|edge| limits.margin(it, edge) >= 0.0);
        let is_doubted = field == Field::Temperature && evidence.is_temperature_doubted;
        // A heavier liquid than the model knows is water, which no low limit lets pass.
        if is_doubted || !is_inside(measured) || !other.map_or(limits.low.is_none(), is_inside) {
            return Finding::Blind;
        }
        let Some(clearing) = evidence.reading.usable(Purpose::ClearAlarm, field) else {
            return Finding::Judged(raised_for);
        };
        let is_in_deadband =
            raised_by().any(|edge| limits.margin(clearing, edge) < limits.deadband);
        let band = Limits {
            trigger: Trigger::AnyBand,
            ..limits
        };
        let is_band_outside = evidence.heaviest.is_some()
            && band.edges().any(|edge| band.margin(clearing, edge) < 0.0);
        Finding::Judged(if is_in_deadband || is_band_outside {
            raised_for
        } else {
            0
        })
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
        if evidence.heaviest.is_some() && limits.quantity.follows_density() {
            return None;
        }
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
            (Rule::NoBatch, ..) if is_raised => {
                "the tank is fermenting with no batch, so neither its ethanol \
                nor its course is watched; start one with `batch start`"
                    .to_owned()
            }
            (Rule::NoBatch, ..) => "the tank has a batch, or its liquid has left".to_owned(),
            (Rule::NoData, ..) => "the meter gives usable data again".to_owned(),
            _ if is_raised => self
                .fault
                .map(|fault| fault.describe(display))
                .unwrap_or_default(),
            _ => "the batch is back on course".to_owned(),
        }
    }
}
