//! Each meter's points, one a period.

use jiff::Timestamp;
use rusqlite::{Connection, Row, ToSql, params, params_from_iter};

use super::{
    MAX_POINTS,
    columns::{Named, Time, execute, limit, select, time},
    error::Result,
};
use crate::api::{Contents, HistoryPoint, PointFlow};

/// The columns of a point, which `history` and `curves` share.
pub(super) const POINT: &str = "time, quality, batch_id, batch_age_seconds, density_kg_m3, \
    calibration_offset_kg_m3, temperature_c, specific_gravity, mass_percent, mass_percent_low, \
    mass_percent_high, volume_percent, volume_percent_low, volume_percent_high, contents, \
    line_pressure_kpa, proof, gas_allowance_kg_m3";
pub(super) const POINT_VALUES: &str = "?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?";
/// The index of the first column selected after `POINT`.
pub(super) const AFTER_POINT: usize = 18;
/// The columns that only `history` has. They are written once.
pub(super) const FLOW: &str = "mass_flow_kg_s, mass_kg, component_kg, component_litres, \
    proof_gallons, unmeasured_mass_kg, reverse_mass_kg";

pub(super) fn read_flow(row: &Row, first: usize) -> rusqlite::Result<PointFlow> {
    Ok(PointFlow {
        mass_flow_kg_s: row.get(first)?,
        mass_kg: row.get(first + 1)?,
        component_kg: row.get(first + 2)?,
        component_litres: row.get(first + 3)?,
        proof_gallons: row.get(first + 4)?,
        unmeasured_mass_kg: row.get(first + 5)?,
        reverse_mass_kg: row.get(first + 6)?,
    })
}

pub(super) fn read_point(row: &Row) -> rusqlite::Result<HistoryPoint> {
    Ok(HistoryPoint {
        time: time(row, 0)?,
        quality: row.get::<_, Named<_>>(1)?.0,
        batch_id: row.get(2)?,
        batch_age_seconds: row.get(3)?,
        density_kg_m3: row.get(4)?,
        calibration_offset_kg_m3: row.get(5)?,
        temperature_c: row.get(6)?,
        specific_gravity: row.get(7)?,
        mass_percent: row.get(8)?,
        mass_percent_low: row.get(9)?,
        mass_percent_high: row.get(10)?,
        volume_percent: row.get(11)?,
        volume_percent_low: row.get(12)?,
        volume_percent_high: row.get(13)?,
        contents: row.get::<_, Option<Named<_>>>(14)?.map(|named| named.0),
        line_pressure_kpa: row.get(15)?,
        proof: row.get(16)?,
        gas_allowance_kg_m3: row.get(17)?,
        flow: None,
    })
}

/// Runs a statement whose parameters are `POINT` and then `rest`.
pub(super) fn write_point(
    db: &Connection,
    sql: &str,
    point: &HistoryPoint,
    rest: &[&dyn ToSql],
) -> Result<usize> {
    let values: [&dyn ToSql; AFTER_POINT] = [
        &Time(point.time),
        &point.quality.as_str(),
        &point.batch_id,
        &point.batch_age_seconds,
        &point.density_kg_m3,
        &point.calibration_offset_kg_m3,
        &point.temperature_c,
        &point.specific_gravity,
        &point.mass_percent,
        &point.mass_percent_low,
        &point.mass_percent_high,
        &point.volume_percent,
        &point.volume_percent_low,
        &point.volume_percent_high,
        &point.contents.map(Contents::as_str),
        &point.line_pressure_kpa,
        &point.proof,
        &point.gas_allowance_kg_m3,
    ];
    execute(db, sql, params_from_iter(values.iter().chain(rest)))
}

pub(super) fn find_meter(db: &Connection, name: &str) -> Result<Option<i64>> {
    Ok(
        select(db, "SELECT id FROM meters WHERE name = ?", [name], |row| {
            row.get(0)
        })?
        .pop(),
    )
}

pub(super) fn find_or_add_meter(db: &Connection, name: &str) -> Result<i64> {
    if let Some(id) = find_meter(db, name)? {
        return Ok(id);
    }
    execute(db, "INSERT INTO meters (name) VALUES (?)", [name])?;
    Ok(db.last_insert_rowid())
}

/// Adds a point, and tells whether more than `max_step` milliseconds went unrecorded before it.
pub(super) fn append(
    db: &Connection,
    meter_id: i64,
    point: &HistoryPoint,
    uptime: i64,
    max_step: i64,
) -> Result<bool> {
    let time = point.time.as_millisecond();
    let after_gap = !db
        .prepare_cached("SELECT 1 FROM history WHERE meter_id = ? AND time BETWEEN ? AND ?")?
        .exists([meter_id, time.saturating_sub(max_step), time])?;
    let sql = format!(
        "INSERT INTO history ({POINT}, meter_id, uptime, after_gap, {FLOW})
         VALUES ({POINT_VALUES}, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
    );
    let flow = point.flow.as_deref().copied().unwrap_or_default();
    let rest = params![
        meter_id,
        uptime,
        after_gap,
        flow.mass_flow_kg_s,
        flow.mass_kg,
        flow.component_kg,
        flow.component_litres,
        flow.proof_gallons,
        flow.unmeasured_mass_kg,
        flow.reverse_mass_kg
    ];
    write_point(db, &sql, point, rest)?;
    Ok(after_gap)
}

pub(super) fn between(
    db: &Connection,
    meter: &str,
    (from, to): (Timestamp, Timestamp),
    count: usize,
) -> Result<Vec<HistoryPoint>> {
    let sql = format!(
        "SELECT {POINT} FROM history WHERE meter_id = ? AND time BETWEEN ? AND ?
         ORDER BY time LIMIT ?"
    );
    let values = params![
        find_meter(db, meter)?,
        Time(from),
        Time(to),
        limit(count, MAX_POINTS)
    ];
    select(db, &sql, values, read_point)
}

/// Removes up to `most` rows from each table that were written before the uptime `before`.
pub(super) fn prune(db: &Connection, before: i64, most: usize) -> Result<()> {
    // Uptime grows with the id, so the search ends at the first row that stays.
    let mut last_expired = None;
    let mut oldest = db.prepare_cached("SELECT id, uptime FROM history ORDER BY id LIMIT ?")?;
    let mut rows = oldest.query([most as i64])?;
    while let Some(row) = rows.next()?
        && row.get::<_, i64>(1)? < before
    {
        last_expired = Some(row.get::<_, i64>(0)?);
    }
    drop(rows);
    execute(db, "DELETE FROM history WHERE id <= ?", [last_expired])?;
    for sql in [
        "DELETE FROM events WHERE id IN (SELECT id FROM events WHERE uptime < ? LIMIT ?)",
        "DELETE FROM rollups WHERE (meter_id, width, start) IN
         (SELECT meter_id, width, start FROM rollups WHERE uptime < ? LIMIT ?)",
    ] {
        execute(db, sql, [before, most as i64])?;
    }
    Ok(())
}
