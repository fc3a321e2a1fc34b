//! Text to rows of cells, in bounded memory.

use std::io::{BufRead, BufReader, Chain, ErrorKind, Read};

use csv_core::ReadRecordResult;

use super::{CellError, decode};

pub(super) const MAX_LINE_BYTES: usize = 1024 * 1024;
pub(super) const MAX_CELL_BYTES: usize = 64 * 1024;
/// As many as a spreadsheet has.
pub(super) const MAX_COLUMNS: usize = 16_384;

/// One row. Its cells come without the spaces around them.
#[derive(Debug, Clone, Default)]
pub(crate) struct Row {
    text: String,
    ends: Vec<usize>,
    line: u64,
    place: u64,
    /// How many cells the header names.
    columns: usize,
}

impl Row {
    pub(super) fn new<'a>(line: u64, cells: impl IntoIterator<Item = &'a str>) -> Self {
        let mut row = Self {
            line,
            columns: MAX_COLUMNS,
            ..Self::default()
        };
        for cell in cells {
            row.text.push_str(cell);
            row.ends.push(row.text.len());
        }
        row
    }

    /// The row's position among the rows that the table has given, from 1.
    pub(crate) fn place(&self) -> u64 {
        self.place
    }

    pub(super) fn set_place(&mut self, place: u64) {
        self.place = place;
    }

    /// The line of the file on which the row starts, from 1.
    pub(crate) fn line(&self) -> u64 {
        self.line
    }

    /// A cell, which is empty if the row stops short of it.
    pub(crate) fn cell(&self, index: usize) -> &str {
        let Some(&end) = self.ends.get(index) else {
            return "";
        };
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        let cell = &self.text[start..end];
        if let [b'!'..=b'~', .., b'!'..=b'~'] = cell.as_bytes() {
            return cell;
        }
        // Fixed-width exports pad with NUL, and joining files leaves their byte-order marks inside.
        cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\u{feff}'))
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.ends.len()).map(|index| self.cell(index))
    }

    /// The number of cells up to the last that is not empty.
    pub(crate) fn width(&self) -> usize {
        let last = (0..self.ends.len()).rfind(|&index| !self.cell(index).is_empty());
        last.map_or(0, |index| index + 1)
    }

    /// Refuses a row with cells beyond the header: one unquoted `935,1` shifts all that follow.
    pub(super) fn check_alignment(&self) -> Result<(), CellError> {
        if self.ends.len() <= self.columns || self.width() <= self.columns {
            return Ok(());
        }
        Err(CellError(format!(
            "the row has {} cells but the header has {}, so its values may be in the wrong columns",
            self.width(),
            self.columns
        )))
    }

    pub(super) fn expect_columns(&mut self, columns: usize) {
        self.columns = columns;
    }

    /// The memory it takes, in bytes.
    pub(crate) fn size(&self) -> usize {
        self.text.len() + size_of_val(self.ends.as_slice())
    }
}

pub(super) struct Records<R> {
    /// Ends in a line break, so that only an open quote can leave a row unfinished.
    input: BufReader<Chain<R, &'static [u8]>>,
    parser: csv_core::Reader,
    bytes: Vec<u8>,
    ends: Vec<usize>,
    lines: LineCounter,
    /// How many of the buffered bytes come before the next spaces that may lead to a quote.
    plain: usize,
    drops_spaces: bool,
    first_code_page_line: Option<u64>,
    code_page_noted: bool,
}

impl<R: Read> Records<R> {
    pub(super) fn new(input: R, separator: u8) -> Self {
        Self {
            input: BufReader::with_capacity(64 * 1024, input.chain(&b"\n"[..])),
            parser: csv_core::ReaderBuilder::new().delimiter(separator).build(),
            bytes: vec![0; MAX_LINE_BYTES + 1],
            ends: vec![0; MAX_COLUMNS + 1],
            lines: LineCounter::default(),
            plain: 0,
            drops_spaces: separator != b' ',
            first_code_page_line: None,
            code_page_noted: false,
        }
    }

    pub(super) fn used_code_page(&self) -> bool {
        self.first_code_page_line.is_some()
    }

    pub(super) fn take_code_page_note(&mut self) -> Option<String> {
        let line = self.first_code_page_line?;
        (!std::mem::replace(&mut self.code_page_noted, true)).then(|| {
            format!(
                "line {line} is not UTF-8, so such text is read as Windows-1252; if its letters \
                 come out wrong, name the code page with --encoding"
            )
        })
    }

