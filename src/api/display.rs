//! The units in which people are shown values: `[display]`. JSON, CSV and the metrics keep their own.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::{Field, Interval, Reading, Rounding};
use crate::{
    liquid::{
        self,
        strength::{mass_to_proof, mass_to_volume, proof_to_mass, volume_to_mass},
    },
    units::{ConcentrationUnit, Gravity, GravityUnit, TemperatureUnit, format_duration},
};

/// A unit that is `None` is left to the meter's limits and the habits of its trade.
#[skip_serializing_none]
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct DisplayUnits {
    pub temperature: Option<TemperatureUnit>,
    pub gravity: Option<GravityUnit>,
    pub strength: Option<ConcentrationUnit>,
}

/// How a field's values are shown. Its methods take values in the unit of the field's JSON.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Readout {
    pub unit: &'static str,
    /// In `status` and in messages.
    pub decimals: usize,
    pub on_page: Rounding,
    convert: fn(f64) -> f64,
    factor: f64,
}

impl Readout {
    /// In the unit of the field table.
    pub(crate) fn of(field: Field) -> Self {
        let description = field.description();
        Self {
            unit: description.unit,
            decimals: description.decimals,
            on_page: description.on_page,
            convert: |value| value,
            factor: description.scale,
        }
    }

    /// In the unit of another field, if the one follows from the other. Strengths are taken to be
    /// of ethanol and water.
    pub(crate) fn between(from: Field, to: Field) -> Option<Self> {
        use Field::*;
        let convert: fn(f64) -> f64 = match (from, to) {
            _ if from == to => |value| value,
            (MassPercent, VolumePercent) => mass_to_volume,
            (MassPercent, Proof) => mass_to_proof,
            (VolumePercent, MassPercent) => volume_to_mass,
            (VolumePercent | VaporVolumePercent, Proof) => |it| mass_to_proof(volume_to_mass(it)),
            (Proof, MassPercent) => proof_to_mass,
            (Proof, VolumePercent) => |it| mass_to_volume(proof_to_mass(it)),
            (SpecificGravity, ApparentExtract) => |it| liquid::plato(Gravity::Specific(it)),
            (ApparentExtract | OriginalExtract, SpecificGravity) => {
                |it| liquid::specific_gravity(Gravity::Plato(it))
            }
            _ => return None,
        };
        Some(Self {
            convert,
            ..Self::of(to)
        })
    }

    pub(crate) fn value(self, value: f64) -> f64 {
        (self.convert)(value) * self.factor
    }

    pub(crate) fn interval(self, Interval { value, low, high }: Interval) -> Interval {
        let [value, low, high] = [value, low, high].map(|each| self.value(each));
        Interval { value, low, high }
    }

    /// The value with its unit.
    pub(crate) fn show(self, value: f64) -> String {
        let (value, decimals) = (self.value(value), self.decimals);
        match self.unit {
            "s" => format_duration(value),
            "" => format!("{value:.decimals$}"),
            unit => format!("{value:.decimals$} {unit}"),
        }
    }
}

impl DisplayUnits {
    pub(crate) fn is_default(&self) -> bool {
        *self == Self::default()
    }

    pub(crate) fn is_fahrenheit(self) -> bool {
        self.temperature == Some(TemperatureUnit::Fahrenheit)
    }

    /// The field that has the chosen unit of gravity.
    pub(crate) fn gravity_field(self) -> Option<Field> {
        Some(match self.gravity? {
            GravityUnit::Plato => Field::ApparentExtract,
            GravityUnit::Specific => Field::SpecificGravity,
        })
    }

    /// The field that has the chosen unit of strength, if this meter's liquid has such a unit.
    pub(crate) fn strength_field(self, reading: &Reading) -> Option<Field> {
        let has_proof = reading.component == "ethanol" && !reading.is_of_fermenter();
        let has_volume = reading.volume_percent.is_some() || reading.mass_percent.is_none();
        match self.strength? {
            ConcentrationUnit::MassPercent => Some(Field::MassPercent),
            ConcentrationUnit::VolumePercent if has_volume => Some(Field::VolumePercent),
            ConcentrationUnit::Proof if has_proof => Some(Field::Proof),
            _ => None,
        }
    }

    /// How to show a recorded % vol of ethanol in a spirit.
    pub(crate) fn of_spirit(self) -> Readout {
        match (
            self.strength,
            Readout::between(Field::VolumePercent, Field::Proof),
        ) {
            (Some(ConcentrationUnit::Proof), Some(proof)) => proof,
            _ => Readout::of(Field::VolumePercent),
        }
    }

    /// How to show a temperature or a gravity. Any other field keeps its unit.
    pub(crate) fn readout(self, field: Field) -> Readout {
        let plain = Readout::of(field);
        let in_fahrenheit = |convert| Readout {
            unit: "°F",
            convert,
            ..plain
        };
        match plain.unit {
            "°C" if self.is_fahrenheit() => in_fahrenheit(|celsius| celsius * 1.8 + 32.0),
            "K" if self.is_fahrenheit() => in_fahrenheit(|kelvin| kelvin * 1.8),
            _ => {
                let gravity = self.gravity_field();
                let converted = gravity.and_then(|to| Readout::between(field, to));
                converted.unwrap_or(plain)
            }
        }
    }

    /// A temperature or a gravity with its unit.
    pub(crate) fn show(self, field: Field, value: f64) -> String {
        self.readout(field).show(value)
    }

