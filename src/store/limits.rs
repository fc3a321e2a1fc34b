//! Each change of a meter's limits.

use jiff::Timestamp;
use rusqlite::{Connection, Row, params};

use super::{
    columns::{Time, execute, select, time},
    error::Result,
};
use crate::api::LimitChange;

/// The most changes that one chart gets.
const MAX_CHANGES: i64 = 2_000;

/// Adds a change, unless the limits are the same as the last ones.
pub(super) fn write(db: &Connection, meter: &str, change: &LimitChange) -> Result<()> {
    let limits = serde_json::to_string(&change.limits).unwrap_or_default();
    let sql = "INSERT INTO limits SELECT NULL, ?1, ?2, ?3 WHERE ?3 IS NOT
        (SELECT limits FROM limits WHERE meter = ?1 ORDER BY time DESC, id DESC LIMIT 1)";
    execute(db, sql, params![meter, Time(change.time), limits]).map(drop)
}

/// The limits in force at `from` and the changes up to `to`, oldest first.
pub(super) fn between(
    db: &Connection,
    meter: &str,
    (from, to): (Timestamp, Timestamp),
) -> Result<Vec<LimitChange>> {
    let sql = "SELECT time, limits FROM limits WHERE meter = ?1 AND time <= ?3
        AND time >= coalesce((SELECT max(time) FROM limits WHERE meter = ?1 AND time <= ?2), ?2)
        ORDER BY time DESC, id DESC LIMIT ?4";
    let read = |row: &Row| {
        Ok(LimitChange {
            time: time(row, 0)?,
            limits: serde_json::from_str(&row.get::<_, String>(1)?).unwrap_or_default(),
        })
    };
    let mut changes = select(
        db,
        sql,
        params![meter, Time(from), Time(to), MAX_CHANGES],
        read,
    )?;
    changes.reverse();
    Ok(changes)
}
