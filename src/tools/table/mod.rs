//! Tables as people save them: any encoding, separator and decimal mark, with titles and units.
//!
//! A table may be delimited text, JSON or a workbook's sheet, and wide or long.
//! The first rows settle the layout; the rest stream through in constant memory. What a file
//! leaves open is an error that names the flag to settle it. What is inferred is kept in
//! [`Table::take_notes`], for the command to print.

mod calendar;
mod column;
mod date;
mod decode;
mod describe;
mod heading;
mod json;
mod layout;
mod log;
mod long;
mod number;
pub(crate) mod options;
mod quality;
mod records;
mod restart;
pub(crate) mod role;
mod search;
mod series;
mod spool;
mod time;
mod workbook;
mod write;

use std::{
    collections::VecDeque,
    fs::File,
    io::{self, Cursor, Read},
    path::Path,
};

pub(crate) use calendar::Calendar;
pub(crate) use column::Column;
pub(crate) use date::DateOrder;
use heading::Heading;
pub(crate) use log::Entry;
pub(crate) use number::DecimalMark;
pub(crate) use options::Options;
use records::Records;
pub(crate) use records::Row;
pub(crate) use role::Heaviness;
pub(crate) use series::{MAX_SERIES, Series};
pub(crate) use time::{TimeColumn, When};
pub(crate) use write::{Dialect, Writer};

/// How much text is tried with each separator.
const HEAD_BYTES: u64 = 64 * 1024;
/// How many rows, and how much text at most, settle the header, units and decimal mark.
const SAMPLE_ROWS: usize = 1000;
const SAMPLE_BYTES: usize = 1024 * 1024;
/// How many names a message lists.
const MAX_LISTED: usize = 20;
const NO_ROWS: &str = "the file has no rows below its header";

/// A file that cannot be read as it stands. The message says what would settle it.
#[derive(Debug, thiserror::Error)]
#[error("{file}: {problem}")]
pub(crate) struct TableError {
    file: String,
    problem: String,
}

/// One cell that cannot be read. The rest of the file still can.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub(crate) struct CellError(String);

/// A table whose header has been found. Look its columns up before reading its rows.
pub(crate) struct Table {
    name: String,
    options: Options,
    dialect: Dialect,
    header: Vec<String>,
    /// Rows read ahead and not yet handed out.
    sample: VecDeque<Row>,
    rows: Rows,
    filters: Vec<series::Filter>,
    /// Whether it has InfluxDB's annotations, which come again with the header of each table.
    is_annotated: bool,
    is_empty: bool,
    is_long: bool,
    /// How many rows have been handed out.
    place: u64,
    row: Row,
    notes: Vec<String>,
    watched: Vec<restart::Watched>,
}

/// Where a table's rows come from.
enum Rows {
    Text(Box<Records<Box<dyn Read>>>),
    Built(Box<dyn Iterator<Item = Result<Row, String>>>),
}

impl Rows {
    fn read(&mut self, row: &mut Row) -> Result<bool, String> {
        match self {
            Self::Text(records) => records.read(row),
            Self::Built(rows) => Ok(rows.next().transpose()?.map(|next| *row = next).is_some()),
        }
    }

    fn take_note(&mut self) -> Option<String> {
        match self {
            Self::Text(records) => records.take_code_page_note(),
            Self::Built(_) => None,
        }
    }
}

impl Table {
    /// Opens a file, or standard input for `-`.
    pub(crate) fn open(path: &Path, options: &Options) -> Result<Self, TableError> {
        if path == Path::new("-") {
            return Self::from_reader("standard input", io::stdin(), options);
        }
        let file = path.display().to_string();
        match File::open(path) {
            Ok(input) => Self::from_reader(&file, input, options),
            Err(error) => Err(TableError {
                file,
                problem: error.to_string(),
            }),
        }
    }

