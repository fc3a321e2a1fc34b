//! Reads JSON Lines, or an array of flat objects, as a table with a column for each key.

use std::{
    collections::HashMap,
    fmt,
    io::{BufReader, Bytes, Read},
};

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::Value;

use super::{
    Rows, quoted,
    records::{MAX_CELL_BYTES, MAX_LINE_BYTES},
    spool::Spool,
};

const MAX_KEYS: usize = 1000;
/// Outside an object, the rest of a line after one of these is skipped.
const COMMENT_MARKS: [u8; 3] = *b"#/`";
const FLAT_ONLY: &str = "only flat objects are read, one on each line or in one array";

/// A CSV file may also start with a bracket, as in `[s],[kg/m3]`.
pub(super) fn is_json(head: &[u8]) -> bool {
    let lines = head.split(|byte| *byte == b'\n');
    let lines = lines.filter(|line| {
        !line
            .first()
            .is_some_and(|byte| COMMENT_MARKS.contains(byte))
    });
    let mut marks = lines.flatten().filter(|byte| !byte.is_ascii_whitespace());
    matches!(
        (marks.next(), marks.next()),
        (Some(b'{'), Some(b'"' | b'}')) | (Some(b'['), Some(b'{' | b'[' | b']'))
    )
}

/// Gives the keys in the order of their first use, a row for each object, and any note.
pub(super) fn read(text: impl Read) -> Result<(Vec<String>, Rows, Option<String>), String> {
    let mut objects = Objects {
        bytes: BufReader::new(text).bytes(),
        line: 1,
        is_in_array: false,
        unfinished_line: None,
    };
    let (mut header, mut columns) = (Vec::new(), HashMap::new());
    let (mut spool, mut object) = (Spool::new()?, Vec::new());
    while let Some(line) = objects.next(&mut object)? {
        let members = serde_json::Deserializer::from_slice(&object).deserialize_map(Members);
        let members = members.map_err(|error| {
            let (line, text) = (
                line + error.line().saturating_sub(1) as u64,
                error.to_string(),
            );
            let cause = text.split(" at line ").next().unwrap_or_default();
            format!("line {line} is not valid JSON: {cause}")
        })?;
        let mut cells = Vec::new();
        for (key, value) in members {
            if key.len().max(value.len()) > MAX_CELL_BYTES {
                return Err(format!(
                    "line {line} has a key or value longer than the limit of 64 KiB"
                ));
            }
            let index = *columns.entry(key).or_insert_with_key(|key| {
                header.push(key.trim().to_owned());
                header.len() - 1
            });
            if index >= MAX_KEYS {
                return Err(format!(
                    "line {line} takes the file beyond the limit of {MAX_KEYS} different keys"
                ));
            }
            cells.resize(cells.len().max(index + 1), String::new());
            if !std::mem::replace(&mut cells[index], value).is_empty() {
                return Err(format!(
                    "line {line} has the key {} twice",
                    quoted(&header[index])
                ));
            }
        }
        spool.push(line, &cells)?;
    }
    let note = objects
        .unfinished_line
        .map(|line| format!("line {line} is cut short, so it is left out"));
    match note {
        Some(note) if header.is_empty() => Err(note),
        note => Ok((header, spool.into_rows()?, note)),
    }
}

/// Cuts the text into objects, so that the limits hold before one is parsed.
struct Objects<R> {
    bytes: Bytes<BufReader<R>>,
    line: u64,
    is_in_array: bool,
    /// The text ends within the object on this line, as a log does that is still being written.
    unfinished_line: Option<u64>,
}

impl<R: Read> Objects<R> {
    fn byte(&mut self) -> Result<Option<u8>, String> {
        let byte = self.bytes.next().transpose();
        let byte = byte.map_err(|error| error.to_string())?;
        self.line += u64::from(byte == Some(b'\n'));
        Ok(byte)
    }

    fn skip_line(&mut self) -> Result<(), String> {
        for _ in 0..MAX_LINE_BYTES {
            if self.byte()?.is_none_or(|byte| byte == b'\n') {
                break;
            }
        }
        Ok(())
    }

    /// Fills `object` with the next one, and gives the line that it starts on.
    fn next(&mut self, object: &mut Vec<u8>) -> Result<Option<u64>, String> {
        loop {
            match (self.byte()?, self.is_in_array) {
                (Some(b'{'), _) => break,
                (Some(b'['), false) => self.is_in_array = true,
                (Some(b']'), true) => self.is_in_array = false,
                // Joining files leaves their byte-order marks between the objects.
                (Some(b' ' | b'\t' | b'\r' | b'\n' | b',' | 0xEF | 0xBB | 0xBF), _) => {}
                (Some(byte), _) if COMMENT_MARKS.contains(&byte) => self.skip_line()?,
                (None, false) => return Ok(None),
                (None, true) => {
                    return Err("the array is never closed, so the file may be cut short".into());
                }
                (Some(_), _) => {
                    return Err(format!(
                        "line {} holds something that is not an object; {FLAT_ONLY}",
                        self.line
                    ));
                }
            }
        }
        let line = self.line;
        let cut_short =
            || format!("the object on line {line} is never closed, so it may be cut short");
        let (mut is_in_string, mut is_escaped) = (false, false);
        *object = vec![b'{'];
        while object.len() <= MAX_LINE_BYTES {
            let Some(byte) = self.byte()? else {
                if self.is_in_array {
                    return Err(cut_short());
                }
                self.unfinished_line = Some(line);
                return Ok(None);
            };
            object.push(byte);
            match byte {
                _ if is_escaped => is_escaped = false,
                b'\\' if is_in_string => is_escaped = true,
                b'"' => is_in_string = !is_in_string,
                b'\n' if is_in_string => return Err(cut_short()),
                _ if is_in_string => {}
                // Python writes these words for a sample that failed, though JSON has none.
                b'N' | b'y' => {
                    let words: [&[u8]; 3] = [b"NaN", b"-Infinity", b"Infinity"];
                    if let Some(word) = words.into_iter().find(|word| object.ends_with(word)) {
                        object.truncate(object.len() - word.len());
                        object.extend([b"\"", word, b"\""].concat());
                    }
                }
                b'}' => return Ok(Some(line)),
                b'{' | b'[' => {
                    let before = String::from_utf8_lossy(&object[..object.len() - 1]);
                    if !before.trim_end().ends_with(':') {
                        return Err(cut_short());
                    }
                    let key = quoted(before.rsplit('"').nth(1).unwrap_or_default());
                    return Err(format!(
                        "line {}: the value of {key} is a nested object or array; {FLAT_ONLY}, so \
                         flatten it first, for example with jq",
                        self.line
                    ));
                }
                _ => {}
            }
        }
        Err(format!(
            "the object on line {line} is longer than the limit of 1 MiB"
        ))
    }
}

/// Reads an object's keys in their order, each with its value as the text of a cell.
struct Members;

impl<'de> Visitor<'de> for Members {
    type Value = Vec<(String, String)>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut members = Vec::new();
        while let Some((key, value)) = map.next_entry()? {
            let cell = match value {
                Value::Null => String::new(),
                Value::String(text) => text,
                other => other.to_string(),
            };
            members.push((key, cell));
        }
        Ok(members)
    }
}
