//! The two temperatures that a specific gravity is stated at, such as 60/60 °F or 20/4 °C.

use std::fmt;

use super::{Gravity, Temperature, TemperatureUnit, Unit};

/// A specific gravity is the liquid's density at one temperature over water's at another.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Convention {
    pub liquid: Temperature,
    pub water: Temperature,
}

impl Convention {
    /// What a plain `SG` means.
    pub(crate) const STANDARD: Self = Self::both_at(Temperature::from_celsius(20.0));

    pub(crate) const fn both_at(temperature: Temperature) -> Self {
        Self {
            liquid: temperature,
            water: temperature,
        }
    }

    /// Reads `60/60`, `60/60 °F`, `20C/4C`, `(15.6/15.6)` or `at 60 F`.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let text = text.to_lowercase().replace(',', ".");
        let text = text.replace(|c: char| c.is_whitespace() || "()[]@".contains(c), "");
        let (liquid, liquid_unit, rest) = leading_temperature(text.trim_start_matches("at"))?;
        if rest.is_empty() {
            return Some(Self::both_at(liquid_unit?.of(liquid)));
        }
        let (water, water_unit, "") = leading_temperature(rest.trim_start_matches('/'))? else {
            return None;
        };
        // The customary temperatures of the two scales do not overlap.
        let usual_unit = match (liquid, water) {
            (15.0..=40.0, 3.9..=40.0) => Some(TemperatureUnit::Celsius),
            (59.0..=77.0, 39.0..=77.0) => Some(TemperatureUnit::Fahrenheit),
            _ => None,
        };
        let liquid = liquid_unit.or(water_unit).or(usual_unit)?.of(liquid);
        let water = water_unit.or(liquid_unit).or(usual_unit)?.of(water);
        let is_liquid = |temperature: Temperature| (0.0..=100.0).contains(&temperature.celsius());
        (is_liquid(liquid) && is_liquid(water)).then_some(Self { liquid, water })
    }

    /// The gravity that this ratio stands for.
    pub(crate) fn gravity(self, ratio: f64) -> Gravity {
        if self == Self::STANDARD {
            return Gravity::Specific(ratio);
        }
        let Self { liquid, water } = self;
        Gravity::SpecificAt {
            ratio,
            liquid,
            water,
        }
    }
}

/// Splits off a number and its unit, if it has one.
fn leading_temperature(text: &str) -> Option<(f64, Option<TemperatureUnit>, &str)> {
    let end = text.find(|c: char| !c.is_ascii_digit() && c != '.');
    let (number, rest) = text.split_at(end.unwrap_or(text.len()));
    let end = rest.find(|c: char| c.is_ascii_digit() || c == '/');
    let (unit, rest) = rest.split_at(end.unwrap_or(rest.len()));
    let unit = match unit {
        "" | "°" | "º" => None,
        _ => Some(TemperatureUnit::from_spelling(unit)?),
    };
    let number: f64 = number.parse().ok()?;
    number.is_finite().then_some((number, unit, rest))
}

impl fmt::Display for Convention {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let round = |degrees: f64| (degrees * 100.0).round() / 100.0;
        let celsius = [self.liquid, self.water].map(Temperature::celsius);
        let fahrenheit = celsius.map(|celsius| round(celsius * 1.8 + 32.0));
        let celsius = celsius.map(round);
        if celsius[0].fract() != 0.0 && fahrenheit[0].fract() == 0.0 {
            write!(formatter, "{}/{} °F", fahrenheit[0], fahrenheit[1])
        } else {
            write!(formatter, "{}/{} °C", celsius[0], celsius[1])
        }
    }
}
