//! A fermentation's log, as the samples that a meter would have given.

use std::path::Path;

use anyhow::{Context, ensure};

use crate::{
    api::Reading,
    liquid::{Model, Wort},
    modbus::registers::Sample,
    tools::{
        Note,
        convert::{
            converter::{Converter, State},
            first_extract::{Point, Survey},
            series::Batches,
            source::Source,
        },
        table::{self, Entry, Table, When},
    },
    units::Density,
};

/// The rows are sorted in memory.
const MAX_ROWS: usize = 1_000_000;

/// At least one row, oldest first.
pub(super) struct Log {
    entries: Vec<Entry<State>>,
    batches: Batches,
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
        let source = Source::find(&mut table, None)?;
        table.prefer_fullest_time();
        let time = table.require_time()?;
        let (entries, series) = table.read_log(&time, MAX_ROWS, note, |row| source.state(row))?;
        let converter = Converter::new(model.clone(), None);
        let batches = Batches::survey(|add| {
            for (place, entry) in (0..).zip(&entries) {
                if let Some(plato) = converter.reading(entry.value).apparent_extract_plato {
                    add(
                        entry.series,
                        Point {
                            seconds: Some(entry.when.seconds()),
                            place,
                            line: entry.line,
                            plato,
                        },
                    );
                }
            }
            Ok(())
        })?;
        let (name, numbers) = (table.name(), batches.numbers());
        ensure!(numbers.len() <= 1, "{name}: {}", series.refusal(&numbers));
        let mut log = Self {
            entries,
            converter,
            batches,
        };
        if let Some(survey) = log.survey() {
            if options.column("batch") != Some("none") {
                survey.check_single().context(name.to_owned())?;
            }
            survey.left_out().into_iter().for_each(note);
            let last_unsettled =
                (0..log.entries.len()).rfind(|&place| survey.is_unsettled(place as u64));
            log.entries
                .drain(..last_unsettled.map_or(0, |place| place + 1));
        }
        Ok(log)
    }

    fn survey(&self) -> Option<&Survey> {
        Some(self.batches.survey_of(*self.batches.numbers().first()?))
    }

    pub(super) fn start(&self) -> When {
        self.entries[0].when
    }

    pub(super) fn first_wort(
        &self,
        added: Option<crate::api::Substance>,
        note: Note<'_>,
    ) -> anyhow::Result<Wort> {
        let survey = self
            .survey()
            .context("no row has a gravity that a fermentation can have")?;
        let wort = survey.wort(added).context("give --original-extract")?;
        note(survey.describe(&wort));
        Ok(wort)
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
        (self.entries.iter()).map(move |entry| (entry.when.seconds() - start, entry.value))
    }
}
