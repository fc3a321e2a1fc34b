//! The settings that decide what a file leaves open, and their spellings.

use std::time::Duration;

use encoding_rs::Encoding;
use jiff::tz::TimeZone;

use super::{DecimalMark, date::DateOrder, role};

/// Whatever is left out is inferred from the file.
#[derive(Debug, Clone, Default)]
pub(crate) struct Options {
    /// Pairs of a role and a column's name or number.
    pub columns: Vec<(String, String)>,
    /// Pairs of a role and a unit.
    pub units: Vec<(String, String)>,
    /// 0 if no line names the columns.
    pub header_line: Option<u64>,
    pub separator: Option<u8>,
    pub decimal_mark: Option<DecimalMark>,
    pub encoding: Option<&'static Encoding>,
    pub date_order: Option<DateOrder>,
    /// The zone of times that state none.
    pub time_zone: Option<TimeZone>,
    /// Pairs of a column's name and the label that a row must have there.
    pub only: Vec<(String, String)>,
    /// A workbook's sheet, by name or by number from 1.
    pub sheet: Option<String>,
    /// How far apart in time the values of a long table may be, and still share a row.
    pub max_gap: Option<Duration>,
}

impl Options {
    pub(crate) fn column(&self, role: &str) -> Option<&str> {
        assigned(&self.columns, role)
    }

    pub(super) fn unit(&self, role: &str) -> Option<&str> {
        assigned(&self.units, role)
    }
}

fn assigned<'a>(assignments: &'a [(String, String)], role: &str) -> Option<&'a str> {
    let (_, value) = assignments.iter().rfind(|(name, _)| name == role)?;
    Some(value)
}

pub(crate) fn assignment(text: &str) -> Result<(String, String), String> {
    let mut roles = role::VOCABULARIES
        .map(|vocabulary| vocabulary.role)
        .to_vec();
    roles.extend(["batch", "tag", "value"]);
    let (name, value) = text.split_once('=').unwrap_or((text, ""));
    let name = match name.trim().to_lowercase().replace(['_', ' '], "-") {
        name if name == "gravity" => "density".to_owned(),
        name if name == "tank" => "batch".to_owned(),
        name => name,
    };
    if value.trim().is_empty() || !roles.contains(&name.as_str()) {
        return Err(format!(
            "write a role, \"=\" and a value; the roles are {}",
            roles.join(", ")
        ));
    }
    Ok((name, value.trim().to_owned()))
}

pub(crate) fn condition(text: &str) -> Result<(String, String), &'static str> {
    let (column, label) = text
        .split_once('=')
        .ok_or("write a column, \"=\" and a value: tank=FV2")?;
    Ok((column.trim().to_owned(), label.trim().to_owned()))
}

pub(crate) fn separator(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" | b"\t" => Ok(b'\t'),
        &[byte @ (b',' | b';' | b'|' | b':' | b' ' | b'~' | b'^')] => Ok(byte),
        _ => Err("use \"tab\", a space, or one of , ; | : ~ ^"),
    }
}

pub(crate) fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    // Windows numbers these code pages; the WHATWG Encoding Standard names them.
    let label = match label.to_lowercase().as_str() {
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        _ => label,
    };
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or(
        "use a name such as utf-8, utf-16le, windows-1250 to windows-1258, macintosh, gbk, big5, \
         shift_jis or euc-kr",
    )
}
