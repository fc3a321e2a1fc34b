//! Converts a file, a batch of rows at a time.

use std::{
    io::{self, Write},
    path::Path,
};

use anyhow::Context;
use indicatif::ProgressBar;

use super::{
    converter::Converter,
    fields::Layout,
    first_extract::Point,
    input::Input,
    pipeline,
    series::Batches,
    source::{Observation, Source},
    summary::Summary,
};
use crate::{
    api::{Quality, Reading},
    tools::{
        Note,
        destination::{Destination, identity},
        table::{self, Dialect, Row, Table, When, Writer},
    },
    units::Temperature,
};

const BATCH_ROWS: usize = 1024;
const BATCH_BYTES: usize = 256 * 1024;
/// Rows are reused, but not one that has grown this large.
const MAX_KEPT_ROW_BYTES: usize = 2048;

#[derive(Default)]
struct Batch {
    /// The first `observations.len()` of them are in use.
    rows: Vec<Row>,
    observations: Vec<Observation>,
    text: Vec<u8>,
    summary: Summary,
}

pub(crate) struct Options<'a> {
    /// `-` is standard input.
    pub input: &'a Path,
    /// The liquid file in use, which must not be overwritten either.
    pub liquid_file: Option<&'a Path>,
    /// `None` is standard output.
    pub output: Option<&'a Path>,
    pub force: bool,
    pub json: bool,
    /// The temperature of every row.
    pub temperature: Option<Temperature>,
    /// What made each step in a fermentation's log.
    pub added: Option<crate::api::Substance>,
    pub table: table::Options,
    /// Makes a progress bar visible.
    pub show_progress: fn(&ProgressBar),
}

pub(crate) fn run(
    options: &Options<'_>,
    converter: Converter,
    note: Note<'_>,
) -> anyhow::Result<Summary> {
    let mut input = Input::open(options.input)?;
    let inputs = [Some(options.input), options.liquid_file];
    let inputs = Vec::from_iter(inputs.into_iter().flatten().filter_map(identity));
    let destination = Destination::open(options.output, options.force, &inputs)?;
    let mut batches = None;
    if converter.composer.model().is_fermentation() {
        input.make_rewindable()?;
        batches = Some(survey(&mut input, options, &converter, note)?);
    }

    let (mut table, bar) = input.table(&options.table)?;
    let source = Source::find(&mut table, options.temperature);
    table.take_notes().into_iter().for_each(note);
    let mut source = source?;
    source.note_temperature(&table, note);
    if options.json {
        source.time = table.find_time_if_clear()?;
        let notes = table.take_notes();
        if batches.is_none() || converter.wort.is_some() {
            notes.into_iter().for_each(note);
        }
    }

    let mut dialect = table.dialect();
    let layout = (!options.json)
        .then(|| Layout::new(table.header(), &source, converter.composer.model(), note));
    if let Some(layout) = &layout {
        // A mark helps Excel open a file, but would trip the next program in a pipe.
        dialect.byte_order_mark &= matches!(destination, Destination::Draft { .. });
        let mut writer = Writer::new(destination.file(), dialect);
        (layout
            .write_header(&mut writer)
            .and_then(|()| writer.finish()))
        .context(CANNOT_WRITE)?;
        dialect.byte_order_mark = false;
    }

    if !destination.is_terminal() {
        (options.show_progress)(&bar);
    }
    let mut series = table.series()?;
    let mut time = None;
    if batches.as_ref().is_some_and(Batches::has_steps) {
        table.prefer_fullest_time();
        time = table.find_time_if_clear()?;
        table.take_notes();
    }
    let mut observe = |row: &Row| {
        let Some(batches) = &batches else {
            return source.observe(row, converter.wort);
        };
        let number = series.number(row);
        let found = batches.wort_at(number, row.place()).and_then(|wort| {
            let Some(balance) = wort.and(batches.balance_of(number)) else {
                return Ok((wort, None));
            };
            let when = time.as_ref().and_then(|time| time.read(row).ok());
            let stage = balance.stage_at(when.map(When::seconds))?;
            Ok((Some(stage.wort), Some(stage)))
        });
        match found {
            Ok((wort, stage)) => Observation {
                stage,
                ..source.observe(row, wort)
            },
            Err(reason) => Observation {
                state: Err(reason),
                ..source.observe(row, None)
            },
        }
    };
    let mut summary = Summary::default();
    let converted = pipeline::run(
        |batch: &mut Batch| batch.fill(&mut table, &mut observe),
        // Writing to memory cannot fail.
        |batch| _ = batch.convert(&converter, layout.as_ref(), dialect),
        |batch| {
            summary.merge(std::mem::take(&mut batch.summary));
            (destination.file().write_all(&batch.text)).context(CANNOT_WRITE)
        },
    );
    bar.finish_and_clear();
    table.take_notes().into_iter().for_each(note);
    converted?;
    destination.finish()?;
    Ok(summary)
}

