//! Works out a correction from what the meter showed and what was really in it.

use std::collections::VecDeque;

use super::{Conversion, settings::rectangular};
use crate::api::{Correction, Field, HistoryPoint, Purpose};
use crate::{
    liquid::{self, Measurement},
    units::{Concentration, Density, Gravity, MassFraction, Pressure, Temperature},
};

const SAMPLES_AVERAGED: usize = 16;
/// Samples that scatter by more than this standard deviation, in kg/m³, are not of one liquid.
const STEADY_KG_M3: f64 = 0.5;
/// No adjustment beats the meter's repeatability: ±0.25 kg/m³ (Endress+Hauser, Proline Promass 80P
/// technical information).
const REPEATABILITY_KG_M3: f64 = 0.25;
/// The same document allows an unadjusted meter ±10 kg/m³.
pub(super) const PLAUSIBLE_OFFSET_KG_M3: f64 = 12.0;
/// Grams of ethanol from a gram of extract. Gay-Lussac's equation allows sucrose 0.538 at most.
const PLAUSIBLE_YIELDS: std::ops::RangeInclusive<f64> = 0.40..=0.54;

/// What was really in the meter.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Reference {
    /// Distilled or deionized.
    Water,
    /// At the meter's temperature.
    Density(Density),
    Gravity(Gravity),
    Concentration(Concentration),
}

/// What the meter showed, before any offset.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct MeterValue {
    pub(super) density: Density,
    pub(super) temperature: Temperature,
    pressure: Option<Pressure>,
    standard_error_kg_m3: f64,
}

impl MeterValue {
    /// `None` for a point whose density was not measured.
    pub(crate) fn in_history(point: &HistoryPoint) -> Option<Self> {
        if !point.quality.permits(Purpose::Calibration, Field::Density) {
            return None;
        }
        let density = point.density_kg_m3?;
        Some(Self {
            density: Density::from_kg_m3(density - point.calibration_offset_kg_m3.unwrap_or(0.0)),
            temperature: Temperature::from_celsius(point.temperature_c?),
            pressure: point.line_pressure_kpa.map(Pressure::from_kpa),
            standard_error_kg_m3: 0.0,
        })
    }
}

/// The latest undisturbed samples.
#[derive(Debug, Clone, Default)]
pub(super) struct Recent(VecDeque<(Density, Temperature)>);

impl Recent {
    pub(super) fn push(&mut self, density: Density, temperature: Temperature) {
        if self.0.len() == SAMPLES_AVERAGED {
            self.0.pop_front();
        }
        self.0.push_back((density, temperature));
    }

    pub(super) fn clear(&mut self) {
        self.0.clear();
    }

    /// `None` if there are none.
    pub(super) fn average(&self, pressure: Option<Pressure>) -> Option<Result<MeterValue, String>> {
        let count = self.0.len() as f64;
        let mean = |of: &dyn Fn(f64, f64) -> f64| {
            self.0
                .iter()
                .map(|(density, temperature)| of(density.kg_m3(), temperature.celsius()))
                .sum::<f64>()
                / count
        };
        self.0.front()?;
        let density = mean(&|density, _| density);
        let scatter = mean(&|each, _| (each - density).powi(2)).sqrt();
        if scatter > STEADY_KG_M3 {
            return Some(Err(format!(
                "the density is not steady: its last {count} samples scatter by {scatter:.1} kg/m³; try again shortly"
            )));
        }
        Some(Ok(MeterValue {
            density: Density::from_kg_m3(density),
            temperature: Temperature::from_celsius(mean(&|_, celsius| celsius)),
            pressure,
            standard_error_kg_m3: scatter / count.sqrt(),
        }))
    }
}

impl Conversion {
    /// What the meter would have shown without the pressure in its line.
    pub(super) fn at_one_atmosphere(&self, shown: MeterValue) -> MeterValue {
        let mut measurement = Measurement::new(shown.density, shown.temperature);
        measurement.pressure = shown.pressure;
        MeterValue {
            density: self
                .composer
                .model()
                .at_one_atmosphere(&measurement)
                .density,
            pressure: Some(Pressure::ATMOSPHERE),
            ..shown
        }
    }

    /// The correction that makes `shown` read as `reference`.
    ///
    /// `accuracy` is the reference's limit of error, as a density. A fermenter's ethanol result
    /// corrects its batch's yield instead of the density, which would spoil the gravity.
    pub(crate) fn correction(
        &self,
        shown: MeterValue,
        reference: Reference,
        accuracy: Option<Density>,
        batch_id: Option<i64>,
    ) -> Result<Correction, String> {
        // Every reference is at one atmosphere.
        if shown
            .pressure
            .is_some_and(|pressure| pressure.kpa().is_nan())
        {
            return Err(
                "the line pressure is missing, so the density cannot be compared".to_owned(),
            );
        }
        let shown = self.at_one_atmosphere(shown);
        let mut open = self.clone();
        open.pressure = shown.pressure;
        open.correction_in_the_open(shown, reference, accuracy, batch_id)
    }

