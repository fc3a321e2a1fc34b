//! What a meter last said, and the reading that follows from it.

use super::{Conversion, Moment, gate::Verdict, sensors::Jump};
use crate::{
    api::{Quality, Reading},
    modbus::registers::Sample,
    physics::numeric::brief,
    units::{Density, MassFlow, Temperature},
};

#[derive(Clone)]
pub(super) enum Latest {
    Nothing {
        reason: String,
    },
    /// A healthy flow outlives a frozen density or temperature.
    Invalid {
        at: Moment,
        reason: String,
        mass_flow: Option<MassFlow>,
    },
    Sample(Checked),
}

/// A sample with what the checks on it have found.
#[derive(Clone)]
pub(super) struct Checked {
    pub at: Moment,
    pub sample: Sample,
    pub verdict: Verdict,
    /// The temperature is doubted for this jump.
    pub jump: Option<Jump>,
}

impl Latest {
    pub(super) fn answered(&self) -> Option<Moment> {
        match self {
            Self::Nothing { .. } => None,
            Self::Invalid { at, .. } | Self::Sample(Checked { at, .. }) => Some(*at),
        }
    }

    pub(super) fn sample(&self) -> Option<&Sample> {
        Some(&self.checked()?.sample)
    }

    pub(super) fn checked(&self) -> Option<&Checked> {
        match self {
            Self::Sample(checked) => Some(checked),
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
            (
                Self::Invalid {
                    reason, mass_flow, ..
                },
                _,
            ) => Reading {
                mass_flow_kg_s: mass_flow.map(|flow| flow.kg_s()),
                ..composer.refusal(Quality::Invalid, reason)
            },
            (Self::Sample(checked), _) => checked.reading(conversion),
        }
    }
}

impl Checked {
    pub(super) fn is_empty(&self) -> bool {
        matches!(self.verdict, Verdict::Empty { .. })
    }

    pub(super) fn reading(&self, conversion: &Conversion) -> Reading {
        let sample = &self.sample;
        let mut reading = match (self.verdict, self.jump) {
            (
                Verdict::Hold {
                    density,
                    temperature,
                    reason,
                },
                _,
            ) => held(conversion, density, temperature, reason),
            (Verdict::Pass | Verdict::Estimate { .. }, Some(jump)) => doubted(conversion, jump),
            (Verdict::Pass, None) => conversion.compose(sample.density, sample.temperature),
            (
                Verdict::Estimate {
                    density,
                    allowance_kg_m3,
                },
                None,
            ) => {
                let mut reading = conversion.compose(density, sample.temperature);
                if let Some(allowance) = allowance_kg_m3 {
                    let heavier = Density::from_kg_m3(density.kg_m3() + allowance);
                    reading
                        .allow_for_gas(allowance, &conversion.compose(heavier, sample.temperature));
                }
                reading
            }
            (verdict, _) => conversion
                .composer
                .refusal(Quality::Invalid, verdict.reason()),
        };
        // Gas upsets density and the speed of sound, but not the thermometer.
        let is_dead = self.jump.is_some_and(|jump| jump.to_celsius == 0.0);
        reading.temperature_c = (!is_dead).then(|| sample.temperature.celsius());
        reading.gas_indicator = sample.gas_indicator;
        reading.mass_flow_kg_s = sample.mass_flow.map(|flow| flow.kg_s());
        if self.verdict == Verdict::Pass {
            if let Some(speed) = sample.sound_speed {
                conversion.composer.add_sound_speed(&mut reading, speed);
            }
            reading.component_mass_flow_kg_s = (reading.mass_flow_kg_s.zip(reading.mass_percent))
                .map(|(flow, percent)| flow * percent / 100.0);
        }
        reading
    }

    /// The reading if gas hides as much as it may. `None` unless gas hides the liquid.
    #[cold]
    pub(super) fn heaviest(&self, conversion: &Conversion) -> Option<Reading> {
        let Verdict::Estimate {
            density,
            allowance_kg_m3: Some(allowance),
        } = self.verdict
        else {
            return None;
        };
        Some(conversion.compose(
            Density::from_kg_m3(density.kg_m3() + allowance),
            self.sample.temperature,
        ))
    }
}

impl Reading {
    /// Widens the band to that of `heaviest`, the reading at a density higher by `allowance_kg_m3`.
    #[cold]
    pub(super) fn allow_for_gas(&mut self, allowance_kg_m3: f64, heaviest: &Self) {
        self.gas_allowance_kg_m3 = Some(allowance_kg_m3);
        // Past the model's range lies pure water, or else the pure component.
        let is_lighter_than_water =
            self.density_kg_m3 < Some(1000.0) || self.component == "ethanol";
        let end = if is_lighter_than_water { 0.0 } else { 100.0 };
        let bands = [
            (
                &mut self.mass_percent_low,
                &mut self.mass_percent_high,
                [heaviest.mass_percent_low, heaviest.mass_percent_high],
            ),
            (
                &mut self.volume_percent_low,
                &mut self.volume_percent_high,
                [heaviest.volume_percent_low, heaviest.volume_percent_high],
            ),
        ];
        for (low, high, [other_low, other_high]) in bands {
            *low = low.map(|low| low.min(other_low.unwrap_or(end)));
            *high = high.map(|high| high.max(other_high.unwrap_or(end)));
        }
        let why = format!(
            "gas never lets up, so the liquid may be up to {allowance_kg_m3:.1} kg/m³ heavier than it reads, and the band allows for that"
        );
        if self.quality == Quality::Good {
            self.quality = Quality::Extrapolated;
        }
        self.reason = Some(match self.reason.take() {
            Some(reason) => format!("{reason}; {why}"),
            None => why,
        });
    }
}

#[cold]
fn doubted(
    conversion: &Conversion,
    Jump {
        from_celsius,
        to_celsius,
        ..
    }: Jump,
) -> Reading {
    let reason = format!(
        "the temperature jumped from {} to {} °C and the density did not follow; check the temperature sensor, and if it is right, restart the daemon",
        brief(from_celsius, 1),
        brief(to_celsius, 1),
    );
    conversion.composer.refusal(Quality::Invalid, reason)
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
