//! Holds rows in a temporary file, for formats that must be read to the end before they are used.

use std::{
    fs::File,
    io::{BufReader, BufWriter, Seek, Write},
};

use super::{Row, Rows};

pub(super) struct Spool(BufWriter<File>);

impl Spool {
    pub(super) fn new() -> Result<Self, String> {
        Ok(Self(BufWriter::new(tempfile::tempfile().map_err(explain)?)))
    }

    pub(super) fn push(&mut self, line: u64, cells: &[String]) -> Result<(), String> {
        if cells.iter().all(|cell| cell.trim().is_empty()) {
            return Ok(());
        }
        serde_json::to_writer(&mut self.0, &(line, cells)).map_err(explain)
    }

    pub(super) fn into_rows(mut self) -> Result<Rows, String> {
        self.0.flush().map_err(explain)?;
        let (mut file, _) = self.0.into_parts();
        file.rewind().map_err(explain)?;
        let stored = serde_json::Deserializer::from_reader(BufReader::new(file)).into_iter();
        Ok(Rows::Built(Box::new(stored.map(|stored| {
            let (line, cells): (u64, Vec<String>) = stored.map_err(explain)?;
            Ok(Row::new(line, cells.iter().map(String::as_str)))
        }))))
    }
}

pub(super) fn explain(error: impl std::fmt::Display) -> String {
    format!("cannot use a temporary file: {error}")
}