    /// Fills `row` with the next one that is not blank, or gives `false` at the end.
    pub(super) fn read(&mut self, row: &mut Row) -> Result<bool, String> {
        while let Some((length, cells)) = self.split()? {
            row.line = self.lines.row_start();
            row.columns = MAX_COLUMNS;
            self.decode(length, cells, row)?;
            if row.width() > 0 {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Splits the next row into `bytes` and `ends`, and gives how much of each it filled.
    fn split(&mut self) -> Result<Option<(usize, usize)>, String> {
        let (mut length, mut cells, mut skipped) = (0, 0_usize, 0);
        self.lines.row_start = None;
        loop {
            let input = match self.input.fill_buf() {
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                other => other.map_err(|error| error.to_string())?,
            };
            let at_end = input.is_empty();
            // The parser takes a quote after a space as text, so spaces before a cell are dropped.
            if self.plain == 0 {
                let spaces = input.iter().take_while(|&&byte| byte == b' ').count();
                let cell_start = cells.checked_sub(1).map_or(0, |last| self.ends[last]);
                let may_drop = self.drops_spaces && skipped <= MAX_LINE_BYTES;
                if may_drop && spaces > 0 && length == cell_start && self.lines.previous != b'"' {
                    self.input.consume(spaces);
                    skipped += spaces;
                    continue;
                }
                self.plain = spaces + plain_length(&input[spaces..]);
            }
            let input = &input[..self.plain];
            let (bytes, ends) = (&mut self.bytes[length..], &mut self.ends[cells..]);
            let (result, read, written, ended) = self.parser.read_record(input, bytes, ends);
            self.lines.count(&input[..read]);
            self.input.consume(read);
            self.plain -= read;
            (length, cells) = (length + written, cells + ended);

            let line = self.lines.row_start();
            if length > MAX_LINE_BYTES {
                return Err(format!(
                    "line {line} is longer than the limit of {MAX_LINE_BYTES} bytes (1 MiB), or \
                     opens a quote that is never closed"
                ));
            }
            if cells > MAX_COLUMNS {
                return Err(format!(
                    "line {line} has more than the limit of {MAX_COLUMNS} cells"
                ));
            }
            match result {
                ReadRecordResult::Record if at_end => {
                    return Err(format!("line {line} opens a quote that is never closed"));
                }
                ReadRecordResult::Record => return Ok(Some((length, cells))),
                ReadRecordResult::End => return Ok(None),
                _ => {}
            }
        }
    }

    fn decode(&mut self, length: usize, cells: usize, row: &mut Row) -> Result<(), String> {
        let (bytes, ends, line) = (&self.bytes[..length], &self.ends[..cells], row.line);
        row.text.clear();
        row.ends.clear();
        if length <= MAX_CELL_BYTES
            && let Ok(text) = str::from_utf8(bytes)
            && ends.iter().all(|&end| text.is_char_boundary(end))
        {
            row.text.push_str(text);
            row.ends.extend_from_slice(ends);
            return Ok(());
        }
        let mut start = 0;
        for (&end, column) in ends.iter().zip(1..) {
            let cell = &bytes[start..end];
            if cell.len() > MAX_CELL_BYTES {
                return Err(format!(
                    "line {line}, column {column}: the cell is longer than the limit of \
                     {MAX_CELL_BYTES} bytes (64 KiB)"
                ));
            }
            if let Ok(text) = str::from_utf8(cell) {
                row.text.push_str(text);
            } else if let Some(text) = decode::from_unmarked(cell) {
                row.text.push_str(&text);
                self.first_code_page_line.get_or_insert(line);
            } else {
                return Err(format!(
                    "line {line}, column {column} is not UTF-8, and its code page cannot be told; \
                     name the encoding, as in --encoding windows-1251 (or windows-1250, \
                     windows-1252, gbk, shift_jis, euc-kr, …)"
                ));
            }
            row.ends.push(row.text.len());
            start = end;
        }
        Ok(())
    }
}

/// The length of the text up to the first spaces that are followed by a quote or by its end.
fn plain_length(text: &[u8]) -> usize {
    let end = memchr::memmem::find(text, b" \"").unwrap_or(text.len());
    text[..end]
        .iter()
        .rposition(|&byte| byte != b' ')
        .map_or(0, |last| last + 1)
}

/// Counts lines as an editor does. The parser's own count misses those that end in CR alone.
#[derive(Default)]
struct LineCounter {
    ended: u64,
    previous: u8,
    row_start: Option<u64>,
}

impl LineCounter {
    fn count(&mut self, bytes: &[u8]) {
        let is_break = |byte: &u8| matches!(byte, b'\n' | b'\r');
        for piece in bytes.split_inclusive(is_break) {
            if !is_break(&piece[0]) {
                self.row_start.get_or_insert(self.ended + 1);
            }
            let (last, ends_pair) = (
                piece[piece.len() - 1],
                self.previous == b'\r' && piece == b"\n",
            );
            self.ended += u64::from(is_break(&last) && !ends_pair);
            self.previous = last;
        }
    }

    fn row_start(&self) -> u64 {
        self.row_start.unwrap_or(self.ended + 1)
    }
}
