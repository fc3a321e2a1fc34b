//! A batch's course: every point while the history lasts, and a thinned copy for good.

use rusqlite::{Connection, params};

use super::{
    MAX_POINTS,
    columns::select,
    error::Result,
    history::{AFTER_POINT, POINT, POINT_VALUES, read_point, write_point},
    rollup,
};
use crate::api::{HistoryPoint, Quality};

/// Of the batch's age.
const SLOT_SECONDS: f64 = 900.0;
/// Rows in memory at once while a batch is rewritten.
const CHUNK: i64 = 500;

/// Keeps the first good point of each slot, or failing that the first.
pub(super) fn offer(db: &Connection, point: &HistoryPoint) -> Result<()> {
    let age = point.batch_age_seconds.filter(|age| age.is_finite());
    if let (Some(_), Some(age)) = (point.batch_id, age) {
        let sql = format!(
            "INSERT INTO curves ({POINT}, slot) VALUES ({POINT_VALUES}, ?)
             ON CONFLICT DO UPDATE SET ({POINT}) = (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11,
             ?12, ?13, ?14, ?15, ?16, ?17, ?18) WHERE quality != 'good' AND ?2 = 'good'"
        );
        write_point(db, &sql, point, params![(age / SLOT_SECONDS) as i64])?;
    }
    Ok(())
}

/// At most `max_points`, evenly spread from the first to the last, oldest first.
pub(super) fn read(db: &Connection, id: i64, max_points: usize) -> Result<Vec<HistoryPoint>> {
    let max_points = max_points.min(MAX_POINTS);
    let thinned = format!("SELECT {POINT} FROM curves WHERE batch_id = ?1");
    // A long batch's thinned copy is detailed enough, and far quicker to read.
    let sql = if count(db, &thinned, id)? * 4 >= max_points {
        format!("{thinned} ORDER BY slot")
    } else {
        format!(
            "SELECT * FROM ({thinned} AND batch_age_seconds < coalesce((SELECT batch_age_seconds
             FROM history WHERE batch_id = ?1 ORDER BY id LIMIT 1), 9e999) ORDER BY slot)
             UNION ALL SELECT * FROM (SELECT {POINT} FROM history WHERE batch_id = ?1 ORDER BY id)"
        )
    };
    let total = count(db, &sql, id)?;
    let wanted = total.min(max_points);
    let mut points: Vec<HistoryPoint> = Vec::with_capacity(wanted);
    let mut statement = db.prepare_cached(&sql)?;
    for (index, point) in statement.query_map([id], read_point)?.enumerate() {
        let point = point?;
        // Each place goes to the first good point of its share, and the last to the last point.
        let place = index as u64 * wanted.saturating_sub(1) as u64 / (total.max(2) - 1) as u64;
        if place >= points.len() as u64 && points.len() < wanted {
            points.push(point);
        } else if let Some(kept) = points.last_mut()
            && kept.quality != Quality::Good
            && point.quality == Quality::Good
        {
            *kept = point;
        }
    }
    Ok(points)
}

fn count(db: &Connection, sql: &str, id: i64) -> Result<usize> {
    let counting = format!("SELECT count(*) FROM ({sql})");
    let count: u32 = db
        .prepare_cached(&counting)?
        .query_row([id], |row| row.get(0))?;
    Ok(count as usize)
}

pub(super) fn rewrite(
    db: &Connection,
    batch_id: i64,
    recompute: &dyn Fn(&mut HistoryPoint),
) -> Result<()> {
    rewrite_table(db, "history", "id", batch_id, recompute)?;
    rewrite_table(db, "curves", "slot", batch_id, recompute)?;
    let spans = select(
        db,
        "SELECT meter_id, min(time), max(time) FROM history WHERE batch_id = ? GROUP BY meter_id",
        [batch_id],
        |row| row.try_into(),
    )?;
    for (meter_id, first, last) in spans {
        rollup::rebuild(db, meter_id, first, last)?;
    }
    Ok(())
}

fn rewrite_table(
    db: &Connection,
    table: &str,
    key: &str,
    batch_id: i64,
    recompute: &dyn Fn(&mut HistoryPoint),
) -> Result<()> {
    let read = format!(
        "SELECT {POINT}, {key} FROM {table} WHERE batch_id = ? AND {key} > ? ORDER BY {key} LIMIT ?"
    );
    let write =
        format!("UPDATE {table} SET ({POINT}) = ({POINT_VALUES}) WHERE batch_id = ? AND {key} = ?");
    let mut done = i64::MIN;
    loop {
        let chunk = select(db, &read, [batch_id, done, CHUNK], |row| {
            Ok((read_point(row)?, row.get(AFTER_POINT)?))
        })?;
        if chunk.is_empty() {
            return Ok(());
        }
        for (mut point, key) in chunk {
            recompute(&mut point);
            write_point(db, &write, &point, params![batch_id, key])?;
            done = key;
        }
    }
}
