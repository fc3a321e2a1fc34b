//! Turns a long table, with a row for each tag and time, into one with a column for each tag.
//!
//! Each value of the density gives one row. The other tags add their value that is nearest in time.

mod columns;
mod values;

use std::{collections::VecDeque, time::Duration};

use super::{
    Row, Rows, SAMPLE_ROWS, Table, TimeColumn, is_annotation,
    quality::is_opc_good,
    quoted,
    role::{DENSITY, TIME},
    series::{is_same, no_such_column},
};
use crate::units::format_duration;
use columns::Columns;
pub(super) use columns::is_header;
use values::Values;

const DEFAULT_MAX_GAP: Duration = Duration::from_secs(300);

pub(super) fn has_long_header(table: &Table) -> bool {
    matches!(Columns::find(&table.header, &table.options), Ok(Some(_)))
}

impl Table {
    /// Does nothing, and gives `false`, unless the table is a long one.
    pub(super) fn widen(&mut self) -> Result<bool, String> {
        let Some(columns) = Columns::find(&self.header, &self.options)? else {
            return Ok(false);
        };
        let notes = self.notes.len();
        let Some(time) = self.search_time()? else {
            return Ok(false);
        };
        // The command looks the time up again, and says so then.
        self.notes.truncate(notes);
        let time_name = self.header[time.index()].clone();
        let value_name = quoted(&self.header[columns.value]);
        let mut values = self.read_values(columns, time)?;
        values.sort();
        values.has_changes_only = time_name == "last_changed";

        let tags = values.headings();
        let anchor = self.anchor(&values, &tags)?;
        for (tag, name) in tags.iter().enumerate() {
            if tag == anchor || super::Heading::new(name).subject().is_some() {
                values.check_single(tag, name)?;
            }
        }
        let max_gap = self
            .options
            .max_gap
            .unwrap_or(DEFAULT_MAX_GAP)
            .as_secs_f64();
        self.notes.push(format!(
            "this is a long table, with its values in column {value_name}: each value of {} gives a \
             row, and every other tag adds its nearest value within {} (--max-gap changes that)",
            quoted(&tags[anchor]), format_duration(max_gap)));

        let mut groups: Vec<String> = Vec::new();
        for (name, _) in values.groups.labels.iter().flatten() {
            if !groups.contains(name) {
                groups.push(name.clone());
            }
        }
        self.header = [vec![time_name], groups.clone(), tags].concat();
        self.options.columns.push((TIME.role.into(), "1".into()));
        self.notes.extend(self.rows.take_note());
        self.rows = Rows::Built(Box::new(wide_rows(values, groups, anchor, max_gap).map(Ok)));
        self.sample.clear();
        Ok(true)
    }

    fn read_values(
        &mut self,
        mut columns: Columns,
        mut time: TimeColumn,
    ) -> Result<Values, String> {
        let time_name = self.header[time.index()].clone();
        let opc_column = columns
            .qualities
            .iter()
            .copied()
            .find(|&index| self.sampled(index).any(is_opc_good));
        let only = self.options.only.clone();
        let mut is_matched = vec![false; only.len()];
        let (mut values, mut row) = (Values::default(), Row::default());
        while self.read_unchecked(&mut row)? {
            if is_annotation(&row) {
                continue;
            }
            // Each of InfluxDB's tables has a header, and may have other columns.
            if !time_name.is_empty() && row.cells().any(|cell| cell == time_name) {
                let mut header = Vec::from_iter(row.cells().map(str::to_owned));
                header.truncate(row.width());
                time.move_to(
                    header
                        .iter()
                        .position(|name| *name == time_name)
                        .unwrap_or(0),
                );
                columns = Columns::find(&header, &self.options)?.ok_or_else(|| {
                    format!(
                        "line {} is the header of another kind of table; split the file there",
                        row.line()
                    )
                })?;
                continue;
            }
            row.expect_columns(columns.header.len());
            // A value that has no such label, such as a shared thermometer's, is kept.
            let mut is_kept = true;
            for ((column, wanted), is_matched) in only.iter().zip(&mut is_matched) {
                let index = columns.header.iter().position(|name| is_same(name, column));
                let cell = index.map_or("", |index| row.cell(index));
                *is_matched |= is_same(cell, wanted);
                is_kept &= cell.is_empty() || is_same(cell, wanted);
            }
            if is_kept {
                let seconds = time.read(&row).ok().map(|when| when.seconds());
                values.add(&row, &columns, (&time.text(&row), seconds), opc_column)?;
            }
        }
        if let Some(((column, wanted), _)) = only
            .iter()
            .zip(is_matched)
            .find(|(_, is_matched)| !is_matched)
        {
            if !self.header.iter().any(|name| is_same(name, column)) {
                return Err(no_such_column(column, &self.header));
            }
            return Err(format!(
                "--only: no row has {} in column {}",
                quoted(wanted),
                quoted(column)
            ));
        }
        Ok(values)
    }

