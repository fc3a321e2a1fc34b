//! Everything besides the sample that goes into a composition: model, accuracy, calibration, wort.

use std::sync::Arc;

use jiff::Timestamp;

use super::{Accuracy, Composer, balance::Balance, settings::rectangular, tank::Level};
use crate::api::{Batch, Calibration, Contents, Correction, HistoryPoint, Quality, Reading};
use crate::{
    liquid::{self, Measurement, Model, ModelOptions, Wort},
    units::{Density, Gravity, Pressure, Temperature},
};

#[derive(Debug, Clone)]
pub(crate) struct Conversion {
    pub(super) composer: Composer,
    pub(super) accuracy: Accuracy,
    offset: Option<Offset>,
    /// Why the offset may belong to another instrument.
    doubt: Option<Arc<str>>,
    /// What a laboratory's result adds to the density for the batch's product alone.
    pub(super) product_offset_kg_m3: Option<f64>,
    /// The pressure in the meter, if a register gives it. NaN while it is missing.
    pub(super) pressure: Option<Pressure>,
    /// The last one that the register gave.
    pub(super) last_pressure: Option<Pressure>,
    /// For a sweetened product, the range in % by mass that is inside its limits.
    pub(super) sweet_spec: Option<(f64, f64)>,
    pub(super) balance: Balance,
    /// That of the balance's latest stage.
    pub(super) wort: Option<Wort>,
}

