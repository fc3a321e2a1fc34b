//! Converts a file, a batch of rows at a time.

use std::{
    io::{self, Write},
    path::Path,
};

use anyhow::Context;

use super::{
    Args,
    converter::Converter,
    fields::Layout,
    first_extract::{Point, Survey},
    input::{self, Input},
    pipeline,
    source::{Observation, Source},
    summary::Summary,
};
use crate::{
    api::{Quality, Reading},
    cli::{
        destination::{Destination, identity},
        output,
    },
    liquid::Wort,
    tools::table::{Dialect, Row, Table, Writer},
};

const BATCH_ROWS: usize = 1024;
const BATCH_BYTES: usize = 256 * 1024;
/// Rows are reused, but not one that has grown this large.
const MOST_KEPT_ROW_BYTES: usize = 2048;

#[derive(Default)]
struct Batch {
    /// The first `observations.len()` of them are in use.
    rows: Vec<Row>,
    observations: Vec<Observation>,
    text: Vec<u8>,
    summary: Summary,
}

pub(super) fn run(path: &Path, args: &Args, mut converter: Converter) -> anyhow::Result<()> {
    let mut input = Input::open(path)?;
    let inputs = [Some(path), args.model.liquid_file()];
    let inputs = Vec::from_iter(inputs.into_iter().flatten().filter_map(identity));
    let destination = Destination::open(args.output.as_deref(), args.force, &inputs)?;
    let wants_first = converter.composer.model().is_fermentation() && converter.wort.is_none();
    if wants_first {
        input.make_rewindable()?;
        converter.wort = first_wort(&mut input, args, &converter)?;
    }

    let (mut table, bar) = input.table(&args.table)?;
    let source = Source::find(&mut table, args.temperature);
    table.take_notes().into_iter().for_each(output::note);
    let mut source = source?;
    source.note_temperature(&table);
    if args.json {
        source.time = table.find_time_if_clear()?;
        let notes = table.take_notes().into_iter();
        notes.filter(|_| !wants_first).for_each(output::note);
    }

    let mut dialect = table.dialect();
    let layout =
        (!args.json).then(|| Layout::new(table.header(), &source, converter.composer.model()));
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
        input::show(&bar);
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
    table.take_notes().into_iter().for_each(output::note);
    converted?;
    destination.finish()?;
    output::note(summary);
    Ok(())
}

const CANNOT_WRITE: &str = "cannot write the output";

/// Reads the whole log once, for its original extract. Without one, gravity is still converted.
fn first_wort(
    input: &mut Input,
    args: &Args,
    converter: &Converter,
) -> anyhow::Result<Option<Wort>> {
    let (mut table, bar) = input.table(&args.table)?;
    let source = Source::find(&mut table, args.temperature)?;
    // The second reading of the file will say all this.
    table.take_notes();
    let time = table.find_time_if_clear()?;
    table.take_notes().into_iter().for_each(output::note);
    input::show(&bar);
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
    let explain = |why| output::note(format_args!("the original extract is not known: {why}"));
    Ok(survey.wort().map_err(explain).ok())
}

impl Batch {
    /// Gives `false` at the end of the table.
    fn fill(&mut self, table: &mut Table, source: &Source) -> anyhow::Result<bool> {
        self.observations.clear();
        self.rows.retain(|row| row.size() <= MOST_KEPT_ROW_BYTES);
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
