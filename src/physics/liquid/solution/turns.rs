//! Where a density curve turns round, found once for each kelvin that a meter meets.

use std::sync::OnceLock;

use super::blend::Blend;
use crate::liquid::coverage::Coverage;

const STEPS: usize = 200;

#[derive(Debug)]
pub(super) struct Turns {
    coldest: f64,
    by_kelvin: Box<[OnceLock<Box<[f64]>>]>,
}

impl Turns {
    pub(super) fn new(coverage: Coverage) -> Self {
        let coldest = coverage.coldest - coverage.cold_margin;
        let span = coverage.warmest + coverage.warm_margin - coldest;
        Self {
            coldest,
            by_kelvin: (0..=span.ceil() as usize)
                .map(|_| OnceLock::new())
                .collect(),
        }
    }

    /// The fractions at peaks and troughs, in order. A peak is flat, so its small shift within
    /// half a kelvin does not show in the density.
    pub(super) fn near(&self, blend: &Blend, celsius: f64) -> &[f64] {
        let index = (celsius - self.coldest + 0.5) as usize;
        self.by_kelvin.get(index).map_or(&[], |turns| {
            turns.get_or_init(|| find(blend, self.coldest + index as f64))
        })
    }
}

fn find(blend: &Blend, celsius: f64) -> Box<[f64]> {
    let (at, step) = (blend.at(celsius), blend.max_fraction() / STEPS as f64);
    let densities: Vec<_> = (0..=STEPS)
        .map(|index| blend.density(&at, index as f64 * step))
        .collect();
    let turns = densities.windows(3).zip(1..).filter_map(|(three, middle)| {
        let (before, after) = (three[1] - three[0], three[2] - three[1]);
        // The vertex of the parabola through the three.
        let offset = before / (before - after) - 0.5;
        (before * after < 0.0).then_some((f64::from(middle) + offset) * step)
    });
    turns.collect()
}
