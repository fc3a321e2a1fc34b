//! A recorded log as a timeline.

use anyhow::{Context, ensure};

use super::timeline::{End, Pipe, State, Timeline};
use crate::{
    liquid::{density_at_20c, water_density},
    tools::{
        Note,
        table::{CellError, Heaviness, Table, role},
    },
    units::{Density, Temperature},
};

const MAX_ROWS: usize = 2_000_000;

/// Reads the rest of a table, in any order of time. `note` is given what was assumed or left out.
pub(crate) fn replay(table: &mut Table, note: Note<'_>) -> anyhow::Result<Timeline> {
    let name = table.name().to_owned();
    let density = table.require(&role::DENSITY)?;
    let temperature = table.require(&role::TEMPERATURE)?;
    let time = table.require_time()?;
    let flow = table.find_if_clear(&role::MASS_FLOW)?;

    let (mut points, mut skipped, mut first_problem) = (Vec::new(), 0_u64, None);
    while let Some(row) = table.next_row()? {
        let read = || -> Result<_, CellError> {
            let temperature = temperature.read(row)?;
            let flow = flow.as_ref().map(|flow| flow.read(row)).transpose()?;
            let state = State {
                density_kg_m3: in_the_pipe(density.read(row)?, temperature).kg_m3(),
                celsius: temperature.celsius(),
                flow_kg_s: flow.map_or(0.0, |flow| flow.kg_s()),
                pipe: Pipe::Full,
            };
            Ok((time.read(row)?.seconds(), state))
        };
        match read() {
            Ok(point) => points.push(point),
            Err(problem) => {
                skipped += 1;
                first_problem.get_or_insert(problem);
            }
        }
        ensure!(points.len() <= MAX_ROWS, "{name} has over {MAX_ROWS} rows");
    }
    table.take_notes().into_iter().for_each(note);
    if let Some(problem) = first_problem {
        note(format!("rows left out: {skipped}; in the first, {problem}"));
    }

    points.sort_by(|(one, _), (other, _)| one.total_cmp(other));
    let mut points = points.into_iter();
    let (start, first) = (points.next()).with_context(|| format!("{name} has no row to replay"))?;
    let later = points.map(|(seconds, state)| (seconds - start, state));
    Ok(Timeline::new(first, later.collect(), End::Stay))
}

/// A gravity is referred to 20 °C, and a meter's density is not. Beer expands nearly as water does.
fn in_the_pipe(heaviness: Heaviness, temperature: Temperature) -> Density {
    match heaviness {
        Heaviness::Density(density) => density,
        Heaviness::Gravity(gravity) => {
            let water_at_20c = water_density(Temperature::from_celsius(20.0));
            let expansion = water_density(temperature).kg_m3() / water_at_20c.kg_m3();
            Density::from_kg_m3(density_at_20c(gravity).kg_m3() * expansion)
        }
    }
}
