//! The error between rows that lie far apart, which leaving rows out cannot reveal.

use super::{
    points::{self, Point, levels},
    statistics::rms,
    trial::Trial,
};

/// In mass fraction. Across less than this, the neighbouring rows' errors speak for the curve.
pub(super) const WIDE_GAP: f64 = 0.125;
/// In kg/m³, times the distances to a gap's two ends. Ethanol, which bends more than most,
/// departs from a curve through every 25 % by twice what this gives.
const BEND_ACROSS_COMPOSITIONS: f64 = 125.0;
/// In kg/m³ per K², likewise. Water's own bend is 0.005, and a mixture loses part of it.
const BEND_ACROSS_TEMPERATURES: f64 = 0.002;

pub(super) struct Gaps<'a> {
    trial: &'a Trial,
    compositions: Vec<[f64; 2]>,
    /// Set if there are only two, which show no bend.
    temperatures: Option<[f64; 2]>,
}

/// The ends of each wide gap between compositions. Water's density is known without a row.
pub(super) fn wide<'a>(points: impl IntoIterator<Item = &'a Point>) -> Vec<[f64; 2]> {
    let fractions = points.into_iter().map(|point| point.fraction);
    let fractions = levels(fractions.chain([0.0]), 0.0);
    let pairs = fractions.iter().zip(fractions.iter().skip(1));
    let pairs = pairs.map(|(low, high)| [*low, *high]);
    pairs.filter(|[low, high]| high - low > WIDE_GAP).collect()
}

impl<'a> Gaps<'a> {
    pub(super) fn new(trial: &'a Trial, points: &[&Point]) -> Self {
        Self {
            trial,
            compositions: wide(points.iter().copied()),
            temperatures: points::temperatures(points.iter().copied()).try_into().ok(),
        }
    }

    /// Where a map needs nodes to follow [`Self::error`].
    pub(super) fn fractions(&self) -> impl Iterator<Item = f64> {
        let shares = [0.0, 0.2, 0.5, 0.8, 1.0];
        (self.compositions.iter())
            .flat_map(move |[low, high]| shares.map(|share| low + share * (high - low)))
    }

    /// Likewise.
    pub(super) fn temperatures(&self) -> Option<f64> {
        (self.temperatures).map(|[colder, warmer]| colder.midpoint(warmer).round())
    }

    /// The standard error that the gaps add, in kg/m³.
    pub(super) fn error(&self, fraction: f64, celsius: f64) -> f64 {
        let depth = |[low, high]: [f64; 2], value: f64| ((value - low) * (high - value)).max(0.0);
        let in_temperature = self.temperatures.map_or(0.0, |ends| depth(ends, celsius));
        let depths = self.compositions.iter().map(|ends| depth(*ends, fraction));
        let in_composition = match depths.sum() {
            0.0 => 0.0,
            depth => (BEND_ACROSS_COMPOSITIONS * depth).hypot(self.swing(fraction, celsius)),
        };
        in_composition.hypot(BEND_ACROSS_TEMPERATURES * in_temperature)
    }

    /// How far the curve moves as rows are left out. A high order swings widely in a gap.
    fn swing(&self, fraction: f64, celsius: f64) -> f64 {
        let Trial {
            form,
            curve,
            refits,
            ..
        } = self.trial;
        let whole = curve.density(fraction, celsius, form.molar_mass);
        let moves = refits.iter();
        let moves = moves.map(|refit| refit.density(fraction, celsius, form.molar_mass) - whole);
        // The jackknife's standard error (Efron and Stein, Ann. Statist. 9, 586, 1981).
        rms(moves) * (refits.len() as f64 - 1.0).sqrt()
    }
}
