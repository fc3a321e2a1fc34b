//! Doubts sensors that answer but no longer measure.

mod frozen;
mod thermometer;

use frozen::Liveness;
pub(super) use thermometer::{Jump, Thermometer};

use crate::{modbus::registers::Sample, units::format_duration};

/// Watches each signal of a meter for a value that has stopped moving.
#[derive(Debug, Clone, Default)]
pub(super) struct Signals {
    density: Liveness,
    temperature: Liveness,
    mass_flow: Liveness,
    pressure: Liveness,
}

impl Signals {
    /// Takes a frozen flow or pressure out of the sample. Fails if the density or temperature is
    /// frozen. `is_clear` says that the last sample held no gas.
    pub(super) fn check(
        &mut self,
        seconds: f64,
        sample: &mut Sample,
        limit: f64,
        is_clear: bool,
    ) -> Result<(), String> {
        let frozen_for =
            |signal: &mut Liveness, value| signal.frozen_for(seconds, value, limit, is_clear);
        // A meter gives exactly zero below its own low-flow cutoff.
        if let Some(flow) = sample.mass_flow
            && flow.kg_s() != 0.0
            && frozen_for(&mut self.mass_flow, flow.kg_s()).is_some()
        {
            sample.mass_flow = None;
        } else if sample.mass_flow.is_some_and(|flow| flow.kg_s() == 0.0) {
            self.mass_flow.interrupt();
        }
        if let Some(pressure) = sample.pressure
            && frozen_for(&mut self.pressure, pressure.kpa()).is_some()
        {
            sample.pressure = None;
        }
        let density = frozen_for(&mut self.density, sample.density.kg_m3());
        let temperature = frozen_for(&mut self.temperature, sample.temperature.celsius());
        let (name, pause) = match (density, temperature) {
            (Some(pause), _) => ("density", pause),
            (None, Some(pause)) => ("temperature", pause),
            (None, None) => return Ok(()),
        };
        // If nothing moves, all of the sample may be an old copy.
        let signals = [&self.density, &self.temperature, &self.mass_flow];
        if !signals
            .iter()
            .any(|it| it.has_changed_since(seconds - pause))
        {
            sample.mass_flow = None;
        }
        Err(format!(
            "the {name} was noisy and is now frozen: it has not changed in any bit for over {}; \
             check the meter, and whether a gateway serves an old copy",
            format_duration(pause.round())
        ))
    }

    pub(super) fn flow_pause(&self, seconds: f64) -> f64 {
        self.mass_flow.pause(seconds)
    }

    pub(super) fn is_density_a_copy(&self) -> bool {
        self.density.is_noisy() && self.density.has_repeated()
    }

    pub(super) fn is_density_noisy(&self) -> bool {
        self.density.is_noisy()
    }

    /// An empty pipe may give a fixed value, which is no fault.
    pub(super) fn interrupt(&mut self) {
        self.density.interrupt();
        self.temperature.interrupt();
    }
}
