//! What a meter last said, and the reading that follows from it.

use super::{Conversion, Moment, gate::Verdict};
use crate::api::{Quality, Reading};
use crate::{
    modbus::registers::Sample,
    units::{Density, Temperature},
};

#[derive(Clone)]
pub(super) enum Latest {
    Nothing {
        reason: String,
    },
    Invalid {
        at: Moment,
        reason: String,
    },
    Sample {
        at: Moment,
        sample: Sample,
        verdict: Verdict,
    },
}

impl Latest {
    pub(super) fn answered(&self) -> Option<Moment> {
        match self {
            Self::Nothing { .. } => None,
            Self::Invalid { at, .. } | Self::Sample { at, .. } => Some(*at),
        }
    }

    pub(super) fn sample(&self) -> Option<&Sample> {
        match self {
            Self::Sample { sample, .. } => Some(sample),
            _ => None,
        }
    }

    /// The sample, if the gate passed it.
    pub(super) fn undisturbed(&self) -> Option<&Sample> {
        match self {
            Self::Sample {
                sample,
                verdict: Verdict::Pass,
                ..
            } => Some(sample),
            _ => None,
        }
    }

    /// `link_trouble` is why the polls since the last answer have failed.
    pub(super) fn reading(&self, conversion: &Conversion, link_trouble: Option<&str>) -> Reading {
        let composer = &conversion.composer;
        match (self, link_trouble) {
            (Self::Nothing { reason }, Some(trouble)) => {
                composer.refusal(Quality::Stale, format!("{reason}: {trouble}"))
            }
            (Self::Nothing { reason }, None) => composer.refusal(Quality::Stale, reason),
            (Self::Invalid { reason, .. }, _) => composer.refusal(Quality::Invalid, reason),
            (
                Self::Sample {
                    sample, verdict, ..
                },
                _,
            ) => of_sample(conversion, sample, *verdict),
        }
    }
}

fn of_sample(conversion: &Conversion, sample: &Sample, verdict: Verdict) -> Reading {
    let mut reading = match verdict {
        Verdict::Pass => conversion.compose(sample.density, sample.temperature),
        Verdict::Hold {
            density,
            temperature,
            reason,
        } => held(conversion, density, temperature, reason),
        Verdict::Withdraw { reason } => conversion.composer.refusal(Quality::Invalid, reason),
    };
    // Gas upsets density and the speed of sound, but not the thermometer.
    reading.temperature_c = Some(sample.temperature.celsius());
    reading.gas_indicator = sample.gas_indicator;
    reading.mass_flow_kg_s = sample.mass_flow.map(|flow| flow.kg_s());
    if verdict == Verdict::Pass {
        if let Some(speed) = sample.sound_speed {
            conversion.composer.add_sound_speed(&mut reading, speed);
        }
        reading.component_mass_flow_kg_s = (reading.mass_flow_kg_s.zip(reading.mass_percent))
            .map(|(flow, percent)| flow * percent / 100.0);
    }
    reading
}

#[cold]
fn held(
    conversion: &Conversion,
    density: Density,
    temperature: Temperature,
    reason: &str,
) -> Reading {
    let mut reading = conversion.compose(density, temperature);
    match reading.quality {
        Quality::Good | Quality::Extrapolated => {
            (reading.quality, reading.reason) = (Quality::Held, Some(reason.to_owned()));
            reading
        }
        // `held` promises a composition. Without one, an old density would pass for new.
        Quality::NoBatch => conversion.composer.refusal(
            Quality::NoBatch,
            format!("no batch has an original extract; {reason}"),
        ),
        _ => conversion.composer.refusal(Quality::Invalid, reason),
    }
}
