//! What a band rests on: the calibrations in force and the budget.

use super::{
    facts::Fact,
    figures::{Clock, decimals, number},
};
use crate::api::{BudgetReading, Calibration, Correction};

pub(super) fn calibration(calibration: &Calibration, clock: &Clock) -> Fact {
    let show = |value: f64, uncertainty: f64| number(value, decimals(2.0 * uncertainty));
    let (name, value) = match calibration.correction {
        Correction::Offset {
            offset_kg_m3,
            uncertainty_kg_m3,
            ..
        } => (
            "Density offset",
            format!("{} kg/m³", show(offset_kg_m3, uncertainty_kg_m3)),
        ),
        Correction::Product { .. } => ("Product correction", calibration.correction.to_string()),
        Correction::Yield {
            ethanol_yield,
            uncertainty,
            ..
        } => (
            "Ethanol yield",
            format!("{} g/g", show(ethanol_yield, uncertainty)),
        ),
    };
    let Calibration {
        reference,
        actor,
        time,
        ..
    } = calibration;
    Fact {
        name: name.into(),
        value,
        detail: Some(format!("{reference}; {actor}, {}", clock.full(*time))),
    }
}

/// The offset in force, and the yield measured for this batch, from a list that is newest first.
pub(super) fn in_force(
    calibrations: &[Calibration],
    batch: Option<i64>,
) -> impl Iterator<Item = &Calibration> {
    let newest = |wanted: Option<i64>| {
        calibrations
            .iter()
            .filter(|calibration| !calibration.undone)
            .find(|calibration| match calibration.correction {
                Correction::Offset { .. } => wanted.is_none(),
                Correction::Yield { batch_id, .. } => wanted == Some(batch_id),
                Correction::Product { .. } => false,
            })
    };
    newest(None)
        .into_iter()
        .chain(batch.and_then(|id| newest(Some(id))))
}

/// One source of uncertainty.
pub(super) struct Share {
    pub name: &'static str,
    pub standard: String,
    /// Of the variance, in percent.
    pub percent: f64,
}

/// Largest first.
pub(super) fn budget(budget: &BudgetReading) -> Vec<Share> {
    let sources = [
        ("Density", Some(budget.density)),
        ("Temperature", Some(budget.temperature)),
        ("Model", Some(budget.model)),
        ("Original extract", budget.original_extract),
        ("Ethanol yield", budget.ethanol_yield),
    ];
    let mut sources: Vec<_> = sources
        .into_iter()
        .filter_map(|(name, size)| Some((name, size?.abs())))
        .collect();
    sources.sort_by(|a, b| b.1.total_cmp(&a.1));
    let variance = sources
        .iter()
        .map(|(_, size)| size * size)
        .sum::<f64>()
        .max(f64::MIN_POSITIVE);
    let shares = sources.into_iter().map(|(name, size)| Share {
        name,
        standard: number(size, decimals(variance.sqrt() / 10.0)),
        percent: (100.0 * size * size / variance).round(),
    });
    shares.collect()
}
