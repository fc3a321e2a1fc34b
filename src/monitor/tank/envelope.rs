//! Measures a step through gas, a while after it.
//!
//! When a density drops in a bubbling tank, gas may be the cause, so the path lets it pass. But gas
//! only lowers samples, and more gas scatters them more. If the highest samples have moved to
//! another line and the scatter cannot explain that, something went in.

use std::collections::VecDeque;

use super::{HOUR, Level, MINUTE, Step, path::MAX_RATE};
use crate::monitor::line::Line;

/// A cell gives its highest sample. It is at least this long, and has this many samples.
const CELL_SECONDS: f64 = 20.0 * MINUTE;
const CELL_SAMPLES: u32 = 6;
/// The cells before a step, those in which it is poured, and those after it.
const BEFORE: usize = 6;
const POURING: usize = 3;
const AFTER: usize = 4;
/// Gas may hide this many times the mean sample's depth, if it scatters by a seventh of its mean.
const HIDDEN_PER_DEPTH: f64 = 2.5;
/// The step's standard error is twice that of a cell's top, and three of those are allowed for.
const ERROR_PER_SCATTER: f64 = 6.0;
/// A fermentation's busiest time lasts about this long.
const PEAK_HOURS: f64 = 24.0;
/// Lines that are further apart than this say nothing of each other.
const MAX_HOURS: f64 = 9.0;
/// A step must exceed its error by this many points.
const LEAST_POINTS: f64 = 0.8;

#[derive(Debug, Clone, Copy)]
struct Cell {
    top: Level,
    /// How far the mean sample lies under the top.
    depth: f64,
    samples: u32,
    /// The gate saw the liquid itself throughout.
    is_clear: bool,
}

/// A step, with the liquid's latest level and its rate in points an hour.
#[derive(Debug, Clone, Copy)]
pub(super) struct Measured {
    pub step: Step,
    pub level: Level,
    pub rate: f64,
    /// When the last cell before the step had its top. What the path found since is this step.
    pub since: f64,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Envelope {
    cells: VecDeque<Cell>,
    /// The open cell, when it began, and the sum of its samples as they would have been then.
    open: Option<(Cell, f64, f64)>,
    last_seconds: f64,
    rate: f64,
    /// A step that the next cell may show more sharply.
    best: Option<Measured>,
}

impl Envelope {
    /// Takes in a sample as the meter gave it, with any gas.
    pub(super) fn push(&mut self, sample: Level, is_clear: bool) -> Option<Measured> {
        if sample.seconds - std::mem::replace(&mut self.last_seconds, sample.seconds) > 2.0 * HOUR {
            (self.cells, self.open, self.best) = (VecDeque::new(), None, None);
        }
        let first = Cell {
            top: sample,
            depth: 0.0,
            samples: 0,
            is_clear,
        };
        let (cell, began, sum) = self.open.get_or_insert((first, sample.seconds, 0.0));
        let at_start = |level: Level| level.points + self.rate * (level.seconds - *began) / HOUR;
        if at_start(sample) > at_start(cell.top) {
            cell.top = sample;
        }
        *sum += at_start(sample);
        cell.samples = cell.samples.saturating_add(1);
        cell.is_clear &= is_clear;
        if cell.samples < CELL_SAMPLES || sample.seconds - *began < CELL_SECONDS {
            return None;
        }
        cell.depth = at_start(cell.top) - *sum / f64::from(cell.samples);
        self.cells.push_back(*cell);
        self.open = None;
        self.review()
    }

    #[cold]
    fn review(&mut self) -> Option<Measured> {
        if self.cells.len() > BEFORE + POURING + AFTER {
            self.cells.pop_front();
        }
        let cells = &*self.cells.make_contiguous();
        let (before, rest) = cells.split_at_checked(BEFORE)?;
        self.rate = (-line(before).slope()).clamp(0.0, MAX_RATE);
        let (pouring, after) = rest.split_at_checked(POURING)?;
        let found = measure(before, pouring, after);
        let sharpness = |it: Measured| it.step.change.abs() / (it.step.error + LEAST_POINTS);
        match self.best {
            Some(best) if found.is_none_or(|found| sharpness(found) <= sharpness(best)) => {
                self.cells.drain(..BEFORE + POURING - 1);
                self.best.take()
            }
            _ => {
                self.best = found;
                None
            }
        }
    }
}

fn line(cells: &[Cell]) -> Line {
    let tops = cells.iter().map(|cell| cell.top);
    tops.map(|top| (top.seconds / HOUR, top.points)).collect()
}

fn mean(cells: &[Cell], of: impl Fn(&Cell) -> f64) -> f64 {
    cells.iter().map(of).sum::<f64>() / cells.len() as f64
}

/// The step between the line before and the line after, if there is one.
fn measure(before: &[Cell], pouring: &[Cell], after: &[Cell]) -> Option<Measured> {
    let (from, to, last) = (
        before.last()?.top,
        after.first()?.top,
        after.get(AFTER - 1)?.top,
    );
    let (old, new) = (line(before), line(after));
    // Halfway between them, a fermentation's bend is as far from one line as from the other.
    let middle = from.seconds.midpoint(to.seconds) / HOUR;
    let change = new.at(middle) - old.at(middle);

    let [scatter_before, scatter_after] = [(before, old), (after, new)].map(|(cells, line)| {
        // A few tops may lie on a line by chance, so the gas itself sets the least scatter.
        let by_gas = mean(cells, |cell| cell.depth / f64::from(cell.samples));
        line.scatter().max(by_gas)
    });
    let scatter = scatter_before.hypot(scatter_after) / 2f64.sqrt();
    // Over many hours, the yeast may also have been faster between the lines than on either.
    let hours = to.hours_since(from);
    let faster = old.slope().midpoint(new.slope()).abs() * hours / PEAK_HOURS;
    let bend = (0.5 * (new.slope() - old.slope()).abs() + faster) * hours;
    let error = ERROR_PER_SCATTER * scatter + bend + to.slack(from);

    let (lower, higher) = if change < 0.0 {
        (after, before)
    } else {
        (before, after)
    };
    let deeper = mean(lower, |cell| cell.depth) - mean(higher, |cell| cell.depth);
    let is_clear = lower.iter().all(|cell| cell.is_clear);
    let hidden = if is_clear {
        0.0
    } else {
        HIDDEN_PER_DEPTH * deeper.max(0.0)
    };
    if hours > MAX_HOURS || change.abs() < LEAST_POINTS + error + hidden {
        return None;
    }
    let on_line = |line: Line, level: Level| Level {
        points: line.at(level.seconds / HOUR),
        ..level
    };
    let is_before = |top: &Level| (top.points - on_line(old, *top).points) / change < 0.2;
    let tops = pouring.iter().map(|cell| cell.top);
    Some(Measured {
        step: Step {
            seconds: tops.take_while(is_before).last().unwrap_or(from).seconds,
            after: on_line(new, to),
            change,
            error: 0.7 * error + hidden,
            is_revision: false,
        },
        level: on_line(new, last),
        rate: (-new.slope()).clamp(0.0, MAX_RATE),
        since: from.seconds,
    })
}
