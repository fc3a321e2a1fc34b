//! A recorded log as a timeline.

use std::collections::BTreeSet;

use anyhow::{Context, ensure};

use super::timeline::{End, Pipe, State, Timeline};
use crate::{
    liquid::water_density,
    tools::{
        Note,
        convert::{Converter, converter, source::Source},
        table::{Table, role},
    },
    units::{Density, Temperature},
};

const MAX_ROWS: usize = 2_000_000;

/// Reads the rest of a table, in any order of time. `note` is given what was assumed or left out.
pub(crate) fn replay(
    table: &mut Table,
    converter: &Converter,
    note: Note<'_>,
) -> anyhow::Result<Timeline> {
    let mut source = Source::find(table, None)?;
    if source.temperature.is_none() {
        source.temperature = Some(table.require(&role::TEMPERATURE)?);
    }
    let time = table.require_time()?;
    let flow = table.find_if_clear(&role::MASS_FLOW)?;
    let (entries, series) = table.read_log(&time, MAX_ROWS, note, |row| {
        let state = in_the_pipe(source.state(row)?, converter);
        let (density, temperature) = state.ok_or("the temperature cannot be read")?;
        let flow = flow.as_ref().map(|flow| flow.read(row)).transpose();
        Ok(State {
            density_kg_m3: density.kg_m3(),
            celsius: temperature.celsius(),
            flow_kg_s: flow
                .map_err(|error| error.to_string())?
                .map_or(0.0, |flow| flow.kg_s()),
            pipe: Pipe::Full,
        })
    })?;

    // One meter may see one batch after another, but not two tanks in turn.
    let numbers = Vec::from_iter(BTreeSet::from_iter(
        entries.iter().map(|entry| entry.series),
    ));
    let changes = entries
        .windows(2)
        .filter(|pair| pair[0].series != pair[1].series)
        .count();
    ensure!(
        changes <= numbers.len() || 10 * changes < entries.len(),
        "{}: {}",
        table.name(),
        series.refusal(&numbers)
    );

    let mut entries = entries.into_iter();
    let first = entries.next().context("there is no row to replay")?;
    let start = first.when.seconds();
    let later = entries.map(|entry| (entry.when.seconds() - start, entry.value));
    Ok(Timeline::new(first.value, later.collect(), End::Stay))
}

/// What a meter would measure. A gravity is referred to a fixed temperature, and its density is not.
fn in_the_pipe(state: converter::State, converter: &Converter) -> Option<(Density, Temperature)> {
    match state {
        converter::State::Measured(density, temperature) => Some((density, temperature)),
        converter::State::Referred(density, at, actual) => {
            let actual = actual?;
            // Beer, which the model may not cover, expands nearly as water does.
            let expansion = water_density(actual).kg_m3() / water_density(at).kg_m3();
            let modeled = converter.reading(state).density_kg_m3;
            let kg_m3 = modeled.unwrap_or(density.kg_m3() * expansion);
            Some((Density::from_kg_m3(kg_m3), actual))
        }
    }
}
