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
    first_extract::{Point, Survey},
    input::Input,
    pipeline,
    source::{Observation, Source},
    summary::Summary,
};
use crate::{
    api::{Quality, Reading},
    liquid::Wort,
    tools::{
        Note,
        destination::{Destination, identity},
        table::{self, Dialect, Row, Table, Writer},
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
    pub table: table::Options,
    /// Makes a progress bar visible.
    pub show_progress: fn(&ProgressBar),
}

pub(crate) fn run(
    options: &Options<'_>,
    mut converter: Converter,
    note: Note<'_>,
) -> anyhow::Result<Summary> {
    let mut input = Input::open(options.input)?;
    let inputs = [Some(options.input), options.liquid_file];
    let inputs = Vec::from_iter(inputs.into_iter().flatten().filter_map(identity));
    let destination = Destination::open(options.output, options.force, &inputs)?;
    let wants_first = converter.composer.model().is_fermentation() && converter.wort.is_none();
    if wants_first {
        input.make_rewindable()?;
        converter.wort = first_wort(&mut input, options, &converter, note)?;
    }

    let (mut table, bar) = input.table(&options.table)?;
    let source = Source::find(&mut table, options.temperature);
    table.take_notes().into_iter().for_each(note);
    let mut source = source?;
    source.note_temperature(&table, note);
    if options.json {
        source.time = table.find_time_if_clear()?;
        let notes = table.take_notes();
        if !wants_first {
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
    let mut summary = Summary::default();
    let converted = pipeline::run(
        |batch: &mut Batch| batch.fill(&mut table, &source),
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

/// Reads the whole log once, for its original extract. Without one, gravity is still converted.
fn first_wort(
    input: &mut Input,
    options: &Options<'_>,
    converter: &Converter,
    note: Note<'_>,
) -> anyhow::Result<Option<Wort>> {
    let (mut table, bar) = input.table(&options.table)?;
    let source = Source::find(&mut table, options.temperature)?;
    // The second reading of the file will say all this.
    table.take_notes();
    let time = table.find_time_if_clear()?;
    table.take_notes().into_iter().for_each(note);
    (options.show_progress)(&bar);
    let mut survey = Survey::default();
    while let Some(time) = &time
        && let Some(row) = table.next_row()?
    {
        if let (Ok(when), Ok(state)) = (time.read(row), source.state(row))
            && let Some(plato) = converter.reading(state).apparent_extract_plato
        {
            survey.add(Point {
                seconds: when.seconds(),
                line: row.line(),
                plato,
            });
        }
    }
    bar.finish_and_clear();
    let explain = |why| note(format!("the original extract is not known: {why}"));
    Ok(survey.wort(note).map_err(explain).ok())
}

impl Batch {
    /// Gives `false` at the end of the table.
    fn fill(&mut self, table: &mut Table, source: &Source) -> anyhow::Result<bool> {
        self.observations.clear();
        self.rows.retain(|row| row.size() <= MAX_KEPT_ROW_BYTES);
        self.rows.resize_with(BATCH_ROWS, Row::default);
        let mut bytes = 0;
        for row in &mut self.rows {
            if !table.read_into(row)? {
                return Ok(false);
            }
            self.observations.push(source.observe(row));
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
            Ok(state) => converter.reading(*state),
            Err(reason) => converter.composer.refusal(Quality::Invalid, reason),
        };
        converter.complete(&mut reading, observation.sound_speed);
        reading.time = observation.time;
        summary.count(row.line(), &reading);
        write(row, &reading)?;
    }
    Ok(())
}
