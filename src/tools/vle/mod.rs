//! Boiling points and vapors of ethanol and water, for the `vle` command.

pub(crate) mod diagram;
mod row;
mod strength;

use anyhow::{Context, ensure};

use super::Note;
use crate::{
    units::{Concentration, Pressure},
    vapor::{Condition, Model, MoleFraction, Point, Solute},
};
pub(crate) use row::Row;
pub(crate) use strength::Strengths;

/// In kPa: from a vacuum still to a pressed column.
const AZEOTROPE_PRESSURES: [f64; 10] = [
    10.0, 15.0, 20.0, 30.0, 50.0, 75.0, 101.325, 150.0, 200.0, 300.0,
];
const ABOUT_AZEOTROPE: &str =
    "at one atmosphere the measured azeotrope is x = 0.894, or 95.6 %wt, at 78.15 °C";

pub(crate) struct Options {
    pub model: Model,
    pub wanted: Wanted,
    /// `None` is one atmosphere, or a range of pressures for the azeotrope.
    pub condition: Option<Condition>,
    pub solutes: Vec<(Solute, Concentration)>,
    pub congeners: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum Wanted {
    BubblePoint(MoleFraction),
    DewPoint(MoleFraction),
    /// Bubble points from water to ethanol, in this many steps.
    Table(u32),
    Azeotrope,
    Nothing,
}

/// The points that were asked for, and a row to report for each.
pub(crate) fn run(
    options: &Options,
    strengths: &Strengths,
    note: Note<'_>,
) -> anyhow::Result<(Vec<Point>, Vec<Row>)> {
    let points = options.points(note)?;
    let rows = points.iter().map(|point| options.row(point, strengths));
    let rows = rows.collect::<anyhow::Result<_>>()?;
    Ok((points, rows))
}

impl Options {
    pub(crate) fn condition(&self) -> Condition {
        self.condition
            .unwrap_or(Condition::Pressure(Pressure::ATMOSPHERE))
    }

    fn points(&self, note: Note<'_>) -> anyhow::Result<Vec<Point>> {
        let (model, at) = (self.model, self.condition());
        let none = |what| format!("{model} gives no {what} at {}", condition_text(at));
        Ok(match self.wanted {
            Wanted::DewPoint(vapor) => {
                vec![(model.dew_point(vapor, at)).with_context(|| none("dew point"))?]
            }
            Wanted::BubblePoint(liquid) => {
                vec![(model.bubble_point(liquid, at)).with_context(|| none("bubble point"))?]
            }
            Wanted::Table(steps) => {
                let liquids = (0..=steps).map(|step| f64::from(step) / f64::from(steps));
                bubble_points(model, at, liquids)?
            }
            Wanted::Azeotrope if self.condition.is_none() => azeotropes(model, note)?,
            Wanted::Azeotrope => {
                let found = model.azeotrope(at).with_context(|| none("azeotrope"))?;
                vec![found.with_context(|| format!("{}; {ABOUT_AZEOTROPE}", none("azeotrope")))?]
            }
            Wanted::Nothing => Vec::new(),
        })
    }

    fn row(&self, point: &Point, strengths: &Strengths) -> anyhow::Result<Row> {
        let model = self.model;
        let mut row = Row::new(model, point, strengths);
        if matches!(self.wanted, Wanted::Azeotrope) {
            row.doubt(model.azeotrope_doubt(point));
            row.caution(ABOUT_AZEOTROPE);
        }
        if !self.solutes.is_empty() {
            row.add_solutes(point, &self.solutes, strengths)?;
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
        let at = condition_text(at);
        found.with_context(|| format!("{model} gives no bubble point at {at} and x = {liquid:.3}"))
    };
    liquids.map(point).collect()
}

/// Pressures at which the model has none are named and passed over.
fn azeotropes(model: Model, note: Note<'_>) -> anyhow::Result<Vec<Point>> {
    let points = AZEOTROPE_PRESSURES.into_iter().filter_map(|kpa| {
        let found = model.azeotrope(Condition::Pressure(Pressure::from_kpa(kpa)));
        match &found {
            Ok(Some(_)) => {}
            Ok(None) => note(format!("{model} has no azeotrope at {kpa} kPa")),
            Err(error) => note(format!("no azeotrope at {kpa} kPa: {error}")),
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

fn condition_text(at: Condition) -> String {
    let trimmed = |value: f64| match (value * 1e3).round() / 1e3 {
        rounded if (1e-2..1e9).contains(&rounded.abs()) || value == 0.0 => rounded.to_string(),
        _ => format!("{value:.2e}"),
    };
    match at {
        Condition::Temperature(temperature) => trimmed(temperature.celsius()) + " °C",
        Condition::Pressure(pressure) => trimmed(pressure.kpa()) + " kPa",
    }
}
