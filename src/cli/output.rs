//! Results go to standard output, messages to standard error.

use std::{
    fmt::Display,
    io::{self, Write},
};

use serde::Serialize;

pub(super) use crate::tools::text::columns;

/// Prints a result. Styles are dropped unless the output is a terminal.
pub(super) fn print(text: impl Display) -> io::Result<()> {
    writeln!(anstream::stdout(), "{text}").map_err(cannot_write)
}

/// Prints a result as one line of JSON.
pub(super) fn print_json(value: &impl Serialize) -> io::Result<()> {
    let line = serde_json::to_string(value)?;
    writeln!(io::stdout(), "{line}").map_err(cannot_write)
}

/// Keeps the kind, by which a closed pipe is told from a failure.
fn cannot_write(error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot write the output: {error}"))
}

/// Prints a message.
pub(super) fn note(text: impl Display) {
    // With standard error gone there is nowhere left to say so.
    let _ = writeln!(anstream::stderr(), "{text}");
}

/// Columns under headings.
pub(super) fn table<const N: usize>(
    headings: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    let faint = anstyle::Style::new().dimmed();
    let headings = headings.map(|heading| format!("{faint}{heading}{faint:#}"));
    columns(&[headings].into_iter().chain(rows).collect::<Vec<_>>())
}
