//! A batch's gravity over its whole age, in bounded memory.

use std::ops::Range;

use super::{DAY, HOUR, POINT, ROUNDING};
use crate::{monitor::line::Line, physics::numeric::median};

const MAX_POINTS: usize = 128;
const FIRST_WIDTH_SECONDS: f64 = HOUR / 2.0;
/// The rate is the slope over this long, or over `RATE_POINTS` if they reach further back.
const RATE_SECONDS: f64 = 6.0 * HOUR;
const RATE_POINTS: usize = 5;
const MAX_GAP_SECONDS: f64 = 1.5 * DAY;

/// The noise is that of this many of the latest points.
const NOISE_POINTS: usize = 33;

/// A chilled batch is this much colder than it fermented, in kelvin, and is cold or still cooling.
const CHILL_KELVIN: f64 = 3.0;
const COLD_CELSIUS: f64 = 7.0;
const COOLING_KELVIN_PER_HALF_DAY: f64 = 1.5;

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
    /// Takes ages, gravities and temperatures, oldest first.
    pub(super) fn of(readings: impl Iterator<Item = (f64, f64, f64)>) -> Self {
        let mut course = Self::default();
        for (age, gravity, celsius) in readings {
            course.push(Point {
                age,
                gravity,
                celsius,
            });
        }
        course
    }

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

    /// Moves the points before a step by as much as it, and drops those within it.
    pub(super) fn step(&mut self, ages: Range<f64>, gravity: f64) {
        let is_within = |point: &Point| ages.start < point.age && point.age < ages.end;
        self.points.retain(|point| !is_within(point));
        if is_within(&self.open) {
            (self.open, self.open_count) = (Point::default(), 0.0);
        }
        let points = self.points.iter_mut().chain([&mut self.open]);
        for point in points.filter(|point| point.age <= ages.start) {
            point.gravity += gravity;
        }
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

    /// The highest smoothed gravity.
    pub(super) fn highest(&self) -> f64 {
        (self.smoothed()).fold(f64::NEG_INFINITY, |most, (_, each)| most.max(each))
    }

    /// The mean temperature of the points up to this age, and of the first in any case.
    pub(super) fn mean_celsius(&self, age: f64) -> f64 {
        let count = self.points.partition_point(|point| point.age <= age).max(1);
        let points = self.points.iter().take(count);
        points.map(|point| point.celsius).sum::<f64>() / count as f64
    }

    /// The age at which the smoothed gravity last fell through this level, interpolated. Gives the
    /// first age if it was never so high, and the last if it is still above.
    pub(super) fn age_at(&self, level: f64) -> f64 {
        let mut later: Option<(f64, f64)> = None;
        for (age, gravity) in self.smoothed().rev() {
            if gravity >= level {
                return later.map_or(age, |(later_age, later_gravity)| {
                    age + (later_age - age) * (gravity - level) / (gravity - later_gravity)
                });
            }
            later = Some((age, gravity));
        }
        later.map_or(0.0, |(age, _)| age)
    }

    /// About the standard deviation of a recent point, from how far it lies off its neighbors' line.
    pub(super) fn noise(&self) -> f64 {
        let recent = &self.points[self.points.len().saturating_sub(NOISE_POINTS)..];
        let offsets = recent.windows(3).map(|run| {
            let share = (run[1].age - run[0].age) / (run[2].age - run[0].age);
            (run[1].gravity - run[0].toward(run[2], share).gravity).abs()
        });
        offsets.sum::<f64>() / (recent.len().max(3) - 2) as f64
    }

    /// The usual time between recent readings if it is longer than two bins, and otherwise zero.
    pub(super) fn usual_gap(&self) -> f64 {
        let recent = &self.points[self.points.len().saturating_sub(RATE_POINTS + 1)..];
        if recent.len() < 2 {
            return 0.0;
        }
        let spacing = median(recent.windows(2).map(|pair| pair[1].age - pair[0].age));
        if spacing > 2.0 * self.width {
            spacing
        } else {
            0.0
        }
    }

    /// The age since which the gravity has fallen by no more than `tolerance`.
    pub(super) fn quiet_since(&self, tolerance: f64) -> Option<f64> {
        let (_, now) = self.smoothed().next_back()?;
        // A log in whole points falls by exactly the tolerance, and rounding must not decide.
        let highest = now + tolerance + ROUNDING;
        let quiet = (self.smoothed().rev()).take_while(|(_, gravity)| *gravity <= highest);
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

    /// Whether the brewer is stopping the yeast with cold, so that standing still is no fault.
    pub(super) fn is_chilled(&self) -> bool {
        let points = self.points();
        let (Some(first), Some(now)) = (points.first(), points.last()) else {
            return false;
        };
        // Each temperature is weighted by how far the gravity fell at it.
        let (mut lowest, mut sum, mut weight) = (first.gravity, POINT * first.celsius, POINT);
        for point in points {
            let fall = (lowest - point.gravity).max(0.0);
            (lowest, sum, weight) = (lowest - fall, sum + fall * point.celsius, weight + fall);
        }
        let earlier = points
            .iter()
            .rfind(|point| point.age <= now.age - DAY / 2.0);
        let earlier = earlier.unwrap_or(first);
        let is_cooling = earlier.celsius - now.celsius >= COOLING_KELVIN_PER_HALF_DAY;
        let is_colder = sum / weight - now.celsius >= CHILL_KELVIN;
        is_colder && (is_cooling || now.celsius <= COLD_CELSIUS)
    }
}
