//! Fits a liquid to measured densities: tries the models, ranks them by their error on rows
//! left out of the fit, and makes a liquid file of the best.

mod form;
mod gaps;
mod points;
mod regression;
mod report;
mod search;
mod statistics;
mod suspects;
#[cfg(test)]
mod tests;
mod trial;
mod uncertainty;
mod validity;

use std::collections::BTreeSet;

pub(crate) use form::Family;
pub(crate) use points::Point;
pub(crate) use report::{Report, Row};
pub(crate) use statistics::rms;
pub(crate) use trial::LeftOut;

use self::{
    gaps::Gaps,
    search::{Search, Skipped, WORTHWHILE},
    trial::{Folds, Trial},
};
use crate::liquid::{
    fitted::{Fitted, VERSION, cubic::Critical, redlich_kister::Basis},
    water,
};

const MAX_SOURCES_LISTED: usize = 50;
/// In kg/m³ for the whole mass fraction. The heaviest brines rise by less than 3000.
const STEEPEST: f64 = 4000.0;
/// In kg/m³: what hard water and a poor instrument can add.
const IMPURE_WATER: f64 = 3.0;

/// What to fit. A choice left open is made by the left-out error.
#[derive(Debug, Clone)]
pub(crate) struct Request {
    pub name: String,
    pub molar_mass: Option<f64>,
    pub critical: Option<Critical>,
    /// All of them, if empty.
    pub families: Vec<Family>,
    pub order: Option<usize>,
    pub basis: Basis,
    pub temperature_degree: Option<usize>,
    pub mixing_rule: Option<usize>,
    /// Whether rows that disagree with the rest lose weight.
    pub robust: bool,
    /// Whether suspect rows still count toward the error and the valid range.
    pub keep_suspects: bool,
}

/// Why there is no fit.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub(crate) struct FitError(String);

pub(crate) fn run(points: &[Point], request: &Request) -> Result<Report, FitError> {
    check_scale(points)?;
    // Sources are the sterner test, but they may overlap too little to predict one another.
    Folds::by_source(points)
        .and_then(|folds| run_on(&folds, request).ok())
        .map_or_else(|| run_on(&Folds::by_composition(points), request), Ok)
}

/// Fractions taken for percentages fit as well as the truth does, and read 100 times too low.
fn check_scale(points: &[Point]) -> Result<(), FitError> {
    let mixtures = || points.iter().filter(|point| point.is_mixture());
    let is_implausible = |point: &&Point| {
        let excess = (point.density_kg_m3 - water::density(point.celsius)).abs();
        excess > IMPURE_WATER + STEEPEST * point.fraction
    };
    if 2 * mixtures().filter(is_implausible).count() > mixtures().count() {
        return Err(FitError(
            "the densities are too far from water's for so little solute: the solvent must be \
             water, and concentrations that are fractions need --unit concentration=mass-fraction"
                .into(),
        ));
    }
    Ok(())
}

fn run_on(folds: &Folds, request: &Request) -> Result<Report, FitError> {
    let points = folds.points;
    let (mut trials, mut skipped) = (Vec::new(), Vec::new());
    for outcome in (Search { request, folds }).run() {
        match outcome {
            Ok(trial) => trials.push(trial),
            Err(reason) => skipped.push(reason),
        }
    }
    let by_typical_error =
        |a: &&Trial, b: &&Trial| a.typical_error(points).total_cmp(&b.typical_error(points));
    let judge = trials.iter().min_by(by_typical_error);
    let suspects = suspects::find(judge.ok_or_else(|| refusal(&skipped))?, points);
    let trusted = suspects
        .iter()
        .map(|suspect| request.keep_suspects || !suspect);
    let trusted: Vec<_> = points.iter().zip(trusted).collect();
    let counts: Vec<_> = (trusted.iter())
        .map(|(point, trusted)| *trusted && !point.is_water())
        .collect();

    let mut ranked = Vec::new();
    for trial in trials {
        match liquid(&trial, request, &trusted, &counts) {
            Ok(liquid) => ranked.push((trial, liquid)),
            Err(reason) => skipped.push(Skipped {
                model: trial.form.to_string(),
                reason,
            }),
        }
    }
    ranked.sort_by(|(a, _), (b, _)| a.left_out_rms(&counts).total_cmp(&b.left_out_rms(&counts)));
    let error = |(_, liquid): &(Trial, Fitted)| liquid.error.rms_kg_m3;
    let least_error = ranked.first().map_or(0.0, error);
    let close = ranked
        .iter()
        .filter(|each| WORTHWHILE * error(each) <= least_error);
    let (trial, liquid) = (close.min_by_key(|(trial, _)| trial.form.coefficients()))
        .ok_or_else(|| refusal(&skipped))?;
    let candidates = ranked
        .iter()
        .map(|(each, _)| report::Candidate::new(each, &counts));
    Ok(Report {
        chosen: trial.form.to_string(),
        left_out: folds.left_out,
        candidates: candidates.collect(),
        skipped,
        warnings: report::warnings(liquid, points),
        molar_volume_rms_cm3_mol: report::molar_volume_rms(trial, points),
        liquid: liquid.clone(),
        rows: report::rows(trial, points, &suspects),
    })
}

/// The file for a trial, checked as it will be when loaded.
fn liquid(
    trial: &Trial,
    request: &Request,
    trusted: &[(&Point, bool)],
    counts: &[bool],
) -> Result<Fitted, String> {
    let kept = trusted
        .iter()
        .filter_map(|(point, trusted)| trusted.then_some(*point));
    let kept: Vec<_> = kept.collect();
    let tests = trusted.iter().zip(&trial.residuals).zip(counts);
    let tests =
        tests.filter_map(|(((point, _), residual), counts)| counts.then_some((*point, residual)));
    let valid = validity::valid(&kept);
    let gaps = Gaps::new(trial, &kept);
    let error = uncertainty::error_map(
        &valid,
        &Vec::from_iter(tests),
        &gaps,
        trial.left_out_rms(counts),
    );
    let error = match trial.form.solute_degree {
        0 => uncertainty::with_assumed_expansion(error),
        _ => error,
    };
    let sources: BTreeSet<_> = kept
        .iter()
        .filter_map(|point| point.source.clone())
        .collect();
    let liquid = Fitted {
        version: VERSION,
        name: request.name.clone(),
        molar_mass_g_mol: request.molar_mass,
        sources: sources.into_iter().take(MAX_SOURCES_LISTED).collect(),
        valid,
        curve: trial.curve.clone(),
        error,
    };
    liquid.check().map_err(|error| error.to_string())?;
    Ok(liquid)
}

fn refusal(skipped: &[Skipped]) -> FitError {
    let lines = skipped
        .iter()
        .map(|each| format!("\n  {}: {}", each.model, each.reason));
    let reasons: String = lines.collect();
    FitError(format!(
        "the fit is underdetermined, or lacks an input:{reasons}"
    ))
}
