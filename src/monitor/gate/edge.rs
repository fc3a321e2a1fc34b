//! The liquid's density through lasting gas.
//!
//! Gas only lowers a density, so the liquid's is the upper edge of the samples. If some samples are
//! clear, they crowd at that edge. If none are, the edge is too low by an amount that only the
//! scatter and the gas indicator can bound. The thresholds are estimates from simulated gas.

use super::{Context, indicator::Indication, smooth::misfit};
use crate::monitor::line::Line;

pub(super) const MIN_POINTS: usize = 16;
/// A hidden edge may be too low by this many times its distance from the median sample. That
/// covers gas which scatters by a seventh of its mean or more.
const ALLOWANCE_PER_DEPTH: f64 = 3.5;
/// Damped gas may have a mean of this many times the scatter that it had before the damping.
const MEAN_PER_UNDAMPED_SCATTER: f64 = 2.5;
/// Samples that spread by less than this, in kg/m³, hold no gas that matters.
const MIN_SPREAD: f64 = 0.4;
/// Even scatter of up to this standard deviation, in kg/m³, is taken for a meter's noise.
const MAX_WHITE_NOISE: f64 = 0.35;
/// From sample to sample white noise moves by 1.41 times its scatter, and a wander by less than this.
const MIN_WHITE_STEP: f64 = 1.15;
/// A fermentation takes at least this long to bend, on the batch's clock.
const MIN_CURVE_SECONDS: f64 = 600.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct Point {
    pub seconds: f64,
    pub kg_m3: f64,
    pub indication: Indication,
    /// How far the gas indicator is above its normal level.
    pub rise: Option<f64>,
}

/// The line along the top of some samples, and how they lie under it, in kg/m³.
#[derive(Debug, Clone, Copy)]
pub(super) struct Fit {
    pub seconds: f64,
    pub top: f64,
    pub slope: f64,
    /// The depth under the top of the median sample, and of nine in ten.
    pub median: f64,
    pub deep: f64,
    pub kind: Kind,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Noise {
        deviation: f64,
    },
    /// The mean depth of the clear samples, and the most that one of them can have.
    Clear {
        depth: f64,
        reach: f64,
    },
    Hidden {
        allowance: f64,
    },
}

impl Fit {
    /// `None` unless the samples scatter, and keep coming back to one line. `last_seen` is the
    /// liquid's density before them.
    pub(super) fn through(
        points: &[Point],
        noise: f64,
        last_seen: Option<f64>,
        is_strict: bool,
        context: Context<'_>,
    ) -> Option<Self> {
        let (count, seconds) = (points.len(), points.last()?.seconds);
        let quarters = || (0..4).map(|index| &points[index * count / 4..(index + 1) * count / 4]);
        // Each sample as it would be now, if the liquid has this slope.
        let moved = |point: &Point, slope: f64| point.kg_m3 + slope * (seconds - point.seconds);
        let mut slope = 0.0;
        for _ in 0..3 {
            let by_height = |a: &&Point, b: &&Point| moved(a, slope).total_cmp(&moved(b, slope));
            let tops = quarters().filter_map(|part| part.iter().max_by(by_height));
            slope = Line::from_iter(tops.map(|point| (point.seconds, point.kg_m3))).slope();
        }
        let mut sorted: Vec<_> = points.iter().map(|point| moved(point, slope)).collect();
        sorted.sort_by(|a, b| b.total_cmp(a));
        // The highest sample of all may be a wild one.
        let top = sorted[1];
        let (median, mut deep) = (top - sorted[count / 2], top - sorted[count * 9 / 10]);
        let depth = |point: &Point| top - moved(point, slope);

        let reach = (5.0 * noise).max(0.1);
        let comes_near =
            |part: &[Point], within: f64| part.iter().any(|point| depth(point) <= within);
        let newest = &points[count - (count / 4).min(10)..];
        let keeps_to_line = quarters().all(|part| comes_near(part, reach + 0.75 * median));
        if (is_strict && !keeps_to_line)
            || is_curve(points, noise, context)
            || !comes_near(newest, reach + 2.0 * median)
        {
            return None;
        }

        let tally =
            |counts: &dyn Fn(&Point) -> bool| points.iter().filter(|point| counts(point)).count();
        let is_clear = |point: &Point| depth(point) <= reach && !point.indication.shows_gas();
        let clear = tally(&is_clear);
        let just_below = tally(&|point| (reach..2.0 * reach).contains(&depth(point)));
        // What came after the last clear sample may be another liquid, so it shows no gas.
        let between = &points[..points.iter().rposition(is_clear).map_or(0, |last| last + 1)];
        let gassy = between
            .iter()
            .filter(|point| depth(point) > 3.0 * reach || point.indication.shows_gas())
            .count();
        // Samples can crowd by chance, so an edge where the liquid was not seen takes more proof.
        let is_where_seen = last_seen.is_some_and(|seen| {
            (top - seen).abs() <= reach + slope.abs() * (seconds - points[count / 2].seconds)
        });
        let is_crowded = 5 * clear >= count
            && if is_where_seen {
                clear >= 3 * just_below
            } else {
                count >= 3 * MIN_POINTS && clear >= 4 * (just_below + 2)
            };
        let (mean, deviation, step) = scatter(points);
        // Noise has no memory, and it cannot take the mean away from where the liquid was.
        // Few samples may understate the scatter.
        let is_noise = deviation
            <= MAX_WHITE_NOISE * (count as f64 / (2 * MIN_POINTS) as f64).min(1.0).sqrt()
            && step > MIN_WHITE_STEP * deviation
            && deep < 2.2 * median
            && tally(&|point| point.indication.shows_gas()) == 0
            && last_seen.is_none_or(|seen| mean > seen - reach.max(deviation));

        let kind = if is_crowded
            && 10 * gassy >= count
            && quarters().all(|part| part.iter().any(is_clear))
        {
            let mut sorted: Vec<_> = between.iter().map(depth).collect();
            sorted.sort_by(f64::total_cmp);
            deep = sorted[sorted.len() * 19 / 20];
            let depths = points.iter().filter(|point| is_clear(point)).map(depth);
            Kind::Clear {
                depth: depths.sum::<f64>() / clear as f64,
                reach,
            }
        } else if (is_crowded && gassy == 0 && between.len() < count && is_strict)
            || (deep < reach && step > MIN_WHITE_STEP * deviation)
            || (is_strict && deep < MIN_SPREAD)
        {
            return None;
        } else if is_noise {
            Kind::Noise { deviation }
        } else {
            // Damping smooths the scatter away. What is left from step to step tells how much it was.
            let undamped = 2f64.sqrt() * deviation * deviation / step.max(1e-9);
            let by_scatter =
                (ALLOWANCE_PER_DEPTH * median).max(MEAN_PER_UNDAMPED_SCATTER * undamped - median);
            Kind::Hidden {
                allowance: by_scatter.max(by_indicator(points, median)).max(reach),
            }
        };
        Some(Self {
            seconds,
            top,
            slope,
            median,
            deep,
            kind,
        })
    }
}

