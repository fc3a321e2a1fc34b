//! Holds the values of a long table in memory, and finds the one nearest to a time.

use std::{collections::HashMap, ops::Range};

use super::columns::Columns;
use crate::tools::table::{Row, heading::Heading, quality::is_bad, quoted, role};

const MAX_VALUES: usize = 5_000_000;
const MAX_TEXT_BYTES: usize = 256 << 20;
const MAX_TAGS: usize = 1000;
const MAX_GROUPS: usize = 1000;
/// Values this close in time were measured together, whichever was logged first.
const NEAR_SECONDS: f64 = 120.0;

/// Pairs of a column's name and its cell.
pub(super) type Labels = Vec<(String, String)>;

pub(super) struct Value {
    pub line: u64,
    /// `None` if the time cannot be read.
    pub seconds: Option<f64>,
    pub tag: usize,
    pub group: usize,
    /// Where the time and the value are in [`Values::text`].
    time: Range<u32>,
    cell: Range<u32>,
}

#[derive(Default)]
pub(super) struct Values {
    /// In the file's order.
    pub all: Vec<Value>,
    pub tags: Numbered,
    /// As in Home Assistant's history.
    pub has_changes_only: bool,
    pub groups: Numbered,
    /// The first unit stated for each tag.
    units: Vec<String>,
    text: String,
    /// For each tag and group, its times in order, with their places in `all`.
    by_time: HashMap<(usize, usize), Vec<(f64, usize)>>,
}

/// Numbers sets of labels in the order of their first use.
#[derive(Default)]
pub(super) struct Numbered {
    pub labels: Vec<Labels>,
    /// Keyed in lower case, since historians ignore the case of a tag.
    numbers: HashMap<Vec<(String, String)>, usize>,
}

impl Numbered {
    fn number(&mut self, row: &Row, header: &[String], indices: &[usize]) -> usize {
        let filled = indices.iter().filter(|&&index| !row.cell(index).is_empty());
        let labels = filled.map(|&index| (header[index].clone(), row.cell(index).to_owned()));
        let key = labels
            .clone()
            .map(|(name, cell)| (name, cell.to_lowercase()));
        *self.numbers.entry(key.collect()).or_insert_with(|| {
            self.labels.push(labels.collect());
            self.labels.len() - 1
        })
    }
}

impl Values {
    /// `opc_column` is a column of qualities that holds OPC's codes.
    pub(super) fn add(
        &mut self,
        row: &Row,
        columns: &Columns,
        (time, seconds): (&str, Option<f64>),
        opc_column: Option<usize>,
    ) -> Result<(), String> {
        let tag = self.tags.number(row, &columns.header, &columns.tags);
        let group = self.groups.number(row, &columns.header, &columns.groups);
        if self.all.len() >= MAX_VALUES
            || self.text.len() > MAX_TEXT_BYTES
            || tag >= MAX_TAGS
            || group >= MAX_GROUPS
        {
            return Err(format!(
                "line {} is beyond a long table's limits of {MAX_VALUES} values, 256 MiB of them, \
                 {MAX_TAGS} tags and {MAX_GROUPS} tanks; export fewer",
                row.line()
            ));
        }
        let mut cell = row.cell(columns.value).to_owned();
        let unit = columns.unit.map_or("", |index| row.cell(index));
        self.units.resize(self.tags.labels.len(), String::new());
        if self.units[tag].is_empty() {
            unit.clone_into(&mut self.units[tag]);
        } else if !unit.is_empty() && unit != self.units[tag] && !cell.is_empty() {
            cell = format!("{cell} {unit}");
        }
        // With a word in front, the cell is not read as a number.
        if let Some(&index) = columns.qualities.iter().find(|&&index| {
            is_bad(
                &columns.header[index],
                row.cell(index),
                opc_column == Some(index),
            )
        }) {
            cell = format!("quality {}: {cell}", row.cell(index));
        } else if row.check_alignment().is_err() {
            cell = format!("too many cells: {cell}");
        }
        if let Some(seconds) = seconds {
            self.by_time
                .entry((tag, group))
                .or_default()
                .push((seconds, self.all.len()));
        }
        let (time, cell) = (self.store(time), self.store(&cell));
        self.all.push(Value {
            line: row.line(),
            seconds,
            tag,
            group,
            time,
            cell,
        });
        Ok(())
    }

