//! Writes CSV that is safe to open in a spreadsheet.

use std::{
    io::{self, Write},
    ops::Range,
};

use super::{DecimalMark, number};

/// The separator, decimal mark and encoding of a table. The default is plain CSV.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Dialect {
    pub separator: u8,
    pub decimal_mark: Option<DecimalMark>,
    /// Excel reads a file as UTF-8 only if it starts with one.
    pub byte_order_mark: bool,
}

impl Default for Dialect {
    fn default() -> Self {
        Self {
            separator: b',',
            decimal_mark: None,
            byte_order_mark: false,
        }
    }
}

/// Writes UTF-8 a cell at a time. It buffers, so call [`Writer::finish`].
pub(crate) struct Writer<W> {
    output: W,
    buffer: Vec<u8>,
    quoting: csv_core::Writer,
    separator: u8,
    decimal_mark: u8,
}

impl<W: Write> Writer<W> {
    const BUFFER_BYTES: usize = 64 * 1024;

    pub(crate) fn new(output: W, dialect: Dialect) -> Self {
        let separator = dialect.separator;
        let has_commas = dialect.decimal_mark == Some(DecimalMark::Comma) && separator != b',';
        let start = if dialect.byte_order_mark {
            "\u{feff}"
        } else {
            ""
        };
        Self {
            output,
            buffer: start.into(),
            quoting: csv_core::WriterBuilder::new().delimiter(separator).build(),
            separator,
            decimal_mark: if has_commas { b',' } else { b'.' },
        }
    }

    /// Adds a cell. An apostrophe goes before one that a spreadsheet would take for a formula.
    pub(crate) fn text(&mut self, cell: &str) {
        let needs_quotes = self.quoting.should_quote(cell.as_bytes());
        if needs_quotes {
            self.buffer.push(b'"');
        }
        if is_formula(cell) {
            self.buffer.push(b'\'');
        }
        if needs_quotes {
            for piece in cell.split_inclusive('"') {
                self.buffer.extend_from_slice(piece.as_bytes());
                self.buffer.extend(piece.ends_with('"').then_some(b'"'));
            }
            self.buffer.push(b'"');
        } else {
            self.buffer.extend_from_slice(cell.as_bytes());
        }
        self.buffer.push(self.separator);
    }

    /// Adds a number rounded to `decimals` places, or an empty cell if it is not known.
    pub(crate) fn number(&mut self, value: Option<f64>, decimals: u8) {
        if let Some(value) = value.filter(|value| value.is_finite()) {
            self.digits(value, decimals);
        }
        self.buffer.push(self.separator);
    }

    /// Up to eight digits are handled as one word, many times faster than formatting a float.
    fn digits(&mut self, value: f64, decimals: u8) {
        const POWERS: [f64; 8] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7];
        let decimals = usize::from(decimals).min(POWERS.len() - 1);
        let scaled = value.abs() * POWERS[decimals] + 0.5;
        if scaled >= 1e8 {
            return self.many_digits(value, decimals);
        }
        if value < 0.0 && scaled >= 1.0 {
            self.buffer.push(b'-');
        }
        let (word, point) = (eight_digits(scaled as u32), 8 - decimals);
        let zeros = (word ^ u64::from_le_bytes([b'0'; 8])).trailing_zeros() as usize / 8;
        self.part_of(word, zeros.min(point - 1)..point);
        if decimals > 0 {
            self.buffer.push(self.decimal_mark);
            self.part_of(word, point..8);
        }
    }

    /// Adds some of a word's bytes. Copying all eight and cutting back saves a call of `memcpy`.
    fn part_of(&mut self, word: u64, bytes: Range<usize>) {
        let length = self.buffer.len() + bytes.len();
        (self.buffer).extend_from_slice(&(word >> (8 * bytes.start)).to_le_bytes());
        self.buffer.truncate(length);
    }

    #[cold]
    fn many_digits(&mut self, value: f64, decimals: usize) {
        let text = if value.abs() < 1e15 {
            format!("{value:.decimals$}")
        } else {
            format!("{value:e}")
        };
        let marked = |byte| {
            if byte == b'.' {
                self.decimal_mark
            } else {
                byte
            }
        };
        self.buffer.extend(text.bytes().map(marked));
    }

    pub(crate) fn end_row(&mut self) -> io::Result<()> {
        self.buffer.pop_if(|last| *last == self.separator);
        self.buffer.push(b'\n');
        if self.buffer.len() >= Self::BUFFER_BYTES {
            self.output.write_all(&self.buffer)?;
            self.buffer.clear();
        }
        Ok(())
    }

    pub(crate) fn finish(mut self) -> io::Result<()> {
        self.output.write_all(&self.buffer)?;
        self.output.flush()
    }
}

/// A number below 10⁸ as text with leading zeros, its first digit in the lowest byte.
fn eight_digits(number: u32) -> u64 {
    const PAIRS: [u16; 100] = {
        let (mut pairs, mut n) = ([0; 100], 0);
        while n < 100 {
            pairs[n as usize] = u16::from_le_bytes([b'0' + n / 10, b'0' + n % 10]);
            n += 1;
        }
        pairs
    };
    let pair = |number: u32| u64::from(PAIRS[number as usize % 100]);
    let four = |number: u32| pair(number / 100) | pair(number) << 16;
    four(number / 10_000) | four(number % 10_000) << 32
}

/// By OWASP's list for CSV injection. A signed number or a lone dash can do nothing.
fn is_formula(cell: &str) -> bool {
    if cell
        .as_bytes()
        .first()
        .is_none_or(u8::is_ascii_alphanumeric)
    {
        return false;
    }
    let mut characters = cell.trim_start().chars();
    match characters.next() {
        Some('=' | '@' | '＝' | '＠') => true,
        Some('+' | '-' | '＋' | '－') => characters.next().is_some() && !number::is_number(cell),
        _ => false,
    }
}
