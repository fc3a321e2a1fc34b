//! Moves the times in the record.

use std::collections::BTreeMap;

use jiff::Timestamp;
use rusqlite::{Connection, params};

use super::{
    TimeScales,
    tables::{TABLES, Table},
    timeline::{Moves, Timeline},
};
use crate::{
    api::{Redating, max_step},
    store::{
        columns::{execute, select, time},
        curve,
        error::Result,
        history::{POINT, read_point},
        milliseconds, rollup,
    },
};

/// The rows that one boot added to a table, from after the first id up to the second.
type Rows = [i64; 2];

/// Every time in the tables whose rows change.
pub(super) fn changing_times(db: &Connection) -> Result<Vec<i64>> {
    let mut times = Vec::new();
    for table in TABLES.iter().filter(|table| !table.only_grows) {
        let all = |column| {
            format!(
                "SELECT {column} FROM {} WHERE {column} NOT NULL",
                table.name
            )
        };
        for column in table.times {
            times.extend(select(db, &all(column), [], |row| row.get::<_, i64>(0))?);
        }
        for column in table.json {
            for text in select(db, &all(column), [], |row| row.get::<_, String>(0))? {
                times.extend(
                    text.split('"')
                        .filter_map(time_in_json)
                        .map(Timestamp::as_millisecond),
                );
            }
        }
    }
    Ok(times)
}

fn time_in_json(text: &str) -> Option<Timestamp> {
    if text.ends_with('Z') {
        text.parse().ok()
    } else {
        None
    }
}

pub(super) fn last_rows(db: &Connection) -> Result<BTreeMap<String, i64>> {
    let last = |table: &Table| {
        let sql = format!("SELECT coalesce(max(rowid), 0) FROM {}", table.name);
        Ok((
            table.name.to_owned(),
            db.query_row(&sql, [], |row| row.get(0))?,
        ))
    };
    TABLES
        .iter()
        .filter(|table| table.only_grows)
        .map(last)
        .collect()
}

/// Each boot's rows of a growing table, with its shift. The first are those before any known boot.
fn rows_by_boot(timeline: &Timeline, moves: &Moves, table: &str) -> Vec<(Rows, i64)> {
    let boots = timeline.earlier.iter().chain([&timeline.present]);
    let mut bounds = vec![0];
    bounds.extend(boots.map(|boot| boot.after_rows.get(table).copied().unwrap_or(0)));
    bounds.push(i64::MAX);
    let shifts = [0].iter().chain(&moves.shifts);
    let rows = bounds.windows(2).map(|pair| [pair[0], pair[1]]);
    rows.zip(shifts.copied()).collect()
}

/// `earlier_times` in the record must still be those from before the moves.
pub(super) fn apply(
    db: &Connection,
    timeline: &Timeline,
    moves: &Moves,
    scales: &TimeScales,
    period: std::time::Duration,
) -> Result<()> {
    let history = rows_by_boot(timeline, moves, "history");
    let stretches = changed_stretches(db, &history, &moves.times, scales)?;
    for stretch in &stretches {
        stretch.leave_curve(db)?;
    }
    for ([after, last], shift) in history.iter().filter(|(_, shift)| *shift != 0) {
        // These points of a curve belong to no batch at present.
        let sql = "UPDATE curves SET time = time + ? WHERE batch_id < 0
                   AND time IN (SELECT time FROM history WHERE id > ? AND id <= ?)";
        execute(db, sql, [shift, after, last])?;
    }
    for table in TABLES {
        if !table.only_grows {
            move_changing(db, table, timeline, moves)?;
            move_json(db, table, [0, i64::MAX], &moves.times)?;
            continue;
        }
        for (rows, shift) in rows_by_boot(timeline, moves, table.name) {
            if shift == 0 {
                continue;
            }
            for column in table.times {
                let sql = format!(
                    "UPDATE {} SET {column} = {column} + ? WHERE rowid > ? AND rowid <= ?",
                    table.name
                );
                execute(db, &sql, [shift, rows[0], rows[1]])?;
            }
            move_json(db, table, rows, &moves.times)?;
        }
    }
    for stretch in &stretches {
        stretch.rejoin_curve(db)?;
    }
    recount_runs(db, &rows_by_boot(timeline, moves, "slices"))?;
    for (rows, shift) in history.into_iter().filter(|(_, shift)| *shift != 0) {
        summarize_again(db, rows, shift, milliseconds(max_step(period)))?;
    }
    Ok(())
}

/// Has the running batches' totals counted again. An ended one is counted again if its times moved.
fn recount_runs(db: &Connection, slices: &[(Rows, i64)]) -> Result<()> {
    for ([after, last], shift) in slices.iter().filter(|(_, shift)| *shift < 0) {
        // The outage before a boot whose clock was ahead is shorter than it seemed.
        let sql = "UPDATE slices SET started = started - ?1,
                gap_seconds = max(0, gap_seconds + ?1 / 1000.0),
                unknown_seconds = max(0, unknown_seconds + ?1 / 1000.0)
            WHERE id > ?2 AND id <= ?3 AND density_kg_m3 IS NULL AND ended - started >= -?1";
        execute(db, sql, [shift, after, last])?;
    }
    execute(db, "UPDATE runs SET started = NULL WHERE ended IS NULL", []).map(drop)
}

