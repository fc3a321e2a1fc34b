//! The latest samples of a meter in gas, and the edge that they show.

use std::collections::VecDeque;

use super::{
    Context,
    edge::{Fit, Kind, MIN_POINTS, Point, is_quiet},
};

/// The edge is looked for in this many samples, or else in a half or a quarter of them.
const MAX_POINTS: usize = 64;
/// The samples that are kept are at least this share of `settle` apart.
const SPACING: f64 = 1.0 / 30.0;
/// This many samples in a row that pass by themselves show that the gas has gone.
const CLEAR_RUN: usize = 12;
/// This many restless samples in a row show gas in a fermenter, even if they pass.
const RESTLESS_RUN: usize = 4;
/// With a larger allowance, in kg/m³, a number would be of no use.
const MAX_ALLOWANCE: f64 = 15.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Edge {
    /// The samples scatter evenly, as a meter's own noise does.
    Noise { kg_m3: f64, deviation: f64 },
    /// Clear samples show the liquid. The newest may be one of them, or hold the usual gas.
    Clear {
        kg_m3: f64,
        holds_sample: bool,
        explains_sample: bool,
    },
    /// The gas never lets up, so the liquid may be heavier by `allowance`.
    Hidden { kg_m3: f64, allowance: f64 },
}

#[derive(Debug, Clone, Default)]
pub(super) struct Window {
    points: VecDeque<Point>,
    passes_in_a_row: usize,
    restless_in_a_row: usize,
    clear_edges_in_a_row: usize,
    is_clear: bool,
    fit: Option<Fit>,
    /// The liquid's density when it was last seen.
    last_seen: Option<f64>,
    points_since_seen: usize,
    /// How far the hidden edge has been below that. Gas may hide as much for as long as it lasts.
    gap: Option<f64>,
}

impl Window {
    pub(super) fn new(last_seen: Option<f64>) -> Self {
        Self {
            last_seen,
            ..Self::default()
        }
    }

    pub(super) fn is_clear(&self) -> bool {
        self.is_clear
    }

    pub(super) fn has_long_been_clear(&self) -> bool {
        self.passes_in_a_row >= MAX_POINTS
    }

    /// Whether clear samples have crowded at the edge for longer than chance makes them.
    pub(super) fn has_long_shown_liquid(&self) -> bool {
        self.clear_edges_in_a_row >= 2 * MIN_POINTS
    }

    pub(super) fn is_bubbling(&self) -> bool {
        self.fit.map_or(self.gap.is_some(), |fit| {
            !matches!(fit.kind, Kind::Noise { .. })
        })
    }

    /// Whether the samples hang from their upper edge. A restless process has no such edge.
    pub(super) fn is_lopsided(&self) -> bool {
        self.is_bubbling() && self.fit.is_some_and(|fit| fit.deep > 2.0 * fit.median)
    }

    /// The liquid has been steady at this density since then. If it is another, the rest is past.
    pub(super) fn note_level(&mut self, since: f64, kg_m3: f64) {
        if !self.is_bubbling()
            || self
                .fit
                .is_some_and(|fit| (fit.top - kg_m3).abs() > 2.0 * fit.deep + 1.0)
        {
            self.points.retain(|point| point.seconds >= since);
            self.fit = None;
            self.see(kg_m3);
        }
    }