    /// How to show a value or a limit of one meter. This converts strengths too.
    pub(crate) fn readout_for(self, field: Field, reading: &Reading) -> Readout {
        if field == Field::FermentationRate && self.gravity == Some(GravityUnit::Specific) {
            let plato = reading.apparent_extract_plato.unwrap_or_default();
            let gravity = |plato| liquid::specific_gravity(Gravity::Plato(plato));
            return Readout {
                unit: "points a day",
                decimals: 1,
                factor: 1000.0 * (gravity(plato + 0.5) - gravity(plato - 0.5)),
                ..Readout::of(field)
            };
        }
        let strength = self.strength_field(reading);
        let converted = strength.and_then(|to| reading.conversion(field, to));
        converted.unwrap_or_else(|| self.readout(field))
    }

    /// How to show a field in a list of all that a reading has, or `None` to leave it out. Such a
    /// list gives each strength in its own unit.
    pub(crate) fn listed(self, field: Field, reading: &Reading) -> Option<Readout> {
        let is_gravity = matches!(field, Field::SpecificGravity | Field::ApparentExtract);
        if is_gravity && self.gravity_field().is_some_and(|chosen| chosen != field) {
            None
        } else if field.has_band() {
            Some(Readout::of(field))
        } else {
            Some(self.readout_for(field, reading))
        }
    }

    pub(crate) fn label(self, field: Field, component: &str) -> String {
        field
            .label(component)
            .replace("20 °C", self.reference_temperature())
    }

    /// Where volumes and gravities are defined.
    pub(crate) fn reference_temperature(self) -> &'static str {
        if self.is_fahrenheit() {
            "68 °F"
        } else {
            "20 °C"
        }
    }
}

/// A specific gravity, for a message that is written where `[display]` is not known.
pub(crate) fn in_both_units(gravity: f64) -> String {
    let plato = liquid::plato(Gravity::Specific(gravity));
    format!("{gravity:.4} SG ({plato:.1} °P)")
}

/// The same for an original extract.
pub(crate) fn wort_in_both_units(plato: f64) -> String {
    let gravity = liquid::specific_gravity(Gravity::Plato(plato));
    format!("{plato:.2} °P ({gravity:.4} SG)")
}

impl Reading {
    pub(crate) fn is_of_fermenter(&self) -> bool {
        self.model == "fermentation"
    }

    /// Like [`Readout::between`], but only where that is true of this meter's liquid.
    pub(crate) fn conversion(&self, from: Field, to: Field) -> Option<Readout> {
        // Sugar or extract changes the volume that a mass of ethanol makes up.
        let is_ethanol_and_water = || match (self.mass_percent, self.volume_percent) {
            (Some(mass), Some(volume)) => {
                !self.is_of_fermenter() && (mass_to_volume(mass) - volume).abs() < 0.005
            }
            _ => false,
        };
        let changes_basis = (from == Field::MassPercent) != (to == Field::MassPercent);
        if changes_basis && !(self.component == "ethanol" && is_ethanol_and_water()) {
            return None;
        }
        Readout::between(from, to)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const AMERICAN: DisplayUnits = DisplayUnits {
        temperature: Some(TemperatureUnit::Fahrenheit),
        gravity: Some(GravityUnit::Specific),
        strength: Some(ConcentrationUnit::Proof),
    };

    /// OIML R 22 gives 47.39 %vol for 40 %wt.
    fn spirit() -> Reading {
        Reading {
            component: "ethanol".into(),
            mass_percent: Some(40.0),
            volume_percent: Some(47.394),
            ..Reading::default()
        }
    }

    #[test]
    fn a_temperature_has_an_offset_and_a_margin_has_none() {
        let limit = (60.0 - 32.0) / 1.8;
        assert_eq!(AMERICAN.show(Field::Temperature, limit), "60.00 °F");
        assert_eq!(AMERICAN.show(Field::FlashPoint, -40.0), "-40.0 °F");
        assert_eq!(AMERICAN.show(Field::BoilingMargin, 10.0), "18.0 °F");
        let default = DisplayUnits::default();
        assert_eq!(default.show(Field::Temperature, limit), "15.56 °C");
    }

    #[test]
    fn gravities_follow_the_choice_but_real_extract_is_no_gravity() {
        assert_eq!(AMERICAN.show(Field::OriginalExtract, 12.0), "1.0483 SG");
        assert_eq!(AMERICAN.show(Field::RealExtract, 4.0), "4.00 °P");
        let rate = AMERICAN.readout_for(Field::FermentationRate, &spirit());
        assert_eq!(rate.show(1.0), "3.9 points a day");
    }

    #[test]
    fn proof_is_taken_at_60_degrees_fahrenheit_and_is_not_twice_the_volume() {
        let proof = |field, value| AMERICAN.readout_for(field, &spirit()).value(value);
        // 27 CFR 30.66, table 6: 100 proof is 42.49 % by mass.
        assert!((proof(Field::MassPercent, 42.49) - 100.0).abs() < 0.03);
        let of_40 = proof(Field::VolumePercent, 40.0);
        assert!((79.8..79.95).contains(&of_40), "{of_40}");
        let back = Readout::between(Field::Proof, Field::VolumePercent).unwrap();
        assert!((back.value(of_40) - 40.0).abs() < 1e-6);
    }

    #[test]
    fn a_strength_keeps_its_unit_where_the_tables_do_not_apply() {
        let unit = |field, reading| AMERICAN.readout_for(field, &reading).unit;
        let sweetened = Reading {
            volume_percent: Some(49.0),
            ..spirit()
        };
        let glycol = Reading {
            component: "ethylene-glycol".into(),
            ..spirit()
        };
        let beer = Reading {
            model: "fermentation".into(),
            ..spirit()
        };
        assert_eq!(unit(Field::MassPercent, sweetened.clone()), "%wt");
        assert_eq!(unit(Field::VolumePercent, sweetened), "proof");
        assert_eq!(unit(Field::VolumePercent, glycol), "%vol");
        assert_eq!(unit(Field::VolumePercent, beer), "%vol");
    }
}
