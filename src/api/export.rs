//! A meter's history as a table, which is read from the record one page at a time.

use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::{Field, HistoryPoint, Reading};

/// One page of an export.
#[skip_serializing_none]
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct ExportPage {
    /// Oldest first.
    pub history: Vec<ExportRow>,
    /// Present if there may be more. Send the same request again with this as `after`.
    pub next: Option<ExportCursor>,
}

/// The time in milliseconds and the row that a page ended with.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct ExportCursor(pub i64, pub i64);

#[skip_serializing_none]
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct ExportRow {
    #[serde(flatten)]
    pub point: HistoryPoint,
    #[serde(flatten)]
    pub flow: PointFlow,
    /// The name and the product of its batch.
    pub batch: Option<Arc<str>>,
    pub product: Option<Arc<str>>,
}

/// The flow and the meter's lifetime totals at a history point.
#[skip_serializing_none]
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct PointFlow {
    pub mass_flow_kg_s: Option<f64>,
    pub mass_kg: Option<f64>,
    pub component_kg: Option<f64>,
    pub component_litres: Option<f64>,
    pub proof_gallons: Option<f64>,
    pub unmeasured_mass_kg: Option<f64>,
    pub reverse_mass_kg: Option<f64>,
}

impl PointFlow {
    /// `None` for a meter without a flow.
    pub(super) fn of(reading: &Reading) -> Option<Box<Self>> {
        let totals = reading.totals;
        let flow = Self {
            mass_flow_kg_s: reading.mass_flow_kg_s,
            mass_kg: totals.map(|it| it.mass_kg),
            component_kg: totals.map(|it| it.component_kg),
            component_litres: totals.map(|it| it.component_litres),
            proof_gallons: totals.and_then(|it| it.proof_gallons),
            unmeasured_mass_kg: totals.map(|it| it.unmeasured_mass_kg),
            reverse_mass_kg: totals.map(|it| it.reverse_mass_kg),
        };
        (flow != Self::default()).then(|| Box::new(flow))
    }
}

/// Which rows a page is to have.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ExportRange {
    pub from: Timestamp,
    pub to: Timestamp,
    /// Only the first point in each stretch of this many milliseconds.
    pub every: Option<i64>,
    pub after: Option<ExportCursor>,
}

impl super::Export {
    pub(crate) fn range(&self) -> anyhow::Result<ExportRange> {
        let every = self.every.map(|period| period.0.as_millis());
        let range = ExportRange {
            from: self.from.unwrap_or(Timestamp::MIN),
            to: self.to.unwrap_or(Timestamp::MAX),
            every: every.map(|every| every.min(1 << 50) as i64),
            after: self.after,
        };
        anyhow::ensure!(range.every != Some(0), "`every` must be at least 1 ms");
        anyhow::ensure!(range.from <= range.to, "`from` must not be after `to`");
        Ok(range)
    }
}

type Column = (Field, fn(&ExportRow) -> Option<f64>);

impl ExportRow {
    /// The numbers of a row, in the order of their columns.
    pub(crate) const NUMBERS: [Column; 19] = [
        (Field::Density, |row| row.point.density_kg_m3),
        (Field::Temperature, |row| row.point.temperature_c),
        (Field::LinePressure, |row| row.point.line_pressure_kpa),
        (Field::SpecificGravity, |row| row.point.specific_gravity),
        (Field::MassPercent, |row| row.point.mass_percent),
        (Field::MassPercentLow, |row| row.point.mass_percent_low),
        (Field::MassPercentHigh, |row| row.point.mass_percent_high),
        (Field::VolumePercent, |row| row.point.volume_percent),
        (Field::VolumePercentLow, |row| row.point.volume_percent_low),
        (Field::VolumePercentHigh, |row| {
            row.point.volume_percent_high
        }),
        (Field::Proof, |row| row.point.proof),
        (Field::CalibrationOffset, |row| {
            row.point.calibration_offset_kg_m3
        }),
        (Field::MassFlow, |row| row.flow.mass_flow_kg_s),
        (Field::TotalMass, |row| row.flow.mass_kg),
        (Field::TotalComponent, |row| row.flow.component_kg),
        (Field::TotalComponentVolume, |row| row.flow.component_litres),
        (Field::TotalProofGallons, |row| row.flow.proof_gallons),
        (Field::UnmeasuredMass, |row| row.flow.unmeasured_mass_kg),
        (Field::ReverseMass, |row| row.flow.reverse_mass_kg),
    ];
}
