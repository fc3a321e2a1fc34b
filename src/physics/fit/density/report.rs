//! What a fit found.

use serde::Serialize;

use super::{
    form::TYPICAL_EXPANSION,
    gaps,
    points::{self, Point},
    regression::molar_volume_per_density,
    search::Skipped,
    statistics::{mean, rms},
    trial::{LeftOut, Trial},
};
use crate::liquid::{fitted::Fitted, mixture::Mixture, water};

/// In kg/m³: a typical meter's limit, beyond which the fit decides the band's width.
const LARGE_ERROR: f64 = 0.5;
/// In kg/m³: about the width of an ordinary meter's band.
const MIN_USEFUL_SPAN: f64 = 2.0;

#[derive(Debug, Serialize)]
pub(crate) struct Report {
    /// The candidate with the fewest coefficients among those within 5 % of the best.
    pub chosen: String,
    pub left_out: LeftOut,
    /// The best first.
    pub candidates: Vec<Candidate>,
    pub skipped: Vec<Skipped>,
    pub warnings: Vec<String>,
    /// The σ that papers on excess volume give.
    pub molar_volume_rms_cm3_mol: Option<f64>,
    pub liquid: Fitted,
    pub rows: Vec<Row>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Candidate {
    pub model: String,
    pub coefficients: usize,
    pub fitted_rms_kg_m3: f64,
    pub left_out_rms_kg_m3: f64,
    pub left_out_largest_kg_m3: f64,
}

/// A measurement, and how far it lies above the chosen curve.
#[derive(Debug, Serialize)]
pub(crate) struct Row {
    pub line: u64,
    pub source: Option<String>,
    pub mass_percent: f64,
    pub temperature_c: f64,
    pub density_kg_m3: f64,
    pub residual_kg_m3: f64,
    pub left_out_residual_kg_m3: f64,
    pub suspect: bool,
}

impl Candidate {
    pub(super) fn new(trial: &Trial, counts: &[bool]) -> Self {
        Self {
            model: trial.form.to_string(),
            coefficients: trial.form.coefficients(),
            fitted_rms_kg_m3: trial.fitted_rms(counts),
            left_out_rms_kg_m3: trial.left_out_rms(counts),
            left_out_largest_kg_m3: trial.left_out_largest(counts),
        }
    }
}

pub(super) fn rows(trial: &Trial, points: &[Point], suspects: &[bool]) -> Vec<Row> {
    let rows = points.iter().zip(&trial.residuals).zip(suspects);
    let rows = rows.map(|((point, residual), &suspect)| Row {
        line: point.line,
        source: point.source.clone(),
        // Undoes the rounding of the division that made it a fraction.
        mass_percent: (point.fraction * 1e12).round() / 1e10,
        temperature_c: point.celsius,
        density_kg_m3: point.density_kg_m3,
        residual_kg_m3: residual.fitted,
        left_out_residual_kg_m3: residual.left_out,
        suspect,
    });
    rows.collect()
}

pub(super) fn molar_volume_rms(trial: &Trial, points: &[Point]) -> Option<f64> {
    let molar_mass = trial.form.molar_mass?;
    let rows = points.iter().zip(&trial.residuals);
    Some(rms(rows.map(|(point, residual)| {
        residual.fitted * molar_volume_per_density(point, molar_mass)
    })))
}

/// What the user should know before relying on the file.
pub(super) fn warnings(liquid: &Fitted, points: &[Point]) -> Vec<String> {
    let mut warnings = Vec::new();
    if points::temperatures(points).len() < 2 {
        warnings.push(format!(
            "all rows are at one temperature, so the solute is taken to expand by {} % per K; \
             measure at a second to narrow the band at any other",
            100.0 * TYPICAL_EXPANSION
        ));
    }
    let fractions = liquid.valid.fractions();
    let is_inside = |[low, high]: &[f64; 2]| fractions.contains(&low.midpoint(*high));
    let widest = (gaps::wide(points).into_iter().filter(is_inside))
        .max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])));
    if let Some([low, high]) = widest.map(|ends| ends.map(|fraction| 100.0 * fraction)) {
        warnings.push(format!(
            "no row lies between {low:.1} and {high:.1} %wt, so the band is wider there; measure \
             at least every 10 %wt to narrow it"
        ));
    }
    let waters = points.iter().filter(|point| point.is_water());
    let offset = mean(waters.map(|point| point.density_kg_m3 - water::density(point.celsius)));
    if offset.abs() > LARGE_ERROR {
        warnings.push(format!(
            "the rows at 0 % are {offset:+.2} kg/m3 from pure water: check the instrument, the \
             units, and that the solvent is water"
        ));
    }
    let densities = points::span(points.iter().map(|point| point.density_kg_m3));
    if densities.end() - densities.start() < MIN_USEFUL_SPAN {
        warnings.push(format!(
            "the densities differ by less than {MIN_USEFUL_SPAN} kg/m3, so a meter can hardly \
             tell these compositions apart"
        ));
    }
    if let Some((percent, celsius)) = turning_point(liquid) {
        warnings.push(format!(
            "density turns round near {percent:.0} %wt at {celsius} °C, so one density can mean \
             two compositions; set `side`, or fit one side with --range"
        ));
    }
    if liquid.error.rms_kg_m3 > 2.0 * LARGE_ERROR {
        warnings.push(format!(
            "an error of {} kg/m3 is more than a meter's own, and will widen the band",
            liquid.error.rms_kg_m3
        ));
    }
    warnings
}

/// A mass percent and temperature where density stops rising with strength, or stops falling.
fn turning_point(liquid: &Fitted) -> Option<(f64, f64)> {
    liquid.valid.temperature_c.iter().find_map(|&celsius| {
        let (low, high) = liquid.valid.fractions_at(celsius).into_inner();
        let fraction = |step: i32| low + (high - low) * f64::from(step) / 100.0;
        let density = |step| liquid.density(fraction(step), celsius);
        let rises = |step| density(step + 1) > density(step);
        let turn = (1..100).find(|&step| rises(step) != rises(0))?;
        Some((100.0 * fraction(turn), celsius))
    })
}