    fn correction_in_the_open(
        &self,
        shown: MeterValue,
        reference: Reference,
        accuracy: Option<Density>,
        batch_id: Option<i64>,
    ) -> Result<Correction, String> {
        let model = self.composer.model();
        // Each default is the limit of a routine measurement of that kind, in kg/m³.
        let (truth, default_limit) = match reference {
            Reference::Concentration(result) if model.is_fermentation() => {
                return self.yield_correction(shown, result, batch_id);
            }
            Reference::Concentration(result) => {
                let share = model
                    .mass_fraction(result, None)
                    .map_err(|refusal| refusal.to_string())?;
                (self.density_of(share, shown.temperature)?, 0.1)
            }
            // Finished beer is near enough to water for the offset to pass as plausible.
            Reference::Water if batch_id.is_some() => {
                return Err("a batch is running, so the meter should hold no water; end the batch, or give a sample's gravity".to_owned());
            }
            // A bias of the thermometer moves water's density otherwise than the product's.
            Reference::Water => {
                let warmer = Temperature::from_celsius(
                    shown.temperature.celsius() + self.accuracy.temperature.kelvin(),
                );
                let [water, biased] = [shown.temperature, warmer].map(liquid::water_density);
                (water, (water.kg_m3() - biased.kg_m3()).hypot(0.02))
            }
            Reference::Density(density) => (density, 0.1),
            Reference::Gravity(gravity) => (self.density_with(gravity, shown.temperature)?, 0.2),
        };
        let repeatability = REPEATABILITY_KG_M3.min(self.accuracy.density.kg_m3());
        let limits = repeatability.hypot(accuracy.map_or(default_limit, Density::kg_m3));
        Ok(Correction::Offset {
            offset_kg_m3: truth.kg_m3() - shown.density.kg_m3(),
            uncertainty_kg_m3: rectangular(limits).hypot(shown.standard_error_kg_m3),
            temperature_c: shown.temperature.celsius(),
        })
    }

    fn yield_correction(
        &self,
        shown: MeterValue,
        result: Concentration,
        batch_id: Option<i64>,
    ) -> Result<Correction, String> {
        let Some((batch_id, _)) = batch_id.zip(self.wort) else {
            return Err("an ethanol result corrects a batch, and none with a known original extract was running".to_owned());
        };
        let measurement = self.measurement(shown.density, shown.temperature);
        let (ethanol_yield, uncertainty) = self.composer.model().yield_from(result, &measurement).ok_or_else(|| {
            format!("no yield gives {result} at that gravity; check the result and the original extract, or sample later in the batch")
        })?;
        Ok(Correction::Yield {
            batch_id,
            ethanol_yield,
            uncertainty,
        })
    }

    fn density_of(&self, share: MassFraction, temperature: Temperature) -> Result<Density, String> {
        let density =
            self.composer
                .model()
                .density_at_one_atmosphere(share, temperature, self.wort.as_ref());
        density.map_err(|refusal| refusal.to_string())
    }

    /// The density at `temperature` of the liquid that has this gravity.
    fn density_with(&self, gravity: Gravity, temperature: Temperature) -> Result<Density, String> {
        let (model, at_20c) = (self.composer.model(), liquid::density_at_20c(gravity));
        if !model.is_fermentation() {
            let (density, at) = liquid::referred_density(gravity);
            let mut measurement = Measurement::new(density, at);
            measurement.pressure = self.pressure;
            let estimate = model
                .solve(&measurement)
                .map_err(|refusal| refusal.to_string())?;
            return self.density_of(
                MassFraction::from_percent(estimate.mass_percent.value),
                temperature,
            );
        }
        // Density at 20 °C follows density almost one for one, so this settles in a few rounds.
        let mut measurement = self.measurement(at_20c, temperature);
        measurement.density = at_20c;
        for _ in 0..6 {
            let reading = self.composer.compose(&measurement);
            let Some(reached) = reading.specific_gravity else {
                return Err(reading.reason.unwrap_or_default());
            };
            let miss = at_20c.kg_m3() - liquid::density_at_20c(Gravity::Specific(reached)).kg_m3();
            measurement.density = Density::from_kg_m3(measurement.density.kg_m3() + miss);
        }
        Ok(measurement.density)
    }
}

impl Correction {
    /// Why this is more likely a mistake than a meter's error.
    pub(crate) fn implausibility(&self) -> Option<String> {
        match *self {
            Self::Offset { offset_kg_m3, .. } | Self::Product { offset_kg_m3, .. } => (offset_kg_m3.abs() > PLAUSIBLE_OFFSET_KG_M3).then(|| {
                format!("{self} is more than a working meter is off by ({PLAUSIBLE_OFFSET_KG_M3} kg/m³); check what is in the pipe")
            }),
            Self::Yield { ethanol_yield, .. } => (!PLAUSIBLE_YIELDS.contains(&ethanol_yield)).then(|| {
                let (low, high) = PLAUSIBLE_YIELDS.into_inner();
                format!("{self} is outside what yeast gives ({low} to {high}); check the original extract")
            }),
        }
    }
}

impl std::fmt::Display for Correction {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Product {
                sugar_g_l: Some(grams),
                offset_kg_m3,
                ..
            } if offset_kg_m3.abs() < 0.005 => {
                write!(formatter, "a sugar content of {grams:.1} g/L")
            }
            Self::Offset { offset_kg_m3, .. } | Self::Product { offset_kg_m3, .. } => {
                write!(formatter, "an offset of {offset_kg_m3:+.2} kg/m³")
            }
            Self::Yield {
                batch_id,
                ethanol_yield,
                ..
            } => {
                write!(
                    formatter,
                    "a yield of {ethanol_yield:.3} g/g for batch {batch_id}"
                )
            }
        }
    }
}
