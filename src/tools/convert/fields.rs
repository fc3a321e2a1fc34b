//! The columns that a reading adds to a row. Their names are those of its JSON.

use std::io::{self, Write};

use super::source::Source;
use crate::{
    api::{Description, Field, Group, Reading},
    liquid::Model,
    tools::{
        Note,
        table::{Row, Writer},
    },
};

#[derive(Clone, Copy)]
enum Column {
    Text(&'static str, fn(&Reading) -> &str),
    Number(&'static Description),
}

/// The columns that this model and this input can fill, in their order.
fn columns(source: &Source, model: &Model) -> Vec<Column> {
    let numbers = |group| Field::of_group(group).map(|field| Column::Number(field.description()));
    let mut columns = vec![
        Column::Text("quality", |reading| reading.quality.as_str()),
        Column::Text("reason", |reading| reading.reason.as_deref().unwrap_or("")),
    ];
    columns.extend(numbers(Group::State));
    columns.push(Column::Text("component", |reading| &reading.component));
    columns.push(Column::Text("model", |reading| &reading.model));
    columns.extend(numbers(Group::Composition));
    if model.is_fermentation() {
        columns.extend(numbers(Group::Fermentation));
    } else {
        columns.extend(numbers(Group::Solution));
        if model.component() == "ethanol" {
            columns.extend(numbers(Group::Ethanol));
        }
    }
    if source.sound_speed.is_some() {
        columns.extend(numbers(Group::Sound));
    }
    columns
}

/// The output's columns: the input's, then the reading's.
pub(super) struct Layout {
    names: Vec<String>,
    fields: Vec<Column>,
}

impl Layout {
    pub(super) fn new(header: &[String], source: &Source, model: &Model, note: Note<'_>) -> Self {
        let (mut names, mut fields, mut renamed) = (header.to_vec(), Vec::new(), Vec::new());
        for field in columns(source, model) {
            let (Column::Text(name, _) | Column::Number(&Description { name, .. })) = field;
            if is_source(name, source) {
                continue;
            }
            let mut free = name.to_owned();
            // Spreadsheets and databases do not tell names apart by their case.
            while names.iter().any(|taken| taken.eq_ignore_ascii_case(&free)) {
                free.push_str("_computed");
            }
            if free != name {
                renamed.push(free.clone());
            }
            names.push(free);
            fields.push(field);
        }
        if !renamed.is_empty() {
            note(format!(
                "the file has columns named like the reading's, so those are added as {}",
                renamed.join(", ")
            ));
        }
        Self { names, fields }
    }

    pub(super) fn write_header(&self, writer: &mut Writer<impl Write>) -> io::Result<()> {
        self.names.iter().for_each(|name| writer.text(name));
        writer.end_row()
    }

    pub(super) fn write(
        &self,
        row: &Row,
        reading: &Reading,
        writer: &mut Writer<impl Write>,
    ) -> io::Result<()> {
        let inputs = self.names.len() - self.fields.len();
        (0..inputs).for_each(|index| writer.text(row.cell(index)));
        for field in &self.fields {
            match *field {
                Column::Text(_, get) => writer.text(get(reading)),
                Column::Number(field) => writer.number((field.get)(reading), field.csv_decimals),
            }
        }
        // Cells beyond the header go last, where they shift nothing.
        (inputs..row.width()).for_each(|index| writer.text(row.cell(index)));
        writer.end_row()
    }
}

/// Whether the input has this very column already: the same name for the same numbers.
fn is_source(name: &str, source: &Source) -> bool {
    match name {
        "density_kg_m3" => source.density.is(name, "kg/m3"),
        "temperature_c" => source.temperature.iter().any(|c| c.is(name, "degC")),
        "sound_speed_m_s" => source.sound_speed.iter().any(|c| c.is(name, "m/s")),
        _ => false,
    }
}
