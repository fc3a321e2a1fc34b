//! Everything besides the sample that goes into a composition: model, accuracy, calibration, wort.

use std::sync::Arc;

use super::{Accuracy, Composer, settings::rectangular};
use crate::api::{Batch, Calibration, Correction, HistoryPoint, Quality, Reading};
use crate::{
    liquid::{Measurement, Wort},
    units::{Density, Temperature},
};

#[derive(Debug, Clone)]
pub(crate) struct Conversion {
    pub(super) composer: Composer,
    pub(super) accuracy: Accuracy,
    offset: Option<Offset>,
    /// Why the offset may belong to another instrument.
    doubt: Option<Arc<str>>,
    pub(super) wort: Option<Wort>,
}

#[derive(Debug, Clone, Copy)]
struct Offset {
    kg_m3: f64,
    uncertainty_kg_m3: f64,
    temperature: Temperature,
}

impl Conversion {
    /// `calibrations` are oldest first; the newest of each kind counts.
    pub(crate) fn new(
        composer: Composer,
        accuracy: Accuracy,
        calibrations: &[Calibration],
        batch: Option<&Batch>,
    ) -> Self {
        let (mut offset, mut measured_yield) = (None, None);
        for calibration in calibrations
            .iter()
            .filter(|calibration| !calibration.undone)
        {
            match calibration.correction {
                Correction::Offset {
                    offset_kg_m3,
                    uncertainty_kg_m3,
                    temperature_c,
                } => {
                    let temperature = Temperature::from_celsius(temperature_c);
                    offset = Some(Offset {
                        kg_m3: offset_kg_m3,
                        uncertainty_kg_m3,
                        temperature,
                    });
                }
                Correction::Yield {
                    batch_id,
                    ethanol_yield,
                    uncertainty,
                } => {
                    if batch.is_some_and(|batch| batch.id == batch_id) {
                        measured_yield = Some((ethanol_yield, uncertainty));
                    }
                }
            }
        }
        Self {
            composer,
            accuracy,
            offset,
            doubt: None,
            wort: batch.and_then(|batch| batch.wort(measured_yield)),
        }
    }

    /// A doubted offset stays in force, but the band must also hold the truth without it.
    pub(super) fn doubting(mut self, doubt: Option<Arc<str>>) -> Self {
        if let (Some(offset), Some(_)) = (&mut self.offset, &doubt) {
            let limit = offset.kg_m3.abs() + self.accuracy.density.kg_m3();
            offset.uncertainty_kg_m3 = offset.uncertainty_kg_m3.hypot(rectangular(limit));
        }
        Self { doubt, ..self }
    }

    /// The standard uncertainty of a density, in kg/m³.
    pub(super) fn density_uncertainty(&self) -> f64 {
        self.offset
            .map_or(rectangular(self.accuracy.density.kg_m3()), |offset| {
                offset.uncertainty_kg_m3
            })
    }

    pub(super) fn offset_kg_m3(&self) -> Option<f64> {
        self.offset.map(|offset| offset.kg_m3)
    }

    /// The measurement that a meter's uncorrected density stands for.
    pub(super) fn measurement(&self, raw: Density, temperature: Temperature) -> Measurement {
        let density = Density::from_kg_m3(raw.kg_m3() + self.offset_kg_m3().unwrap_or(0.0));
        let mut measurement = Measurement::new(density, temperature);
        measurement.wort = self.wort;
        measurement.uncertainty = self.accuracy.uncertainty();
        if let Some(offset) = self.offset {
            measurement.uncertainty = measurement.uncertainty.calibrated(
                Density::from_kg_m3(offset.uncertainty_kg_m3),
                offset.temperature,
            );
        }
        measurement
    }

    pub(super) fn compose(&self, raw: Density, temperature: Temperature) -> Reading {
        let mut reading = self.composer.compose(&self.measurement(raw, temperature));
        reading.calibration_offset_kg_m3 = self.offset_kg_m3();
        if let Some(doubt) = &self.doubt {
            add_doubt(&mut reading, doubt);
        }
        reading
    }

    /// Works a stored point out again for this wort. The point keeps the offset it was taken with.
    pub(crate) fn recompute(&self, point: &mut HistoryPoint) {
        let (Some(density), Some(celsius)) = (point.density_kg_m3, point.temperature_c) else {
            return;
        };
        let mut measurement = self.measurement(
            Density::from_kg_m3(density),
            Temperature::from_celsius(celsius),
        );
        measurement.density = Density::from_kg_m3(density);
        if point.calibration_offset_kg_m3.is_none() {
            measurement.uncertainty = self.accuracy.uncertainty();
        }
        let mut reading = self.composer.compose(&measurement);
        if let (Some(doubt), Some(_)) = (&self.doubt, point.calibration_offset_kg_m3) {
            add_doubt(&mut reading, doubt);
        }
        let is_held = point.quality == Quality::Held && reading.mass_percent.is_some();
        *point = HistoryPoint {
            quality: if is_held {
                Quality::Held
            } else {
                reading.quality
            },
            batch_id: point.batch_id,
            batch_age_seconds: point.batch_age_seconds,
            calibration_offset_kg_m3: point.calibration_offset_kg_m3,
            ..HistoryPoint::of(&reading, point.time)
        };
    }
}

#[cold]
fn add_doubt(reading: &mut Reading, doubt: &str) {
    if reading.quality == Quality::Good {
        reading.quality = Quality::Extrapolated;
    }
    reading.reason = Some(match &reading.reason {
        Some(reason) => format!("{reason}; {doubt}"),
        None => doubt.to_owned(),
    });
}
