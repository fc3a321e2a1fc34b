//! The `fit` command.

mod choices;
mod equilibrium_text;
mod files;
mod text;

use std::{ops::RangeInclusive, path::PathBuf};

use anyhow::ensure;
use serde::Serialize;

use super::{output, table_args::TableArgs};
use crate::{
    tools::{
        fit::{density, equilibrium, plot},
        table::Table,
    },
    units::{Pressure, Temperature},
};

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
    rows: Rows,

    #[command(flatten)]
    equilibrium: Equilibrium,

    #[command(flatten)]
    table: TableArgs,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "The rows")]
struct Rows {
    /// Fit only the rows in this range of percent by mass, such as 0-25
    #[arg(long, value_name = "LOW-HIGH", value_parser = percent_range)]
    range: Option<RangeInclusive<f64>>,

    /// The temperature of every row, for a table with no such column
    #[arg(long, value_name = "QUANTITY", allow_hyphen_values = true)]
    temperature: Option<Temperature>,

    /// The column that names each row's paper or laboratory, to leave out together; or "none"
    /// [default: one headed doi, source, paper, laboratory or lab]
    #[arg(long, value_name = "NAME")]
    source_column: Option<String>,

    /// The column with each density's standard uncertainty in kg/m3, to weight the rows by
    #[arg(long, value_name = "NAME")]
    uncertainty_column: Option<String>,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Boiling points of ethanol and water")]
struct Equilibrium {
    /// Read the table as T-x-y data [default: if it has x, has y or a pressure, and no density]
    #[arg(long)]
    vle: bool,

    /// The pressure of every row, for a table with no such column [default: 1 atm, if that fits]
    #[arg(long, value_name = "QUANTITY", allow_hyphen_values = true)]
    pressure: Option<Pressure>,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    args.files.check(&args.file)?;
    let mut table = Table::open(&args.file, &args.table.options())?;
    let Equilibrium { vle, pressure } = args.equilibrium;
    if vle || pressure.is_some() || equilibrium::suits(&table) {
        return fit_equilibria(&args, &mut table);
    }
    let request = args.choices.request(&args.file)?;
    let options = density::Options {
        range: args.rows.range.clone(),
        temperature: args.rows.temperature,
        source_column: args.rows.source_column.clone(),
        uncertainty_column: args.rows.uncertainty_column.clone(),
    };
    let report = density::run(&mut table, &options, &request, &output::note)?;

    args.files
        .write_output(|| Ok(PREAMBLE.to_owned() + &report.liquid.to_toml()?))?;
    args.files.write_plot(|| plot::density(&report))?;
    print(&args, &report, text::describe, &report.warnings)?;
    if args.files.output.is_none() {
        output::note("no liquid file was written; add --output FILE.toml for one");
    }
    Ok(())
}

fn fit_equilibria(args: &Args, table: &mut Table) -> anyhow::Result<()> {
    ensure!(
        args.files.output.is_none(),
        "a T-x-y fit writes no liquid file; drop --output, and give its parameters to `vle`"
    );
    let rows = &args.rows;
    let takes_all_rows =
        rows.range.is_none() && rows.source_column.is_none() && rows.uncertainty_column.is_none();
    ensure!(
        args.choices == choices::Choices::default() && takes_all_rows,
        "a T-x-y fit ranks all four models on all the rows; drop the flags that describe a \
         liquid or choose rows, which are for densities"
    );
    let report = equilibrium::run(
        table,
        rows.temperature,
        args.equilibrium.pressure,
        &output::note,
    )?;
    args.files.write_plot(|| plot::equilibrium(&report))?;
    print(args, &report, equilibrium_text::describe, &report.warnings)
}

fn print<R: Serialize>(
    args: &Args,
    report: &R,
    describe: fn(&R) -> String,
    warnings: &[String],
) -> anyhow::Result<()> {
    if args.json {
        output::print_json(report)?;
    } else {
        output::print(describe(report))?;
    }
    for warning in warnings {
        output::note(format_args!("warning: {warning}"));
    }
    Ok(())
}

/// Reads `0-25` or `0-25 %wt` as mass fractions.
fn percent_range(text: &str) -> Result<RangeInclusive<f64>, &'static str> {
    let end = |text: &str| {
        text.trim()
            .trim_end_matches("%wt")
            .trim()
            .parse::<f64>()
            .ok()
    };
    match text
        .split_once(['-', '–'])
        .map(|(low, high)| (end(low), end(high)))
    {
        Some((Some(low), Some(high))) if 0.0 <= low && low < high && high <= 100.0 => {
            Ok(low / 100.0..=high / 100.0)
        }
        _ => Err("give two rising percentages by mass from 0 to 100, such as 0-25"),
    }
}
