//! One measurement into one reading, with no memory of earlier ones.

use std::borrow::Cow;

use crate::api::{BudgetReading, Quality, Reading};
use crate::{
    liquid::{Estimate, Measurement, Model, Refusal},
    units::{Density, MassFraction, Pressure, Speed, Temperature},
};

/// The step that the daemon and `convert` share.
#[derive(Debug, Clone)]
pub(crate) struct Composer {
    model: Model,
    component: Cow<'static, str>,
}

impl Composer {
    pub(crate) fn new(model: Model) -> Self {
        let component = match model.component() {
            "ethanol" => Cow::Borrowed("ethanol"),
            other => Cow::Owned(other.to_owned()),
        };
        Self { model, component }
    }

    pub(crate) fn model(&self) -> &Model {
        &self.model
    }

    /// A reading with no values, and why.
    #[cold]
    pub(crate) fn refusal(&self, quality: Quality, reason: impl Into<String>) -> Reading {
        Reading {
            quality,
            reason: Some(reason.into()),
            ..self.blank()
        }
    }

    fn blank(&self) -> Reading {
        Reading {
            component: self.component.clone(),
            model: Cow::Borrowed(self.model.name()),
            ..Reading::default()
        }
    }

    pub(crate) fn compose(&self, measurement: &Measurement) -> Reading {
        let mut reading = self.blank();
        reading.density_kg_m3 = Some(measurement.density.kg_m3());
        reading.temperature_c = Some(measurement.temperature.celsius());
        if !measurement.referred_to_20c {
            let pressure = measurement.pressure.or(self.model.options().line_pressure);
            reading.line_pressure_kpa = pressure.map(Pressure::kpa).filter(|kpa| kpa.is_finite());
        }
        reading.original_extract_plato = measurement.wort.map(|wort| wort.original_extract_plato);
        match self.model.solve(measurement) {
            Ok(estimate) => {
                let share = MassFraction::from_percent(estimate.mass_percent.value);
                reading.sugar = self.model.sugar_fraction(share);
                fill_estimate(&mut reading, estimate);
            }
            Err(refusal) => {
                reading.reason = Some(refusal.to_string());
                reading.quality = match refusal {
                    Refusal::NoBatch => Quality::NoBatch,
                    Refusal::Ambiguous(_) => Quality::Ambiguous,
                    _ => Quality::OutOfRange,
                };
                self.fill_gravity(&mut reading, measurement);
            }
        }
        reading
    }

    /// A fermenter's gravity needs no batch.
    fn fill_gravity(&self, reading: &mut Reading, measurement: &Measurement) {
        let temperature = if measurement.referred_to_20c {
            Temperature::from_celsius(20.0)
        } else {
            measurement.temperature
        };
        if let Some(apparent) = self.model.apparent(
            self.model.at_one_atmosphere(measurement).density,
            temperature,
        ) {
            reading.specific_gravity = Some(apparent.specific_gravity);
            reading.apparent_extract_plato = Some(apparent.extract_plato);
            reading.density_20c_kg_m3 = Some(apparent.density_20c.kg_m3());
        }
    }

    /// Adds the speed of sound to a reading, and what follows from it.
    pub(crate) fn add_sound_speed(&self, reading: &mut Reading, speed: Speed) {
        reading.sound_speed_m_s = Some(speed.m_s());
        if let (Some(percent), Some(density), Some(celsius)) = (
            reading.mass_percent,
            reading.density_kg_m3,
            reading.temperature_c,
        ) {
            reading.acoustics = self
                .model
                .acoustics(
                    MassFraction::from_percent(percent),
                    Density::from_kg_m3(density),
                    Temperature::from_celsius(celsius),
                    speed,
                )
                .map(Box::new);
        }
    }
}

fn fill_estimate(reading: &mut Reading, estimate: Estimate) {
    reading.quality = match estimate.extrapolated {
        Some(_) => Quality::Extrapolated,
        None => Quality::Good,
    };
    reading.reason = estimate.extrapolated;
    reading.mass_percent = Some(estimate.mass_percent.value);
    reading.mass_percent_low = Some(estimate.mass_percent.low);
    reading.mass_percent_high = Some(estimate.mass_percent.high);
    if let Some(volume) = estimate.volume_percent {
        reading.volume_percent = Some(volume.value);
        reading.volume_percent_low = Some(volume.low);
        reading.volume_percent_high = Some(volume.high);
    }
    reading.proof = estimate.proof;
    reading.mole_fraction = estimate.mole_fraction;
    reading.density_20c_kg_m3 = estimate.density_20c.map(Density::kg_m3);
    reading.polynomial_mass_percent = estimate.polynomial_mass_percent;
    reading.budget = Some(BudgetReading {
        density: estimate.budget.density,
        temperature: estimate.budget.temperature,
        model: estimate.budget.model,
        original_extract: estimate.budget.original_extract,
        ethanol_yield: estimate.budget.ethanol_yield,
    });
    if let Some(fermentation) = estimate.fermentation {
        reading.specific_gravity = Some(fermentation.specific_gravity);
        reading.apparent_extract_plato = Some(fermentation.apparent_extract_plato);
        reading.real_extract_plato = Some(fermentation.real_extract_plato);
        reading.apparent_attenuation_percent = Some(fermentation.apparent_attenuation_percent);
        reading.real_attenuation_percent = Some(fermentation.real_attenuation_percent);
    }
}
