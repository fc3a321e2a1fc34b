//! Keeps enough of a log's course to look for additions in it.

use crate::{
    api::Substance,
    liquid::{Model, Wort},
    monitor::LogBalance,
};

const MAX_POINTS: usize = 8192;
const FIRST_SPACING_SECONDS: f64 = 300.0;
/// A row that differs by this much from the last one kept is kept too, so that a step is timed exactly.
const STEP_PLATO: f64 = 1.0;

/// Times with apparent extracts, in the file's order. When it is full, it is thinned.
#[derive(Default)]
pub(super) struct Course {
    points: Vec<(f64, f64)>,
    thinnings: i32,
}

impl Course {
    pub(super) fn add(&mut self, seconds: f64, plato: f64) {
        let spacing = FIRST_SPACING_SECONDS * 2f64.powi(self.thinnings);
        let is_alike = |&(time, extract): &(f64, f64)| {
            (seconds - time).abs() < spacing && (plato - extract).abs() < STEP_PLATO
        };
        if self.points.last().is_some_and(is_alike) {
            return;
        }
        if self.points.len() == MAX_POINTS {
            self.points = self.points.iter().copied().step_by(2).collect();
            self.thinnings += 1;
        }
        self.points.push((seconds, plato));
    }

    pub(super) fn balance(
        &self,
        model: &Model,
        wort: Wort,
        added: Option<Substance>,
    ) -> Option<LogBalance> {
        let mut points = self.points.clone();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        LogBalance::of(model, wort, &points, added)
    }

    pub(super) fn first_seconds(&self) -> f64 {
        self.points
            .iter()
            .map(|(seconds, _)| *seconds)
            .fold(f64::INFINITY, f64::min)
    }
}
