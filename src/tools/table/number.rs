//! Numbers as spreadsheets and people write them.

/// What separates a number's whole part from its fraction. The other mark may group thousands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum DecimalMark {
    Point,
    Comma,
}

use DecimalMark::{Comma, Point};

#[derive(Debug, PartialEq)]
pub(super) enum NumberError {
    NotANumber,
    /// Such as `1,048` in a file that shows nowhere which mark it uses.
    Ambiguous,
}

/// Reads a number. `mark` matters only where both marks would give one.
pub(super) fn parse(text: &str, mark: Option<DecimalMark>) -> Result<f64, NumberError> {
    let first = mark.unwrap_or(Point);
    let second = if first == Point { Comma } else { Point };
    match parse_with(text, first) {
        Some(_) if mark.is_none() && text.contains(',') && parse_with(text, second).is_some() => {
            Err(NumberError::Ambiguous)
        }
        Some(value) => Ok(value),
        None => parse_with(text, second).ok_or(NumberError::NotANumber),
    }
}

pub(super) fn is_number(text: &str) -> bool {
    parse(text, Some(Point)).is_ok()
}

/// The mark that most of these cells need in order to be numbers at all.
pub(super) fn evident_mark<'a>(cells: impl Iterator<Item = &'a str>) -> Option<DecimalMark> {
    let is_read_with = |cell, mark| i64::from(parse_with(cell, mark).is_some());
    let votes = cells.map(|cell| is_read_with(cell, Point) - is_read_with(cell, Comma));
    match votes.sum() {
        0 => None,
        1_i64.. => Some(Point),
        _ => Some(Comma),
    }
}

/// Splits a cell such as `20.5 °C` into its number and what follows.
pub(super) fn split_unit(cell: &str) -> Option<(&str, &str)> {
    let starts_unit = |c: char| c.is_alphabetic() || matches!(c, '°' | '˚' | '%' | '℃' | '℉');
    let (number, unit) = cell.split_at(cell.find(starts_unit)?);
    let number = number.trim_end();
    (is_number(number) && !is_number(cell)).then_some((number, unit))
}

fn parse_with(text: &str, mark: DecimalMark) -> Option<f64> {
    let plain = if mark == Point || !text.contains('.') {
        text.parse::<f64>().ok()
    } else {
        None
    };
    let value = plain.or_else(|| parse_dressed(text, mark))?;
    value.is_finite().then_some(value)
}

/// Reads decimal commas, grouped thousands, full-width digits and the accountant's minus signs.
fn parse_dressed(text: &str, mark: DecimalMark) -> Option<f64> {
    let (decimal, grouping) = match mark {
        Point => (b'.', b','),
        Comma => (b',', b'.'),
    };
    let mut ascii = [0; 64];
    let mut length = 0;
    for c in text.chars() {
        *ascii.get_mut(length)? = to_ascii(c)?;
        length += 1;
    }
    let (sign, digits) = match &mut ascii[..length] {
        [b'(', digits @ .., b')'] | [b'-', digits @ ..] | [digits @ .., b'-'] => (-1.0, digits),
        [b'+', digits @ ..] | digits => (1.0, digits),
    };
    let groups = |byte: &u8| *byte == grouping || *byte == b' ';
    let whole = digits.split(|byte| !byte.is_ascii_digit() && !groups(byte));
    let whole = whole.into_iter().next()?;
    let starts_well = digits.first()?.is_ascii_digit() || digits[0] == decimal;
    if !starts_well || digits[whole.len()..].iter().any(groups) {
        return None;
    }
    if whole.iter().any(groups) {
        let mut parts = whole.split(groups);
        let leads_well = matches!(parts.next()?, [b'1'..=b'9', rest @ ..] if rest.len() < 3);
        if !leads_well || parts.any(|part| part.len() != 3) {
            return None;
        }
    }
    let mut kept = 0;
    for index in 0..digits.len() {
        let byte = digits[index];
        if !groups(&byte) {
            digits[kept] = if byte == decimal { b'.' } else { byte };
            kept += 1;
        }
    }
    let magnitude: f64 = str::from_utf8(&digits[..kept]).ok()?.parse().ok()?;
    Some(sign * magnitude)
}

/// Gives a space for every mark that can only group thousands.
fn to_ascii(c: char) -> Option<u8> {
    const FULL_WIDTH_OFFSET: u32 = 0xFEE0;
    match c {
        '0'..='9' | '.' | ',' | '+' | '-' | 'e' | 'E' | '(' | ')' => u8::try_from(c).ok(),
        '−' | '–' => Some(b'-'),
        ' ' | '\u{a0}' | '\u{2009}' | '\u{202f}' | '\'' | '’' => Some(b' '),
        '＋'..='．' | '０'..='９' => u8::try_from(u32::from(c) - FULL_WIDTH_OFFSET).ok(),
        _ => None,
    }
}
