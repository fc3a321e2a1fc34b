//! The `convert` command.

mod single;

use std::path::PathBuf;

use anyhow::ensure;
use indicatif::ProgressDrawTarget;

use super::{model_args::ModelArgs, output, table_args::TableArgs};
use crate::{
    monitor::{Accuracy, Composer},
    tools::{
        convert::{Converter, file},
        table::Heaviness,
    },
    units::{Density, Speed, Temperature, TemperatureDifference},
};

/// Turn density into composition, for one measurement or a whole file
///
/// A file keeps its rows and columns, and gains the reading's. Its columns and units are recognized
/// from the header; whatever is inferred is said on standard error. Without --original-extract, a
/// fermentation's is taken from the earliest rows, if the log shows one whole batch.
#[derive(Debug, clap::Args)]
#[command(override_usage = "coriolisd convert [OPTIONS] <FILE>
       coriolisd convert [OPTIONS] --density <Q> --temperature <Q>")]
#[command(after_help = "Example:
  coriolisd convert --density \"935.1 kg/m3\" --temperature \"20 degC\"
  coriolisd convert log.csv --output converted.csv
  coriolisd convert tilt.csv --liquid fermentation
  coriolisd convert keg.csv --liquid fermentation --original-extract \"1.052 SG\"")]
pub(super) struct Args {
    /// A table (CSV, JSON or .xlsx) with a density or gravity column; - is standard input
    #[arg(required_unless_present = "density", conflicts_with = "density")]
    file: Option<PathBuf>,

    /// One density, such as "935.1 kg/m3", "0.9351 g/cm3", "1.012 SG" or "3.1 P"
    #[arg(long, value_name = "Q", allow_hyphen_values = true)]
    #[arg(conflicts_with_all = ["output", "table"])]
    density: Option<Heaviness>,

    /// Its temperature, such as "20 degC" or "68 degF"; with a file, that of every row
    #[arg(long, value_name = "Q", allow_hyphen_values = true)]
    temperature: Option<Temperature>,

    /// Its speed of sound, such as "1602 m/s", for the acoustic properties
    #[arg(
        long,
        value_name = "Q",
        allow_hyphen_values = true,
        conflicts_with = "file"
    )]
    sound_speed: Option<Speed>,

    /// The limit of error on the density meter's data sheet [default: 0.5 kg/m3]
    #[arg(long, value_name = "Q", allow_hyphen_values = true)]
    density_accuracy: Option<Density>,

    /// The limit of error on the thermometer's data sheet [default: 1 K]
    #[arg(long, value_name = "Q", allow_hyphen_values = true)]
    temperature_accuracy: Option<TemperatureDifference>,

    /// What made each step in a fermentation's log: sugar, water or nothing
    #[arg(long, value_name = "WHAT", requires = "file")]
    added: Option<crate::api::Substance>,

    /// Write to this file, which appears only once it is complete
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Replace the --output file if it exists
    #[arg(long, requires = "output")]
    force: bool,

    /// Print JSON: one reading a line
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    model: ModelArgs,

    #[command(flatten)]
    table: TableArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let model = args.model.model()?;
    model.caveat().into_iter().for_each(output::note);
    let converter = Converter {
        composer: Composer::new(model),
        accuracy: args.accuracy()?,
        wort: args.model.wort()?,
    };
    match (&args.file, args.density) {
        (Some(path), _) => {
            let options = file::Options {
                input: path,
                liquid_file: args.model.liquid_file(),
                output: args.output.as_deref(),
                force: args.force,
                json: args.json,
                temperature: args.temperature,
                added: args.added,
                table: args.table.options(),
                show_progress: |bar| bar.set_draw_target(ProgressDrawTarget::stderr()),
            };
            output::note(file::run(&options, converter, &output::note)?);
            Ok(())
        }
        (None, Some(density)) => single::run(density, &args, &converter),
        (None, None) => anyhow::bail!("give a file or --density"),
    }
}

impl Args {
    fn accuracy(&self) -> anyhow::Result<Accuracy> {
        let default = Accuracy::default();
        let density = self.density_accuracy.unwrap_or(default.density);
        let temperature = self.temperature_accuracy.unwrap_or(default.temperature);
        ensure!(
            (0.0..=50.0).contains(&density.kg_m3()),
            "--density-accuracy: {density} is outside 0 to 50 kg/m³"
        );
        ensure!(
            (0.0..=20.0).contains(&temperature.kelvin()),
            "--temperature-accuracy: {temperature} is outside 0 to 20 K"
        );
        Ok(Accuracy {
            density,
            temperature,
        })
    }
}