    fn store(&mut self, text: &str) -> Range<u32> {
        let start = self.text.len() as u32;
        self.text.push_str(text);
        start..self.text.len() as u32
    }

    pub(super) fn time(&self, value: &Value) -> &str {
        &self.text[value.time.start as usize..value.time.end as usize]
    }

    pub(super) fn cell(&self, value: &Value) -> &str {
        &self.text[value.cell.start as usize..value.cell.end as usize]
    }

    /// Must be called before [`Self::nearest`].
    pub(super) fn sort(&mut self) {
        for times in self.by_time.values_mut() {
            times.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
    }

    /// Refuses a tag that often has two values at one time, since it must be two series.
    pub(super) fn check_single(&self, tag: usize, name: &str) -> Result<(), String> {
        for group in self.groups_of(tag) {
            let times = &self.by_time[&(tag, group)];
            let cell = |at: usize| self.cell(&self.all[at]);
            let mut clashes = times
                .windows(2)
                .filter(|pair| pair[0].0 == pair[1].0 && cell(pair[0].1) != cell(pair[1].1));
            if let Some(first) = clashes.next()
                && 4 * (1 + clashes.count()) > times.len()
            {
                let [one, other] = [0, 1].map(|at| self.all[first[at].1].line);
                return Err(format!(
                    "lines {one} and {other} give {} two values at one time; name the column that \
                     tells them apart with --column batch=NAME",
                    quoted(name)
                ));
            }
        }
        Ok(())
    }

    pub(super) fn groups_of(&self, tag: usize) -> Vec<usize> {
        let groups = 0..self.groups.labels.len();
        groups
            .filter(|&group| self.by_time.contains_key(&(tag, group)))
            .collect()
    }

    pub(super) fn nearest(
        &self,
        tag: usize,
        group: usize,
        seconds: f64,
        max_gap: f64,
    ) -> Option<&Value> {
        let times = self.by_time.get(&(tag, group))?;
        let after = times.partition_point(|(time, _)| *time < seconds);
        let neighbors = &times[after.saturating_sub(1)..times.len().min(after + 1)];
        let gap = |(time, _): &(f64, usize)| (time - seconds).abs();
        let mut nearest = neighbors.iter().min_by(|a, b| gap(a).total_cmp(&gap(b)))?;
        // Where only changes are logged, a value holds until the next one.
        if self.has_changes_only && gap(nearest) > NEAR_SECONDS && gap(&neighbors[0]) <= max_gap {
            nearest = &neighbors[0];
        }
        (gap(nearest) <= max_gap).then(|| &self.all[nearest.1])
    }

    /// A heading for each tag, from those of its labels that tell it from the others or say what
    /// it measures.
    pub(super) fn headings(&self) -> Vec<String> {
        let all = &self.tags.labels;
        let has_subject = |text: &str| Heading::new(text).subject().is_some();
        let heading = |(labels, unit): (&Labels, &String)| {
            let is_telling = |label: &&(String, String)| {
                has_subject(&label.1)
                    || role::is_unit(&label.1)
                    || !all.iter().all(|other| other.contains(label))
            };
            let mut parts = Vec::from_iter(
                labels
                    .iter()
                    .filter(is_telling)
                    .map(|(_, text)| text.as_str()),
            );
            if parts.is_empty() {
                parts.push(labels.first().map_or("value", |(_, text)| text));
            }
            if !unit.is_empty() {
                parts.push(unit);
            }
            match parts.split_first() {
                Some((first, rest)) if !rest.is_empty() => format!("{first} ({})", rest.join(", ")),
                _ => parts.concat(),
            }
        };
        all.iter().zip(&self.units).map(heading).collect()
    }
}