const CANNOT_WRITE: &str = "cannot write the output";

/// Reads the whole log, for the original extract of each batch in it. Without one, gravity is
/// still converted. It also finds the additions.
fn survey(
    input: &mut Input,
    options: &Options<'_>,
    converter: &Converter,
    note: Note<'_>,
) -> anyhow::Result<Batches> {
    let (mut series, is_given) = (None, converter.wort.is_some());
    let mut batches = Batches::survey(|add| {
        let (mut table, bar) = input.table(&options.table)?;
        let source = Source::find(&mut table, options.temperature)?;
        // The last reading of the file will say all this.
        table.take_notes();
        table.prefer_fullest_time();
        let time = table.find_time_if_clear()?;
        if series.is_none() && !is_given {
            table.take_notes().into_iter().for_each(note);
        }
        let series = series.insert(table.series()?);
        if time.is_none() {
            return Ok(());
        }
        (options.show_progress)(&bar);
        while let Some(row) = table.next_row()? {
            let number = series.number(row);
            if let Ok(state) = source.state(row)
                && let Some(plato) = converter
                    .reading_in(state, None, None)
                    .apparent_extract_plato
            {
                let when = time.as_ref().and_then(|time| time.read(row).ok());
                add(
                    number,
                    Point {
                        seconds: when.map(When::seconds),
                        place: row.place(),
                        line: row.line(),
                        plato,
                    },
                );
            }
        }
        Ok(())
    })?;
    batches.added = options.added;
    let series = series.context("the log was not read")?;
    if is_given {
        batches.check_shared(&series, note)?;
        batches.given = converter.wort;
    } else {
        batches.measure(&series, note);
    }
    batches.find_steps(converter.composer.model(), note);
    Ok(batches)
}

impl Batch {
    /// Gives `false` at the end of the table.
    fn fill(
        &mut self,
        table: &mut Table,
        mut observe: impl FnMut(&Row) -> Observation,
    ) -> anyhow::Result<bool> {
        self.observations.clear();
        self.rows.retain(|row| row.size() <= MAX_KEPT_ROW_BYTES);
        self.rows.resize_with(BATCH_ROWS, Row::default);
        let mut bytes = 0;
        for row in &mut self.rows {
            if !table.read_into(row)? {
                return Ok(false);
            }
            self.observations.push(observe(row));
            bytes += row.size();
            if bytes > BATCH_BYTES {
                break;
            }
        }
        Ok(true)
    }

    /// Writes CSV in this layout, or JSON without one.
    fn convert(
        &mut self,
        converter: &Converter,
        layout: Option<&Layout>,
        dialect: Dialect,
    ) -> io::Result<()> {
        self.text.clear();
        let rows = self.rows.iter().zip(&self.observations);
        let Some(layout) = layout else {
            return each_reading(rows, converter, &mut self.summary, |_, reading| {
                serde_json::to_writer(&mut self.text, reading)?;
                self.text.write_all(b"\n")
            });
        };
        let mut writer = Writer::new(&mut self.text, dialect);
        each_reading(rows, converter, &mut self.summary, |row, reading| {
            layout.write(row, reading, &mut writer)
        })?;
        writer.finish()
    }
}

fn each_reading<'a>(
    rows: impl Iterator<Item = (&'a Row, &'a Observation)>,
    converter: &Converter,
    summary: &mut Summary,
    mut write: impl FnMut(&Row, &Reading) -> io::Result<()>,
) -> io::Result<()> {
    for (row, observation) in rows {
        let mut reading = match &observation.state {
            Ok(state) => converter.reading_in(*state, observation.wort, observation.pressure),
            Err(reason) => converter.composer.refusal(Quality::Invalid, reason),
        };
        if let (Some(stage), Ok(state)) = (&observation.stage, &observation.state) {
            stage.widen(&mut reading, |wort| {
                converter.reading_in(*state, Some(wort), observation.pressure)
            });
        }
        converter.complete(&mut reading, observation.sound_speed);
        reading.time = observation.time;
        summary.count(row.line(), &reading);
        write(row, &reading)?;
    }
    Ok(())
}
