//! The process variables that a meter can give, their units, and the values they can have.

use std::ops::RangeInclusive;

use super::Sample;
use crate::units::{
    DensityUnit, MassFlowUnit, MassUnit, PressureUnit, SpeedUnit, TemperatureUnit, Unit,
};

/// Why a meter must not be set to a relative density.
pub(super) const RELATIVE_DENSITY: &str = "a relative density rests on reference temperatures set \
    in the meter, and is not the density in the pipe; set the meter to kg/m3 or g/cm3";

/// Declares the variables. A row has the key in `[meter.registers]`, the unit that a [`Sample`]
/// holds, the values that a working meter could give in that unit, and where a sample keeps it.
macro_rules! variables {
    ($($name:ident: $key:literal, $unit:literal, $possible:expr, $get:expr;)+) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Variable { $($name),+ }

        impl Variable {
            /// In the order of declaration, so that `variable as usize` indexes it.
            pub(crate) const ALL: [Self; [$($key),+].len()] = [$(Self::$name),+];

            pub(crate) fn key(self) -> &'static str {
                match self { $(Self::$name => $key),+ }
            }

            fn base_unit(self) -> &'static str {
                match self { $(Self::$name => $unit),+ }
            }

            pub(super) fn possible(self) -> RangeInclusive<f64> {
                match self { $(Self::$name => $possible),+ }
            }

            /// Its value in `sample`, in the base unit.
            pub(crate) fn of(self, sample: &Sample) -> Option<f64> {
                let get: fn(&Sample) -> Option<f64> = match self { $(Self::$name => $get),+ };
                get(sample)
            }
        }
    };
}

variables! {
    // An empty pipe reads near zero, on either side.
    Density: "density", "kg/m3", -100.0..=3000.0, |it| Some(it.density.kg_m3());
    Temperature: "temperature", "degC", -90.0..=250.0, |it| Some(it.temperature.celsius());
    MassFlow: "mass_flow", "kg/s", -2000.0..=2000.0, |it| Some(it.mass_flow?.kg_s());
    GasIndicator: "gas_indicator", "", -1e9..=1e9, |it| it.gas_indicator;
    Pressure: "pressure", "kPa", 0.1..=100_000.0, |it| Some(it.pressure?.kpa());
    SoundSpeed: "sound_speed", "m/s", 100.0..=3000.0, |it| Some(it.sound_speed?.m_s());
    MassTotal: "mass_total", "kg", -1e13..=1e13, |it| Some(it.mass_total?.kg);
    Product: "product", "", 0.0..=u32::MAX.into(), |it| it.product_code.map(f64::from);
    Cleaning: "cleaning", "", f64::MIN..=f64::MAX, |it| it.is_cleaning.map(f64::from);
}

/// A unit of any variable, as a straight line to the unit that a [`Sample`] holds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Measure {
    pub symbol: &'static str,
    factor: f64,
    zero: f64,
}

impl Variable {
    pub(crate) fn is_required(self) -> bool {
        matches!(self, Self::Density | Self::Temperature)
    }

    pub(super) fn has_unit(self) -> bool {
        !self.base_unit().is_empty()
    }

    /// Whether it is a state that a PLC sets, and not a measurement.
    pub(super) fn is_code(self) -> bool {
        matches!(self, Self::Product | Self::Cleaning)
    }

    /// The unit that a [`Sample`] holds.
    pub(crate) fn base_measure(self) -> Measure {
        Measure {
            symbol: self.base_unit(),
            factor: 1.0,
            zero: 0.0,
        }
    }

    /// Finds a unit by any of its spellings. The error lists what is allowed.
    pub(crate) fn measure(self, spelling: &str) -> Result<Measure, String> {
        if self == Self::Density && spelling.trim().eq_ignore_ascii_case("sg") {
            return Err(RELATIVE_DENSITY.into());
        }
        let found = self.units(Some(spelling))?.pop();
        found.ok_or_else(|| format!("`{}` is used as it is, with no unit", self.key()))
    }

    /// Every unit it can have.
    pub(crate) fn measures(self) -> Vec<Measure> {
        self.units(None).unwrap_or_default()
    }

    /// Its units, as a list for a message.
    pub(super) fn allowed_units(self) -> String {
        let symbols: Vec<_> = self.measures().iter().map(|unit| unit.symbol).collect();
        symbols.join(", ")
    }

    fn units(self, only: Option<&str>) -> Result<Vec<Measure>, String> {
        match self {
            Self::Density => Measure::list(only, |unit: DensityUnit, x| unit.of(x).kg_m3()),
            Self::Temperature => {
                Measure::list(only, |unit: TemperatureUnit, x| unit.of(x).celsius())
            }
            Self::MassFlow => Measure::list(only, |unit: MassFlowUnit, x| unit.of(x).kg_s()),
            Self::Pressure => Measure::list(only, |unit: PressureUnit, x| unit.of(x).kpa()),
            Self::SoundSpeed => Measure::list(only, |unit: SpeedUnit, x| unit.of(x).m_s()),
            Self::MassTotal => Measure::list(only, MassUnit::kg),
            Self::GasIndicator | Self::Product | Self::Cleaning => Ok(Vec::new()),
        }
    }
}

impl Measure {
    /// All units of one kind, or `only` the one with that spelling.
    fn list<U: Unit>(only: Option<&str>, to_base: fn(U, f64) -> f64) -> Result<Vec<Self>, String> {
        // A wide step keeps the zero's rounding out of the factor.
        const STEP: f64 = (1_u64 << 30) as f64;
        let measure = |unit: U| Self {
            symbol: unit.symbol(),
            factor: (to_base(unit, STEP) - to_base(unit, 0.0)) / STEP,
            zero: to_base(unit, 0.0),
        };
        match only.map(U::parse_unit) {
            Some(Ok(unit)) => Ok(vec![measure(unit)]),
            Some(Err(error)) => Err(error.to_string()),
            None => Ok(U::SPELLINGS
                .iter()
                .map(|(unit, _)| measure(*unit))
                .collect()),
        }
    }

    pub(crate) fn to_base(self, shown: f64) -> f64 {
        shown * self.factor + self.zero
    }

    /// What a meter set to this unit shows for a value in the base unit.
    pub(crate) fn shown(self, base: f64) -> f64 {
        (base - self.zero) / self.factor
    }
}
