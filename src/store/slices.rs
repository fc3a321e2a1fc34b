//! What has flowed through each line.

use jiff::Timestamp;
use rusqlite::{Connection, Row, ToSql, params, params_from_iter};

use super::{
    columns::{Time, execute, select, time},
    error::Result,
};
use crate::api::{Conditions, CountedAs, FlowCheckpoint, Slice, Tally};

/// Slices outside every batch are kept at most this long, which is how far back a batch can still
/// be started with its totals.
const MAX_AGE_MILLISECONDS: i64 = 35 * 86_400_000;

const COLUMNS: &str = "id, started, ended, product, calibration_id, density_kg_m3, temperature_c, \
    pressure_kpa, peak_kg_s, steps, mass_drift_kg, component_drift_kg, calibrated";
const FIRST_SUM: usize = 13;

fn columns() -> String {
    format!("{COLUMNS}, {}", Tally::NAMES.join(", "))
}

fn read(row: &Row) -> rusqlite::Result<(i64, Slice)> {
    let mut sums = Tally::default().to_array();
    for (index, sum) in sums.iter_mut().enumerate() {
        *sum = row.get(FIRST_SUM + index)?;
    }
    let conditions = match (row.get(5)?, row.get(6)?) {
        (Some(density_kg_m3), Some(temperature_c)) => Some(Conditions {
            density_kg_m3,
            is_calibrated: row.get(12)?,
            temperature_c,
            pressure_kpa: row.get(7)?,
        }),
        _ => None,
    };
    let slice = Slice {
        start: time(row, 1)?,
        end: time(row, 2)?,
        counted_as: CountedAs {
            product: row.get(3)?,
            correction: row.get(4)?,
        },
        conditions,
        peak_kg_s: row.get(8)?,
        steps: row.get(9)?,
        drift: [row.get(10)?, row.get(11)?],
        tally: Tally::from_array(sums),
    };
    Ok((row.get(0)?, slice))
}

fn write(db: &Connection, id: Option<i64>, slice: &Slice, rest: [i64; 2]) -> Result<()> {
    let (conditions, sums) = (slice.conditions, slice.tally.to_array());
    let values: [&dyn ToSql; FIRST_SUM] = [
        &id,
        &Time(slice.start),
        &Time(slice.end),
        &slice.counted_as.product,
        &slice.counted_as.correction,
        &conditions.map(|each| each.density_kg_m3),
        &conditions.map(|each| each.temperature_c),
        &conditions.and_then(|each| each.pressure_kpa),
        &slice.peak_kg_s,
        &slice.steps,
        &slice.drift[0],
        &slice.drift[1],
        &conditions.map(|each| each.is_calibrated),
    ];
    let values = (values.into_iter())
        .chain(sums.iter().map(|sum| sum as &dyn ToSql))
        .chain(rest.iter().map(|value| value as &dyn ToSql));
    let sql = format!(
        "REPLACE INTO slices ({}, meter_id, uptime) VALUES ({}?, ?)",
        columns(),
        "?, ".repeat(FIRST_SUM + sums.len())
    );
    execute(db, &sql, params_from_iter(values)).map(drop)
}

/// Adds slices, joining steady ones. None is joined across one of the `borders`, so that counting
/// a batch again gives the same total.
pub(super) fn append(
    db: &Connection,
    (meter_id, uptime): (i64, i64),
    slices: &[Slice],
    borders: &[Timestamp],
) -> Result<()> {
    let Some(first) = slices.first() else {
        return Ok(());
    };
    let sql = format!(
        "SELECT {} FROM slices WHERE meter_id = ? AND ended = ? ORDER BY id DESC LIMIT 1",
        columns()
    );
    let stored = select(db, &sql, params![meter_id, Time(first.start)], read)?.pop();
    let mut last = stored.map(|(id, slice)| (Some(id), slice));
    for slice in slices {
        if let Some((_, last)) = &mut last
            && !(borders.iter()).any(|border| (last.start..slice.end).contains(border))
            && last.join(slice)
        {
            continue;
        }
        if let Some((id, whole)) = last.replace((None, slice.clone())) {
            write(db, id, &whole, [meter_id, uptime])?;
        }
    }
    last.map_or(Ok(()), |(id, slice)| {
        write(db, id, &slice, [meter_id, uptime])
    })
}

/// Visits the slices between two times in order. Time that none covers is given as a gap.
pub(super) fn each_between(
    db: &Connection,
    meter_id: i64,
    (from, to): (Timestamp, Timestamp),
    mut visit: impl FnMut(Slice),
) -> Result<()> {
    let sql = format!(
        "SELECT {} FROM slices WHERE meter_id = ? AND ended >= ? ORDER BY ended, id",
        columns()
    );
    let mut statement = db.prepare_cached(&sql)?;
    let mut covered = from;
    for row in statement.query_map(params![meter_id, Time(from)], read)? {
        let (_, slice) = row?;
        if slice.start > covered {
            visit(Slice::gap(covered, slice.start));
        }
        if slice.start >= to {
            break;
        }
        covered = covered.max(slice.end);
        visit(slice);
    }
    Ok(())
}

pub(super) fn write_checkpoint(db: &Connection, meter: &str, at: FlowCheckpoint) -> Result<()> {
    let values = params![
        meter,
        Time(at.time),
        at.meter_total_kg,
        at.flow_kg_s,
        at.peak_kg_s
    ];
    execute(
        db,
        "REPLACE INTO flow_checkpoints VALUES (?, ?, ?, ?, ?)",
        values,
    )
    .map(drop)
}

pub(super) fn checkpoint(db: &Connection, meter: &str) -> Result<Option<FlowCheckpoint>> {
    let sql = "SELECT * FROM flow_checkpoints WHERE meter = ?";
    let read = |row: &Row| {
        Ok(FlowCheckpoint {
            time: time(row, 1)?,
            meter_total_kg: row.get(2)?,
            flow_kg_s: row.get(3)?,
            peak_kg_s: row.get(4)?,
        })
    };
    Ok(select(db, sql, [meter], read)?.pop())
}

/// Removes up to `count` old slices. Those of a batch are marked to be kept instead.
pub(super) fn prune(db: &Connection, uptime: i64, retention: i64, count: usize) -> Result<()> {
    let before = uptime.saturating_sub(retention.min(MAX_AGE_MILLISECONDS));
    let sql = "SELECT id, EXISTS (
            SELECT 1 FROM batches JOIN meters ON meters.name = batches.meter
            WHERE meters.id = slices.meter_id AND batches.started <= slices.ended
                AND (batches.ended IS NULL OR batches.ended >= slices.started))
        FROM slices WHERE uptime < ? LIMIT ?";
    let read = |row: &Row| Ok((row.get::<_, i64>(0)?, row.get(1)?));
    for (id, is_of_batch) in select(db, sql, [before, count as i64], read)? {
        let sql = if is_of_batch {
            "UPDATE slices SET uptime = NULL WHERE id = ?"
        } else {
            "DELETE FROM slices WHERE id = ?"
        };
        execute(db, sql, [id])?;
    }
    Ok(())
}
