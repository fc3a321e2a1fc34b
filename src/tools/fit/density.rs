//! Fits a liquid to a table of concentration, temperature and density.

use std::ops::RangeInclusive;

use anyhow::{Context, anyhow, bail, ensure};

use super::{
    MAX_ROWS, MAX_ROWS_NAMED,
    columns::{Columns, Temperatures},
};
use crate::{
    physics::fit::density::{self, Point, Report, Request},
    tools::{
        Note,
        table::{Table, role},
    },
    units::Temperature,
};

/// Headers that mark a column of sources without being asked.
const SOURCE_HEADERS: [&str; 5] = ["doi", "source", "paper", "laboratory", "lab"];

/// Which rows to fit, and what the table does not say about them.
#[derive(Debug)]
pub(crate) struct Options {
    /// In mass fraction.
    pub range: Option<RangeInclusive<f64>>,
    /// The temperature of every row.
    pub temperature: Option<Temperature>,
    pub source_column: Option<String>,
    pub uncertainty_column: Option<String>,
}

pub(crate) fn run(
    table: &mut Table,
    options: &Options,
    request: &Request,
    note: Note<'_>,
) -> anyhow::Result<Report> {
    let points = options.read(table, request.molar_mass, note)?;
    Ok(density::run(&points, request)?)
}

impl Options {
    /// Rows that cannot be read are named and passed over.
    fn read(
        &self,
        table: &mut Table,
        molar_mass: Option<f64>,
        note: Note<'_>,
    ) -> anyhow::Result<Vec<Point>> {
        let columns = self.columns(table, molar_mass)?;
        table.take_notes().into_iter().for_each(note);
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
                    if bad <= MAX_ROWS_NAMED {
                        note(format!("line {} is not used: {error}", row.line()));
                    }
                }
            }
            ensure!(
                points.len() <= MAX_ROWS,
                "{name}: a fit takes at most {MAX_ROWS} rows"
            );
        }
        table.take_notes().into_iter().for_each(note);
        let all = points.len() + outside + bad;
        ensure!(all > 0, "{name}: there are no rows under the header");
        ensure!(
            2 * bad <= all,
            "{name}: {bad} of its {all} rows cannot be used; in the last, {last_fault}"
        );
        ensure!(!points.is_empty(), "{name}: no row lies in --range");
        if bad > MAX_ROWS_NAMED {
            note(format!("in all, {bad} of {all} rows are not used"));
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
