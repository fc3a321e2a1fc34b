//! Bytes to text.

use std::io::{Cursor, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

/// How files that hold no text begin, and what to do with them.
const SIGNATURES: [(&[u8], &str); 4] = [
    (
        b"\xD0\xCF\x11\xE0",
        "an old .xls workbook, or one with a password; save it as .xlsx or CSV",
    ),
    (b"\x1F\x8B", "compressed; pipe it through zcat"),
    (b"%PDF-", "a PDF, not a table of text"),
    (b"SQLite format", "a database, not a table of text"),
];

/// Gives the input as UTF-8, and whether its encoding was marked or named. If it was neither, the
/// bytes pass unchanged, for [`from_unmarked`] to judge.
pub(super) fn open(
    mut input: Box<dyn Read>,
    named: Option<&'static Encoding>,
) -> Result<(Box<dyn Read>, bool), String> {
    let head = read_up_to(&mut input, 64)?;
    if let Some((_, what)) = SIGNATURES.iter().find(|(start, _)| head.starts_with(start)) {
        return Err(format!("the file is {what}"));
    }
    if head.starts_with(b"\xFF\xFE\0\0") || head.starts_with(b"\0\0\xFE\xFF") {
        return Err("the file is UTF-32; save it as UTF-8 or UTF-16".to_owned());
    }
    let marked = Encoding::for_bom(&head);
    let encoding = (marked.map(|(encoding, _)| encoding))
        .or(named)
        .or_else(|| unmarked_utf16(&head));
    let mut head = Cursor::new(head);
    head.set_position(marked.map_or(0, |(_, length)| length as u64));
    let input = head.chain(input);
    let text: Box<dyn Read> = match encoding {
        // UTF-8 passes unchanged, so that a stray byte can be read as Windows-1252 later.
        Some(encoding) if encoding != UTF_8 || named.is_some() => {
            let mut decoder = DecodeReaderBytesBuilder::new();
            Box::new(decoder.encoding(Some(encoding)).build(input))
        }
        _ => Box::new(input),
    };
    Ok((text, encoding.is_some()))
}

pub(super) fn read_up_to(input: &mut dyn Read, limit: u64) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    match input.take(limit).read_to_end(&mut bytes) {
        Ok(_) => Ok(bytes),
        Err(error) => Err(error.to_string()),
    }
}

/// Latin text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let is_mostly_zero = |offset: usize| {
        let bytes = head.iter().skip(offset).step_by(2);
        bytes.filter(|&&byte| byte == 0).count() * 4 > head.len()
    };
    match (is_mostly_zero(0), is_mostly_zero(1)) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => None,
    }
}

/// Reads a cell that is not all UTF-8, taking the odd bytes as Windows-1252.
///
/// Western text has its accents in ones and twos. Longer runs, and bytes that Windows-1252 does
/// not assign, come from another script, whose code page cannot be told: that gives `None`.
pub(super) fn from_unmarked(cell: &[u8]) -> Option<String> {
    let mut text = String::new();
    for run in cell.chunk_by(|one, next| one.is_ascii() == next.is_ascii()) {
        if let Ok(valid) = str::from_utf8(run) {
            text.push_str(valid);
            continue;
        }
        let (western, _) = WINDOWS_1252.decode_without_bom_handling(run);
        let letters = western.chars().filter(|c| c.is_alphabetic()).count();
        if letters > 2 || run.len() > 3 || western.chars().any(char::is_control) {
            return None;
        }
        text.push_str(&western);
    }
    Some(text)
}
