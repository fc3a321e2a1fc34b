//! Tables as people save them: any encoding, separator and decimal mark, with titles and units.
//!
//! The first rows settle the layout; the rest stream through in constant memory. What a file
//! leaves open is an error that names the flag to settle it. What is inferred is kept in
//! [`Table::take_notes`], for the command to print.

mod column;
mod date;
mod decode;
mod describe;
mod heading;
mod layout;
mod number;
pub(crate) mod options;
mod records;
mod restart;
pub(crate) mod role;
mod search;
mod time;
mod write;

use std::{
    collections::VecDeque,
    fs::File,
    io::{self, Cursor, Read},
    path::Path,
};

pub(crate) use column::Column;
pub(crate) use date::DateOrder;
pub(crate) use heading::Reference;
pub(crate) use number::DecimalMark;
pub(crate) use options::Options;
use records::Records;
pub(crate) use records::Row;
pub(crate) use role::Heaviness;
pub(crate) use time::{TimeColumn, When};
pub(crate) use write::{Dialect, Writer};

/// How much text is tried with each separator.
const HEAD_BYTES: u64 = 64 * 1024;
/// How many rows, and how much text at most, settle the header, units and decimal mark.
const SAMPLE_ROWS: usize = 1000;
const SAMPLE_BYTES: usize = 1024 * 1024;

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
    records: Records<Box<dyn Read>>,
    row: Row,
    notes: Vec<String>,
    watched: Vec<restart::Watched>,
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

    fn start(name: &str, input: Box<dyn Read>, options: &Options) -> Result<Self, String> {
        let (mut text, declared) = decode::open(input, options.encoding)?;
        let head = decode::read_up_to(&mut text, HEAD_BYTES)?;
        let separator = (options.separator).unwrap_or_else(|| layout::separator(&head));
        let text: Box<dyn Read> = Box::new(Cursor::new(head).chain(text));
        let mut records = Records::new(text, separator);

        let (mut sample, mut bytes, mut row) = (VecDeque::new(), 0, Row::default());
        while sample.len() < SAMPLE_ROWS && bytes < SAMPLE_BYTES && records.read(&mut row)? {
            bytes += row.size();
            sample.push_back(row.clone());
        }
        let mut notes = Vec::new();
        let header = layout::take_header(&mut sample, options, &mut notes)?;
        records.expect_columns(header.len());
        for row in &mut sample {
            row.expect_columns(header.len());
        }
        let cells = sample.iter().flat_map(Row::cells);
        let decimal_mark = options.decimal_mark.or_else(|| number::evident_mark(cells));
        Ok(Self {
            name: name.to_owned(),
            options: options.clone(),
            dialect: Dialect {
                separator,
                decimal_mark,
                byte_order_mark: declared || records.used_code_page(),
            },
            header,
            sample,
            records,
            row,
            notes,
            watched: Vec::new(),
        })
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
        if let Some(sampled) = self.sample.pop_front() {
            *row = sampled;
        } else if !(self.records.read(row)).map_err(|problem| self.error(problem))? {
            return Ok(false);
        }
        let checked = self.watched.iter().try_for_each(|column| column.check(row));
        checked
            .map(|()| true)
            .map_err(|problem| self.error(problem))
    }

    /// What has been inferred since the last call. Print these after looking up the columns, and
    /// again after the last row.
    pub(crate) fn take_notes(&mut self) -> Vec<String> {
        let mut notes = Vec::from_iter(self.records.take_code_page_note());
        notes.append(&mut self.notes);
        notes
    }

    fn error(&self, problem: String) -> TableError {
        TableError {
            file: self.name.clone(),
            problem,
        }
    }

    /// The cells of one column that have been read ahead and are not empty.
    fn sampled(&self, index: usize) -> impl Iterator<Item = &str> + Clone {
        let cells = self.sample.iter().map(move |row| row.cell(index));
        cells.filter(|cell| !cell.is_empty())
    }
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
