//! Tells apart the tanks or batches that share one log.

use std::collections::{BTreeSet, HashMap};

use super::{Row, Table, TableError, heading::Heading, listed, number, quoted, search::Choice};

/// Further tanks or batches all get this number.
pub(crate) const MAX_SERIES: usize = 1000;
/// A column with one of these names says what each row belongs to.
const CERTAIN: &str = "tank vessel fermenter fermentor fv unitank barrel keg batch brew lot gyle \
    sud charge gärtank behälter cuve tanque lote";
/// These names may also mark single samples, so they count only if their values repeat.
const LIKELY: &str = "beer wine recipe product color colour tilt device hydrometer sensor source \
    host location meter line name id mac serial run trial experiment strain yeast";
const FILLERS: &str = "no nr num number code label";

/// Whether a column's name is that of a tank, a batch or an instrument, and nothing more.
pub(super) fn is_label(heading: &Heading) -> bool {
    heading.has_only(&[CERTAIN, LIKELY, FILLERS])
        && (heading.has_any(CERTAIN) || heading.has_any(LIKELY))
}

/// A column of labels.
pub(super) struct Label {
    index: usize,
    name: String,
    /// Set where only the first row of each group has the label, as with merged cells.
    fills_down: bool,
    value: String,
}

impl Label {
    fn read(&mut self, row: &Row) {
        let cell = row.cell(self.index);
        if !cell.is_empty() || !self.fills_down {
            cell.clone_into(&mut self.value);
        }
    }
}

/// Keeps the rows that `--only` asks for.
pub(super) struct Filter {
    label: Label,
    wanted: String,
    /// A few of the other labels, for the message if no row is kept.
    others: BTreeSet<String>,
}

impl Filter {
    pub(super) fn keeps(&mut self, row: &Row) -> bool {
        // A later header must be seen, since it may change a unit.
        if row.cell(self.label.index) == self.label.name {
            return true;
        }
        self.label.read(row);
        let is_wanted = is_same(&self.label.value, &self.wanted);
        if !is_wanted && self.others.len() <= super::MAX_LISTED {
            self.others.insert(self.label.value.clone());
        }
        is_wanted
    }

    /// Says what this filter has refused, if anything.
    pub(super) fn refusals(&self) -> Option<String> {
        let (name, wanted) = (quoted(&self.label.name), quoted(&self.wanted));
        let others = listed(self.others.iter().map(String::as_str));
        (!others.is_empty())
            .then(|| format!("--only: no row has {wanted} in column {name}, which holds {others}"))
    }
}

pub(super) fn is_same(one: &str, other: &str) -> bool {
    let lower = |text| str::chars(text).flat_map(char::to_lowercase);
    lower(one).eq(lower(other))
}

/// Numbers the tanks or batches of a log from 0, in the order of their first rows.
pub(crate) struct Series {
    labels: Vec<Label>,
    numbers: HashMap<Vec<String>, usize>,
    values: Vec<Vec<String>>,
    previous: usize,
}

impl Series {
    /// Must be given the rows in the file's order.
    pub(crate) fn number(&mut self, row: &Row) -> usize {
        self.labels.iter_mut().for_each(|label| label.read(row));
        let values = self.labels.iter().map(|label| &label.value);
        if self
            .values
            .get(self.previous)
            .is_some_and(|previous| values.clone().eq(previous))
        {
            return self.previous;
        }
        let values = Vec::from_iter(values.cloned());
        self.previous = self
            .numbers
            .get(&values)
            .copied()
            .unwrap_or(self.values.len());
        if self.previous == self.values.len() && self.previous < MAX_SERIES {
            self.numbers.insert(values.clone(), self.previous);
            self.values.push(values);
        }
        self.previous
    }

    /// Whether all the labels of a series are empty.
    pub(crate) fn is_unnamed(&self, number: usize) -> bool {
        self.values
            .get(number)
            .is_none_or(|values| values.iter().all(String::is_empty))
    }

    /// Names a series by the columns that differ in this log, as in `tank "FV1"`.
    pub(crate) fn name(&self, number: usize) -> String {
        let parts = self
            .differences(number)
            .map(|(name, value)| format!("{} {}", name.escape_debug(), quoted(value)));
        Vec::from_iter(parts).join(", ")
    }

    /// The message for a command that takes one series and was given these.
    pub(crate) fn refusal(&self, numbers: &[usize]) -> String {
        let names = numbers
            .iter()
            .take(super::MAX_LISTED)
            .map(|number| self.name(*number));
        let first = self.differences(numbers.first().copied().unwrap_or(0));
        let flags =
            first.map(|(name, value)| format!("--only {}", quoted(&format!("{name}={value}"))));
        format!(
            "the log holds {} tanks or batches ({}); pick one, as in {}, or add --column batch=none \
             if they are all one",
            numbers.len(),
            Vec::from_iter(names).join("; "),
            Vec::from_iter(flags).join(" ")
        )
    }

    fn differences(&self, number: usize) -> impl Iterator<Item = (&str, &str)> {
        let values = self.values.get(number).into_iter().flatten().enumerate();
        let differing =
            values.filter(|(at, value)| self.values.iter().any(|other| other[*at] != **value));
        differing.map(|(at, value)| (self.labels[at].name.as_str(), value.as_str()))
    }
}

impl Table {
    /// Finds the columns that say which tank or batch a row belongs to.
    pub(crate) fn series(&self) -> Result<Series, TableError> {
        let indices = match self
            .choice("batch")
            .map_err(|problem| self.error(problem))?
        {
            Choice::Unread => Vec::new(),
            Choice::Index(index) => vec![index],
            Choice::Unsaid => (0..self.header.len())
                .filter(|&index| self.holds_labels(index))
                .collect(),
        };
        Ok(Series {
            labels: indices.into_iter().map(|index| self.label(index)).collect(),
            numbers: HashMap::new(),
            values: Vec::new(),
            previous: 0,
        })
    }

    pub(super) fn filters(&self) -> Result<Vec<Filter>, String> {
        let filter = |(column, wanted): &(String, String)| {
            let index = self.header.iter().position(|name| is_same(name, column));
            let index = index.ok_or_else(|| no_such_column(column, &self.header))?;
            Ok(Filter {
                label: self.label(index),
                wanted: wanted.clone(),
                others: BTreeSet::new(),
            })
        };
        self.options.only.iter().map(filter).collect()
    }

    fn label(&self, index: usize) -> Label {
        Label {
            index,
            name: self.header[index].clone(),
            fills_down: 2 * self.sampled(index).count() <= self.sample.len(),
            value: String::new(),
        }
    }

    fn holds_labels(&self, index: usize) -> bool {
        let (heading, cells) = (Heading::new(&self.header[index]), self.sampled(index));
        // "Tilt" may be an angle, and "Fermenter" a temperature.
        let is_measured = |cell: &str| number::is_number(cell) && cell.contains(['.', ',']);
        if !is_label(&heading) {
            return false;
        }
        let repeats = 2 * BTreeSet::from_iter(cells.clone()).len() <= self.sample.len();
        if cells.clone().any(is_measured) {
            return repeats && heading.has_any("batch brew lot");
        }
        repeats || heading.has_any(CERTAIN)
    }
}

pub(super) fn no_such_column(column: &str, header: &[String]) -> String {
    let names = listed(header.iter().map(String::as_str));
    format!(
        "--only: there is no column {} among {names}",
        quoted(column)
    )
}