fn move_changing(db: &Connection, table: &Table, timeline: &Timeline, moves: &Moves) -> Result<()> {
    let boots = timeline.earlier.iter().zip(&moves.shifts);
    let terms = boots.map(|(boot, shift)| format!(" + (boot = {}) * ({shift})", boot.number));
    let (name, earlier_shift) = (table.name, terms.collect::<String>());
    for column in table.times {
        let sql = format!(
            "UPDATE {name} SET {column} = {column} + coalesce((SELECT 0 {earlier_shift}
             FROM earlier_times WHERE earlier_times.time = {name}.{column}), ?)"
        );
        db.execute(&sql, [moves.times.step])?;
    }
    Ok(())
}

fn move_json(db: &Connection, table: &Table, rows: Rows, times: &Redating) -> Result<()> {
    let name = table.name;
    for column in table.json {
        let read = format!(
            "SELECT rowid, {column} FROM {name} WHERE rowid > ? AND rowid <= ? AND {column} NOT NULL"
        );
        let write = format!("UPDATE {name} SET {column} = ? WHERE rowid = ?");
        let mut statement = db.prepare(&read)?;
        for row in statement.query_map(rows, |row| row.try_into())? {
            let (id, text): (i64, String) = row?;
            let moved = |part: &str| match time_in_json(part) {
                Some(time) => format!("{:.3}", times.apply(time)),
                None => part.to_owned(),
            };
            let parts: Vec<_> = text.split('"').map(moved).collect();
            execute(db, &write, params![parts.join("\""), id])?;
        }
    }
    Ok(())
}

/// The points of one batch from one boot, when they move or the batch's start does.
struct Stretch {
    /// The batch's id, and then the rows.
    key: [i64; 3],
    /// If the two move apart, the ages change: the new start, and the speed of the batch's clock.
    new_ages: Option<(i64, f64)>,
}

const IN_STRETCH: &str = "batch_id = ?1 AND id > ?2 AND id <= ?3";

fn changed_stretches(
    db: &Connection,
    history: &[(Rows, i64)],
    times: &Redating,
    scales: &TimeScales,
) -> Result<Vec<Stretch>> {
    let batches = select(db, "SELECT id, meter, started FROM batches", [], |row| {
        Ok((row.get(0)?, row.get::<_, String>(1)?, time(row, 2)?))
    })?;
    let mut stretches = Vec::new();
    for (id, meter, started) in batches {
        let scale = scales.get(&*meter).copied().unwrap_or(1.0);
        for &(rows, shift) in history {
            let moves_apart = times.shift_of(started) != shift;
            if moves_apart || shift != 0 {
                stretches.push(Stretch {
                    key: [id, rows[0], rows[1]],
                    new_ages: moves_apart.then(|| (times.apply(started).as_millisecond(), scale)),
                });
            }
        }
    }
    Ok(stretches)
}

impl Stretch {
    fn leave_curve(&self, db: &Connection) -> Result<usize> {
        let sql = format!(
            "DELETE FROM curves WHERE batch_id = ?1
             AND (time, batch_age_seconds) IN (SELECT time, batch_age_seconds FROM history WHERE {IN_STRETCH})"
        );
        execute(db, &sql, self.key)
    }

    fn rejoin_curve(&self, db: &Connection) -> Result<()> {
        if let Some((started, scale)) = self.new_ages {
            let sql = format!(
                "UPDATE history SET batch_age_seconds = max(0, time - ?4) * ?5 / 1000.0 WHERE {IN_STRETCH}"
            );
            let [id, after, last] = self.key;
            execute(db, &sql, params![id, after, last, started, scale])?;
        }
        let sql = format!("SELECT {POINT} FROM history WHERE {IN_STRETCH} ORDER BY id");
        for point in db.prepare_cached(&sql)?.query_map(self.key, read_point)? {
            curve::offer(db, &point?)?;
        }
        Ok(())
    }
}

/// Makes the summaries agree with moved points, on the days that they left and those they joined.
fn summarize_again(db: &Connection, rows: Rows, shift: i64, max_step: i64) -> Result<()> {
    let sql = "SELECT meter_id, min(id), min(time), max(time) FROM history
               WHERE id > ? AND id <= ? GROUP BY meter_id";
    for (meter_id, first_id, first, last) in
        select::<(i64, i64, i64, i64)>(db, sql, rows, |row| row.try_into())?
    {
        let gap = "UPDATE history SET after_gap = NOT EXISTS (SELECT 1 FROM history
                   WHERE meter_id = ?1 AND time BETWEEN ?3 - ?4 AND ?3 - 1) WHERE id = ?2";
        execute(db, gap, [meter_id, first_id, first, max_step])?;
        rollup::rebuild(db, meter_id, first - shift, last - shift)?;
        rollup::build(db, meter_id, first, last)?;
    }
    Ok(())
}
