//! The flags that settle what a file leaves open.

use encoding_rs::Encoding;
use jiff::tz::TimeZone;

use super::{DecimalMark, date::DateOrder, role};

// Not a doc comment: clap would make it the description of every command that flattens this.
#[derive(Debug, Clone, Default, clap::Args)]
#[group(id = "table")]
#[command(next_help_heading = "Reading the file")]
pub(crate) struct Options {
    /// Say which column holds what, by name or by number from 1: density="Rho 2", temperature=3
    ///
    /// The roles are density, temperature, time, concentration, pressure, sound-speed, mass-flow,
    /// x and y. ROLE=none leaves a column unread.
    #[arg(long = "column", value_name = "ROLE=COLUMN", value_parser = assignment)]
    pub(super) columns: Vec<(String, String)>,

    /// Give a column's unit: temperature=degF, density=SG
    #[arg(long = "unit", value_name = "ROLE=UNIT", value_parser = assignment)]
    pub(super) units: Vec<(String, String)>,

    /// The line that names the columns; 0 if none does
    #[arg(long, value_name = "LINE")]
    pub(super) header_line: Option<u64>,

    /// What separates the cells: one character, or "tab"
    #[arg(long, visible_alias = "delimiter", value_name = "CHARACTER", value_parser = separator)]
    pub(super) separator: Option<u8>,

    /// The decimal mark
    #[arg(long = "decimal", value_name = "MARK")]
    pub(super) decimal_mark: Option<DecimalMark>,

    /// The code page of a file that is not Unicode: windows-1251, gbk, shift_jis, …
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    pub(super) encoding: Option<&'static Encoding>,

    /// How to read a date such as 01/02/2024
    #[arg(long = "dates", value_name = "ORDER")]
    pub(super) date_order: Option<DateOrder>,

    /// The zone of times that state none, such as UTC or Europe/Berlin [default: this computer's]
    #[arg(long, value_name = "ZONE", value_parser = TimeZone::get)]
    pub(super) time_zone: Option<TimeZone>,
}

impl Options {
    pub(super) fn column(&self, role: &str) -> Option<&str> {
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

fn assignment(text: &str) -> Result<(String, String), String> {
    let roles = role::VOCABULARIES.map(|vocabulary| vocabulary.role);
    let (name, value) = text.split_once('=').unwrap_or((text, ""));
    let name = match name.trim().to_lowercase().replace(['_', ' '], "-") {
        name if name == "gravity" => "density".to_owned(),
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

fn separator(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" | b"\t" => Ok(b'\t'),
        &[byte @ (b',' | b';' | b'|' | b':' | b' ' | b'~' | b'^')] => Ok(byte),
        _ => Err("use \"tab\", a space, or one of , ; | : ~ ^"),
    }
}

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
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
