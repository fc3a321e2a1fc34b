//! The path of one liquid's density, and where fermentation could take it next.

use std::collections::VecDeque;

use super::{HOUR, MINUTE};
use crate::{liquid::water, monitor::line::Line};

/// Samples are averaged over this long. A new level must also stand this long to count.
pub(super) const BIN_SECONDS: f64 = 10.0 * MINUTE;
const MEMORY_SECONDS: f64 = 3.0 * HOUR;
const MIN_BINS: usize = 3;
/// How much a liquid's points may change with each kelvin: ethanol expands more than sugar does.
const POINTS_PER_KELVIN: f64 = 0.1;
/// The fastest fermentation, in points an hour. A turbo yeast reaches about 4.
pub(super) const MAX_RATE: f64 = 6.0;
/// Water reads within this many points of 0.15: its minerals, and the meter's error.
const WATER_POINTS: (f64, f64) = (0.15, 0.95);

/// A density at one moment.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Level {
    /// On the batch's clock.
    pub seconds: f64,
    /// How much denser than water the liquid would be at 20 °C, in kg/m³. These are very nearly a
    /// brewer's gravity points.
    pub points: f64,
    pub celsius: f64,
    /// How many points gas may be hiding.
    pub gas: f64,
}

impl Level {
    pub(crate) fn new(seconds: f64, kg_m3: f64, celsius: f64, gas: f64) -> Self {
        Self {
            seconds,
            points: (kg_m3 - water::density(celsius)) / expansion(celsius),
            celsius,
            gas,
        }
    }

    pub(crate) fn kg_m3(self) -> f64 {
        water::density(self.celsius) + self.points * expansion(self.celsius)
    }

    pub(super) fn could_be_water(self) -> bool {
        (self.points - WATER_POINTS.0).abs() <= WATER_POINTS.1
    }

    pub(super) fn hours_since(self, earlier: Self) -> f64 {
        (self.seconds - earlier.seconds).max(0.0) / HOUR
    }

    /// How far apart two levels may be for their temperatures alone.
    pub(super) fn slack(self, other: Self) -> f64 {
        POINTS_PER_KELVIN * (self.celsius - other.celsius).abs()
    }

    fn toward(self, other: Self, share: f64) -> Self {
        let between = |from: f64, to: f64| from + (to - from) * share;
        Self {
            seconds: between(self.seconds, other.seconds),
            points: between(self.points, other.points),
            celsius: between(self.celsius, other.celsius),
            gas: between(self.gas, other.gas),
        }
    }
}

/// What sugar adds to water's density at this temperature, as a share of what it adds at 20 °C.
/// It follows the sucrose table of Bubník et al. (1995) near 12 °P.
fn expansion(celsius: f64) -> f64 {
    let tau = (celsius - 20.0) / 100.0;
    1.0 - 0.118 * tau + 0.13 * tau * tau
}

/// How closely the samples can be read.
#[derive(Debug, Clone, Copy)]
pub(super) struct Resolution {
    /// The standard deviation of one sample, in points.
    pub noise: f64,
    /// The least rise and the least fall that count as a step.
    pub rise: f64,
    pub fall: f64,
    /// The samples are a log's: few, and with dips that last an hour or two.
    pub is_coarse: bool,
}

#[derive(Debug, Clone)]
pub(super) struct Path {
    pub since: f64,
    pub last: Level,
    /// The first steady level, and how fast it fell. `None` until it has stood long enough.
    pub settled: Option<(Level, f64)>,
    /// The highest level since the last rise.
    pub peak: f64,
    /// How fast it falls, in points an hour.
    pub rate: f64,
    pub was_hot: bool,
    bins: VecDeque<Level>,
    /// The open bin: its mean, its samples and when it began.
    mean: Level,
    samples: Line,
    opened: f64,
}

impl Path {
    pub(super) fn new(level: Level) -> Self {
        Self {
            since: level.seconds,
            last: level,
            settled: None,
            peak: f64::NEG_INFINITY,
            rate: 0.0,
            was_hot: false,
            bins: VecDeque::new(),
            mean: level,
            samples: Line::from_iter([(level.seconds / HOUR, level.points)]),
            opened: level.seconds,
        }
    }

