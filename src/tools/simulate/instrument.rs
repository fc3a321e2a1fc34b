//! Adds a Coriolis meter's noise and bubbles to the true state.

use std::sync::Arc;

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::StandardNormal;

use super::timeline::{Pipe, Timeline};
use crate::{
    modbus::registers::{Disturbance, Sample},
    units::{Density, MassFlow, Pressure, Temperature},
};

/// Values stay the same for this long, so that reads in quick succession mostly see one moment.
const UPDATES_PER_SECOND: f64 = 20.0;

// Standard deviations.
const DENSITY_NOISE_KG_M3: f64 = 0.02;
const TEMPERATURE_NOISE_K: f64 = 0.01;
const FLOW_NOISE_SHARE: f64 = 0.002;
const DRIVE_NOISE_SHARE: f64 = 0.01;

const CALM_DRIVE_PERCENT: f64 = 4.0;
const AIR_KG_M3: f64 = 1.2;

/// Each period of a gassy stretch ends with one burst. These are real seconds at any speed, or
/// polls would fall between the bursts of a sped-up batch.
const BURST_PERIOD_SECONDS: f64 = 15.0;
const BURST_SECONDS: f64 = 2.0;

#[derive(Debug, Clone)]
pub(crate) struct Instrument {
    pub timeline: Arc<Timeline>,
    /// Seconds of the timeline in each real second.
    pub speed: f64,
    /// `None` adds no noise, as for a log that has its own.
    pub seed: Option<u64>,
}

impl Instrument {
    /// The same seed and time give the same sample, however often it is asked.
    pub(super) fn sample(&self, seconds: f64) -> Sample {
        let update = (seconds * UPDATES_PER_SECOND).floor();
        let seconds = update / UPDATES_PER_SECOND;
        let state = self.timeline.at(seconds * self.speed);
        let mut random = self.random(update as u64);
        let mut noise = |deviation: f64| match self.seed {
            Some(_) => deviation * random.sample::<f64, _>(StandardNormal),
            None => 0.0,
        };

        let gas = match state.pipe {
            Pipe::Full => 0.0,
            Pipe::Gassy => self.burst(seconds) * (1.0 + noise(0.2)).max(0.2),
            Pipe::Empty => 1.0,
        };
        let density = state.density_kg_m3 * (1.0 - gas) + AIR_KG_M3 * gas;
        let flow = state.flow_kg_s * (1.0 - gas) * (1.0 + noise(FLOW_NOISE_SHARE));
        // Bubbles damp the tube, and the drive works harder until it can give no more.
        let drive = (CALM_DRIVE_PERCENT + 8000.0 * gas).min(100.0);
        Sample {
            mass_flow: Some(MassFlow::from_kg_s(flow)),
            gas_indicator: Some(drive * (1.0 + noise(DRIVE_NOISE_SHARE))),
            pressure: Some(Pressure::ATMOSPHERE),
            disturbance: (state.pipe == Pipe::Empty).then_some(Disturbance::EmptyPipe),
            ..Sample::new(
                Density::from_kg_m3(density + noise(DENSITY_NOISE_KG_M3)),
                Temperature::from_celsius(state.celsius + noise(TEMPERATURE_NOISE_K)),
            )
        }
    }

    /// The share of the volume that is gas.
    fn burst(&self, seconds: f64) -> f64 {
        if seconds % BURST_PERIOD_SECONDS < BURST_PERIOD_SECONDS - BURST_SECONDS {
            return 0.0;
        }
        // These seeds count down from the top, so that they differ from those of the updates.
        let number = !((seconds / BURST_PERIOD_SECONDS) as u64);
        self.random(number).random_range(0.003..0.02)
    }

    fn random(&self, number: u64) -> Xoshiro256PlusPlus {
        Xoshiro256PlusPlus::seed_from_u64(self.seed.unwrap_or(0).rotate_left(32) ^ number)
    }
}
