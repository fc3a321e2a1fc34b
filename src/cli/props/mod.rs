//! The `props` command: a composition to its density and other properties.

mod text;

use anyhow::ensure;

use super::{model_args::ModelArgs, output};
use crate::{
    tools::props::{self, Options},
    units::{Concentration, Speed, Temperature},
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

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let (model, wort) = (args.model.model()?, args.model.wort()?);
    ensure!(
        wort.is_some() || !model.is_fermentation(),
        "--liquid fermentation needs --original-extract, such as \"12 P\""
    );
    let options = Options {
        concentration: args.concentration,
        temperature: args.temperature,
        sound_speed: args.sound_speed,
        dilute_to: args.dilute_to,
    };
    let report = props::report(&options, &model, wort)?;
    if args.json {
        output::print_json(&report)?;
    } else {
        output::print(text::render(&report))?;
    }
    Ok(())
}