/// An original extract that the meter has measured.
#[derive(Debug, Clone, Copy)]
pub(super) struct Extract {
    pub plato: f64,
    /// The standard uncertainty.
    pub uncertainty_plato: f64,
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
                Correction::Product { .. } => {}
            }
        }
        let balance = batch.map(|it| Balance::new(composer.model(), it, it.wort(measured_yield)));
        let balance = balance.unwrap_or_default();
        Self {
            composer,
            accuracy,
            offset,
            doubt: None,
            product_offset_kg_m3: None,
            pressure: None,
            sweet_spec: None,
            last_pressure: None,
            wort: balance.latest().map(|stage| stage.wort),
            balance,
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
    fn density_uncertainty(&self) -> f64 {
        self.offset
            .map_or(rectangular(self.accuracy.density.kg_m3()), |offset| {
                offset.uncertainty_kg_m3
            })
    }

    pub(super) fn offset_kg_m3(&self) -> Option<f64> {
        let offsets = [self.offset.map(|it| it.kg_m3), self.product_offset_kg_m3];
        offsets.into_iter().flatten().reduce(|sum, each| sum + each)
    }

    pub(super) fn correct_product(&mut self, correction: Correction) {
        let Correction::Product {
            sugar_g_l,
            offset_kg_m3,
            ..
        } = correction
        else {
            return;
        };
        let options = self.composer.model().options();
        if let Some(model) = sugar_g_l.and_then(|grams| super::plan::with_sugar(options, grams)) {
            self.composer = Composer::new(model);
        }
        self.product_offset_kg_m3 = (offset_kg_m3.abs() > 1e-4).then_some(offset_kg_m3);
    }

    /// Takes in what a mapped pressure register gave.
    pub(super) fn note_pressure(&mut self, pressure: Option<Pressure>) {
        let known = pressure.filter(|pressure| pressure.kpa() >= 0.0);
        self.pressure = Some(known.unwrap_or(Pressure::from_kpa(f64::NAN)));
        self.last_pressure = known.or(self.last_pressure);
    }

    /// The same under 16 barg, if the pressure is missing and nothing stands in for it.
    pub(super) fn at_highest_pressure(&self) -> Option<Self> {
        let stand_in = (self.last_pressure).or(self.composer.model().options().line_pressure);
        (self.pressure.is_some() && stand_in.is_none()).then(|| Self {
            pressure: Some(Pressure::from_kpa(Pressure::ATMOSPHERE.kpa() + 1600.0)),
            ..self.clone()
        })
    }

    /// The measurement that a meter's uncorrected density stands for.
    pub(super) fn measurement(&self, raw: Density, temperature: Temperature) -> Measurement {
        let density = Density::from_kg_m3(raw.kg_m3() + self.offset_kg_m3().unwrap_or(0.0));
        let mut measurement = Measurement::new(density, temperature);
        measurement.wort = self.wort;
        (measurement.pressure, measurement.last_pressure) = (self.pressure, self.last_pressure);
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
        let measurement = self.measurement(raw, temperature);
        let mut reading = self.compose_measured(&measurement);
        if let Some(stage) = self.balance.latest().filter(|stage| stage.doubt.is_some()) {
            stage.widen(&mut reading, |wort| self.compose_as(wort, measurement));
        }
        reading.calibration_offset_kg_m3 = self.offset_kg_m3();
        if let Some(doubt) = &self.doubt {
            add_doubt(&mut reading, doubt);
        }
        reading
    }

    /// Sugar hides ethanol, so water reads as a spirit. Outside the limits, that is not believed.
    pub(super) fn compose_measured(&self, measurement: &Measurement) -> Reading {
        let mut reading = self.composer.compose(measurement);
        if let Some(((low, high), percent)) = self.sweet_spec.zip(reading.mass_percent)
            && !(low..=high).contains(&percent)
            && self.may_be_water(measurement)
        {
            let reason = "this may be water: it has water's density, and as the sweetened product it would be outside its limits";
            reading.withdraw_composition(Quality::Ambiguous, reason.to_owned());
            (reading.sugar, reading.density_20c_kg_m3) = (None, None);
        }
        reading
    }

    #[cold]
    fn may_be_water(&self, measurement: &Measurement) -> bool {
        let open = self.composer.model().at_one_atmosphere(measurement);
        let kg_m3 = open.density.kg_m3() - self.product_offset_kg_m3.unwrap_or(0.0);
        let celsius = measurement.temperature.celsius();
        let [water, warmer] = [0.0, self.accuracy.temperature.kelvin()]
            .map(|error| liquid::water::density(celsius + error));
        (kg_m3 - water).abs() <= self.accuracy.density.kg_m3() + (water - warmer).abs()
    }

    /// The original extract of a wort, if it can have one.
    pub(super) fn extract_of(&self, wort: Level) -> Option<Extract> {
        // Fresh wort holds no CO₂ yet, whatever the head pressure.
        let fresh = Model::new(&ModelOptions {
            head_pressure: None,
            ..self.composer.model().options().clone()
        });
        let temperature = Temperature::from_celsius(wort.celsius);
        let apparent = fresh
            .ok()?
            .apparent(Density::from_kg_m3(wort.kg_m3()), temperature)?;
        Wort::new(Gravity::Plato(apparent.extract_plato)).ok()?;
        let error = self.density_uncertainty().hypot(rectangular(wort.gas));
        Some(Extract {
            plato: apparent.extract_plato,
            uncertainty_plato: error * apparent.plato_per_kg_m3,
        })
    }

    fn compose_as(&self, wort: Wort, mut measurement: Measurement) -> Reading {
        measurement.wort = Some(wort);
        self.composer.compose(&measurement)
    }

    /// A measurement by the balance of its own time. With no time it is of no batch.
    fn compose_at(&self, time: Option<Timestamp>, mut measurement: Measurement) -> Reading {
        let stage = time.and_then(|time| self.balance.at(time));
        measurement.wort = stage.map(|stage| stage.wort);
        let mut reading = self.compose_measured(&measurement);
        if let Some(stage) = stage {
            stage.widen(&mut reading, |wort| self.compose_as(wort, measurement));
        }
        reading
    }

    /// A density that has its calibration in it already, if `is_calibrated`, or else had none.
    pub(super) fn compose_past(
        &self,
        time: Option<Timestamp>,
        kg_m3: f64,
        celsius: f64,
        is_calibrated: bool,
    ) -> Reading {
        self.compose_at(time, self.past_measurement(kg_m3, celsius, is_calibrated))
    }

    pub(super) fn past_measurement(
        &self,
        kg_m3: f64,
        celsius: f64,
        is_calibrated: bool,
    ) -> Measurement {
        let density = Density::from_kg_m3(kg_m3);
        let mut measurement = self.measurement(density, Temperature::from_celsius(celsius));
        measurement.density = density;
        if !is_calibrated {
            measurement.uncertainty = self.accuracy.uncertainty();
        }
        measurement
    }

    /// Works a batch's final ethanol out from its final gravity.
    pub(super) fn set_result(&self, batch: &mut Batch) {
        let journal = &mut batch.journal;
        let reading = journal.final_specific_gravity.map(|gravity| {
            let density = liquid::density_at_20c(Gravity::Specific(gravity));
            let mut measurement = self.measurement(density, Temperature::from_celsius(20.0));
            (measurement.density, measurement.referred_to_20c) = (density, true);
            self.compose_at(Some(Timestamp::MAX), measurement)
        });
        let reading = reading.unwrap_or_default();
        let is_known = self
            .balance
            .latest()
            .is_some_and(|stage| stage.doubt.is_none());
        journal.final_volume_percent = if is_known {
            reading.volume_percent
        } else {
            None
        };
        journal.final_volume_percent_low = reading.volume_percent_low;
        journal.final_volume_percent_high = reading.volume_percent_high;
    }

    /// Works a stored point out again for its batch. The point keeps the offset it was taken with.
    pub(crate) fn recompute(&self, point: &mut HistoryPoint) {
        let (Some(density), Some(celsius)) = (point.density_kg_m3, point.temperature_c) else {
            return;
        };
        let time = point.batch_id.map(|_| point.time);
        let is_calibrated = point.calibration_offset_kg_m3.is_some();
        let compose = |density| {
            let mut measurement = self.past_measurement(density, celsius, is_calibrated);
            measurement.pressure = point.line_pressure_kpa.map(Pressure::from_kpa);
            self.compose_at(time, measurement)
        };
        let mut reading = compose(density);
        if let Some(allowance) = point.gas_allowance_kg_m3 {
            reading.allow_for_gas(allowance, &compose(density + allowance));
        }
        reading.contents = point.contents;
        if time.is_some()
            && self.composer.model().is_fermentation()
            && point
                .contents
                .is_some_and(|contents| contents != Contents::Product)
        {
            reading.withdraw_composition(Quality::Invalid, String::new());
            reading.withdraw_gravity();
        }
        if let (Some(doubt), Some(_)) = (&self.doubt, point.calibration_offset_kg_m3) {
            add_doubt(&mut reading, doubt);
        }
        let is_held = point.quality == Quality::Held;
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
