//! Fits activity models to measured equilibria of ethanol and water, and ranks them as Hadrich,
//! Boudhrioua and Kechaou (2009) do.

mod area;
#[cfg(test)]
mod tests;

use serde::Serialize;

use super::least_squares;
use crate::{
    units::{Pressure, Temperature},
    vapor::{Condition, Correlation, Equation, Model, MoleFraction},
};
pub(crate) use area::{AreaTest, MAX_AREA};

/// Two compositions fix the two parameters, and two more test them.
const MIN_COMPOSITIONS: usize = 4;
/// In percent. Published tables fit to under 2.
const POOR_RMS: f64 = 4.0;
/// A table with less of the range than this does not pin both ends of the curve.
const NARROW_SPAN: f64 = 0.5;

/// A mixture at its bubble point. Neither phase is pure.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Measured {
    /// Of the file.
    pub line: u64,
    pub temperature: Temperature,
    pub pressure: Pressure,
    pub liquid: MoleFraction,
    pub vapor: Option<MoleFraction>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("a fit needs {MIN_COMPOSITIONS} different mixtures, and the table has {0}")]
    TooFew(usize),
    #[error("no model fits these rows; are they of ethanol and water, and in the units stated?")]
    NoFit,
}

#[derive(Debug, Serialize)]
pub(crate) struct Report {
    pub best: &'static str,
    /// Best first.
    pub models: Vec<Candidate>,
    /// Of the default model, which is not fitted.
    pub uniquac_rms_percent: Option<f64>,
    /// One for each isotherm that spans the range.
    pub area_tests: Vec<AreaTest>,
    /// Against the best model.
    pub rows: Vec<Residual>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Candidate {
    pub model: &'static str,
    pub parameters: [f64; 2],
    pub parameter_names: &'static str,
    /// The paper's Eq. 13.
    pub rms_percent: f64,
    /// The same with the paper's own parameters.
    pub published_rms_percent: Option<f64>,
    #[serde(skip)]
    fitted: Model,
}

/// Measured less calculated, at the row's own liquid and pressure.
#[derive(Debug, Serialize)]
pub(crate) struct Residual {
    pub line: u64,
    pub liquid_mole_fraction: f64,
    pub temperature_residual_k: f64,
    pub vapor_residual: Option<f64>,
    /// The two as shares of the calculated values.
    #[serde(skip)]
    relative: [f64; 2],
}

pub(crate) fn run(rows: &[Measured]) -> Result<Report, Error> {
    let mut liquids = Vec::from_iter(rows.iter().map(|row| row.liquid.ratio()));
    liquids.sort_by(f64::total_cmp);
    liquids.dedup();
    let (low, high) = match liquids[..] {
        [low, .., high] if liquids.len() >= MIN_COMPOSITIONS => (low, high),
        _ => return Err(Error::TooFew(liquids.len())),
    };

    let (mut models, mut warnings) = (Vec::new(), Vec::new());
    for equation in Equation::ALL {
        match fit(equation, rows) {
            Ok(candidate) => models.push(candidate),
            Err(why) => warnings.push(format!("{} is left out: {why}", equation.name())),
        }
    }
    models.sort_by(|one, other| one.rms_percent.total_cmp(&other.rms_percent));
    let best = models.first().ok_or(Error::NoFit)?;
    if best.rms_percent > POOR_RMS {
        warnings
            .push("even the best fit is poor; check the largest residuals and the units".into());
    }
    if high - low < NARROW_SPAN {
        warnings.push(format!(
            "the rows cover only x = {low:.3} to {high:.3}; do not use the parameters elsewhere"
        ));
    }
    Ok(Report {
        best: best.model,
        rows: (rows.iter().filter_map(|row| residual(best.fitted, row))).collect(),
        uniquac_rms_percent: rms_percent(Model::default(), rows),
        area_tests: area::tests(rows, &mut warnings),
        models,
        warnings,
    })
}

fn fit(equation: Equation, rows: &[Measured]) -> Result<Candidate, &'static str> {
    // The search wants parameters near 1.
    let published = equation.published();
    let scale = published.parameters[1];
    let unscaled = |scaled: &[f64]| [scaled[0] * scale, scaled[1] * scale];
    let start = published.parameters.map(|parameter| parameter / scale);
    let found = least_squares::nonlinear(&start, |scaled| {
        let model = Model::from_correlation(Correlation {
            equation,
            parameters: unscaled(scaled),
        });
        let relative = |row| residual(model, row).map_or([f64::NAN; 2], |each| each.relative);
        rows.iter().flat_map(relative).collect()
    });
    let parameters = unscaled(&found.ok_or("the rows do not determine its parameters")?);
    let published = Model::from_correlation(published);
    let fitted = (published.with_parameters(parameters))
        .map_err(|_| "its best fit splits the liquid into two layers")?;
    Ok(Candidate {
        model: equation.name(),
        parameters,
        parameter_names: equation.parameter_names(),
        rms_percent: rms_percent(fitted, rows).ok_or("it gives no bubble point for some rows")?,
        published_rms_percent: rms_percent(published, rows),
        fitted,
    })
}

/// `None` where the model has no bubble point.
pub(crate) fn residual(model: Model, row: &Measured) -> Option<Residual> {
    let at = Condition::Pressure(row.pressure);
    let point = model.bubble_point(row.liquid, at).ok()?;
    let (kelvin, vapor) = (point.temperature.kelvin(), point.vapor.ratio());
    let temperature_residual_k = row.temperature.kelvin() - kelvin;
    let vapor_residual = row.vapor.map(|measured| measured.ratio() - vapor);
    Some(Residual {
        line: row.line,
        liquid_mole_fraction: row.liquid.ratio(),
        temperature_residual_k,
        vapor_residual,
        relative: [
            temperature_residual_k / kelvin,
            vapor_residual.unwrap_or(0.0) / vapor,
        ],
    })
}

/// Eq. 13, with temperatures in kelvin.
fn rms_percent(model: Model, rows: &[Measured]) -> Option<f64> {
    let squares = rows.iter().map(|row| Some(residual(model, row)?.square()));
    Some(100.0 * (squares.sum::<Option<f64>>()? / (rows.len() - 1) as f64).sqrt())
}

impl Residual {
    /// What the row adds to the sum that the fit minimises.
    pub fn square(&self) -> f64 {
        self.relative.iter().map(|share| share * share).sum()
    }
}
