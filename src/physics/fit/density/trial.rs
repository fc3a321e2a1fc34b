//! Fits one form, and tests it on rows that were left out of the fit.

use std::collections::BTreeSet;

use serde::Serialize;

use super::{
    form::Form,
    points::{self, Point, span},
    regression::{regress, residual},
    statistics::{mean, rms},
};
use crate::liquid::fitted::Curve;

const MAX_COMPOSITION_FOLDS: usize = 10;
const PLENTY_OF_COMPOSITIONS: usize = 8;
const MAX_SOURCE_FOLDS: usize = 20;
/// With only two sources, it is not possible to tell which one is wrong.
const MIN_SOURCES: usize = 3;
/// How far from its temperature, in K, a measurement still counts as evidence.
pub(super) const REACH: f64 = 5.0;

/// What is left out together. Rows of one sample or one paper share their errors, so leaving
/// out single rows would flatter the fit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum LeftOut {
    Sources,
    Compositions,
}

/// The points, split into the groups that are left out in turn.
#[derive(Debug)]
pub(super) struct Folds<'a> {
    pub points: &'a [Point],
    pub left_out: LeftOut,
    of_each_point: Vec<usize>,
}

impl<'a> Folds<'a> {
    pub(super) fn by_source(points: &'a [Point]) -> Option<Self> {
        let sources: BTreeSet<_> = points.iter().map(|point| &point.source).collect();
        let sources = Vec::from_iter(sources);
        let fold = |point: &Point| sources.partition_point(|source| **source < point.source);
        (sources.len() >= MIN_SOURCES).then(|| Self {
            points,
            left_out: LeftOut::Sources,
            of_each_point: (points.iter().map(|point| fold(point) % MAX_SOURCE_FOLDS)).collect(),
        })
    }

    pub(super) fn by_composition(points: &'a [Point]) -> Self {
        let levels = points::compositions(points);
        let fold = |point: &Point| {
            levels.partition_point(|level| *level <= point.fraction) % MAX_COMPOSITION_FOLDS
        };
        Self {
            points,
            left_out: LeftOut::Compositions,
            of_each_point: points.iter().map(fold).collect(),
        }
    }

    /// Whether a fit to `kept` can predict a point without extrapolating, which the finished
    /// curve will not have to do there.
    fn fair_test(&self, kept: &[&Point]) -> impl Fn(&Point) -> bool {
        let mixtures = kept.iter().filter(|point| point.is_mixture());
        let (coldest, warmest) = span(mixtures.map(|point| point.celsius)).into_inner();
        let strongest = *span(kept.iter().map(|point| point.fraction)).end();
        let needs_every_test = points::compositions(self.points).len() < PLENTY_OF_COMPOSITIONS;
        move |point| match self.left_out {
            LeftOut::Sources => (coldest - REACH..=warmest + REACH).contains(&point.celsius),
            LeftOut::Compositions => needs_every_test || point.fraction <= strongest,
        }
    }
}

/// How far one point is from the curve: measured less fitted, in kg/m³.
#[derive(Debug, Clone, Copy)]
pub(super) struct Residual {
    pub fitted: f64,
    pub left_out: f64,
    /// False where `left_out` shows how the curve extrapolates, and not how good it is.
    pub checked: bool,
}

/// A fitted form, with a residual for each point.
#[derive(Debug)]
pub(super) struct Trial {
    pub form: Form,
    pub curve: Curve,
    /// The curve without each group of rows.
    pub refits: Vec<Curve>,
    pub residuals: Vec<Residual>,
}

impl Trial {
    /// Fails with the reason why the points cannot support the form.
    pub(super) fn run(form: Form, folds: &Folds, robust: bool) -> Result<Self, String> {
        const UNDETERMINED: &str = "the rows do not determine its coefficients";
        let points = folds.points;
        check_enough(&form, points)?;
        let parameters =
            regress(&form, &Vec::from_iter(points), robust, None).ok_or(UNDETERMINED)?;
        let curve = form.curve(&parameters);
        let fitted = |point| Residual {
            fitted: residual(&curve, form.molar_mass, point),
            left_out: f64::NAN,
            checked: true,
        };
        let mut residuals: Vec<_> = points.iter().map(fitted).collect();

        let mut refits = Vec::new();
        for fold in BTreeSet::from_iter(&folds.of_each_point) {
            let members = || points.iter().zip(&folds.of_each_point);
            let kept = members().filter_map(|(point, its)| (its != fold).then_some(point));
            let kept: Vec<_> = kept.collect();
            let form = form.spanning(&kept);
            let without = regress(&form, &kept, robust, Some(&parameters))
                .ok_or_else(|| format!("with some left out as a test, {UNDETERMINED}"))?;
            let without = form.curve(&without);
            let is_fair = folds.fair_test(&kept);
            let left_out = members().zip(&mut residuals);
            for ((point, _), result) in left_out.filter(|((_, its), _)| *its == fold) {
                result.left_out = residual(&without, form.molar_mass, point);
                result.checked = is_fair(point);
            }
            refits.push(without);
        }
        if (residuals.iter()).any(|each| !(each.fitted + each.left_out).is_finite()) {
            return Err("it gives no density for some rows".into());
        }
        if !residuals.iter().any(|residual| residual.checked) {
            return Err("no two sources share a temperature".into());
        }
        Ok(Self {
            form,
            curve,
            refits,
            residuals,
        })
    }

    /// The residuals of the points that count.
    fn tests(&self, counts: &[bool]) -> impl Iterator<Item = &Residual> {
        let residuals = self.residuals.iter().zip(counts);
        residuals.filter_map(|(residual, counts)| (*counts && residual.checked).then_some(residual))
    }

    pub(super) fn fitted_rms(&self, counts: &[bool]) -> f64 {
        rms(self.tests(counts).map(|residual| residual.fitted))
    }

    pub(super) fn left_out_rms(&self, counts: &[bool]) -> f64 {
        rms(self.tests(counts).map(|residual| residual.left_out))
    }

    pub(super) fn left_out_largest(&self, counts: &[bool]) -> f64 {
        *span(self.tests(counts).map(|residual| residual.left_out.abs())).end()
    }

    /// A score that misprints barely move, for use before they are known: the geometric mean.
    pub(super) fn typical_error(&self, points: &[Point]) -> f64 {
        let counts: Vec<_> = points.iter().map(|point| !point.is_water()).collect();
        // The offset keeps a few lucky hits from deciding it.
        let size = |residual: &Residual| residual.left_out.abs() + super::regression::MIN_SCATTER;
        mean(self.tests(&counts).map(|residual| size(residual).ln())).exp()
    }
}

/// There must be a composition to spare, or nothing could be left out as a test.
fn check_enough(form: &Form, points: &[Point]) -> Result<(), String> {
    let enough = |what: &str, needed: usize, present: usize| {
        if present >= needed {
            return Ok(());
        }
        Err(format!("it needs {needed} {what}, and there are {present}"))
    };
    let compositions = points::compositions(points).len();
    let needed = form.coefficients_at_one_temperature() + 1;
    enough("compositions other than water", needed, compositions)?;
    let temperatures = points::temperatures(points).len();
    enough(
        "temperatures 3 K or more apart",
        form.degree + 1,
        temperatures,
    )?;
    let rows = points.iter().filter(|point| !point.is_water()).count();
    enough("rows other than water", form.coefficients() + 1, rows)
}
