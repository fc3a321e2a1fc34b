//! Moves history into and out of a batch, and reads it thinned for that purpose.

use jiff::Timestamp;
use rusqlite::{Connection, params};

use super::{
    columns::{Time, execute, optional_time, select},
    curve,
    error::Result,
    history::{self, AFTER_POINT, POINT, POINT_VALUES, read_point, write_point},
    ledger, rollup,
};
use crate::api::HistoryPoint;

/// Rows in memory at once.
const CHUNK: i64 = 500;
/// A thinned stretch has about this many points at most.
const MAX_THINNED: i64 = 20_000;
const MINUTE_MS: f64 = 60_000.0;
const HOUR_MS: f64 = 60.0 * MINUTE_MS;

/// Offers each point from `from` to `to` that has no other batch to this one. `judge` takes the
/// batch off those that are not its own, and works each out again. An id of 0 is the newest batch.
pub(super) fn relabel(
    db: &Connection,
    (meter, batch_id): (&str, i64),
    (from, to): (Timestamp, Timestamp),
    judge: &dyn Fn(&mut HistoryPoint),
) -> Result<()> {
    let batch_id = match batch_id {
        0 => db.query_row("SELECT max(id) FROM batches", [], |row| row.get(0))?,
        id => id,
    };
    let offer = |point: &mut HistoryPoint| {
        point.batch_id = Some(batch_id);
        judge(point);
        curve::offer(db, point)
    };
    // The lasting copy may be all that is left of a point. So one that leaves its batch is kept
    // under the batch's id with a minus sign, for any batch of the meter that covers it later.
    let theirs = "time BETWEEN ?1 AND ?2 AND batch_id IN
                  (SELECT ?3 UNION SELECT -id FROM batches WHERE meter = ?4)";
    let values = params![Time(from), Time(to), batch_id, meter];
    let sql = format!("SELECT {POINT} FROM curves WHERE {theirs} ORDER BY time");
    let points = select(db, &sql, values, read_point)?;
    execute(db, &format!("DELETE FROM curves WHERE {theirs}"), values)?;
    let sql = "SELECT coalesce(max(slot), 0) + 1 FROM curves WHERE batch_id = ?";
    let free_slot: i64 = db.query_row(sql, [-batch_id], |row| row.get(0))?;
    for (index, mut point) in (0..).zip(points) {
        let kept = HistoryPoint {
            batch_id: Some(-batch_id),
            ..point.clone()
        };
        offer(&mut point)?;
        if point.batch_id.is_none() {
            let sql = format!("INSERT INTO curves ({POINT}, slot) VALUES ({POINT_VALUES}, ?)");
            write_point(db, &sql, &kept, params![free_slot + index])?;
        }
    }

    let Some(meter_id) = history::find_meter(db, meter)? else {
        return Ok(());
    };
    let read = format!(
        "SELECT {POINT}, id FROM history INDEXED BY history_by_meter
         WHERE meter_id = ?1 AND time BETWEEN ?2 AND ?4 AND (time > ?2 OR id > ?3)
         AND coalesce(batch_id, ?5) = ?5 ORDER BY time, id LIMIT ?6"
    );
    let write = format!("UPDATE history SET ({POINT}) = ({POINT_VALUES}) WHERE id = ?");
    let (mut first, mut done) = (None, (from, i64::MIN));
    loop {
        let values = params![meter_id, Time(done.0), done.1, Time(to), batch_id, CHUNK];
        let chunk = select(db, &read, values, |row| {
            Ok((read_point(row)?, row.get(AFTER_POINT)?))
        })?;
        if chunk.is_empty() {
            break;
        }
        for (mut point, id) in chunk {
            offer(&mut point)?;
            write_point(db, &write, &point, params![id])?;
            first.get_or_insert(point.time);
            done = (point.time, id);
        }
    }
    match first {
        Some(first) => rollup::rebuild(
            db,
            meter_id,
            first.as_millisecond(),
            done.0.as_millisecond(),
        ),
        None => Ok(()),
    }
}

pub(super) fn lasting(
    db: &Connection,
    meter: &str,
    (from, to): (Timestamp, Timestamp),
) -> Result<Vec<HistoryPoint>> {
    let sql = format!(
        "SELECT {POINT} FROM curves WHERE time BETWEEN ?1 AND ?2 AND batch_id IN
         (SELECT id FROM batches WHERE meter = ?3 UNION SELECT -id FROM batches WHERE meter = ?3)
         ORDER BY time LIMIT ?4"
    );
    select(
        db,
        &sql,
        params![Time(from), Time(to), meter, MAX_THINNED],
        read_point,
    )
}

/// Points at least `step` milliseconds apart, and the last one. Oldest first.
pub(super) fn thinned(
    db: &Connection,
    meter: &str,
    (from, to): (i64, i64),
    step: f64,
) -> Result<Vec<HistoryPoint>> {
    let meter_id = history::find_meter(db, meter)?;
    let one = |order: &str, from: i64| {
        let sql = format!(
            "SELECT {POINT} FROM history WHERE meter_id = ? AND time BETWEEN ? AND ?
             ORDER BY time {order} LIMIT 1"
        );
        select(db, &sql, params![meter_id, from, to], read_point).map(|mut rows| rows.pop())
    };
    let (Some(first), Some(last)) = (one("ASC", from)?, one("DESC", from)?) else {
        return Ok(Vec::new());
    };
    let length = last.time.as_millisecond() - first.time.as_millisecond();
    let step = (step as i64).max(length / MAX_THINNED).max(1);
    let mut next = first.time.as_millisecond() + step;
    let mut points = vec![first];
    while let Some(point) = one("ASC", next)? {
        next = point.time.as_millisecond() + step;
        points.push(point);
    }
    if points.last().is_some_and(|point| point.time < last.time) {
        points.push(last);
    }
    Ok(points)
}

/// What tells a restarted monitor about its tank: the last hours, and with no batch running also
/// the month before them, though nothing from an earlier batch. Gives that batch's end too.
pub(super) fn recent(
    db: &Connection,
    meter: &str,
    time_scale: f64,
) -> Result<(Vec<HistoryPoint>, Option<Timestamp>)> {
    let sql = "SELECT (SELECT max(ended) FROM batches WHERE meter = ?1),
               (SELECT max(time) FROM history WHERE meter_id = ?2)";
    let values = params![meter, history::find_meter(db, meter)?];
    let (ended, last) = db.query_row(sql, values, |row| {
        Ok((optional_time(row, 0)?, optional_time(row, 1)?))
    })?;
    let Some(last) = last.map(Timestamp::as_millisecond) else {
        return Ok((Vec::new(), ended));
    };
    let after_end = ended.map_or(i64::MIN, |time| time.as_millisecond() + 1);
    let ago = |hours: f64| (last - (hours * HOUR_MS / time_scale) as i64).max(after_end);
    let mut points = Vec::new();
    if ledger::running_batch(db, meter)?.is_none() {
        let month = (ago(30.0 * 24.0), ago(14.0).saturating_sub(1));
        points = thinned(db, meter, month, 10.0 * MINUTE_MS / time_scale)?;
    }
    points.extend(thinned(
        db,
        meter,
        (ago(14.0), last),
        2.0 * MINUTE_MS / time_scale,
    )?);
    Ok((points, ended))
}
