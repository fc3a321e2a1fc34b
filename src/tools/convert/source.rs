//! The columns of a file that a reading is made from.

use anyhow::Context;
use jiff::Timestamp;

use super::converter::{State, on_scale};
use crate::{
    liquid::Wort,
    tools::{
        Note,
        table::{CellError, Column, Heaviness, Row, Table, TimeColumn, When, role},
    },
    units::{Convention, Pressure, Speed, Temperature},
};

/// What one row says.
pub(super) struct Observation {
    pub time: Option<Timestamp>,
    /// Or why the row cannot be read.
    pub state: Result<State, String>,
    pub sound_speed: Option<Speed>,
    /// NaN if the file has a column for it, but this row has no value.
    pub pressure: Option<Pressure>,
    pub wort: Option<Wort>,
    /// Set in a log with additions.
    pub stage: Option<std::sync::Arc<crate::monitor::Stage>>,
}

pub(crate) struct Source {
    pub density: Column<Heaviness>,
    reference: Option<Convention>,
    pub temperature: Option<Column<Temperature>>,
    fixed_temperature: Option<Temperature>,
    pub sound_speed: Option<Column<Speed>>,
    pressure: Option<Column<Pressure>>,
    pub time: Option<TimeColumn>,
}

impl Source {
    /// Finds all but the time, which only some uses need.
    pub(crate) fn find(
        table: &mut Table,
        fixed_temperature: Option<Temperature>,
    ) -> anyhow::Result<Self> {
        let density = table.require(&role::DENSITY)?;
        let reference = density.reference();
        let is_referred = State::new(density.example(), reference, None).is_some();
        let temperature = match (fixed_temperature, is_referred) {
            (Some(_), _) => None,
            (None, true) => table.find_if_clear(&role::TEMPERATURE)?,
            (None, false) if table.has(&role::TEMPERATURE) => table.find(&role::TEMPERATURE)?,
            (None, false) => Some(table.require(&role::TEMPERATURE).context(
                "a density needs a temperature, from a column or from --temperature for every row",
            )?),
        };
        Ok(Self {
            density,
            reference,
            temperature,
            fixed_temperature,
            sound_speed: table.find_if_clear(&role::SOUND_SPEED)?,
            pressure: if is_referred {
                None
            } else {
                table.find_if_clear(&role::PRESSURE)?
            },
            time: None,
        })
    }

    /// Says what the table cannot: how temperature is dealt with.
    pub(super) fn note_temperature(&self, table: &Table, note: Note<'_>) {
        if let Some(State::Referred(_, at, _)) =
            State::new(self.density.example(), self.reference, None)
        {
            note(format!(
                "column {:?} is taken as already corrected to {at:.1}, whatever a row's temperature",
                self.density.name()
            ));
        } else if let Some(fixed) = self.fixed_temperature
            && table.has(&role::TEMPERATURE)
        {
            note(format!(
                "every row is taken to be at {fixed:.2}; leave out --temperature to use the file's \
                 own column"
            ));
        }
    }

    pub(super) fn observe(&self, row: &Row, wort: Option<Wort>) -> Observation {
        let time = self.time.as_ref().and_then(|column| column.read(row).ok());
        Observation {
            time: time.and_then(When::timestamp),
            state: self.state(row),
            wort,
            pressure: (self.pressure.as_ref())
                .map(|column| column.read(row).unwrap_or(Pressure::from_kpa(f64::NAN))),
            stage: None,
            sound_speed: (self.sound_speed.as_ref()).and_then(|column| column.read(row).ok()),
        }
    }

    pub(crate) fn state(&self, row: &Row) -> Result<State, String> {
        let describe = |error: CellError| error.to_string();
        let density = on_scale(self.density.read(row).map_err(describe)?)?;
        let (temperature, trouble) = match self.temperature.as_ref().map(|column| column.read(row))
        {
            Some(Ok(temperature)) => (Some(temperature), None),
            Some(Err(error)) => (None, Some(error)),
            None => (self.fixed_temperature, None),
        };
        State::new(density, self.reference, temperature)
            .ok_or_else(|| trouble.map_or("the density has no temperature".to_owned(), describe))
    }
}
