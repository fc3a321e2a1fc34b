//! Turns one row into a point: mass fraction, °C and kg/m³.

use std::ops::RangeInclusive;

use anyhow::{Context, anyhow, bail};

use crate::{
    liquid::{fitted::TEMPERATURES, mixture::mass_fraction, referred_density},
    physics::{fit::density::Point, numeric::brief},
    tools::table::{Column, Heaviness, Row},
    units::{Concentration, Temperature},
};

const MAX_SOURCE_CHARACTERS: usize = 100;
/// In kg/m³.
const DENSITIES: RangeInclusive<f64> = 500.0..=3500.0;
const UNCERTAINTIES: RangeInclusive<f64> = 1e-4..=100.0;

pub(super) enum Temperatures {
    Each(Column<Temperature>),
    All(Temperature),
}

pub(super) struct Columns {
    pub concentration: Column<Concentration>,
    pub density: Column<Heaviness>,
    pub temperatures: Temperatures,
    pub source: Option<usize>,
    pub uncertainty: Option<usize>,
    pub molar_mass: Option<f64>,
}

impl Columns {
    pub(super) fn point(&self, row: &Row) -> anyhow::Result<Point> {
        let celsius = match &self.temperatures {
            Temperatures::Each(column) => column.read(row)?.celsius(),
            Temperatures::All(temperature) => temperature.celsius(),
        };
        // Conversion from kelvin or °F leaves a little rounding.
        let celsius = within(
            "temperature",
            (celsius * 1e9).round() / 1e9,
            TEMPERATURES,
            "°C",
        )?;
        let source = |index| {
            let printable = row.cell(index).chars().filter(|c| !c.is_control());
            printable.take(MAX_SOURCE_CHARACTERS).collect()
        };
        let uncertainty = |index| {
            let number = row.cell(index).replace(',', ".").parse();
            let number = number.map_err(|_| anyhow!("the uncertainty is not a number"))?;
            within("uncertainty", number, UNCERTAINTIES, "kg/m3")
        };
        Ok(Point {
            line: row.line(),
            fraction: self.fraction(row)?,
            celsius,
            density_kg_m3: within("density", self.density(row, celsius)?, DENSITIES, "kg/m3")?,
            uncertainty_kg_m3: self.uncertainty.map(uncertainty).transpose()?,
            source: self
                .source
                .map(source)
                .filter(|source: &String| !source.is_empty()),
        })
    }

    fn fraction(&self, row: &Row) -> anyhow::Result<f64> {
        let fraction =
            |percent| anyhow::Ok(within("concentration", percent, 0.0..=100.0, "%")? / 100.0);
        match self.concentration.read(row)? {
            Concentration::MassPercent(percent) => fraction(percent),
            Concentration::MolePercent(percent) => {
                let molar_mass = self
                    .molar_mass
                    .context("a mole fraction needs --molar-mass")?;
                Ok(mass_fraction(fraction(percent)?, molar_mass))
            }
            _ => bail!(
                "a concentration by volume depends on the densities being fitted; give it by \
                 mass or by moles"
            ),
        }
    }

    /// The density at the row's own temperature, which a corrected one is not.
    fn density(&self, row: &Row, celsius: f64) -> anyhow::Result<f64> {
        let reference = self.density.reference();
        let (density, holds_at) = match self.density.read(row)? {
            Heaviness::Density(density) => (density.kg_m3(), reference.map(|stated| stated.liquid)),
            Heaviness::Gravity(gravity) => {
                let (density, at) = referred_density(gravity.by(reference));
                (density.kg_m3(), Some(at))
            }
        };
        match holds_at.map(Temperature::celsius) {
            Some(stated) if (stated - celsius).abs() > 0.1 => bail!(
                "the density is referred to {stated:.1} °C, and a fit needs the one measured at \
                 the row's {celsius} °C"
            ),
            _ => Ok(density),
        }
    }
}

fn within(what: &str, value: f64, allowed: RangeInclusive<f64>, unit: &str) -> anyhow::Result<f64> {
    let (least, most) = (allowed.start(), allowed.end());
    if allowed.contains(&value) {
        return Ok(value);
    }
    // As it was typed, unless that takes a line of digits.
    let mut text = value.to_string();
    if text.len() >= 12 {
        text = brief(value, 4);
    }
    bail!("the {what} {text} is outside {least} to {most} {unit}")
}
