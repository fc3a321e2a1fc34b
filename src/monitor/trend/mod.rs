//! When a drifting value will reach a limit.
//!
//! Values are averaged into bins, and a Theil-Sen line goes through the latest half, one and two
//! horizons of them. A line counts only if it is no step, no scatter and no ordinary wander.

mod fit;

use std::{collections::VecDeque, time::Duration};

use fit::{Fit, MIN_SHARE, POINTS, Point, quantile};

use super::line::Line;

const BINS_PER_HORIZON: f64 = 32.0;
const BINS: usize = 128;
/// How many bins make a point of each window. The shortest window that shows a trend is used.
const WINDOWS: [usize; 3] = [1, 2, 4];
/// Wander is measured from this many bends at least.
const MIN_BENDS: usize = 16;
/// A rise must be this many times the lower tercile of the bends: 4 of their standard deviations.
const WANDERS: f64 = 9.0;

#[derive(Debug, Clone)]
pub(super) struct Trend {
    horizon: f64,
    bins: VecDeque<Point>,
    /// When the open bin began, with the sums of its times and values and their count.
    open: Option<(f64, Point, f64)>,
    last_seconds: f64,
    last_interval: f64,
    fit: Option<Fit>,
}

impl Trend {
    pub(super) fn new(horizon: Duration) -> Self {
        Self {
            horizon: horizon.as_secs_f64(),
            bins: VecDeque::new(),
            open: None,
            last_seconds: f64::NEG_INFINITY,
            last_interval: f64::INFINITY,
            fit: None,
        }
    }

    pub(super) fn push(&mut self, seconds: f64, value: f64) {
        let interval = seconds - self.last_seconds;
        if interval > self.horizon.max(4.0 * self.last_interval) {
            self.clear();
        }
        (self.last_seconds, self.last_interval) = (seconds, interval);
        let width = self.horizon / BINS_PER_HORIZON;
        if let Some((_, sum, count)) = self.open.take_if(|(start, ..)| seconds - *start >= width) {
            if self.bins.len() == BINS {
                self.bins.pop_front();
            }
            self.bins.push_back((sum.0 / count, sum.1 / count));
            self.fit = find(self.bins.make_contiguous());
        }
        let (_, sum, count) = self.open.get_or_insert((seconds, (0.0, 0.0), 0.0));
        (*sum, *count) = ((sum.0 + seconds, sum.1 + value), *count + 1.0);
    }

    pub(super) fn clear(&mut self) {
        self.bins.clear();
        (self.open, self.fit) = (None, None);
    }

    /// Whether enough has been seen to say that there is no trend.
    pub(super) fn can_tell(&self) -> bool {
        self.bins.len() >= POINTS
    }

    /// The time until the trend reaches `limit`, if there is a trend that way.
    pub(super) fn seconds_until(&self, seconds: f64, limit: f64, rising: bool) -> Option<f64> {
        let fit = self.fit.filter(|fit| (fit.slope > 0.0) == rising)?;
        Some(((limit - fit.at(seconds)) / fit.slope).max(0.0))
    }
}

#[cold]
fn find(bins: &[Point]) -> Option<Fit> {
    WINDOWS.into_iter().find_map(|size| {
        let window = &bins[bins.len().checked_sub(POINTS * size)?..];
        let points = std::array::from_fn(|index| mean(&window[index * size..][..size]));
        // The latest bins are left out, or the start of a ramp would count as wander.
        let earlier = &bins[..bins.len() - POINTS];
        Fit::through(&points)
            .filter(|fit| fit.rise > WANDERS * wander(earlier, size) && !has_ended(bins, fit.slope))
    })
}

/// Whether the newest bins are flatter than their noise can explain. A long window would go on
/// showing a ramp well after it has stopped.
fn has_ended(bins: &[Point], slope: f64) -> bool {
    let kink = |run: &[Point]| (run[0].1 - 2.0 * run[1].1 + run[2].1).abs();
    // The median kink of white noise is 1.65 of its standard deviations.
    let noise = quantile(&mut Vec::from_iter(bins.windows(3).map(kink)), 0.5) / 1.65;
    [4, 8].into_iter().any(|count| {
        let newest = Line::from_iter(bins[bins.len() - count..].iter().copied());
        newest.slope() * slope.signum() + 3.0 * newest.slope_error(noise) < MIN_SHARE * slope.abs()
    })
}

fn mean(bins: &[Point]) -> Point {
    let sum = (bins.iter()).fold((0.0, 0.0), |sum, bin| (sum.0 + bin.0, sum.1 + bin.1));
    (sum.0 / bins.len() as f64, sum.1 / bins.len() as f64)
}

/// How much means of `size` bins usually bend within half a horizon. Ramps do not bend, and the
/// lower tercile passes over their corners.
fn wander(bins: &[Point], size: usize) -> f64 {
    let bend = |span: &[Point]| {
        let at = |index: usize| mean(&span[index..][..size]).1;
        (at(0) - 2.0 * at(POINTS / 2) + at(POINTS)).abs()
    };
    let mut bends: Vec<_> = bins.windows(POINTS + size).map(bend).collect();
    if bends.len() < MIN_BENDS {
        return 0.0;
    }
    quantile(&mut bends, 1.0 / 3.0)
}
