//! The `vle` command.

mod diagram;
mod row;
pub(super) mod strength;
mod text;

use std::path::PathBuf;

use anyhow::{Context, bail, ensure};
use clap::ArgGroup;

use super::output;
use crate::{
    tools::destination::save,
    units::{Concentration, Pressure, Temperature},
    vapor::{Condition, Model, MoleFraction, Point, Solute},
};
use row::Row;
use strength::Strengths;

/// In kPa: from a vacuum still to a pressed column.
const AZEOTROPE_PRESSURES: [f64; 10] = [
    10.0, 15.0, 20.0, 30.0, 50.0, 75.0, 101.325, 150.0, 200.0, 300.0,
];
const ABOUT_AZEOTROPE: &str =
    "at one atmosphere the measured azeotrope is x = 0.894, or 95.6 %wt, at 78.15 °C";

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
    let points = args.points(model, composition)?;
    let rows = points
        .iter()
        .map(|point| args.row(model, point, &strengths));
    let rows = rows.collect::<anyhow::Result<Vec<_>>>()?;

    if let Some(path) = &args.plot {
        let marked = composition.and(points.first());
        let svg = diagram::draw(model, args.condition(), marked)?;
        save(path, &svg, args.force, &output::note)?;
    }
    if rows.is_empty() {
        return Ok(());
    } else if args.json {
        rows.iter().try_for_each(output::print_json)?;
    } else if args.csv {
        output::print(text::csv(&rows)?.trim_end())?;
    } else if let [row] = &rows[..] {
        output::print(text::point(args.title(), row))?;
    } else {
        output::print(text::table(args.title(), &rows))?;
    }
    Ok(())
}

impl Args {
    fn stated_condition(&self) -> Option<Condition> {
        (self.temperature.map(Condition::Temperature)).or(self.pressure.map(Condition::Pressure))
    }

    fn condition(&self) -> Condition {
        (self.stated_condition()).unwrap_or(Condition::Pressure(Pressure::ATMOSPHERE))
    }

    fn title(&self) -> &'static str {
        match (self.azeotrope, self.dew, self.table) {
            (true, ..) => "Azeotrope",
            (_, true, _) => "Dew point",
            (.., Some(_)) => "Bubble points",
            _ => "Bubble point",
        }
    }

    fn points(
        &self,
        model: Model,
        composition: Option<MoleFraction>,
    ) -> anyhow::Result<Vec<Point>> {
        let at = self.condition();
        let none = |what| format!("{model} gives no {what} at {}", text::condition(at));
        Ok(match (composition, self.table) {
            (Some(vapor), _) if self.dew => {
                vec![(model.dew_point(vapor, at)).with_context(|| none("dew point"))?]
            }
            (Some(liquid), _) => {
                vec![(model.bubble_point(liquid, at)).with_context(|| none("bubble point"))?]
            }
            (None, Some(steps)) => {
                let liquids = (0..=steps).map(|step| f64::from(step) / f64::from(steps));
                bubble_points(model, at, liquids)?
            }
            _ if self.azeotrope && self.stated_condition().is_none() => azeotropes(model)?,
            _ if self.azeotrope => {
                let found = model.azeotrope(at).with_context(|| none("azeotrope"))?;
                vec![found.with_context(|| format!("{}; {ABOUT_AZEOTROPE}", none("azeotrope")))?]
            }
            _ if self.plot.is_some() => Vec::new(),
            _ => bail!(
                "give --mole-fraction, --concentration, --table, --azeotrope or --plot, as in: \
                 coriolisd vle --concentration \"12 %vol\""
            ),
        })
    }

    fn row(&self, model: Model, point: &Point, strengths: &Strengths) -> anyhow::Result<Row> {
        let mut row = Row::new(model, point, strengths);
        if self.azeotrope {
            row.doubt(model.azeotrope_doubt(point));
            row.caution(ABOUT_AZEOTROPE);
        }
        if !self.with.is_empty() {
            row.add_solutes(point, &self.with, strengths)?;
        }
        if self.congeners {
            row.add_congeners(point).context("no congeners here")?;
        }
        Ok(row)
    }
}

/// The bubble point of each of these mole fractions.
fn bubble_points(
    model: Model,
    at: Condition,
    liquids: impl Iterator<Item = f64>,
) -> anyhow::Result<Vec<Point>> {
    let point = |liquid| {
        let found = model.bubble_point(MoleFraction::new(liquid)?, at);
        let at = text::condition(at);
        found.with_context(|| format!("{model} gives no bubble point at {at} and x = {liquid:.3}"))
    };
    liquids.map(point).collect()
}

/// Pressures at which the model has none are named and passed over.
fn azeotropes(model: Model) -> anyhow::Result<Vec<Point>> {
    let points = AZEOTROPE_PRESSURES.into_iter().filter_map(|kpa| {
        let found = model.azeotrope(Condition::Pressure(Pressure::from_kpa(kpa)));
        match &found {
            Ok(Some(_)) => {}
            Ok(None) => output::note(format_args!("{model} has no azeotrope at {kpa} kPa")),
            Err(error) => output::note(format_args!("no azeotrope at {kpa} kPa: {error}")),
        }
        found.ok().flatten()
    });
    let points = Vec::from_iter(points);
    ensure!(
        !points.is_empty(),
        "{model} gives no azeotrope; {ABOUT_AZEOTROPE}"
    );
    Ok(points)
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
