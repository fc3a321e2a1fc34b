//! Summaries of the history at three widths, so that a year is read as quickly as a day.

use jiff::Timestamp;
use rusqlite::{Connection, Row, params};

use super::{
    MAX_POINTS,
    columns::{Time, execute, select, time},
    error::Result,
    history::{AFTER_POINT, POINT, find_meter, read_point},
};
use crate::api::{SERIES_COUNT, Spread, Summary};

pub(super) const FINEST: i64 = 300_000;
const DAY: i64 = 86_400_000;
/// In milliseconds; each divides the next.
const WIDTHS: [i64; 3] = [FINEST, 3_600_000, DAY];
const SUMMARY: &str = "first, last, points, doubtful, after_gap, spreads";

fn read_summary(row: &Row) -> rusqlite::Result<Summary> {
    Ok(Summary {
        first: time(row, 0)?,
        last: time(row, 1)?,
        points: row.get(2)?,
        doubtful: row.get(3)?,
        after_gap: row.get(4)?,
        spreads: decode(row.get_ref(5)?.as_blob()?),
    })
}

/// Counts in summaries of one meter's new points, none wider than `FINEST`.
pub(super) fn add(
    db: &Connection,
    meter_id: i64,
    mut new: Vec<Summary>,
    uptime: i64,
) -> Result<()> {
    let stored =
        format!("SELECT {SUMMARY} FROM rollups WHERE meter_id = ? AND width = ? AND start = ?");
    for width in WIDTHS {
        for finer in std::mem::take(&mut new) {
            finer.add_to(&mut new, width);
        }
        for mut summary in new.iter().cloned() {
            let start = summary.start(width);
            if let Some(old) = select(db, &stored, [meter_id, width, start], read_summary)?.pop() {
                summary.merge(&old);
            }
            execute(
                db,
                "INSERT INTO rollups VALUES (?, ?, ?, ?, ?5, ?6, ?7, ?8, ?9, ?10) ON CONFLICT DO
                 UPDATE SET (first, last, points, doubtful, after_gap, spreads) =
                 (?5, ?6, ?7, ?8, ?9, ?10)",
                params![
                    meter_id,
                    width,
                    start,
                    // It must outlast the last point that may yet join it.
                    uptime.saturating_add(width),
                    Time(summary.first),
                    Time(summary.last),
                    summary.points,
                    summary.doubtful,
                    summary.after_gap,
                    encode(&summary.spreads),
                ],
            )?;
        }
    }
    Ok(())
}

/// Summarizes the points themselves from `from` to `to`, and gives their latest uptime.
fn summarize_points(
    db: &Connection,
    meter_id: i64,
    [from, to]: [i64; 2],
    width: i64,
    most: i64,
) -> Result<(Vec<Summary>, i64)> {
    // Newest first, so that it is the oldest that a limit leaves out.
    let mut statement = db.prepare_cached(&format!(
        "SELECT {POINT}, after_gap, uptime FROM history WHERE meter_id = ? AND time BETWEEN ? AND ?
         ORDER BY time DESC LIMIT ?"
    ))?;
    let mut rows = statement.query([meter_id, from, to, most])?;
    let (mut summaries, mut uptime) = (Vec::new(), 0);
    while let Some(row) = rows.next()? {
        Summary::of(&read_point(row)?, row.get(AFTER_POINT)?).add_to(&mut summaries, width);
        uptime = row.get::<_, i64>(AFTER_POINT + 1)?.max(uptime);
    }
    summaries.reverse();
    Ok((summaries, uptime))
}

/// Makes the days from `first` to `last` agree with their points again.
pub(super) fn rebuild(db: &Connection, meter_id: i64, first: i64, last: i64) -> Result<()> {
    let days = select(
        db,
        "SELECT start FROM rollups WHERE meter_id = ?1 AND width = ?2
         AND start > ?3 - ?2 AND start <= ?4",
        [meter_id, DAY, first, last],
        |row| row.get::<_, i64>(0),
    )?;
    summarize_days(db, meter_id, days)
}

/// The same, also for days that have no summary yet.
pub(super) fn build(db: &Connection, meter_id: i64, first: i64, last: i64) -> Result<()> {
    let days = first.div_euclid(DAY)..=last.div_euclid(DAY);
    summarize_days(db, meter_id, days.map(|day| day * DAY).collect())
}

fn summarize_days(db: &Connection, meter_id: i64, days: Vec<i64>) -> Result<()> {
    for start in days {
        let end = start.saturating_add(DAY - 1);
        for width in WIDTHS {
            let sql =
                "DELETE FROM rollups WHERE meter_id = ? AND width = ? AND start BETWEEN ? AND ?";
            execute(db, sql, [meter_id, width, start, end])?;
        }
        let (summaries, uptime) = summarize_points(db, meter_id, [start, end], FINEST, i64::MAX)?;
        add(db, meter_id, summaries, uptime)?;
    }
    Ok(())
}

/// About `count` summaries that cover `from` to `to`, oldest first.
pub(super) fn summaries(
    db: &Connection,
    meter: &str,
    (from, to): (Timestamp, Timestamp),
    count: u16,
) -> Result<Vec<Summary>> {
    let Some(meter_id) = find_meter(db, meter)? else {
        return Ok(Vec::new());
    };
    let (from, to) = (from.as_millisecond(), to.as_millisecond());
    let wanted = ((to - from) / i64::from(count.max(1))).max(1);
    let Some(stored) = WIDTHS.into_iter().rfind(|width| *width <= 2 * wanted) else {
        // A history that has just begun keeps its detail.
        let sql = "SELECT coalesce(min(time), ?3) FROM history WHERE meter_id = ?1 AND time >= ?2";
        let first = select(db, sql, [meter_id, from, to], |row| row.get(0))?.pop();
        let width = ((to - first.unwrap_or(from)) / i64::from(count.max(1))).max(1);
        return Ok(summarize_points(db, meter_id, [from, to], width, MAX_POINTS as i64)?.0);
    };
    let sql = format!(
        "SELECT {SUMMARY} FROM rollups WHERE meter_id = ? AND width = ? AND start BETWEEN ? AND ?
         ORDER BY start"
    );
    let mut summaries = Vec::new();
    let values = [meter_id, stored, from - stored + 1, to];
    for summary in db.prepare_cached(&sql)?.query_map(values, read_summary)? {
        summary?.add_to(&mut summaries, (wanted / stored).max(1) * stored);
    }
    Ok(summaries)
}

/// The `spreads` column: each series' six numbers in turn, little-endian.
fn encode(spreads: &[Spread; SERIES_COUNT]) -> Vec<u8> {
    let numbers = |s: &Spread| [s.count, s.mean, s.least, s.most, s.low, s.high];
    spreads
        .iter()
        .flat_map(numbers)
        .flat_map(f32::to_le_bytes)
        .collect()
}

fn decode(bytes: &[u8]) -> [Spread; SERIES_COUNT] {
    let mut numbers = bytes
        .as_chunks()
        .0
        .iter()
        .map(|bytes| f32::from_le_bytes(*bytes));
    let mut next = || numbers.next().unwrap_or_default();
    std::array::from_fn(|_| Spread {
        count: next(),
        mean: next(),
        least: next(),
        most: next(),
        low: next(),
        high: next(),
    })
}
