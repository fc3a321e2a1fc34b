//! The `vle` command.

mod text;

use std::path::PathBuf;

use anyhow::{Context, bail};
use clap::ArgGroup;

use super::output;
use crate::{
    tools::{
        destination::save,
        vle::{self, Options, Strengths, Wanted, diagram},
    },
    units::{Concentration, Pressure, Temperature},
    vapor::{Condition, Model, MoleFraction, Solute},
};

/// Give the boiling point and the vapor of ethanol and water
///
/// Ask for one composition, a table of them, the azeotrope, or a diagram. The pressure is one
/// atmosphere unless you give a pressure or a temperature.
#[derive(Debug, clap::Args)]
#[command(
    group(ArgGroup::new("wanted").args(["mole_fraction", "concentration", "table", "azeotrope"])),
    group(ArgGroup::new("composition").args(["mole_fraction", "concentration"])),
    after_help = "Examples:
  coriolisd vle --concentration \"12 %vol\" --congeners
  coriolisd vle --mole-fraction 0.1 --temperature \"35 degC\" --json
  coriolisd vle --table --pressure \"50 kPa\" --plot vacuum.svg
  coriolisd vle --azeotrope"
)]
pub(super) struct Args {
    /// Ethanol in the liquid, from 0 to 1
    #[arg(long, value_name = "X", value_parser = mole_fraction, allow_hyphen_values = true)]
    mole_fraction: Option<MoleFraction>,
    /// The same with a unit, such as "12 %vol" or "40 %wt"
    #[arg(long, value_name = "Q", allow_hyphen_values = true)]
    concentration: Option<Concentration>,
    /// Take that composition as the vapor's, and find its dew point
    #[arg(long, requires = "composition")]
    dew: bool,
    /// List bubble points from water to ethanol, in this many steps
    #[arg(
        long,
        value_name = "STEPS",
        num_args = 0..=1,
        default_missing_value = "20",
        value_parser = clap::value_parser!(u32).range(1..=10_000)
    )]
    table: Option<u32>,
    /// Find the azeotrope; with no pressure or temperature, list it against pressure
    #[arg(long)]
    azeotrope: bool,

    /// Hold this pressure and find the temperature
    #[arg(long, value_name = "Q", allow_hyphen_values = true)]
    pressure: Option<Pressure>,
    /// Hold this temperature and find the pressure
    #[arg(
        long,
        value_name = "Q",
        allow_hyphen_values = true,
        conflicts_with = "pressure"
    )]
    temperature: Option<Temperature>,

    /// uniquac, uniquac-3, wilson, nrtl, van-laar or margules
    #[arg(long, default_value_t)]
    model: Model,
    /// Other parameters for one of the last four, as `fit` finds them
    #[arg(long, value_name = "A12,A21", value_parser = parameters, allow_hyphen_values = true)]
    parameters: Option<[f64; 2]>,
    /// A salt or sugar in the liquid, such as "NaCl=2 %wt"; may be repeated
    ///
    /// The solutes are sodium-chloride, potassium-chloride, ammonium-chloride, sodium-bromide,
    /// glucose and sucrose. The amount is a share of the whole liquid, in %wt or %mol. Ethanol's
    /// composition leaves the solutes out.
    #[arg(
        long,
        value_name = "SOLUTE=Q",
        value_parser = solute,
        requires = "composition",
        conflicts_with_all = ["dew", "congeners", "plot", "table", "azeotrope"]
    )]
    with: Vec<(Solute, Concentration)>,
    /// Add rough volatilities of fusel alcohols and furfural, relative to ethanol's
    #[arg(long, requires = "wanted")]
    congeners: bool,

    /// Draw the T-x-y diagram, or the P-x-y one at a temperature
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Replace that file if it exists
    #[arg(long, requires = "plot")]
    force: bool,
    /// Print one JSON object for each point
    #[arg(long)]
    json: bool,
    /// Print comma-separated values
    #[arg(long, conflicts_with = "json")]
    csv: bool,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let model = match args.parameters {
        Some(parameters) => args.model.with_parameters(parameters)?,
        None => args.model,
    };
    let strengths = Strengths::new()?;
    let stated = args.concentration.map(|each| strengths.mole_fraction(each));
    let composition = args.mole_fraction.or(stated.transpose()?);
    let wanted = match (composition, args.table) {
        (Some(vapor), _) if args.dew => Wanted::DewPoint(vapor),
        (Some(liquid), _) => Wanted::BubblePoint(liquid),
        (None, Some(steps)) => Wanted::Table(steps),
        _ if args.azeotrope => Wanted::Azeotrope,
        _ if args.plot.is_some() => Wanted::Nothing,
        _ => bail!(
            "give --mole-fraction, --concentration, --table, --azeotrope or --plot, as in: \
             coriolisd vle --concentration \"12 %vol\""
        ),
    };
    let options = Options {
        model,
        wanted,
        condition: (args.temperature.map(Condition::Temperature))
            .or(args.pressure.map(Condition::Pressure)),
        solutes: args.with,
        congeners: args.congeners,
    };
    let (points, rows) = vle::run(&options, &strengths, &output::note)?;

    if let Some(path) = &args.plot {
        let marked = composition.and(points.first());
        let svg = diagram::draw(model, options.condition(), marked)?;
        save(path, &svg, args.force, &output::note)?;
    }
    let title = match wanted {
        Wanted::Azeotrope => "Azeotrope",
        Wanted::DewPoint(_) => "Dew point",
        Wanted::Table(_) => "Bubble points",
        _ => "Bubble point",
    };
    if rows.is_empty() {
        return Ok(());
    } else if args.json {
        rows.iter().try_for_each(output::print_json)?;
    } else if args.csv {
        output::print(text::csv(&rows)?.trim_end())?;
    } else if let [row] = &rows[..] {
        output::print(text::point(title, row))?;
    } else {
        output::print(text::table(title, &rows))?;
    }
    Ok(())
}

fn mole_fraction(text: &str) -> anyhow::Result<MoleFraction> {
    let ratio = text.trim().parse().ok();
    let ratio = ratio.context("give a number from 0 to 1, or a unit with --concentration")?;
    Ok(MoleFraction::new(ratio)?)
}

fn parameters(text: &str) -> Result<[f64; 2], &'static str> {
    let number = |text: &str| text.trim().parse().ok().filter(|n: &f64| n.is_finite());
    let both = |(first, second)| Some([number(first)?, number(second)?]);
    (text.split_once(',').and_then(both)).ok_or("give two numbers, such as -633,5823.1")
}

fn solute(text: &str) -> anyhow::Result<(Solute, Concentration)> {
    let parts = text.split_once('=');
    let (name, amount) = parts.context("write a solute, \"=\" and an amount: \"NaCl=2 %wt\"")?;
    Ok((name.parse()?, amount.parse()?))
}