    /// A path that is known to be steady here.
    pub(super) fn settled_at(level: Level) -> Self {
        let mut path = Self::new(level);
        path.settled = Some((level, 0.0));
        path.close_bin();
        path
    }

    /// The level that this sample has stepped away from, if fermentation cannot lead to it.
    pub(super) fn departure(&self, level: Level, resolution: Resolution) -> Option<Level> {
        if resolution.is_coarse && self.is_recovery(level, resolution) {
            return None;
        }
        // No tank warms or cools this fast, so a path that has yet to settle has met another liquid.
        let kelvin = (level.celsius - self.last.celsius).abs();
        if self.settled.is_none() && kelvin > 3.0 + 3.0 * level.hours_since(self.last) {
            return Some(self.last);
        }
        let mut worst = (0.0, None);
        for &from in self.bins.iter().chain([&self.mean]) {
            let change = level.points - from.points;
            let excess = if change > 0.0 {
                change - from.gas - resolution.rise
            } else if self.mean.hours_since(from) <= 1.0 {
                -change - level.gas - resolution.fall - self.max_fall(level.hours_since(from))
            } else {
                continue;
            };
            // Of two levels that are about as far away, the later one is where the step began.
            let excess = excess - level.slack(from) - 0.03 * self.mean.hours_since(from).min(3.0);
            if excess > worst.0 {
                worst = (excess, Some(from));
            }
        }
        worst.1
    }

    /// Whether a log's row only comes back from a dip of some hours, or from one wild row.
    fn is_recovery(&self, level: Level, resolution: Resolution) -> bool {
        let mut recent = self
            .bins
            .iter()
            .filter(|bin| self.mean.hours_since(**bin) <= 3.0);
        // Those bins are higher by what has fermented since, which must not hide an addition.
        let near = -resolution.rise..resolution.rise / 2.0;
        if recent.any(|bin| near.contains(&(level.points - bin.points))) {
            return true;
        }
        let mut earlier = self.bins.iter().rev().skip(1);
        let (Some(&newer), Some(&older)) = (earlier.next(), earlier.next()) else {
            return false;
        };
        let rate = (older.points - newer.points).max(0.0) / newer.hours_since(older).max(0.1);
        let expected = newer.points - rate * level.hours_since(newer);
        level.points > self.mean.points && level.points < expected + resolution.rise
    }

    /// The most that the yeast could take off in this time.
    fn max_fall(&self, hours: f64) -> f64 {
        if self.settled.is_none() {
            return MAX_RATE * hours;
        }
        let steady = 2.0 * self.rate * hours + 0.5 * hours.min(1.0);
        // Past its middle a fermentation only slows. Before that it may take off unseen.
        if self.bins.len() >= MIN_BINS && self.mean.points < self.peak / 2.0 {
            steady + 0.05 * hours
        } else {
            steady + (0.5 + 0.1 * hours) * (hours - 1.0).max(0.0)
        }
    }

    /// Whether a sample is where this path was heading.
    pub(super) fn leads_to(&self, level: Level, resolution: Resolution) -> bool {
        let from = self.mean;
        let miss = level.points - (from.points - self.rate * level.hours_since(from));
        let allowed = 0.6 * resolution.rise + level.slack(from);
        (-allowed - level.gas..=allowed + from.gas).contains(&miss)
    }

    /// Water can lie on a product's path. Then a small jump in density or temperature gives it away.
    pub(super) fn could_be_rinse(&self, level: Level, resolution: Resolution) -> bool {
        if resolution.is_coarse || !(level.could_be_water() || self.last.could_be_water()) {
            return false;
        }
        let (from, hours) = (self.mean, level.hours_since(self.mean));
        let jump = (5.0 * resolution.noise).max(0.25) + level.slack(from);
        let max_fall = (1.5 * self.rate + 0.05) * hours + level.gas;
        let kelvin = (level.celsius - self.last.celsius).abs() - 3.0 * level.hours_since(self.last);
        let change = level.points - from.points;
        // Smaller jumps will do if both come at once.
        let have_both_jumped = kelvin > 0.2 && change.abs() > 0.5 * jump + max_fall;
        kelvin > 0.7 || have_both_jumped || !(-jump - max_fall..=jump + from.gas).contains(&change)
    }

