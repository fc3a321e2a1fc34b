//! The `props` command: a composition to its density and other properties.

mod text;

use anyhow::{Context, ensure};
use serde::Serialize;
use serde_with::skip_serializing_none;

use super::{model_args::ModelArgs, output};
use crate::{
    api::Quality,
    liquid::{Acoustics, Fermentation, Liquid, Measurement, Model, Properties, Refusal, Wort},
    units::{Concentration, Density, MassFraction, Speed, Temperature},
    vapor::{self, ThermalProperties},
};

/// Give the density and other properties of a known composition
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:
  coriolisd props --concentration \"40 %vol\" --temperature \"20 degC\"
  coriolisd props --concentration \"96 %vol\" --temperature \"20 degC\" --dilute-to \"40 %vol\"
  coriolisd props --liquid propylene-glycol --concentration \"35 %wt\" --temperature \"-5 degC\"")]
pub(super) struct Args {
    /// Such as "40 %wt", "47.4 %vol", "95 proof" or "20 %mol"
    #[arg(long, value_name = "Q", allow_hyphen_values = true)]
    concentration: Concentration,
    /// Such as "20 degC"
    #[arg(long, value_name = "Q", allow_hyphen_values = true)]
    temperature: Temperature,
    /// A measured speed of sound, such as "1540 m/s", for the acoustic parameters
    #[arg(long, value_name = "Q", allow_hyphen_values = true)]
    sound_speed: Option<Speed>,
    /// Give the water that dilutes ethanol to this, and how much the mixture warms
    #[arg(long, value_name = "Q", allow_hyphen_values = true)]
    dilute_to: Option<Concentration>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    model: ModelArgs,
}

#[skip_serializing_none]
#[derive(Debug, Serialize)]
struct Report<'a> {
    component: &'a str,
    model: &'static str,
    quality: Quality,
    reason: Option<String>,
    caveat: Option<String>,
    temperature_c: f64,
    mass_percent: f64,
    #[serde(flatten)]
    properties: Properties,
    #[serde(flatten)]
    fermentation: Option<Fermentation>,
    acoustics: Option<Acoustics>,
    #[serde(flatten)]
    thermal: Option<ThermalProperties>,
    #[serde(flatten)]
    dilution: Option<Dilution>,
}

#[derive(Debug, Serialize)]
struct Dilution {
    /// For each kilogram of the undiluted liquid.
    dilution_water_kg_per_kg: f64,
    /// With the water as warm as the liquid, and no heat lost.
    dilution_temperature_rise_k: f64,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let (model, wort) = (args.model.model()?, args.model.wort()?);
    ensure!(
        wort.is_some() || !model.is_fermentation(),
        "--liquid fermentation needs --original-extract, such as \"12 P\""
    );
    let report = report(&args, &model, wort)?;
    if args.json {
        output::print_json(&report)?;
    } else {
        output::print(text::render(&report))?;
    }
    Ok(())
}

fn report<'a>(args: &Args, model: &'a Model, wort: Option<Wort>) -> anyhow::Result<Report<'a>> {
    let temperature = args.temperature;
    let fraction = model.mass_fraction(args.concentration, wort.as_ref())?;
    let thermal = is_ethanol_and_water(model)
        .then(|| vapor::thermal_properties(fraction, temperature).ok())
        .flatten();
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
    let acoustics = args.sound_speed.zip(density).map(|(speed, density)| {
        (model.acoustics(fraction, density, temperature, speed))
            .context("--sound-speed must be from 500 to 3000 m/s")
    });
    let dilution = (args.dilute_to).map(|target| dilute(model, fraction, target, temperature));
    Ok(Report {
        component: model.component(),
        model: model.name(),
        quality,
        reason,
        caveat: model.caveat(),
        temperature_c: temperature.celsius(),
        mass_percent: match args.concentration {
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
