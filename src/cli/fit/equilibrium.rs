//! `fit` on a table of vapor-liquid equilibria.

mod read;
mod show;

use anyhow::ensure;

use super::{Args, choices::Choices};
use crate::{
    cli::output,
    physics::fit::vle,
    tools::table::{Table, role},
    units::Pressure,
};

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Boiling points of ethanol and water")]
pub(super) struct Equilibrium {
    /// Read the table as T-x-y data [default: if it has x, has y or a pressure, and no density]
    #[arg(long)]
    vle: bool,

    /// The pressure of every row, for a table with no such column [default: 1 atm, if that fits]
    #[arg(long, value_name = "QUANTITY", allow_hyphen_values = true)]
    pressure: Option<Pressure>,
}

impl Equilibrium {
    pub(super) fn is_wanted(&self, table: &Table) -> bool {
        let looks_it = || {
            !table.has(&role::DENSITY)
                && table.has(&role::LIQUID_X)
                && (table.has(&role::VAPOR_Y) || table.has(&role::PRESSURE))
        };
        self.vle || self.pressure.is_some() || looks_it()
    }
}

pub(super) fn run(args: &Args, table: &mut Table) -> anyhow::Result<()> {
    ensure!(
        args.files.output.is_none(),
        "a T-x-y fit writes no liquid file; drop --output, and give its parameters to `vle`"
    );
    ensure!(
        args.choices == Choices::default() && args.rows.has_no_flag_but_temperature(),
        "a T-x-y fit ranks all four models on all the rows; drop the flags that describe a \
         liquid or choose rows, which are for densities"
    );
    let rows = read::rows(table, args.rows.temperature, args.equilibrium.pressure)?;
    let report = vle::run(&rows)?;

    args.files.write_plot(|| show::residuals(&report))?;
    if args.json {
        output::print_json(&report)?;
    } else {
        output::print(show::describe(&report))?;
    }
    for warning in &report.warnings {
        output::note(format_args!("warning: {warning}"));
    }
    Ok(())
}
