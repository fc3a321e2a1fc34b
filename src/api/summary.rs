//! Many points as one, with their extremes, so that a long chart hides no excursion.

use std::time::Duration;

use jiff::Timestamp;

use super::HistoryPoint;

/// A quantity that the history follows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Series {
    MassPercent,
    VolumePercent,
    SpecificGravity,
    Density,
    Temperature,
}

pub(crate) const SERIES_COUNT: usize = 5;

/// The values that one quantity took. Single precision is ample for a chart.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Spread {
    /// How many points had a value.
    pub count: f32,
    pub mean: f32,
    pub least: f32,
    pub most: f32,
    /// The lowest that the band reached; `least` for a quantity without one.
    pub low: f32,
    pub high: f32,
}

impl Spread {
    fn of(value: Option<f64>, low: Option<f64>, high: Option<f64>) -> Self {
        value
            .filter(|value| value.is_finite())
            .map_or_else(Self::default, |value| Self {
                count: 1.0,
                mean: value as f32,
                least: value as f32,
                most: value as f32,
                low: low.unwrap_or(value) as f32,
                high: high.unwrap_or(value) as f32,
            })
    }

    fn merge(&mut self, other: Self) {
        if self.count == 0.0 {
            *self = other;
        } else if other.count > 0.0 {
            self.count += other.count;
            self.mean += (other.mean - self.mean) * other.count / self.count;
            self.least = self.least.min(other.least);
            self.most = self.most.max(other.most);
            self.low = self.low.min(other.low);
            self.high = self.high.max(other.high);
        }
    }
}

/// The points of one stretch of time.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Summary {
    pub first: Timestamp,
    pub last: Timestamp,
    pub points: u32,
    /// How many points were held or extrapolated.
    pub doubtful: u32,
    /// Recording had stopped for a while before one of the points.
    pub after_gap: bool,
    pub spreads: [Spread; SERIES_COUNT],
}

impl Summary {
    pub(crate) fn of(point: &HistoryPoint, after_gap: bool) -> Self {
        Self {
            first: point.time,
            last: point.time,
            points: 1,
            doubtful: point.quality.is_doubtful().into(),
            after_gap,
            spreads: [
                Spread::of(
                    point.mass_percent,
                    point.mass_percent_low,
                    point.mass_percent_high,
                ),
                Spread::of(
                    point.volume_percent,
                    point.volume_percent_low,
                    point.volume_percent_high,
                ),
                Spread::of(point.specific_gravity, None, None),
                Spread::of(point.density_kg_m3, None, None),
                Spread::of(point.temperature_c, None, None),
            ],
        }
    }

    pub(crate) fn spread(&self, series: Series) -> Option<Spread> {
        Some(self.spreads[series as usize]).filter(|spread| spread.count > 0.0)
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        self.first = self.first.min(other.first);
        self.last = self.last.max(other.last);
        self.points = self.points.saturating_add(other.points);
        self.doubtful = self.doubtful.saturating_add(other.doubtful);
        self.after_gap |= other.after_gap;
        for (spread, other) in self.spreads.iter_mut().zip(other.spreads) {
            spread.merge(other);
        }
    }

    /// The start of the stretch of `width` milliseconds in which this begins.
    pub(crate) fn start(&self, width: i64) -> i64 {
        self.first.as_millisecond().div_euclid(width) * width
    }

    /// Appends to a list in order of time that has one summary for each `width` milliseconds.
    pub(crate) fn add_to(self, list: &mut Vec<Self>, width: i64) {
        match list.last_mut() {
            Some(last) if last.start(width) == self.start(width) => last.merge(&self),
            _ => list.push(self),
        }
    }
}

/// Points further apart than this have a gap between them. It allows for one that came late.
pub(crate) fn max_step(period: Duration) -> Duration {
    period
        .saturating_mul(2)
        .saturating_add(Duration::from_secs(1))
}
