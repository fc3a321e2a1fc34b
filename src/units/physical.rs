//! Density, temperature, pressure, mass flow and speed.
//!
//! Conversion factors are those of NIST Special Publication 811 (2008), appendix B.

use std::{fmt, str::FromStr};

use super::{
    ParseError, Unit, deserialize_by_parsing,
    spelling::{serialize_as_text, units},
};

const POUND_KG: f64 = 0.453_592_37;
const US_GALLON_M3: f64 = 3.785_411_784e-3;
const FOOT_M: f64 = 0.3048;
const ZERO_CELSIUS_K: f64 = 273.15;
const ATMOSPHERE_KPA: f64 = 101.325;
const PSI_KPA: f64 = 6.894_757;

/// Declares a quantity held in one unit, parsed by way of `$convert` on its unit enum.
macro_rules! quantity {
    ($(#[$doc:meta])* $name:ident, $unit:ident::$convert:ident, $from:ident, $get:ident, $symbol:literal) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
        pub struct $name(f64);

        impl $name {
            #[doc = concat!("From a value in ", $symbol, ".")]
            pub const fn $from(value: f64) -> Self {
                Self(value)
            }

            #[doc = concat!("The value in ", $symbol, ".")]
            pub const fn $get(self) -> f64 {
                self.0
            }
        }

        impl FromStr for $name {
            type Err = ParseError;

            fn from_str(text: &str) -> Result<Self, ParseError> {
                let (value, unit) = $unit::parse_quantity(text)?;
                let quantity = unit.$convert(value);
                if quantity.0.is_finite() {
                    Ok(quantity)
                } else {
                    Err(ParseError::new(format!("{text:?} is too large")))
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(&self.0, formatter)?;
                formatter.write_str(concat!(" ", $symbol))
            }
        }

        deserialize_by_parsing!($name);
        serialize_as_text!($name);
    };
}

quantity!(
    /// A density, or a difference between two.
    Density, DensityUnit::of, from_kg_m3, kg_m3, "kg/m³"
);
quantity!(
    /// A temperature.
    Temperature, TemperatureUnit::of, from_celsius, celsius, "°C"
);
quantity!(
    /// A difference between two temperatures, such as a thermometer's accuracy.
    TemperatureDifference, TemperatureUnit::difference, from_kelvin, kelvin, "K"
);
quantity!(
    /// An absolute pressure. Gauge units (`barg`, `psig`) add one standard atmosphere.
    Pressure, PressureUnit::of, from_kpa, kpa, "kPa"
);
quantity!(
    /// A mass flow.
    MassFlow, MassFlowUnit::of, from_kg_s, kg_s, "kg/s"
);
quantity!(
    /// A speed, such as that of sound.
    Speed, SpeedUnit::of, from_m_s, m_s, "m/s"
);

impl Temperature {
    /// From a value in kelvin.
    pub const fn from_kelvin(value: f64) -> Self {
        Self(value - ZERO_CELSIUS_K)
    }

    /// The value in kelvin.
    pub const fn kelvin(self) -> f64 {
        self.0 + ZERO_CELSIUS_K
    }
}

impl Pressure {
    /// One standard atmosphere.
    pub const ATMOSPHERE: Self = Self(ATMOSPHERE_KPA);
}

units!(DensityUnit, "density":
    KgPerM3 = ["kg/m3", "g/L", "g/dm3", "kg m-3", "kgm3"],
    GPerCm3 = ["g/cm3", "g/mL", "g/cc", "kg/L", "kg/dm3", "t/m3", "gcm3", "gmL"],
    LbPerFt3 = ["lb/ft3", "lb/cf"],
    LbPerUsGallon = ["lb/gal", "lb/USgal"],
);

impl DensityUnit {
    pub(crate) fn of(self, value: f64) -> Density {
        Density(match self {
            Self::KgPerM3 => value,
            Self::GPerCm3 => value * 1000.0,
            Self::LbPerFt3 => value * POUND_KG / FOOT_M.powi(3),
            Self::LbPerUsGallon => value * POUND_KG / US_GALLON_M3,
        })
    }
}

units!(TemperatureUnit, "temperature":
    Celsius = ["degC", "celsius"],
    Fahrenheit = ["degF", "fahrenheit"],
    Kelvin = ["K", "kelvin"],
    Rankine = ["degR", "rankine"],
);

impl TemperatureUnit {
    pub(crate) fn of(self, value: f64) -> Temperature {
        match self {
            Self::Celsius => Temperature(value),
            Self::Fahrenheit => Temperature((value - 32.0) / 1.8),
            Self::Kelvin => Temperature::from_kelvin(value),
            Self::Rankine => Temperature::from_kelvin(value / 1.8),
        }
    }

    pub(crate) fn difference(self, value: f64) -> TemperatureDifference {
        TemperatureDifference(match self {
            Self::Celsius | Self::Kelvin => value,
            Self::Fahrenheit | Self::Rankine => value / 1.8,
        })
    }
}

units!(PressureUnit, "pressure":
    Kilopascal = ["kPa"],
    Bar = ["bar", "bara", "bar(a)"],
    BarGauge = ["barg", "bar(g)"],
    Millibar = ["mbar", "hPa"],
    MillimeterOfMercury = ["mmHg", "torr"],
    Psi = ["psia", "psi"],
    PsiGauge = ["psig"],
    Atmosphere = ["atm"],
    Pascal = ["Pa"],
);

impl PressureUnit {
    pub(crate) fn of(self, value: f64) -> Pressure {
        Pressure(match self {
            Self::Kilopascal => value,
            Self::Bar => value * 100.0,
            Self::BarGauge => value * 100.0 + ATMOSPHERE_KPA,
            Self::Millibar => value / 10.0,
            Self::MillimeterOfMercury => value / 760.0 * ATMOSPHERE_KPA,
            Self::Psi => value * PSI_KPA,
            Self::PsiGauge => value * PSI_KPA + ATMOSPHERE_KPA,
            Self::Atmosphere => value * ATMOSPHERE_KPA,
            Self::Pascal => value / 1000.0,
        })
    }
}

units!(MassUnit, "mass":
    Kilogram = ["kg"],
    Gram = ["g"],
    Tonne = ["t"],
    Pound = ["lb", "lbs"],
);

impl MassUnit {
    pub(crate) fn kg(self, value: f64) -> f64 {
        match self {
            Self::Kilogram => value,
            Self::Gram => value / 1e3,
            Self::Tonne => value * 1e3,
            Self::Pound => value * POUND_KG,
        }
    }
}

units!(MassFlowUnit, "mass flow":
    KgPerSecond = ["kg/s"],
    KgPerMinute = ["kg/min"],
    KgPerHour = ["kg/h", "kg/hr"],
    KgPerDay = ["kg/d"],
    GramPerSecond = ["g/s"],
    GramPerMinute = ["g/min"],
    GramPerHour = ["g/h", "g/hr"],
    GramPerDay = ["g/d"],
    TonnePerSecond = ["t/s"],
    TonnePerMinute = ["t/min"],
    TonnePerHour = ["t/h"],
    TonnePerDay = ["t/d"],
    PoundPerSecond = ["lb/s"],
    PoundPerMinute = ["lb/min"],
    PoundPerHour = ["lb/h", "lb/hr"],
);

impl MassFlowUnit {
    pub(crate) fn of(self, value: f64) -> MassFlow {
        let (kilograms, seconds) = match self {
            Self::KgPerSecond => (1.0, 1.0),
            Self::KgPerMinute => (1.0, 60.0),
            Self::KgPerHour => (1.0, 3600.0),
            Self::KgPerDay => (1.0, 86_400.0),
            Self::GramPerSecond => (1e-3, 1.0),
            Self::GramPerMinute => (1e-3, 60.0),
            Self::GramPerHour => (1e-3, 3600.0),
            Self::GramPerDay => (1e-3, 86_400.0),
            Self::TonnePerSecond => (1e3, 1.0),
            Self::TonnePerMinute => (1e3, 60.0),
            Self::TonnePerHour => (1e3, 3600.0),
            Self::TonnePerDay => (1e3, 86_400.0),
            Self::PoundPerSecond => (POUND_KG, 1.0),
            Self::PoundPerMinute => (POUND_KG, 60.0),
            Self::PoundPerHour => (POUND_KG, 3600.0),
        };
        MassFlow(value * kilograms / seconds)
    }
}

units!(SpeedUnit, "speed":
    MeterPerSecond = ["m/s"],
    FootPerSecond = ["ft/s"],
);

impl SpeedUnit {
    pub(crate) fn of(self, value: f64) -> Speed {
        Speed(match self {
            Self::MeterPerSecond => value,
            Self::FootPerSecond => value * FOOT_M,
        })
    }
}