/// Whether the samples lie on a line, but for the meter's own noise.
pub(super) fn is_quiet(points: &[Point], noise: f64, context: Context<'_>) -> bool {
    let (_, deviation, step) = scatter(points);
    deviation < MIN_SPREAD / 6.0
        || is_curve(points, noise, context)
        || (deviation < 1.5 * noise && step > MIN_WHITE_STEP * deviation)
}

/// Whether the samples follow a smooth curve. The steps of gas and of noise differ from each other
/// by more than their own size.
fn is_curve(points: &[Point], noise: f64, context: Context<'_>) -> bool {
    let bends = points
        .windows(3)
        .map(|run| (run[0].kg_m3 - 2.0 * run[1].kg_m3 + run[2].kg_m3).powi(2));
    let bend = (bends.sum::<f64>() / (points.len().max(3) - 2) as f64).sqrt();
    let (_, deviation, step) = scatter(points);
    if bend < 0.8 * step {
        return true;
    }
    let ends = points.first().zip(points.last());
    let seconds = ends.map_or(0.0, |(first, last)| last.seconds - first.seconds);
    if context.is_fermenter && seconds * context.time_scale < MIN_CURVE_SECONDS {
        return false;
    }
    // Under noise, a cubic leaves only that. Noise alone bends by √6 times its size.
    let left = misfit(points.iter().map(|point| (point.seconds, point.kg_m3)));
    left < (1.5 * noise)
        .max(MIN_SPREAD / 6.0)
        .min(1.25 * bend / 6f64.sqrt())
        .min(deviation / 1.5)
}

/// The mean, the standard deviation about a line, and the usual step from sample to sample.
fn scatter(points: &[Point]) -> (f64, f64, f64) {
    let line: Line = points
        .iter()
        .map(|point| (point.seconds, point.kg_m3))
        .collect();
    let residual = |point: &Point| point.kg_m3 - line.at(point.seconds);
    let steps = points
        .windows(2)
        .map(|pair| (residual(&pair[1]) - residual(&pair[0])).powi(2));
    let step = (steps.sum::<f64>() / (points.len().max(2) - 1) as f64).sqrt();
    (line.mean(), line.scatter(), step)
}

/// How much gas the indicator allows in the clearest samples, in kg/m³.
fn by_indicator(points: &[Point], median_depth: f64) -> f64 {
    if points.iter().any(|point| !point.indication.shows_gas()) {
        return 0.0;
    }
    let mut rises: Vec<_> = points.iter().filter_map(|point| point.rise).collect();
    rises.sort_by(f64::total_cmp);
    let (Some(&least), Some(&median)) = (rises.get(1), rises.get(rises.len() / 2)) else {
        return 0.0;
    };
    // An indicator that is at its end stop says nothing of how much gas there is.
    if median - least < 0.05 * least {
        return 0.0;
    }
    1.5 * median_depth * least / (median - least)
}
