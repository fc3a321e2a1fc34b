//! What an axis covers, and where a value falls on it.

use jiff::tz::TimeZone;

use super::ticks;
use crate::api::Readout;

/// No real value is this large, and sums of such values are still finite.
const MAX_MAGNITUDE: f64 = 1e15;

#[derive(Debug, Clone)]
pub(crate) struct Axis {
    pub(super) label: String,
    range: Option<(f64, f64)>,
    least_span: f64,
    anchor: Option<f64>,
    zone: Option<TimeZone>,
    pub(super) readout: Option<Readout>,
}

impl Axis {
    /// An axis that fits its data. The label should give the unit.
    pub(crate) fn new(label: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            range: None,
            least_span: 0.0,
            anchor: None,
            zone: None,
            readout: None,
        }
    }

    /// A vertical axis in the readout's unit. The chart is still given values in the field's own.
    pub(crate) fn showing(readout: Readout) -> Self {
        Self {
            readout: Some(readout),
            ..Self::new(readout.unit)
        }
    }

    /// An axis of seconds since 1970, labelled with the dates and times of `zone`.
    pub(crate) fn time(zone: TimeZone) -> Self {
        Self {
            zone: Some(zone),
            ..Self::new("")
        }
    }

    /// Shows this range, whatever the data.
    pub(crate) fn range(mut self, low: f64, high: f64) -> Self {
        self.range = (low < high).then_some((low, high));
        self
    }

    /// Shows this value as well as the data.
    pub(crate) fn including(mut self, value: f64) -> Self {
        self.anchor = Some(value);
        self
    }

    /// Keeps noise on a steady value from filling the chart.
    pub(crate) fn least_span(mut self, span: f64) -> Self {
        self.least_span = span;
        self
    }

    /// `margin` is the share of the data's span to leave free at each end.
    pub(super) fn scale(&self, values: impl Iterator<Item = f64>, margin: f64) -> Scale {
        let bounded = |value: f64| value.clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE);
        let extent = || {
            values
                .chain(self.anchor)
                .map(|value| (value, value))
                .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
        };
        let (low, high) = self.range.or_else(extent).unwrap_or((0.0, 1.0));
        let (low, high) = (bounded(low), bounded(high));
        let size = low.abs().max(high.abs());
        let span = (high - low).max(self.least_span);
        let span = match self.range {
            _ if span <= size * 1e-12 + 1e-15 => (size * 0.02).max(1.0),
            Some(_) => span,
            None => span * (1.0 + 2.0 * margin),
        };
        let spare = (span - (high - low)) / 2.0;
        // Room below zero would suggest that a share can be negative.
        let floor = if low >= 0.0 && high > 0.0 {
            0.0
        } else {
            f64::NEG_INFINITY
        };
        let low = (low - spare).max(floor);
        Scale {
            low,
            high: low + span,
        }
    }

    pub(super) fn ticks(&self, Scale { low, high }: Scale) -> Vec<(f64, String)> {
        match &self.zone {
            Some(zone) => ticks::times(low, high, zone).unwrap_or_default(),
            None => ticks::numbers(low, high),
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Scale {
    low: f64,
    high: f64,
}

impl Scale {
    /// From 0 at the low end to 1 at the high end; far outside, only roughly.
    pub(super) fn share(self, value: f64) -> f64 {
        ((value - self.low) / (self.high - self.low)).clamp(-100.0, 100.0)
    }
}