    /// The tag whose values give the rows: the density, or else the first.
    fn anchor(&mut self, values: &Values, tags: &[String]) -> Result<usize, String> {
        if tags.is_empty() {
            return Err(super::NO_ROWS.to_owned());
        }
        // The search needs only some values under each heading, not values that belong together.
        let mut cells = vec![Vec::new(); tags.len()];
        for value in &values.all {
            if cells[value.tag].len() < SAMPLE_ROWS {
                cells[value.tag].push(values.cell(value));
            }
        }
        let length = cells.iter().map(Vec::len).max().unwrap_or(0);
        let row = |at: usize| {
            Row::new(
                0,
                cells
                    .iter()
                    .map(|cells| cells.get(at).copied().unwrap_or("")),
            )
        };
        let mut leading = vec![String::new()];
        let mut group_names =
            Vec::from_iter(values.groups.labels.iter().flatten().map(|(name, _)| name));
        group_names.sort();
        group_names.dedup();
        leading.resize(1 + group_names.len(), String::new());
        // Column numbers count the time and the groups too.
        self.header = [leading.as_slice(), tags].concat();
        let chosen = self.choice(DENSITY.vocabulary.role)?;
        (self.header, self.sample) = (tags.to_vec(), VecDeque::from_iter((0..length).map(row)));
        Ok(match chosen {
            super::search::Choice::Index(index) => index.saturating_sub(leading.len()),
            _ => self.candidates(&DENSITY).first().copied().unwrap_or(0),
        })
    }
}

fn wide_rows(
    values: Values,
    groups: Vec<String>,
    anchor: usize,
    max_gap: f64,
) -> impl Iterator<Item = Row> {
    // Where one instrument has the density and one other has the temperature, they belong together.
    let only_group = |tag| match values.groups_of(tag)[..] {
        [group] => Some(group),
        _ => None,
    };
    let shared_group = |tag| {
        let group = only_group(tag)?;
        (only_group(anchor).is_some() || values.groups.labels[group].is_empty()).then_some(group)
    };
    let shared = Vec::from_iter((0..values.tags.labels.len()).map(shared_group));
    (0..values.all.len()).filter_map(move |index| {
        let value = &values.all[index];
        if value.tag != anchor {
            return None;
        }
        let labels = &values.groups.labels[value.group];
        let label = |column: &String| {
            labels
                .iter()
                .find(|(name, _)| name == column)
                .map_or("", |(_, text)| text.as_str())
        };
        let cell = |(tag, shared): (usize, &Option<usize>)| {
            if tag == anchor {
                return values.cell(value);
            }
            let group = shared.unwrap_or(value.group);
            let nearest = value
                .seconds
                .and_then(|seconds| values.nearest(tag, group, seconds, max_gap));
            nearest.map_or("", |nearest| values.cell(nearest))
        };
        let cells = [values.time(value)]
            .into_iter()
            .chain(groups.iter().map(label))
            .chain(shared.iter().enumerate().map(cell));
        Some(Row::new(value.line, cells))
    })
}
