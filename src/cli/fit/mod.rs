//! The `fit` command.

mod choices;
mod columns;
mod equilibrium;
mod files;
mod plot;
mod read;
mod text;

use std::path::PathBuf;

use super::{output, table_args::TableArgs};
use crate::{physics::fit::density, tools::table::Table};

const PREAMBLE: &str = "# A liquid file, written by `coriolisd fit`.\n";

/// Fit a model to your own measurements
///
/// Given a table of concentration, temperature and density, it ranks the models by their error
/// on rows left out of the fit, points out suspect rows, and writes a liquid file that the other
/// commands take in place of a liquid's name.
///
/// Given boiling points of ethanol and water (T, x, y and the pressure), it fits and ranks the
/// Wilson, NRTL, van Laar and Margules models, and tests isotherms for consistency.
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:
  coriolisd fit coolant.csv --output coolant.toml --plot coolant.svg
  coriolisd convert --liquid coolant.toml --density \"1040 kg/m3\" --temperature \"15 degC\"
  coriolisd fit txy.csv --pressure \"95 kPa\"")]
pub(super) struct Args {
    /// The table of measurements; - is standard input
    file: PathBuf,

    #[command(flatten)]
    files: files::Files,

    /// Print JSON, with every row's residual
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    choices: choices::Choices,

    #[command(flatten)]
    rows: read::Rows,

    #[command(flatten)]
    equilibrium: equilibrium::Equilibrium,

    #[command(flatten)]
    table: TableArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    args.files.check(&args.file)?;
    let mut table = Table::open(&args.file, &args.table.options())?;
    if args.equilibrium.is_wanted(&table) {
        return equilibrium::run(&args, &mut table);
    }
    let request = args.choices.request(&args.file)?;
    let points = args.rows.read(&mut table, request.molar_mass)?;
    let report = density::run(&points, &request)?;

    args.files
        .write_output(|| Ok(PREAMBLE.to_owned() + &report.liquid.to_toml()?))?;
    args.files.write_plot(|| plot::residuals(&report))?;
    if args.json {
        output::print_json(&report)?;
    } else {
        output::print(text::describe(&report))?;
    }
    for warning in &report.warnings {
        output::note(format_args!("warning: {warning}"));
    }
    if args.files.output.is_none() {
        output::note("no liquid file was written; add --output FILE.toml for one");
    }
    Ok(())
}
