//! Alarm states, totals, events, and what the outputs save.

use jiff::Timestamp;
use rusqlite::{Connection, Row, params};

use super::{
    MAX_ROWS,
    columns::{Named, Time, execute, limit, newest, optional_time, select, time},
    error::Result,
};
use crate::api::{AlarmMemory, Event, Totals};

pub(super) fn write_alarm(db: &Connection, meter: &str, alarm: &AlarmMemory) -> Result<usize> {
    execute(
        db,
        "REPLACE INTO alarms VALUES (?, ?, ?, ?, ?, ?, ?)",
        params![
            meter,
            alarm.name,
            alarm.active,
            alarm.unacknowledged,
            alarm.since.map(Time),
            alarm.message,
            alarm.shelved_until.map(Time),
        ],
    )
}

pub(super) fn alarms(db: &Connection, meter: &str) -> Result<Vec<AlarmMemory>> {
    select(db, "SELECT * FROM alarms WHERE meter = ?", [meter], |row| {
        Ok(AlarmMemory {
            name: row.get(1)?,
            active: row.get(2)?,
            unacknowledged: row.get(3)?,
            since: optional_time(row, 4)?,
            message: row.get(5)?,
            shelved_until: optional_time(row, 6)?,
        })
    })
}

/// A figure that is not a number keeps its old value.
pub(super) fn write_totals(
    db: &Connection,
    meter: &str,
    liquid: &str,
    new: Totals,
) -> Result<usize> {
    let old = totals(db, meter)?.unwrap_or_default();
    let checked = |of: fn(&Totals) -> f64| {
        if of(&new).is_finite() {
            of(&new)
        } else {
            of(&old)
        }
    };
    execute(
        db,
        "REPLACE INTO totals VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
        params![
            meter,
            checked(|totals| totals.mass_kg),
            checked(|totals| totals.component_kg),
            checked(|totals| totals.component_litres),
            checked(|totals| totals.reverse_mass_kg),
            checked(|totals| totals.unmeasured_mass_kg),
            checked(|totals| totals.unmeasured_seconds),
            new.counted_until.map(Time),
            liquid,
        ],
    )
}

pub(super) fn totals_liquid(db: &Connection, meter: &str) -> Result<Option<String>> {
    let sql = "SELECT liquid FROM totals WHERE meter = ? AND liquid IS NOT NULL";
    Ok(select(db, sql, [meter], |row| row.get(0))?.pop())
}

pub(super) fn totals(db: &Connection, meter: &str) -> Result<Option<Totals>> {
    let mut rows = select(db, "SELECT * FROM totals WHERE meter = ?", [meter], |row| {
        Ok(Totals {
            mass_kg: row.get(1)?,
            component_kg: row.get(2)?,
            component_litres: row.get(3)?,
            proof_gallons: None,
            reverse_mass_kg: row.get(4)?,
            unmeasured_mass_kg: row.get(5)?,
            unmeasured_seconds: row.get(6)?,
            counted_until: optional_time(row, 7)?,
        })
    })?;
    Ok(rows.pop())
}

/// An event keeps its id, unless the daemon gave it while this file's higher ones could not be read.
pub(super) fn write_event(db: &Connection, event: &Event, uptime: i64) -> Result<usize> {
    execute(
        db,
        "INSERT INTO events (id, meter, time, kind, subject, message, actor, uptime, severity, alarm)
         VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        params![
            event.id.max(last_event_id(db)? + 1),
            event.meter,
            Time(event.time),
            Named(event.kind),
            event.subject,
            event.message,
            event.actor,
            event.kind.expires().then_some(uptime),
            event.severity.map(Named),
            event.alarm.as_ref().and_then(|alarm| serde_json::to_string(alarm).ok()),
        ],
    )
}

pub(super) fn renumber_event(db: &Connection, old: i64, new: i64) -> Result<usize> {
    execute(
        db,
        "UPDATE OR IGNORE events SET id = ? WHERE id = ?",
        [new, old],
    )
}

pub(super) fn last_event_id(db: &Connection) -> Result<i64> {
    let mut statement = db.prepare_cached("SELECT coalesce(max(id), 0) FROM events")?;
    Ok(statement.query_row([], |row| row.get(0))?)
}

fn read_event(row: &Row) -> rusqlite::Result<Event> {
    Ok(Event {
        id: row.get(0)?,
        meter: row.get(1)?,
        time: time(row, 2)?,
        kind: row.get::<_, Named<_>>(3)?.0,
        subject: row.get(4)?,
        message: row.get(5)?,
        actor: row.get(6)?,
        severity: row.get::<_, Option<Named<_>>>(8)?.map(|named| named.0),
        alarm: row
            .get::<_, Option<String>>("alarm")?
            .and_then(|json| serde_json::from_str(&json).ok()),
    })
}

pub(super) fn events_after(
    db: &Connection,
    meter: Option<&str>,
    id: i64,
    count: usize,
) -> Result<Vec<Event>> {
    let sql =
        "SELECT * FROM events WHERE id > ?1 AND (?2 IS NULL OR meter = ?2) ORDER BY id LIMIT ?3";
    select(
        db,
        sql,
        params![id, meter, limit(count, MAX_ROWS)],
        read_event,
    )
}

pub(super) fn events(db: &Connection, meter: Option<&str>, count: usize) -> Result<Vec<Event>> {
    newest(db, "events", meter, count, read_event)
}

pub(super) fn events_between(
    db: &Connection,
    meter: &str,
    (from, to): (Timestamp, Timestamp),
    count: usize,
) -> Result<Vec<Event>> {
    select(
        db,
        "SELECT * FROM events WHERE meter = ? AND time BETWEEN ? AND ? ORDER BY id DESC LIMIT ?",
        params![meter, Time(from), Time(to), limit(count, MAX_ROWS)],
        read_event,
    )
}

pub(super) fn output_state(db: &Connection, prefix: &str) -> Result<Vec<(String, String)>> {
    let sql = "SELECT key, value FROM output_state WHERE instr(key, ?) = 1";
    select(db, sql, [prefix], |row| Ok((row.get(0)?, row.get(1)?)))
}

pub(super) fn write_output_state(db: &Connection, key: &str, value: Option<&str>) -> Result<usize> {
    match value {
        Some(value) => execute(db, "REPLACE INTO output_state VALUES (?, ?)", [key, value]),
        None => execute(db, "DELETE FROM output_state WHERE key = ?", [key]),
    }
}