    /// Takes in a sample, and gives the edge at its time if there is one. `noise` is the meter's.
    pub(super) fn push(
        &mut self,
        point: Point,
        has_passed: bool,
        noise: f64,
        context: Context<'_>,
    ) -> Option<Edge> {
        let since_last = self.points.back().map(|last| point.seconds - last.seconds);
        // A slope says nothing about the far side of an outage.
        let span = self
            .points
            .front()
            .zip(self.points.back())
            .map(|(first, last)| last.seconds - first.seconds);
        if self.points.len() >= MIN_POINTS && since_last > span.map(|span| span / 2.0) {
            *self = Self::new(if context.is_fermenter {
                None
            } else {
                self.last_seen
            });
        }
        if since_last.is_none_or(|seconds| seconds > SPACING * context.settle_seconds()) {
            self.keep(point, has_passed, noise, context);
            self.clear_edges_in_a_row = match self.fit.map(|fit| fit.kind) {
                Some(Kind::Clear { .. } | Kind::Noise { .. }) => {
                    self.clear_edges_in_a_row.saturating_add(1)
                }
                _ => 0,
            };
        }
        let fit = self.fit?;
        let top = fit.top + fit.slope * (point.seconds - fit.seconds);
        let (depth, shows_gas) = (top - point.kg_m3, point.indication.shows_gas());
        match fit.kind {
            Kind::Noise { deviation }
                if (depth - fit.median).abs() <= 4.0 * deviation && !shows_gas =>
            {
                Some(Edge::Noise {
                    kg_m3: top - fit.median,
                    deviation,
                })
            }
            Kind::Noise { .. } => None,
            Kind::Clear {
                depth: clear,
                reach,
            } => {
                self.see(top - clear);
                Some(Edge::Clear {
                    kg_m3: top - clear,
                    holds_sample: depth.abs() <= reach && !shows_gas,
                    explains_sample: (-reach..=1.5 * fit.deep + 1.0).contains(&depth),
                })
            }
            Kind::Hidden { allowance } => {
                let gap = self.gap.get_or_insert(0.0);
                // A fermenter's density falls by itself, so only the start of the gas tells of it.
                if !context.is_fermenter || self.points_since_seen <= MAX_POINTS {
                    *gap = gap.max(self.last_seen.unwrap_or(top) - top);
                }
                let allowance = allowance.max(*gap);
                if allowance > MAX_ALLOWANCE || depth < -allowance {
                    return None;
                }
                Some(Edge::Hidden {
                    kg_m3: top,
                    allowance,
                })
            }
        }
    }

    fn see(&mut self, kg_m3: f64) {
        (self.last_seen, self.points_since_seen, self.gap) = (Some(kg_m3), 0, None);
    }

    fn keep(&mut self, point: Point, has_passed: bool, noise: f64, context: Context<'_>) {
        if self.points.len() == MAX_POINTS {
            self.points.pop_front();
        }
        self.points.push_back(point);
        self.points_since_seen = self.points_since_seen.saturating_add(1);
        self.passes_in_a_row = if has_passed {
            self.passes_in_a_row.saturating_add(1)
        } else {
            0
        };
        let points = &*self.points.make_contiguous();
        let needed = if self.gap.is_some() {
            3 * MIN_POINTS
        } else {
            MIN_POINTS
        };
        // A line's liquid may wander. A fermenter's cannot, so there it is gas that damping has smeared.
        let is_quiet = !context.is_fermenter
            || (points.len() >= needed
                && is_quiet(&points[points.len() - needed..], noise, context));
        self.restless_in_a_row = if is_quiet {
            0
        } else {
            self.restless_in_a_row.saturating_add(1)
        };
        // Noise alone makes a few samples look restless now and then.
        self.is_clear = self.passes_in_a_row >= CLEAR_RUN.min(points.len())
            && (is_quiet || (self.is_clear && self.restless_in_a_row < RESTLESS_RUN));
        if self.is_clear {
            self.fit = None;
            return self.see(point.kg_m3);
        }
        // After a step in the liquid, only the newer samples have one edge.
        let lengths = [1, 2, 4].into_iter().map(|part| points.len() / part);
        self.fit = lengths
            .filter(|length| *length >= MIN_POINTS)
            .find_map(|length| {
                Fit::through(
                    &points[points.len() - length..],
                    noise,
                    self.last_seen,
                    true,
                    context,
                )
            });
        // Damped gas wanders, so its tops need not keep to a line. It is still there.
        if self.fit.is_none() && self.gap.is_some() && points.len() >= MIN_POINTS {
            let newer = &points[points.len().saturating_sub(2 * MIN_POINTS)..];
            self.fit = Fit::through(newer, noise, self.last_seen, false, context);
        }
    }
}
