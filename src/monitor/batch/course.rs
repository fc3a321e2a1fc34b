//! A batch's gravity over its whole age, in bounded memory.

use super::{DAY, HOUR};
use crate::monitor::line::Line;

const MAX_POINTS: usize = 128;
const FIRST_WIDTH_SECONDS: f64 = HOUR / 2.0;
/// The rate is the slope over this long, or over `RATE_POINTS` if they reach further back.
const RATE_SECONDS: f64 = 6.0 * HOUR;
const RATE_POINTS: usize = 5;
const MAX_GAP_SECONDS: f64 = 1.5 * DAY;

/// The mean of the readings in one bin.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Point {
    pub age: f64,
    pub gravity: f64,
    pub celsius: f64,
}

impl Point {
    fn toward(self, other: Self, share: f64) -> Self {
        let between = |from: f64, to: f64| from + (to - from) * share;
        Self {
            age: between(self.age, other.age),
            gravity: between(self.gravity, other.gravity),
            celsius: between(self.celsius, other.celsius),
        }
    }
}

/// The readings, averaged into bins. When it is full, neighbors merge into bins twice as wide.
#[derive(Debug, Clone)]
pub(super) struct Course {
    points: Vec<Point>,
    width: f64,
    open: Point,
    open_count: f64,
    open_since: f64,
    last_age: f64,
}

impl Default for Course {
    fn default() -> Self {
        Self {
            points: Vec::new(),
            width: FIRST_WIDTH_SECONDS,
            open: Point::default(),
            open_count: 0.0,
            open_since: 0.0,
            last_age: f64::NEG_INFINITY,
        }
    }
}

impl Course {
    /// The points, oldest first. No two have the same age.
    pub(super) fn points(&self) -> &[Point] {
        &self.points
    }

    /// Returns whether the points have changed. A reading no later than the last is ignored.
    pub(super) fn push(&mut self, reading: Point) -> bool {
        let gap = reading.age - self.last_age;
        if gap <= 0.0 {
            return false;
        }
        self.last_age = reading.age;
        // After a gap the new reading becomes a point at once, because the last one is out of date.
        if gap >= self.width {
            self.close();
            self.append(reading);
            self.open_since = reading.age;
            return true;
        }
        self.open_count += 1.0;
        self.open = self.open.toward(reading, 1.0 / self.open_count);
        let is_full = reading.age - self.open_since >= self.width;
        if is_full {
            self.close();
            self.open_since = reading.age;
        }
        is_full
    }

    fn close(&mut self) {
        if std::mem::take(&mut self.open_count) > 0.0 {
            let mean = std::mem::take(&mut self.open);
            self.append(mean);
        }
    }

    fn append(&mut self, point: Point) {
        if self.points.len() == MAX_POINTS {
            for index in 0..MAX_POINTS / 2 {
                self.points[index] = self.points[2 * index].toward(self.points[2 * index + 1], 0.5);
            }
            self.points.truncate(MAX_POINTS / 2);
            self.width *= 2.0;
        }
        self.points.push(point);
    }

    pub(super) fn shift(&mut self, gravity: f64) {
        for point in self.points.iter_mut().chain([&mut self.open]) {
            point.gravity += gravity;
        }
    }

    /// The course at this age, interpolated. The last point stands for all later ages. Returns
    /// `None` before the first point and in a long gap.
    pub(super) fn at(&self, age: f64) -> Option<Point> {
        let (past, coming) = (self.points).split_at(self.points.partition_point(|p| p.age <= age));
        let from = *past.last()?;
        let Some(&to) = coming.first() else {
            return Some(from);
        };
        let gap = to.age - from.age;
        (gap <= MAX_GAP_SECONDS.max(2.0 * self.width))
            .then(|| from.toward(to, (age - from.age) / gap))
    }

    /// Ages with the median gravity of each three points in a row, so that one wild point is
    /// passed over. Fewer than three points are given as they are.
    pub(super) fn smoothed(&self) -> impl DoubleEndedIterator<Item = (f64, f64)> {
        let size = self.points.len().clamp(1, 3);
        self.points.windows(size).map(|run| match run {
            [a, b, c] => {
                let (low, high) = (a.gravity.min(c.gravity), a.gravity.max(c.gravity));
                (b.age, b.gravity.max(low).min(high))
            }
            _ => (run[run.len() - 1].age, run[run.len() - 1].gravity),
        })
    }

    /// The age since which the gravity has fallen by no more than `tolerance`.
    pub(super) fn quiet_since(&self, tolerance: f64) -> Option<f64> {
        let (_, now) = self.smoothed().next_back()?;
        let quiet = (self.smoothed().rev()).take_while(|(_, gravity)| gravity - now <= tolerance);
        quiet.last().map(|(age, _)| age)
    }

    /// How fast the gravity falls, each second. `None` with too few recent points.
    pub(super) fn rate(&self) -> Option<f64> {
        let now = self.points.last()?.age;
        let oldest = now - MAX_GAP_SECONDS.max(2.0 * RATE_POINTS as f64 * self.width);
        let recent = (self.points.iter().rev().enumerate())
            .take_while(|(count, point)| *count < RATE_POINTS || now - point.age <= RATE_SECONDS)
            .filter(|(_, point)| point.age >= oldest);
        let line: Line = recent
            .map(|(_, point)| (point.age, point.gravity))
            .collect();
        (line.count() >= 3).then(|| 0.0 - line.slope())
    }
}
