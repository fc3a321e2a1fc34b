//! Fits the activity models to a table of vapor-liquid equilibria.

use anyhow::{Context, anyhow, bail, ensure};

use super::{MAX_ROWS, MAX_ROWS_NAMED};
use crate::{
    physics::fit::vle::{self, Measured, Report, residual},
    tools::{
        Note,
        table::{Column, Row, Table, role},
        vle::Strengths,
    },
    units::{Concentration, Pressure, Temperature},
    vapor::{Model, MoleFraction},
};

/// Boiling points this far from those at one atmosphere, about 2 kPa, were not measured there.
const MAX_OFFSET_K: f64 = 0.5;
/// In kPa: all that ethanol and water can have within the models' temperatures, and some more.
const PRESSURES: std::ops::RangeInclusive<f64> = 0.1..=2000.0;

/// A quantity that comes from a column or from a flag.
enum Source<T> {
    Each(Column<T>),
    All(T),
}

impl<T: Copy> Source<T> {
    fn pick(
        name: &str,
        column: Option<Column<T>>,
        flag: Option<T>,
    ) -> anyhow::Result<Option<Self>> {
        if let (Some(column), Some(_)) = (&column, flag) {
            bail!(
                "column {:?} gives the {name} too; drop --{name}, or add --column {name}=none",
                column.name()
            );
        }
        Ok(column.map(Self::Each).or(flag.map(Self::All)))
    }

    fn read(&self, row: &Row) -> anyhow::Result<T> {
        Ok(match self {
            Self::Each(column) => column.read(row)?,
            Self::All(value) => *value,
        })
    }
}

struct Columns {
    temperature: Source<Temperature>,
    pressure: Source<Pressure>,
    liquid: Column<Concentration>,
    vapor: Option<Column<Concentration>>,
    strengths: Strengths,
}

/// Whether the table has x, has y or a pressure, and has no density.
pub(crate) fn suits(table: &Table) -> bool {
    !table.has(&role::DENSITY)
        && table.has(&role::LIQUID_X)
        && (table.has(&role::VAPOR_Y) || table.has(&role::PRESSURE))
}

/// Rows that cannot be used are named and passed over.
pub(crate) fn run(
    table: &mut Table,
    temperature: Option<Temperature>,
    pressure: Option<Pressure>,
    note: Note<'_>,
) -> anyhow::Result<Report> {
    let temperature = Source::pick("temperature", table.find(&role::TEMPERATURE)?, temperature)?;
    let pressure = Source::pick("pressure", table.find(&role::PRESSURE)?, pressure)?;
    let is_pressure_assumed = pressure.is_none();
    let columns = Columns {
        temperature: temperature.context(
            "the temperature is unknown; name its column with --column temperature=NAME, or give \
             an isotherm's with --temperature \"50 degC\"",
        )?,
        pressure: pressure.unwrap_or(Source::All(Pressure::ATMOSPHERE)),
        liquid: table.require(&role::LIQUID_X)?,
        vapor: (table.find(&role::VAPOR_Y))
            .map_err(|error| anyhow!("{error}; or fit without it, with --column y=none"))?,
        strengths: Strengths::new()?,
    };
    table.take_notes().into_iter().for_each(note);

    let (mut rows, mut unusable, mut pure) = (Vec::new(), 0, 0);
    while let Some(row) = table.next_row()? {
        ensure!(rows.len() < MAX_ROWS, "a fit takes at most {MAX_ROWS} rows");
        match columns.measured(row) {
            Ok(Some(measured)) => rows.push(measured),
            Ok(None) => pure += 1,
            Err(why) if unusable < MAX_ROWS_NAMED => {
                unusable += 1;
                note(format!("line {} is not used: {why}", row.line()));
            }
            Err(_) => unusable += 1,
        }
    }
    table.take_notes().into_iter().for_each(note);
    let summary = format!("{unusable} of {} rows", unusable + pure + rows.len());
    ensure!(unusable <= rows.len(), "{summary} cannot be used");
    if unusable > MAX_ROWS_NAMED {
        note(format!("in all, {summary} are not used"));
    }
    if pure > 0 {
        note("the pure liquids are not used: they say nothing of the parameters".into());
    }
    if is_pressure_assumed {
        check_atmospheric(&rows, note)?;
    }
    Ok(vle::run(&rows)?)
}

fn check_atmospheric(rows: &[Measured], note: Note<'_>) -> anyhow::Result<()> {
    let residuals = rows
        .iter()
        .filter_map(|row| residual(Model::default(), row));
    let mut offsets = Vec::from_iter(residuals.map(|each| each.temperature_residual_k));
    offsets.sort_by(f64::total_cmp);
    let Some(median) = offsets.get(offsets.len() / 2) else {
        return Ok(());
    };
    ensure!(
        median.abs() <= MAX_OFFSET_K,
        "the rows are {median:+.1} K from the boiling points at one atmosphere; give their \
         pressure with --pressure or in a column, and check that x is ethanol's"
    );
    note("the pressure is 1 atm, judging by the temperatures (--pressure says otherwise)".into());
    Ok(())
}

impl Columns {
    /// `None` for a pure liquid.
    fn measured(&self, row: &Row) -> anyhow::Result<Option<Measured>> {
        let is_pure = |fraction: MoleFraction| [0.0, 1.0].contains(&fraction.ratio());
        let liquid = self.strengths.mole_fraction(self.liquid.read(row)?)?;
        if is_pure(liquid) {
            return Ok(None);
        }
        let vapor = self.vapor.as_ref().map(|column| column.read_optional(row));
        let vapor = vapor.transpose()?.flatten();
        let vapor = (vapor.map(|stated| self.strengths.mole_fraction(stated))).transpose()?;
        ensure!(
            !vapor.is_some_and(is_pure),
            "the vapor of a mixture is never pure"
        );
        let (temperature, pressure) = (self.temperature.read(row)?, self.pressure.read(row)?);
        Model::check_temperature(temperature)?;
        ensure!(
            PRESSURES.contains(&pressure.kpa()),
            "the pressure is outside {} to {} kPa",
            PRESSURES.start(),
            PRESSURES.end()
        );
        Ok(Some(Measured {
            line: row.line(),
            temperature,
            pressure,
            liquid,
            vapor,
        }))
    }
}
