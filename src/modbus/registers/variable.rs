//! The variables a meter can give, their units, and the values they can have.

use std::ops::RangeInclusive;

use super::Sample;
use crate::units::{DensityUnit, MassFlowUnit, PressureUnit, SpeedUnit, TemperatureUnit, Unit};

/// Why a meter must not be set to a relative density.
pub(super) const RELATIVE_DENSITY: &str = "a relative density rests on reference temperatures set \
    in the meter, and is not the density in the pipe; set the meter to kg/m3 or g/cm3";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Variable {
    Density,
    Temperature,
    MassFlow,
    GasIndicator,
    Pressure,
    SoundSpeed,
}

/// A unit of any variable, as a straight line to the unit that a [`Sample`] holds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Measure {
    pub symbol: &'static str,
    factor: f64,
    zero: f64,
}

impl Variable {
    /// In the order of declaration, so that `variable as usize` indexes it.
    pub(crate) const ALL: [Self; 6] = [
        Self::Density,
        Self::Temperature,
        Self::MassFlow,
        Self::GasIndicator,
        Self::Pressure,
        Self::SoundSpeed,
    ];

    /// Its key in `[meter.registers]`.
    pub(crate) fn key(self) -> &'static str {
        match self {
            Self::Density => "density",
            Self::Temperature => "temperature",
            Self::MassFlow => "mass_flow",
            Self::GasIndicator => "gas_indicator",
            Self::Pressure => "pressure",
            Self::SoundSpeed => "sound_speed",
        }
    }

    pub(crate) fn is_required(self) -> bool {
        matches!(self, Self::Density | Self::Temperature)
    }

    /// The unit that a [`Sample`] holds.
    pub(crate) fn base_measure(self) -> Measure {
        let symbol = match self {
            Self::Density => "kg/m3",
            Self::Temperature => "degC",
            Self::MassFlow => "kg/s",
            Self::GasIndicator => "",
            Self::Pressure => "kPa",
            Self::SoundSpeed => "m/s",
        };
        Measure {
            symbol,
            factor: 1.0,
            zero: 0.0,
        }
    }

    /// Finds a unit by any of its spellings. The error lists what is allowed.
    pub(crate) fn measure(self, spelling: &str) -> Result<Measure, String> {
        match self {
            Self::Density if spelling.trim().eq_ignore_ascii_case("sg") => {
                Err(RELATIVE_DENSITY.into())
            }
            Self::Density => Measure::parse(spelling, |unit: DensityUnit, x| unit.of(x).kg_m3()),
            Self::Temperature => {
                Measure::parse(spelling, |unit: TemperatureUnit, x| unit.of(x).celsius())
            }
            Self::MassFlow => Measure::parse(spelling, |unit: MassFlowUnit, x| unit.of(x).kg_s()),
            Self::GasIndicator => Err("a gas indicator is used as it is, with no unit".into()),
            Self::Pressure => Measure::parse(spelling, |unit: PressureUnit, x| unit.of(x).kpa()),
            Self::SoundSpeed => Measure::parse(spelling, |unit: SpeedUnit, x| unit.of(x).m_s()),
        }
    }

    /// Every unit it can have.
    pub(crate) fn measures(self) -> Vec<Measure> {
        fn symbols<U: Unit>() -> Vec<&'static str> {
            U::SPELLINGS.iter().map(|(unit, _)| unit.symbol()).collect()
        }
        let symbols = match self {
            Self::Density => symbols::<DensityUnit>(),
            Self::Temperature => symbols::<TemperatureUnit>(),
            Self::MassFlow => symbols::<MassFlowUnit>(),
            Self::GasIndicator => Vec::new(),
            Self::Pressure => symbols::<PressureUnit>(),
            Self::SoundSpeed => symbols::<SpeedUnit>(),
        };
        symbols
            .iter()
            .flat_map(|symbol| self.measure(symbol))
            .collect()
    }

    /// Its units, as a list for a message.
    pub(super) fn allowed_units(self) -> String {
        let symbols: Vec<_> = self.measures().iter().map(|unit| unit.symbol).collect();
        symbols.join(", ")
    }

    /// What a working meter on a line of ours could say, in the base unit. An empty pipe is
    /// included: it reads near zero, on either side.
    pub(super) fn possible(self) -> RangeInclusive<f64> {
        match self {
            Self::Density => -100.0..=3000.0,
            Self::Temperature => -90.0..=250.0,
            Self::MassFlow => -2000.0..=2000.0,
            Self::GasIndicator => -1e9..=1e9,
            Self::Pressure => 0.1..=100_000.0,
            Self::SoundSpeed => 100.0..=3000.0,
        }
    }

    /// Its value in `sample`, in the base unit.
    pub(crate) fn of(self, sample: &Sample) -> Option<f64> {
        match self {
            Self::Density => Some(sample.density.kg_m3()),
            Self::Temperature => Some(sample.temperature.celsius()),
            Self::MassFlow => sample.mass_flow.map(|flow| flow.kg_s()),
            Self::GasIndicator => sample.gas_indicator,
            Self::Pressure => sample.pressure.map(|pressure| pressure.kpa()),
            Self::SoundSpeed => sample.sound_speed.map(|speed| speed.m_s()),
        }
    }
}

impl Measure {
    fn parse<U: Unit>(spelling: &str, to_base: fn(U, f64) -> f64) -> Result<Self, String> {
        let unit = U::parse_unit(spelling).map_err(|error| error.to_string())?;
        // A wide step keeps the zero's rounding out of the factor.
        const STEP: f64 = (1_u64 << 30) as f64;
        let zero = to_base(unit, 0.0);
        Ok(Self {
            symbol: unit.symbol(),
            factor: (to_base(unit, STEP) - zero) / STEP,
            zero,
        })
    }

    pub(crate) fn to_base(self, shown: f64) -> f64 {
        shown * self.factor + self.zero
    }

    /// What a meter set to this unit shows for a value in the base unit.
    pub(crate) fn shown(self, base: f64) -> f64 {
        (base - self.zero) / self.factor
    }
}
