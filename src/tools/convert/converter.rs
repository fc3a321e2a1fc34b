//! One observation into a reading, by the daemon's own code.

use anyhow::Context;

use crate::{
    api::{Quality, Reading},
    liquid::{self, Measurement, Model, Range, Wort},
    monitor::{Accuracy, Composer},
    tools::{Note, table::Heaviness},
    units::{
        Convention, Density, Gravity, MassFraction, Pressure, Speed, Temperature,
        TemperatureDifference,
    },
};

const STANDARD: Temperature = Temperature::from_celsius(20.0);

/// The driest wine is near -3 °P. Further down, the scale is a polynomial far beyond its data.
const MIN_PLATO: f64 = -15.0;

/// Refuses a gravity that would stand for a believable density only by accident.
pub(super) fn on_scale(heaviness: Heaviness) -> Result<Heaviness, String> {
    match heaviness {
        Heaviness::Gravity(Gravity::Plato(plato)) if plato < MIN_PLATO => Err(format!(
            "a gravity below {MIN_PLATO} °P is off that scale; give it as SG or as a density"
        )),
        _ => Ok(heaviness),
    }
}

/// A density with the temperature that it belongs to.
#[derive(Debug, Clone, Copy)]
pub(crate) enum State {
    Measured(Density, Temperature),
    /// Already corrected to a fixed temperature. The liquid's own, if known, is the last.
    Referred(Density, Temperature, Option<Temperature>),
}

impl State {
    /// `None` if the density needs a temperature and has none.
    pub(crate) fn new(
        heaviness: Heaviness,
        reference: Option<Convention>,
        temperature: Option<Temperature>,
    ) -> Option<Self> {
        let (density, at) = match (heaviness, reference) {
            (Heaviness::Density(density), None) => {
                return Some(Self::Measured(density, temperature?));
            }
            (Heaviness::Density(density), Some(reference)) => (density, reference.liquid),
            (Heaviness::Gravity(gravity), _) => liquid::referred_density(gravity.by(reference)),
        };
        Some(Self::Referred(density, at, temperature))
    }
}

pub(crate) struct Converter {
    pub composer: Composer,
    pub accuracy: Accuracy,
    pub wort: Option<Wort>,
}

impl Converter {
    /// A converter for instruments of the default accuracy.
    pub(crate) fn new(model: Model, wort: Option<Wort>) -> Self {
        Self {
            composer: Composer::new(model),
            accuracy: Accuracy::default(),
            wort,
        }
    }

    /// Converts one measurement.
    pub(crate) fn single(
        &self,
        density: Heaviness,
        temperature: Option<Temperature>,
        sound_speed: Option<Speed>,
        note: Note<'_>,
    ) -> anyhow::Result<Reading> {
        let density = on_scale(density).map_err(anyhow::Error::msg)?;
        let state = State::new(density, None, temperature)
            .context("a density needs its temperature, as in --temperature \"20 degC\"")?;
        let mut reading = self.reading(state);
        self.complete(&mut reading, sound_speed);
        if let State::Referred(_, at, Some(actual)) = state
            && actual != at
        {
            note(format!(
                "SG and °P are taken as already corrected to {at:.1}, whatever the temperature"
            ));
        }
        Ok(reading)
    }

    /// [`Self::complete`] is a separate step because a reading is large, and slow to move.
    pub(crate) fn reading(&self, state: State) -> Reading {
        self.reading_in(state, self.wort, None)
    }

    /// The reading of a row with a wort and a pressure of its own.
    pub(super) fn reading_in(
        &self,
        state: State,
        wort: Option<Wort>,
        pressure: Option<Pressure>,
    ) -> Reading {
        match state {
            State::Measured(density, temperature) => {
                let mut measurement = measurement(density, temperature, self.accuracy, wort);
                measurement.pressure = pressure;
                self.composer.compose(&measurement)
            }
            State::Referred(density, at, actual) => self.referred(density, at, actual, wort),
        }
    }

    /// Adds what a speed of sound gives, and words the reason for someone who has no batches.
    pub(super) fn complete(&self, reading: &mut Reading, sound_speed: Option<Speed>) {
        if reading.quality == Quality::NoBatch {
            reading.reason = Some("the original extract was not given".to_owned());
        }
        if reading.reason.is_none()
            && let Some(range) = self.missed_range(reading)
        {
            reading.reason = Some(format!(
                "the polynomial's own answer is unreliable, since the sample is outside --range {range}"
            ));
        }
        if let Some(speed) = sound_speed {
            self.composer.add_sound_speed(reading, speed);
        }
    }

    /// The polynomial's range, if the user chose one that does not hold this sample.
    pub(crate) fn missed_range(&self, reading: &Reading) -> Option<Range> {
        let range = self.composer.model().options().range?;
        let (_, percent) = reading.polynomial_mass_percent.zip(reading.mass_percent)?;
        (!range.holds(percent)).then_some(range)
    }

    fn referred(
        &self,
        density: Density,
        at: Temperature,
        actual: Option<Temperature>,
        wort: Option<Wort>,
    ) -> Reading {
        let accuracy = Accuracy {
            temperature: TemperatureDifference::from_kelvin(0.0),
            ..self.accuracy
        };
        let mut measurement = measurement(density, at, accuracy, wort);
        measurement.referred_to_20c = at == STANDARD;
        let mut reading = self.composer.compose(&measurement);
        if at == STANDARD {
            reading.density_20c_kg_m3 = Some(density.kg_m3());
        }
        // A reading's density and temperature are a pair, so both are the liquid's own or unknown.
        reading.temperature_c = actual.map(Temperature::celsius);
        if actual != Some(at) {
            let model = self.composer.model();
            let fraction = reading.mass_percent.map(MassFraction::from_percent);
            reading.density_kg_m3 = fraction.zip(actual).and_then(|(fraction, actual)| {
                let modeled = |at| model.density(fraction, at, wort.as_ref()).ok();
                // A liquid a little denser than the wort reads as 0 %, but keeps its density.
                let excess = if fraction.percent() == 0.0 {
                    density.kg_m3() - modeled(at)?.kg_m3()
                } else {
                    0.0
                };
                Some(modeled(actual)?.kg_m3() + excess)
            });
        }
        reading
    }
}

fn measurement(
    density: Density,
    at: Temperature,
    accuracy: Accuracy,
    wort: Option<Wort>,
) -> Measurement {
    let mut measurement = Measurement::new(density, at);
    measurement.uncertainty = accuracy.uncertainty();
    measurement.wort = wort;
    measurement
}
