//! The panels of named values on a meter's page.

use super::{
    card::band,
    figures::{Banded, Clock, decimals, liquid_name, number, significant},
    measure::Measure,
};
use crate::{
    api::Cause,
    api::{Interval, MeterSnapshot, Reading},
    units::format_duration,
};

#[derive(Default)]
pub(super) struct Facts(pub Vec<Fact>);

pub(super) struct Fact {
    pub name: String,
    pub value: String,
    /// Smaller, below the value.
    pub detail: Option<String>,
}

impl Facts {
    pub(super) fn text(mut self, name: &str, value: Option<String>) -> Self {
        self.0.extend(value.map(|value| Fact {
            name: name.into(),
            value,
            detail: None,
        }));
        self
    }

    pub(super) fn detailed(mut self, name: &str, value: Option<(String, String)>) -> Self {
        self.0.extend(value.map(|(value, detail)| Fact {
            name: name.into(),
            value,
            detail: Some(detail),
        }));
        self
    }

    pub(super) fn number(
        self,
        name: &str,
        value: Option<f64>,
        decimals: usize,
        unit: &str,
    ) -> Self {
        self.text(
            name,
            value.map(|value| format!("{} {unit}", number(value, decimals))),
        )
    }

    pub(super) fn banded(self, name: &str, band: Option<Interval>, unit: &str) -> Self {
        let banded = band.map(Banded::new);
        self.detailed(
            name,
            banded.map(|Banded { value, range }| (format!("{value} {unit}"), range)),
        )
    }

    /// For what inherits the band's relative error of about one in a hundred.
    fn approximate(self, name: &str, value: Option<f64>, unit: &str) -> Self {
        self.text(
            name,
            value.map(|value| format!("{} {unit}", significant(value, 3))),
        )
    }
}

pub(super) fn measurement(reading: &Reading) -> Facts {
    let volume = band(reading, Measure::VOLUME);
    let proof_decimals = volume.map_or(0, |volume| decimals(volume.high - volume.low));
    let proof = reading.proof.filter(|_| reading.specific_gravity.is_none());
    Facts::default()
        .banded("By volume", volume, "%vol")
        .banded("By mass", band(reading, Measure::MASS), "%wt")
        .number("US proof", proof, proof_decimals, "")
        .number("Gravity", reading.specific_gravity, 4, "SG")
        .number("Apparent extract", reading.apparent_extract_plato, 1, "°P")
        .number("Real extract", reading.real_extract_plato, 1, "°P")
        .number("Density", reading.density_kg_m3, 1, "kg/m³")
        .number("Density at 20 °C", reading.density_20c_kg_m3, 1, "kg/m³")
        .number("Temperature", reading.temperature_c, 1, "°C")
        .number("Speed of sound", reading.sound_speed_m_s, 0, "m/s")
        .approximate(
            "Compressibility",
            reading
                .acoustics
                .map(|sound| sound.isentropic_compressibility_per_tpa),
            "/TPa",
        )
        .number("Gas indicator", reading.gas_indicator, 1, "")
        .text(
            "Model",
            Some(reading.model.to_string()).filter(|model| !model.is_empty()),
        )
}

pub(super) fn flow(reading: &Reading) -> Facts {
    let component = liquid_name(&reading.component);
    let hourly = |flow: Option<f64>| flow.map(|kg_s| kg_s * 3600.0);
    let facts = Facts::default()
        .approximate("Mass flow", hourly(reading.mass_flow_kg_s), "kg/h")
        .approximate(
            &format!("{component} flow"),
            hourly(reading.component_mass_flow_kg_s),
            "kg/h",
        );
    let Some(totals) = reading.totals else {
        return facts;
    };
    let if_any = |total: f64| Some(total).filter(|total| *total >= 0.5);
    let pure = match &*reading.component {
        "ethanol" => "Absolute alcohol",
        _ => "As pure, at 20 °C",
    };
    facts
        .number("Total mass", Some(totals.mass_kg), 1, "kg")
        .number(
            &format!("{component} in it"),
            Some(totals.component_kg),
            1,
            "kg",
        )
        .number(
            pure,
            Some(totals.component_litres).filter(|litres| *litres > 0.0),
            1,
            "L",
        )
        .number(
            "Of unknown strength",
            if_any(totals.unmeasured_mass_kg),
            1,
            "kg",
        )
        .text(
            "Time not measured",
            if_any(totals.unmeasured_seconds).map(format_duration),
        )
        .number("Flowed backward", if_any(totals.reverse_mass_kg), 1, "kg")
}

pub(super) fn vapor(reading: &Reading) -> Facts {
    let loss = reading
        .ethanol_loss_g_per_kg_co2
        .map(|loss| format!("{} g/kg", significant(loss, 2)));
    Facts::default()
        .number("Pressure", reading.pressure_kpa, 1, "kPa")
        .number("Boiling point", reading.boiling_point_c, 1, "°C")
        .number("Margin to boiling", reading.boiling_margin_k, 0, "K")
        .number("Vapor at the boil", reading.vapor_volume_percent, 0, "%vol")
        .number("Vapor by mass", reading.vapor_mass_percent, 0, "%wt")
        .text(
            "Headspace, estimated",
            reading
                .headspace_lfl_percent
                .map(|share| format!("{} % of LFL", significant(share, 2))),
        )
        .number("Flash point, estimated", reading.flash_point_c, 0, "°C")
        .text("Ethanol lost with CO₂", loss)
}

pub(super) fn link(meter: &MeterSnapshot, clock: &Clock) -> Facts {
    let last_answer = meter
        .reading
        .time
        .map_or("never".into(), |time| clock.short(time));
    let facts = Facts::default()
        .text("Bus", Some(meter.bus.to_string()))
        .text("Last answer", Some(last_answer))
        .number("Polls", Some(meter.link.polls as f64), 0, "")
        .number(
            "Failed",
            Some(meter.link.errors.iter().sum::<u64>() as f64),
            0,
            "",
        );
    let causes = Cause::ALL
        .iter()
        .zip(meter.link.errors)
        .filter(|(_, count)| *count > 0);
    causes.fold(facts, |facts, (cause, count)| {
        facts.number(
            &format!("Failed: {}", cause.as_str()),
            Some(count as f64),
            0,
            "",
        )
    })
}
