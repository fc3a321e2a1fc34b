//! Errors that point at a place in a TOML file.

use std::{
    fmt::{self, Display},
    fs::File,
    io::Read,
    ops::{Range, RangeInclusive},
    path::Path,
};

use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

const MAX_FILE_BYTES: u64 = 4 << 20;
const MAX_SHOWN_CHARS: usize = 120;

/// Something wrong at a place in a file. The message says what is allowed; the line and the key
/// are worked out from the place.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Problem {
    span: Option<Range<usize>>,
    message: String,
}

/// A file that cannot be used. The program exits with 78.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{0}")]
pub(crate) struct ConfigError(pub String);

impl Problem {
    pub(crate) fn at<T>(place: &Spanned<T>, message: impl Display) -> Self {
        Self::new(place.span(), message)
    }

    pub(crate) fn new(span: Range<usize>, message: impl Display) -> Self {
        Self {
            span: Some(span),
            message: message.to_string(),
        }
    }

    /// Something wrong with the file as a whole.
    pub(crate) fn in_file(message: impl Display) -> Self {
        Self {
            span: None,
            message: message.to_string(),
        }
    }

    /// Adds the outputs' keys to the list of top-level keys, if the message has that list.
    pub(super) fn also_allowing(mut self, keys: &[&str]) -> Self {
        if self.message.contains("expected one of `state_dir`") {
            self.message
                .extend(keys.iter().map(|key| format!(", `{key}`")));
        }
        self
    }

    /// Adds the file, the line, the key and the line's text.
    pub(crate) fn locate(&self, path: &Path, text: &str) -> ConfigError {
        let Some(span) = &self.span else {
            return ConfigError(format!("{}: {}", path.display(), self.message));
        };
        let before = text.get(..span.start).unwrap_or(text);
        let number = before.matches('\n').count() + 1;
        let line = text.lines().nth(number - 1).unwrap_or_default().trim();
        let line: String = line
            .chars()
            .filter(|c| !c.is_control())
            .take(MAX_SHOWN_CHARS)
            .collect();
        let (table, _) = DeTable::parse_recoverable(text);
        let key = key_at(table.get_ref(), span.start).map_or(String::new(), |key| key + ": ");
        let message = wrong_brackets(&line, &self.message).unwrap_or(&self.message);
        let hint = lookalike(&line).or_else(|| misplaced(message));
        let hint = hint.unwrap_or_default();
        let line = without_secret(&line, &key);
        ConfigError(format!(
            "{}:{number}: {key}{message}{hint}\n  {number} | {line}",
            path.display(),
        ))
    }
}

impl From<toml::de::Error> for Problem {
    fn from(error: toml::de::Error) -> Self {
        let message = error.message().trim().replace(" field `", " key `");
        let message = needless_quotes(&message).unwrap_or(message);
        Self::new(error.span().unwrap_or_default(), message)
    }
}

/// Rewords the error for text where a number or a switch belongs.
fn needless_quotes(message: &str) -> Option<String> {
    let (_, expected) = message
        .strip_prefix("invalid type: string ")?
        .rsplit_once(", expected ")?;
    let kind = match expected {
        "i64" | "u64" | "i32" | "u32" | "u16" | "u8" | "usize" => "a whole number",
        "f64" | "f32" => "a number",
        "a boolean" => "true or false",
        _ => return None,
    };
    Some(format!("must be {kind}, without quotes"))
}

/// A line as an error may quote it, since errors reach the log. A secret's key may be misspelled.
fn without_secret(line: &str, key: &str) -> String {
    let tables = ["notify", "heartbeat", "mqtt"];
    let may_be_secret = tables.iter().any(|table| key.starts_with(table))
        || ["://", "token", "password"]
            .iter()
            .any(|word| line.contains(word));
    let is_heading = line.starts_with('[') && line.ends_with(']');
    if !may_be_secret || is_heading {
        return line.to_owned();
    }
    let name = line.split(['=', ':', ' ', '"', '\'']).next();
    format!("{} …", name.unwrap_or_default())
}

/// What a word processor or a web page leaves in a line, which looks right and is not TOML.
fn lookalike(line: &str) -> Option<&'static str> {
    let outside_strings = line.split(['"', '\'']).step_by(2).flat_map(str::chars);
    outside_strings
        .take_while(|c| *c != '#')
        .find_map(|c| match c {
            '\u{a0}' | '\u{202f}' => {
                Some("; the line has a no-break space, so type its spaces again")
            }
            '“' | '”' | '„' | '‘' | '’' => {
                Some("; the line has curly quotes, so type straight ones")
            }
            _ => None,
        })
}

/// Rewords the error for a heading with one pair of brackets too many or too few.
fn wrong_brackets(line: &str, message: &str) -> Option<&'static str> {
    let is_wrong_shape = message.starts_with("invalid ") || message.starts_with("wanted exactly");
    if !line.starts_with('[') || !is_wrong_shape {
        None
    } else if line.starts_with("[[") {
        Some("there can be only one of these, so use single brackets")
    } else if message.contains("map, expected a sequence") {
        Some("there can be several of these, so double the brackets")
    } else {
        None
    }
}

fn misplaced(message: &str) -> Option<&'static str> {
    let is_misplaced = message.starts_with("unknown key `state_dir`");
    is_misplaced.then_some("; move this line to the top of the file, above the first table")
}

/// The dotted name of the deepest key whose name or value covers `offset`.
fn key_at(table: &DeTable<'_>, offset: usize) -> Option<String> {
    table.iter().find_map(|(key, value)| {
        let values = match value.get_ref() {
            DeValue::Array(items) => items.iter().collect(),
            _ => vec![value],
        };
        let deeper = values.iter().find_map(|value| match value.get_ref() {
            DeValue::Table(inner) => key_at(inner, offset),
            _ => None,
        });
        let name = key.get_ref().escape_debug();
        let spans = values.iter().map(|value| value.span());
        let mut spans = spans.chain([key.span(), value.span()]);
        match deeper {
            Some(inner) => Some(format!("{name}.{inner}")),
            None => spans
                .any(|span| span.contains(&offset))
                .then(|| name.to_string()),
        }
    })
}

/// Checks that `value`, read from `place`, lies in `allowed`.
pub(crate) fn within<T, V: PartialOrd + Display>(
    place: &Spanned<T>,
    value: V,
    allowed: RangeInclusive<V>,
) -> Result<V, Problem> {
    if allowed.contains(&value) {
        return Ok(value);
    }
    let (low, high) = (allowed.start(), allowed.end());
    Err(Problem::at(
        place,
        format_args!("must be from {low} to {high}"),
    ))
}

/// Reads a TOML file as any editor saves it: UTF-8 or UTF-16, or else Windows-1252.
pub(crate) fn read_text(path: &Path) -> Result<String, ConfigError> {
    let refuse = |why: fmt::Arguments<'_>| ConfigError(format!("{}: {why}", path.display()));
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| refuse(format_args!("cannot read it: {error}")))?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(refuse(format_args!(
            "larger than {} MiB",
            MAX_FILE_BYTES >> 20
        )));
    }
    let encoding = match bytes.as_slice() {
        [_, 0, ..] => encoding_rs::UTF_16LE,
        [0, _, ..] => encoding_rs::UTF_16BE,
        _ if str::from_utf8(&bytes).is_ok() => encoding_rs::UTF_8,
        _ => encoding_rs::WINDOWS_1252,
    };
    // A byte-order mark overrides the guess.
    let (text, _, _) = encoding.decode(&bytes);
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}
