//! The density and other properties of a known composition.

use anyhow::{Context, ensure};
use serde::Serialize;
use serde_with::skip_serializing_none;

use crate::{
    api::Quality,
    liquid::{Acoustics, Fermentation, Liquid, Measurement, Model, Properties, Refusal, Wort},
    units::{Concentration, Density, MassFraction, Speed, Temperature},
    vapor::{self, ThermalProperties},
};

pub(crate) struct Options {
    pub concentration: Concentration,
    pub temperature: Temperature,
    pub sound_speed: Option<Speed>,
    pub dilute_to: Option<Concentration>,
}

#[skip_serializing_none]
#[derive(Debug, Serialize)]
pub(crate) struct Report<'a> {
    pub component: &'a str,
    pub model: &'static str,
    pub quality: Quality,
    pub reason: Option<String>,
    pub caveat: Option<String>,
    pub temperature_c: f64,
    pub mass_percent: f64,
    #[serde(flatten)]
    pub properties: Properties,
    #[serde(flatten)]
    pub fermentation: Option<Fermentation>,
    pub acoustics: Option<Acoustics>,
    #[serde(flatten)]
    pub thermal: Option<ThermalProperties>,
    #[serde(flatten)]
    pub dilution: Option<Dilution>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Dilution {
    /// For each kilogram of the undiluted liquid.
    pub dilution_water_kg_per_kg: f64,
    /// With the water as warm as the liquid, and no heat lost.
    pub dilution_temperature_rise_k: f64,
}

pub(crate) fn report<'a>(
    options: &Options,
    model: &'a Model,
    wort: Option<Wort>,
) -> anyhow::Result<Report<'a>> {
    let temperature = options.temperature;
    let fraction = model.mass_fraction(options.concentration, wort.as_ref())?;
    let thermal = if is_ethanol_and_water(model) {
        vapor::thermal_properties(fraction, temperature).ok()
    } else {
        None
    };
    let (properties, fermentation, refusal) = match describe(model, fraction, temperature, wort) {
        Ok((properties, fermentation)) => (properties, fermentation, None),
        // The thermal properties go on to the boiling point, where density's data do not.
        Err(refusal) if thermal.is_some() => (Properties::default(), None, Some(refusal)),
        Err(refusal) => return Err(refusal.into()),
    };
    let (quality, reason) = match (refusal, &properties.extrapolated) {
        (Some(refusal), _) => (Quality::OutOfRange, Some(format!("no density: {refusal}"))),
        (None, Some(reason)) => (Quality::Extrapolated, Some(reason.clone())),
        (None, None) => (Quality::Good, None),
    };
    let density = properties.density_kg_m3.map(Density::from_kg_m3);
    let acoustics = options.sound_speed.zip(density).map(|(speed, density)| {
        (model.acoustics(fraction, density, temperature, speed))
            .context("--sound-speed must be from 500 to 3000 m/s")
    });
    let dilution = (options.dilute_to).map(|target| dilute(model, fraction, target, temperature));
    Ok(Report {
        component: model.component(),
        model: model.name(),
        quality,
        reason,
        caveat: model.caveat(),
        temperature_c: temperature.celsius(),
        mass_percent: match options.concentration {
            Concentration::MassPercent(as_given) => as_given,
            _ => fraction.percent(),
        },
        properties,
        fermentation,
        acoustics: acoustics.transpose()?,
        thermal,
        dilution: dilution.transpose().context("--dilute-to")?,
    })
}

fn is_ethanol_and_water(model: &Model) -> bool {
    model.options().liquid == Liquid::Ethanol && model.options().with.is_none()
}

fn describe(
    model: &Model,
    fraction: MassFraction,
    temperature: Temperature,
    wort: Option<Wort>,
) -> Result<(Properties, Option<Fermentation>), Refusal> {
    if let Some(properties) = model.properties(fraction, temperature) {
        return Ok((properties?, None));
    }
    // A fermentation's figures are those that its density would give.
    let density = model.density(fraction, temperature, wort.as_ref())?;
    let mut measurement = Measurement::new(density, temperature);
    measurement.wort = wort;
    let estimate = model.solve(&measurement)?;
    let properties = Properties {
        density_kg_m3: Some(density.kg_m3()),
        volume_percent: estimate.volume_percent.map(|band| band.value),
        density_20c_kg_m3: estimate.density_20c.map(Density::kg_m3),
        extrapolated: estimate.extrapolated,
        ..Properties::default()
    };
    Ok((properties, estimate.fermentation))
}

fn dilute(
    model: &Model,
    from: MassFraction,
    target: Concentration,
    temperature: Temperature,
) -> anyhow::Result<Dilution> {
    ensure!(
        is_ethanol_and_water(model),
        "it is only for ethanol and water"
    );
    let to = model.mass_fraction(target, None)?;
    ensure!(
        to.ratio() > 0.0 && to <= from,
        "{target} must be above 0 and no stronger than --concentration"
    );
    let rise = vapor::dilution_temperature_rise(from, to, temperature)?;
    Ok(Dilution {
        dilution_water_kg_per_kg: from.ratio() / to.ratio() - 1.0,
        dilution_temperature_rise_k: rise.kelvin(),
    })
}