    /// Reads a table that messages will call `name`.
    pub(crate) fn from_reader(
        name: &str,
        input: impl Read + 'static,
        options: &Options,
    ) -> Result<Self, TableError> {
        Self::start(name, Box::new(input), options).map_err(|problem| TableError {
            file: name.to_owned(),
            problem,
        })
    }

    fn start(name: &str, mut input: Box<dyn Read>, options: &Options) -> Result<Self, String> {
        let signature = decode::read_up_to(&mut input, 4)?;
        let is_zip = signature == b"PK\x03\x04";
        let input = Box::new(Cursor::new(signature).chain(input));
        if is_zip {
            return workbook::open(name, input, options);
        }
        let (mut text, byte_order_mark) = decode::open(input, options.encoding)?;
        if options.sheet.is_some() {
            return Err("--sheet is for .xlsx workbooks, and this is none".to_owned());
        }
        let head = decode::read_up_to(&mut text, HEAD_BYTES)?;
        if json::is_json(&head) {
            let (header, rows, note) = json::read(Cursor::new(head).chain(text))?;
            let mut table = Self::new(name, options, rows, Some(header), Dialect::default())?;
            table.notes.extend(note);
            return Ok(table);
        }
        let separator = (options.separator).unwrap_or_else(|| layout::separator(&head));
        let text: Box<dyn Read> = Box::new(Cursor::new(head).chain(text));
        let rows = Rows::Text(Box::new(Records::new(text, separator)));
        let dialect = Dialect {
            separator,
            decimal_mark: None,
            byte_order_mark,
        };
        Self::new(name, options, rows, None, dialect)
    }

    /// Without a `header`, it is looked for among the first rows.
    fn new(
        name: &str,
        options: &Options,
        rows: Rows,
        header: Option<Vec<String>>,
        dialect: Dialect,
    ) -> Result<Self, String> {
        let mut table = Self {
            name: name.to_owned(),
            options: options.clone(),
            dialect,
            header: Vec::new(),
            sample: VecDeque::new(),
            rows,
            filters: Vec::new(),
            is_annotated: false,
            is_empty: false,
            is_long: false,
            place: 0,
            row: Row::default(),
            notes: Vec::new(),
            watched: Vec::new(),
        };
        table.read_sample()?;
        let is_annotated = table.sample.front().is_some_and(is_annotation);
        table
            .sample
            .retain(|row| !is_annotated || !is_annotation(row));
        table.header = match header {
            Some(_) if table.sample.is_empty() => return Err("the file has no rows".to_owned()),
            Some(header) => header,
            None if is_annotated && table.sample.is_empty() => {
                return Err("the file has InfluxDB's annotations, but no rows".to_owned());
            }
            None => layout::take_header(&mut table.sample, options, &mut table.notes)?,
        };
        let cells = table.sample.iter().flat_map(Row::cells);
        table.dialect.decimal_mark = options.decimal_mark.or_else(|| number::evident_mark(cells));
        if let Rows::Text(records) = &table.rows {
            table.dialect.byte_order_mark |= records.used_code_page();
        }
        table.is_long = table.widen()?;
        if table.is_long {
            table.read_sample()?;
        } else if is_annotated || !options.only.is_empty() {
            (table.filters, table.is_annotated) = (table.filters()?, is_annotated);
            let mut sample = std::mem::take(&mut table.sample);
            sample.retain(|row| table.keeps(row));
            table.sample = sample;
            table.read_sample()?;
        }
        table.is_empty = table.sample.is_empty();
        if table.is_empty
            && let Some(problem) = table
                .filters
                .iter()
                .rev()
                .find_map(series::Filter::refusals)
        {
            return Err(problem);
        }
        for row in &mut table.sample {
            row.expect_columns(table.header.len());
        }
        Ok(table)
    }

