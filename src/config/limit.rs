//! Reads an alarm's limit, whose unit says which quantity is watched.

use serde::Deserialize;

use crate::{
    api::Field,
    liquid::specific_gravity,
    monitor::MonitorSettings,
    units::{
        ConcentrationUnit, DensityUnit, Gravity, GravityUnit, MassFlowUnit, TemperatureUnit, Unit,
        split_quantity,
    },
};

const UNITS: &str = "%wt, %vol, proof, kg/m3, g/cm3, degC, degF, SG, P, kg/h, %LFL or g/kg";

/// The `quantity` key.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Named {
    Concentration,
    Density,
    Temperature,
    Gravity,
    MassFlow,
    BoilingPoint,
    BoilingMargin,
    VaporStrength,
    Headspace,
    FlashPoint,
    EthanolLoss,
}

/// Whether a value is a point on its scale or a distance along it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Sense {
    Level,
    Difference,
}

/// The quantity that `text` is of, and its value in the unit of that quantity's field.
pub(super) fn parse(
    text: &str,
    named: Option<Named>,
    sense: Sense,
) -> Result<(Field, f64), String> {
    let (mut number, mut unit) = split_quantity(text).map_err(|error| error.to_string())?;
    if Gravity::convention_text(unit).is_some() {
        let gravity: Gravity = text.parse().map_err(|error| format!("{error}"))?;
        // A difference is the same in every convention, to a few parts in a thousand.
        if sense == Sense::Level {
            number = specific_gravity(gravity);
        }
        unit = "SG";
    }
    let Some((plain, quantity, value)) = by_unit(number, unit, named, sense) else {
        return Err(format!("{text:?} needs one of these units: {UNITS}"));
    };
    let quantity = match (named.filter(|named| *named != plain), quantity) {
        (None, _) => quantity,
        (Some(Named::BoilingPoint), Field::Temperature) => Field::BoilingPoint,
        (Some(Named::BoilingMargin), Field::Temperature) => Field::BoilingMargin,
        (Some(Named::FlashPoint), Field::Temperature) => Field::FlashPoint,
        (Some(Named::VaporStrength), Field::MassPercent) => Field::VaporMassPercent,
        (Some(Named::VaporStrength), Field::VolumePercent) => Field::VaporVolumePercent,
        _ => return Err(format!("{unit:?} is not a unit of this alarm's `quantity`")),
    };
    let (least, most) = possible(quantity);
    let (least, most) = match sense {
        Sense::Level => (least, most),
        Sense::Difference => (0.0, most - least),
    };
    if !(least..=most).contains(&value) {
        return Err(format!(
            "must be from {} to {}",
            quantity.show(least),
            quantity.show(most)
        ));
    }
    Ok((quantity, value))
}

fn by_unit(
    number: f64,
    unit: &str,
    named: Option<Named>,
    sense: Sense,
) -> Option<(Named, Field, f64)> {
    if let Some(unit) = ConcentrationUnit::from_spelling(unit) {
        let quantity = match unit {
            ConcentrationUnit::MassPercent => Field::MassPercent,
            ConcentrationUnit::VolumePercent => Field::VolumePercent,
            ConcentrationUnit::Proof => Field::Proof,
            ConcentrationUnit::MolePercent => return None,
        };
        return Some((Named::Concentration, quantity, number));
    }
    if let Some(unit) = TemperatureUnit::from_spelling(unit) {
        let value = if sense == Sense::Difference || named == Some(Named::BoilingMargin) {
            unit.difference(number).kelvin()
        } else {
            unit.of(number).celsius()
        };
        return Some((Named::Temperature, Field::Temperature, value));
    }
    if let Some(unit) = DensityUnit::from_spelling(unit) {
        return Some((Named::Density, Field::Density, unit.of(number).kg_m3()));
    }
    if let Some(unit) = MassFlowUnit::from_spelling(unit) {
        return Some((Named::MassFlow, Field::MassFlow, unit.of(number).kg_s()));
    }
    match (
        GravityUnit::from_spelling(unit),
        unit.replace(' ', "").to_lowercase().as_str(),
    ) {
        (Some(GravityUnit::Specific), _) => Some((Named::Gravity, Field::SpecificGravity, number)),
        (Some(GravityUnit::Plato), _) => Some((Named::Gravity, Field::ApparentExtract, number)),
        (_, "%lfl" | "%lel") => Some((Named::Headspace, Field::Headspace, number)),
        (_, "%") if named == Some(Named::Headspace) => {
            Some((Named::Headspace, Field::Headspace, number))
        }
        (_, "g/kg") => Some((Named::EthanolLoss, Field::EthanolLoss, number)),
        _ => None,
    }
}

/// A limit outside these is a slip of the unit, and would never trip or never clear.
fn possible(quantity: Field) -> (f64, f64) {
    use Field::*;
    match quantity {
        Proof => (0.0, 200.0),
        Density => (100.0, 3000.0),
        Temperature | BoilingPoint | FlashPoint | BoilingMargin => (-100.0, 250.0),
        SpecificGravity => (0.9, 1.3),
        ApparentExtract => (-20.0, 60.0),
        MassFlow => (-1000.0, 1000.0),
        Headspace | EthanolLoss => (0.0, 5000.0),
        // The rest are percentages.
        _ => (0.0, 100.0),
    }
}

/// What a meter lacks to give `quantity`, if anything.
pub(super) fn lacking(quantity: Field, monitor: &MonitorSettings) -> Option<&'static str> {
    use Field::*;
    match quantity {
        SpecificGravity | ApparentExtract | EthanolLoss if !monitor.model.is_fermentation() => {
            Some("`liquid = \"fermentation\"` in [meter.model]")
        }
        Proof if monitor.model.component() != "ethanol" => Some("ethanol as the liquid"),
        VolumePercent if monitor.model.pure_density_20c().is_none() => {
            Some("a liquid whose density when pure is known; use %wt")
        }
        MassFlow if monitor.flow_cutoff.is_none() => Some("`mass_flow` in [meter.registers]"),
        _ if quantity.is_of_vapor() && monitor.pressure.is_none() => {
            Some("`pressure` in [meter.vapor] or [meter.registers]")
        }
        _ => None,
    }
}
