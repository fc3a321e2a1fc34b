//! Low and high limits on one quantity.

use serde::Deserialize;

use super::rule::{Causes, HIGH, LOW};
use crate::api::{Field, Interval, Readout};

/// Which part of a reading must pass a limit.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Trigger {
    #[default]
    Value,
    WholeBand,
    AnyBand,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Limits {
    pub quantity: Field,
    pub low: Option<f64>,
    pub high: Option<f64>,
    /// How far back inside a value must come for the alarm to clear.
    pub deadband: f64,
    pub trigger: Trigger,
}

/// One of the two limits.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Edge {
    pub limit: f64,
    pub is_high: bool,
}

impl Edge {
    pub(super) fn cause(self) -> Causes {
        if self.is_high { HIGH } else { LOW }
    }

    pub(super) fn name(self) -> &'static str {
        if self.is_high { "high" } else { "low" }
    }
}

impl Limits {
    pub(super) fn edges(&self) -> impl Iterator<Item = Edge> {
        let low = self.low.map(|limit| Edge {
            limit,
            is_high: false,
        });
        let high = self.high.map(|limit| Edge {
            limit,
            is_high: true,
        });
        low.into_iter().chain(high)
    }

    /// How far the part that triggers is inside `edge`; negative once past it.
    pub(super) fn margin(&self, measured: Interval, edge: Edge) -> f64 {
        let watched = match (self.trigger, edge.is_high) {
            (Trigger::Value, _) => measured.value,
            (Trigger::AnyBand, true) | (Trigger::WholeBand, false) => measured.high,
            (Trigger::AnyBand, false) | (Trigger::WholeBand, true) => measured.low,
        };
        if edge.is_high {
            edge.limit - watched
        } else {
            watched - edge.limit
        }
    }

    pub(super) fn describe_value(&self, measured: Interval, shown: Readout) -> String {
        let (words, value) = (self.quantity.words(), shown.show(measured.value));
        let Interval { low, high, .. } = shown.interval(measured);
        match self.trigger {
            Trigger::Value => format!("{words} {value}"),
            _ => format!("{words} {value} ({low:.2} to {high:.2})"),
        }
    }

    pub(super) fn describe_edge(&self, edge: Edge, shown: Readout) -> String {
        format!("the {} limit of {}", edge.name(), shown.show(edge.limit))
    }

    pub(super) fn describe_breach(&self, measured: Interval, edge: Edge, shown: Readout) -> String {
        let verb = match self.trigger {
            Trigger::AnyBand => "may be",
            _ => "is",
        };
        let side = if edge.is_high { "above" } else { "below" };
        format!(
            "{} {verb} {side} {}",
            self.describe_value(measured, shown),
            self.describe_edge(edge, shown)
        )
    }

    pub(super) fn describe_return(&self, measured: Interval, shown: Readout) -> String {
        let edges: Vec<_> = self
            .edges()
            .map(|edge| self.describe_edge(edge, shown))
            .collect();
        format!(
            "{} is back within {}",
            self.describe_value(measured, shown),
            edges.join(" and ")
        )
    }
}