    /// Reads ahead until the sample is full.
    fn read_sample(&mut self) -> Result<(), String> {
        let (mut bytes, mut row) = (
            self.sample.iter().map(Row::size).sum::<usize>(),
            Row::default(),
        );
        while self.sample.len() < SAMPLE_ROWS && bytes < SAMPLE_BYTES && self.read_kept(&mut row)? {
            bytes += row.size();
            self.sample.push_back(row.clone());
        }
        Ok(())
    }

    fn read_kept(&mut self, row: &mut Row) -> Result<bool, String> {
        while self.rows.read(row)? {
            if self.keeps(row) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn keeps(&mut self, row: &Row) -> bool {
        if self.is_annotated && (is_annotation(row) || row.cells().eq(&self.header)) {
            return false;
        }
        // Every filter sees every row, since a label may hold for the rows below it.
        let refusals = self.filters.iter_mut().map(|filter| filter.keeps(row));
        refusals.filter(|is_kept| !is_kept).count() == 0
    }

    /// The next row, from the sample while it lasts.
    fn read_unchecked(&mut self, row: &mut Row) -> Result<bool, String> {
        match self.sample.pop_front() {
            Some(sampled) => *row = sampled,
            None => return self.read_kept(row),
        }
        Ok(true)
    }

    /// The file's name, for messages.
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// The columns' names. A row of units under them has been joined on, in brackets.
    pub(crate) fn header(&self) -> &[String] {
        &self.header
    }

    /// How to write a file that opens wherever this one did.
    pub(crate) fn dialect(&self) -> Dialect {
        self.dialect
    }

    /// The next row that is not blank.
    pub(crate) fn next_row(&mut self) -> Result<Option<&Row>, TableError> {
        let mut row = std::mem::take(&mut self.row);
        let found = self.read_into(&mut row)?;
        self.row = row;
        Ok(found.then_some(&self.row))
    }

    /// Like [`Table::next_row`], into a row of the caller's. Gives `false` at the end.
    pub(crate) fn read_into(&mut self, row: &mut Row) -> Result<bool, TableError> {
        if !self
            .read_unchecked(row)
            .map_err(|problem| self.error(problem))?
        {
            return Ok(false);
        }
        self.place += 1;
        row.set_place(self.place);
        row.expect_columns(self.header.len());
        let checked = self.watched.iter().try_for_each(|column| column.check(row));
        checked
            .map(|()| true)
            .map_err(|problem| self.error(problem))
    }

    /// What has been inferred since the last call. Print these after looking up the columns, and
    /// again after the last row.
    pub(crate) fn take_notes(&mut self) -> Vec<String> {
        let mut notes = Vec::from_iter(self.rows.take_note());
        notes.append(&mut self.notes);
        notes
    }

    fn error(&self, problem: String) -> TableError {
        TableError {
            file: self.name.clone(),
            // Without rows no unit or time can be inferred, and no flag would help.
            problem: if !self.is_empty {
                problem
            } else if problem.starts_with("no ") {
                format!("{NO_ROWS}, and {problem}")
            } else {
                NO_ROWS.to_owned()
            },
        }
    }

    /// The cells of one column that have been read ahead and are not empty.
    fn sampled(&self, index: usize) -> impl Iterator<Item = &str> + Clone {
        let cells = self.sample.iter().map(move |row| row.cell(index));
        cells.filter(|cell| !cell.is_empty())
    }
}

fn is_annotation(row: &Row) -> bool {
    matches!(row.cell(0), "#group" | "#datatype" | "#default")
}

/// Quotes some names for a message.
fn listed<'a>(mut names: impl Iterator<Item = &'a str>) -> String {
    let shown = Vec::from_iter(names.by_ref().take(MAX_LISTED).map(quoted));
    shown.join(", ") + if names.next().is_some() { ", …" } else { "" }
}

/// Quotes a user's text for a message, cut short and with control characters escaped.
fn quoted(text: &str) -> String {
    const MAX_CHARACTERS: usize = 60;
    match text.char_indices().nth(MAX_CHARACTERS) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

#[cfg(test)]
mod tests;
