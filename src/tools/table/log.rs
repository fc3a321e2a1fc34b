//! Reads a whole log into memory, oldest row first, for the commands that play it back.

use anyhow::ensure;

use super::{Calendar, Row, Series, Table, TimeColumn, When};
use crate::tools::Note;

pub(crate) struct Entry<T> {
    pub when: When,
    pub line: u64,
    /// Its number in the log's [`Series`].
    pub series: usize,
    pub value: T,
}

impl Table {
    /// Gives at least one row. Rows that cannot be read or have an absurd date are left out, and
    /// `note` is told of them.
    pub(crate) fn read_log<T>(
        &mut self,
        time: &TimeColumn,
        max_rows: usize,
        note: Note<'_>,
        read: impl Fn(&Row) -> Result<T, String>,
    ) -> anyhow::Result<(Vec<Entry<T>>, Series)> {
        let (name, mut series) = (self.name.clone(), self.series()?);
        let (mut entries, mut calendar) = (Vec::new(), Calendar::default());
        let (mut skipped, mut first_problem) = (0_u64, None);
        while let Some(row) = self.next_row()? {
            let (line, series) = (row.line(), series.number(row));
            let when = time.read(row).map_err(|error| error.to_string());
            match when.and_then(|when| Ok((when, read(row)?))) {
                Ok((when, value)) => {
                    calendar.add(when.seconds(), row.place());
                    entries.push(Entry {
                        when,
                        line,
                        series,
                        value,
                    });
                }
                Err(problem) => {
                    skipped += 1;
                    first_problem.get_or_insert_with(|| format!("line {line}: {problem}"));
                }
            }
            ensure!(
                entries.len() <= max_rows,
                "{name}: a replay takes at most {max_rows} rows"
            );
        }
        self.take_notes().into_iter().for_each(note);
        if let Some(problem) = &first_problem {
            note(format!(
                "{name}: {skipped} unreadable, the first at {problem}"
            ));
        }
        ensure!(!self.is_empty, "{name}: {}", super::NO_ROWS);
        ensure!(
            !entries.is_empty(),
            "{name}: no row has both a time and a gravity or density that can be read"
        );
        if let Some(believable) = calendar.believable() {
            let mut absurd =
                entries.extract_if(.., |entry| !believable.contains(&entry.when.seconds()));
            if let Some(first) = absurd.next() {
                let (count, line) = (1 + absurd.count(), first.line);
                note(format!(
                    "{name}: {count} left out for a date far from all the others, the first at line {line}"
                ));
            }
        }
        entries.sort_by(|a, b| a.when.seconds().total_cmp(&b.when.seconds()));
        Ok((entries, series))
    }
}