    /// Takes in a sample. A young path that moves faster than `max_rate`, or upward, starts anew.
    pub(super) fn push(&mut self, level: Level, resolution: Resolution, max_rate: f64) {
        let is_settled = self.settled.is_some();
        if is_settled && level.seconds - self.last.seconds >= BIN_SECONDS {
            self.close_bin();
        }
        self.last = level;
        self.samples.push(level.seconds / HOUR, level.points);
        let share = 1.0 / f64::from(self.samples.count());
        self.mean = self.mean.toward(level, share);
        let hours = (level.seconds - self.opened) / HOUR;
        // A floating hydrometer can be off for hours. Two rows that far apart are two witnesses.
        let has_stood = match self.samples.count() {
            2 if resolution.is_coarse => hours >= 2.0,
            _ if resolution.is_coarse => hours >= 4.0,
            count => count >= 3,
        };
        if hours * HOUR < BIN_SECONDS || !(is_settled || has_stood) {
            return;
        }
        if !is_settled {
            let rate = -self.samples.slope();
            let error = 3.0 * self.samples.slope_error(resolution.noise);
            let allowed = error + (resolution.rise / 5.0 + self.mean.gas) / hours;
            if !(-allowed..=max_rate + allowed).contains(&rate) {
                *self = Self {
                    was_hot: self.was_hot,
                    ..Self::new(level)
                };
                return;
            }
            self.rate = rate.clamp(0.0, max_rate);
            self.settled = Some((self.mean, self.rate));
        }
        self.close_bin();
    }

    fn close_bin(&mut self) {
        if std::mem::take(&mut self.samples).count() == 0 {
            return;
        }
        self.opened = self.last.seconds;
        self.peak = self.peak.max(self.mean.points);
        self.bins.push_back(self.mean);
        let oldest = self.mean.seconds - MEMORY_SECONDS;
        while self.bins.len() > MIN_BINS && self.bins[0].seconds < oldest {
            self.bins.pop_front();
        }
        if self.bins.len() >= 2 {
            self.rate = (-self.trend().slope()).clamp(0.0, MAX_RATE);
        }
    }

    fn trend(&self) -> Line {
        let bins = self.bins.iter();
        bins.map(|bin| (bin.seconds / HOUR, bin.points)).collect()
    }

    /// Whether the last sample completed a bin.
    pub(super) fn has_new_bin(&self) -> bool {
        self.samples.count() == 0
    }

    /// The level, if it has been seen to move by less than `max_rate` for `seconds`.
    pub(super) fn at_rest(&self, seconds: f64, max_rate: f64) -> Option<Level> {
        if self.bins.len() < MIN_BINS || self.last.seconds - self.since < seconds {
            return None;
        }
        let trend = self.trend();
        let fastest = trend.slope().abs() + 2.0 * trend.slope_error(trend.scatter());
        let level = Level {
            points: trend.mean(),
            ..self.mean
        };
        (fastest < max_rate).then_some(level)
    }

    /// How far it has surely fallen from its peak.
    pub(super) fn fall(&self) -> f64 {
        let start = self.settled.map_or(self.mean, |(level, _)| level);
        self.peak - self.mean.points - self.mean.gas - self.mean.slack(start)
    }

    /// Where it ended. The last sample may already hold some of what followed, so this is the
    /// median of the last bins.
    pub(super) fn end(&self) -> Level {
        let recent =
            (self.bins.iter().rev().take(3)).filter(|bin| self.last.hours_since(**bin) < 1.0);
        let mut recent: Vec<_> = recent.copied().collect();
        recent.sort_by(|a, b| a.points.total_cmp(&b.points));
        let level = match recent[..] {
            [_, middle, _] => middle,
            _ => self.mean,
        };
        Level {
            seconds: self.last.seconds,
            ..level
        }
    }

    pub(super) fn shift(&mut self, points: f64) {
        let first = self.settled.as_mut().map(|(level, _)| level);
        let others = [&mut self.last, &mut self.mean];
        for level in self.bins.iter_mut().chain(others).chain(first) {
            level.points += points;
        }
        self.peak += points;
        self.samples = Line::default();
    }
}
