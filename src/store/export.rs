//! One page of a meter's history. A page is short, so that a long export holds up nothing else.

use rusqlite::{Connection, Row, params};

use super::{
    columns::{Time, select},
    error::Result,
    history::{AFTER_POINT, FLOW, POINT, find_meter, read_flow, read_point},
};
use crate::api::{ExportCursor, ExportPage, ExportRange, ExportRow};

const PAGE_ROWS: usize = 1_000;

/// `None` if the record has never had this meter.
pub(super) fn page(db: &Connection, meter: &str, range: ExportRange) -> Result<Option<ExportPage>> {
    let Some(meter_id) = find_meter(db, meter)? else {
        return Ok(None);
    };
    let of_batch = |column| format!("(SELECT {column} FROM batches WHERE id = history.batch_id)");
    let sql = format!(
        "SELECT {POINT}, id, {}, {}, {FLOW} FROM history
         WHERE meter_id = ?1 AND time BETWEEN ?2 AND ?4 AND (time > ?2 OR id > ?3)
         ORDER BY time, id LIMIT ?5",
        of_batch("name"),
        of_batch("product"),
    );
    let rows_after = |ExportCursor(time, id), count: usize| {
        let values = params![meter_id, time, id, Time(range.to), count as i64];
        select(db, &sql, values, read_row)
    };
    let start = ExportCursor(range.from.as_millisecond(), i64::MIN);
    let mut cursor = range.after.unwrap_or(start);
    let mut history = Vec::new();
    while history.len() < PAGE_ROWS {
        let count = if range.every.is_some() { 1 } else { PAGE_ROWS };
        let rows = rows_after(cursor, count)?;
        let is_last = rows.len() < count;
        for (id, row) in rows {
            let time = row.point.time.as_millisecond();
            cursor = match range.every {
                Some(every) => ExportCursor((time.div_euclid(every) + 1) * every, i64::MIN),
                None => ExportCursor(time, id),
            };
            history.push(row);
        }
        if is_last {
            return Ok(Some(ExportPage {
                history,
                next: None,
            }));
        }
    }
    Ok(Some(ExportPage {
        history,
        next: Some(cursor),
    }))
}

fn read_row(row: &Row) -> rusqlite::Result<(i64, ExportRow)> {
    let export = ExportRow {
        point: read_point(row)?,
        batch: row.get(AFTER_POINT + 1)?,
        product: row.get(AFTER_POINT + 2)?,
        flow: read_flow(row, AFTER_POINT + 3)?,
    };
    Ok((row.get(AFTER_POINT)?, export))
}
