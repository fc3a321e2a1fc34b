//! A fermentation's log, as the samples that a meter would have given.

use std::path::Path;

use anyhow::{Context, ensure};

use crate::{
    api::Reading,
    liquid::{Model, Wort},
    modbus::registers::Sample,
    monitor::{Accuracy, Composer},
    tools::{
        Note,
        convert::{
            converter::{Converter, State},
            first_extract::{Point, Survey},
            source::Source,
        },
        table::{self, Table, When},
    },
    units::Density,
};

/// The rows are sorted in memory.
const MAX_ROWS: usize = 1_000_000;

struct Entry {
    when: When,
    line: u64,
    state: State,
}

/// At least one row, oldest first.
pub(super) struct Log {
    entries: Vec<Entry>,
    converter: Converter,
}

impl Log {
    pub(super) fn read(
        path: &Path,
        options: &table::Options,
        model: &Model,
        note: Note<'_>,
    ) -> anyhow::Result<Self> {
        let mut table = Table::open(path, options)?;
        let (source, time) = (Source::find(&mut table, None)?, table.require_time()?);
        let name = table.name().to_owned();
        let (mut entries, mut skipped, mut first_trouble) = (Vec::new(), 0, None);
        while let Some(row) = table.next_row()? {
            let line = row.line();
            let when = time.read(row).map_err(|error| error.to_string());
            match when.and_then(|when| Ok((when, source.state(row)?))) {
                Ok((when, state)) => entries.push(Entry { when, line, state }),
                Err(trouble) => {
                    skipped += 1;
                    first_trouble.get_or_insert_with(|| format!("line {line}: {trouble}"));
                }
            }
            ensure!(
                entries.len() <= MAX_ROWS,
                "{name}: a replay takes at most {MAX_ROWS} rows"
            );
        }
        table.take_notes().into_iter().for_each(note);
        if let Some(trouble) = first_trouble {
            note(format!(
                "{name}: {skipped} unreadable, the first at {trouble}"
            ));
        }
        ensure!(
            !entries.is_empty(),
            "{name}: no row has both a time and a gravity"
        );
        entries.sort_by(|a, b| a.when.seconds().total_cmp(&b.when.seconds()));
        let converter = Converter {
            composer: Composer::new(model.clone()),
            accuracy: Accuracy::default(),
            wort: None,
        };
        Ok(Self { entries, converter })
    }

    pub(super) fn start(&self) -> When {
        self.entries[0].when
    }

    pub(super) fn first_wort(&self, note: Note<'_>) -> anyhow::Result<Wort> {
        let mut survey = Survey::default();
        for &Entry { when, line, state } in &self.entries {
            if let Some(plato) = self.converter.reading(state).apparent_extract_plato {
                let seconds = when.seconds();
                survey.add(Point {
                    seconds,
                    line,
                    plato,
                });
            }
        }
        survey.wort(note).context("give --original-extract")
    }

    /// Each row's age and its reading with no wort, which still has a gravity.
    pub(super) fn gravities(&self) -> impl Iterator<Item = (f64, Reading)> {
        (self.aged()).map(|(age, state)| (age, self.converter.reading(state)))
    }

    /// Each row's age and sample.
    pub(super) fn samples(&mut self, wort: Wort) -> impl Iterator<Item = (f64, Sample)> {
        self.converter.wort = Some(wort);
        let converter = &self.converter;
        self.aged().map(move |(age, state)| {
            let (density, temperature) = match state {
                State::Measured(density, temperature) => (density, temperature),
                // A gravity that this wort cannot have stays as it is, and the monitor refuses it.
                State::Referred(density, at, actual) => (converter.reading(state).density_kg_m3)
                    .map(Density::from_kg_m3)
                    .zip(actual)
                    .unwrap_or((density, at)),
            };
            (age, Sample::new(density, temperature))
        })
    }

    fn aged(&self) -> impl Iterator<Item = (f64, State)> {
        let start = self.start().seconds();
        (self.entries.iter()).map(move |entry| (entry.when.seconds() - start, entry.state))
    }
}
