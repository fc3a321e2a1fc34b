//! Chooses the columns and rows of a table that are fitted.

use std::ops::RangeInclusive;

use anyhow::{Context, anyhow, bail, ensure};

use super::columns::{Columns, Temperatures};
use crate::{
    cli::output,
    physics::fit::density::Point,
    tools::table::{Table, role},
    units::Temperature,
};

const MOST_ROWS: usize = 10_000;
const MOST_BAD_ROWS_NAMED: usize = 10;
/// Headers that mark a column of sources without being asked.
const SOURCE_HEADERS: [&str; 5] = ["doi", "source", "paper", "laboratory", "lab"];

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "The rows")]
pub(super) struct Rows {
    /// Fit only the rows in this range of percent by mass, such as 0-25
    #[arg(long, value_name = "LOW-HIGH", value_parser = percent_range)]
    range: Option<RangeInclusive<f64>>,

    /// The temperature of every row, for a table with no such column
    #[arg(long, value_name = "QUANTITY", allow_hyphen_values = true)]
    pub temperature: Option<Temperature>,

    /// The column that names each row's paper or laboratory, to leave out together; or "none"
    /// [default: one headed doi, source, paper, laboratory or lab]
    #[arg(long, value_name = "NAME")]
    source_column: Option<String>,

    /// The column with each density's standard uncertainty in kg/m3, to weight the rows by
    #[arg(long, value_name = "NAME")]
    uncertainty_column: Option<String>,
}

impl Rows {
    pub(super) fn has_no_flag_but_temperature(&self) -> bool {
        self.range.is_none() && self.source_column.is_none() && self.uncertainty_column.is_none()
    }

    /// Rows that cannot be read are named and passed over.
    pub(super) fn read(
        &self,
        table: &mut Table,
        molar_mass: Option<f64>,
    ) -> anyhow::Result<Vec<Point>> {
        let columns = self.columns(table, molar_mass)?;
        table.take_notes().into_iter().for_each(output::note);
        let name = table.name().to_owned();
        let (mut points, mut bad, mut outside) = (Vec::new(), 0, 0);
        let mut last_fault = String::new();
        while let Some(row) = table.next_row()? {
            match columns.point(row) {
                Ok(point) if self.includes(&point) => points.push(point),
                Ok(_) => outside += 1,
                Err(error) => {
                    bad += 1;
                    last_fault = error.to_string();
                    if bad <= MOST_BAD_ROWS_NAMED {
                        output::note(format_args!("line {} is not used: {error}", row.line()));
                    }
                }
            }
            ensure!(
                points.len() <= MOST_ROWS,
                "{name}: a fit takes at most {MOST_ROWS} rows"
            );
        }
        table.take_notes().into_iter().for_each(output::note);
        let all = points.len() + outside + bad;
        ensure!(all > 0, "{name}: there are no rows under the header");
        ensure!(
            2 * bad <= all,
            "{name}: {bad} of its {all} rows cannot be used; in the last, {last_fault}"
        );
        ensure!(!points.is_empty(), "{name}: no row lies in --range");
        if bad > MOST_BAD_ROWS_NAMED {
            output::note(format_args!("in all, {bad} of {all} rows are not used"));
        }
        Ok(points)
    }

    fn includes(&self, point: &Point) -> bool {
        self.range
            .as_ref()
            .is_none_or(|range| range.contains(&point.fraction))
    }

    fn columns(&self, table: &mut Table, molar_mass: Option<f64>) -> anyhow::Result<Columns> {
        let concentration = table.require(&role::CONCENTRATION)?;
        let density = table.require(&role::DENSITY)?;
        let stated = density.reference().map(|reference| reference.liquid);
        let temperatures = match (table.find(&role::TEMPERATURE)?, self.temperature) {
            (Some(column), None) => Temperatures::Each(column),
            (Some(column), Some(_)) => bail!(
                "column {:?} gives temperatures too; drop --temperature, or add --column \
                 temperature=none",
                column.name()
            ),
            (None, given) => Temperatures::All(given.or(stated).context(
                "no temperature column was recognized; name it with --column temperature=NAME, \
                 or give every row's with --temperature \"20 degC\"",
            )?),
        };
        let headed = |wanted: &str| {
            let is_it = |name: &String| name.trim().to_lowercase() == wanted.to_lowercase();
            table.header().iter().position(is_it)
        };
        let named = |wanted: &str| {
            headed(wanted).ok_or_else(|| anyhow!("{}: there is no column {wanted:?}", table.name()))
        };
        let source = match self.source_column.as_deref() {
            None => SOURCE_HEADERS.into_iter().find_map(headed),
            Some("none") => None,
            Some(name) => Some(named(name)?),
        };
        let uncertainty = self.uncertainty_column.as_deref().map(named).transpose()?;
        Ok(Columns {
            concentration,
            density,
            temperatures,
            source,
            uncertainty,
            molar_mass,
        })
    }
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
