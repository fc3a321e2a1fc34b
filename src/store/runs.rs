//! The sums of each batch on a line, which always equal the slices between its times.

use std::sync::Arc;

use jiff::Timestamp;
use rusqlite::{Connection, Row, params};

use super::{
    columns::{Time, execute, optional_time, select, time},
    error::{Result, StoreError},
    history, slices,
};
use crate::api::{Batch, CountedAs, CutChange, CutTally, FlowUpdate, Grading, Run, Slice, Tally};

/// What a batch's sums depend on.
struct Span {
    batch_id: i64,
    started: Timestamp,
    ended: Option<Timestamp>,
    counted_as: CountedAs,
    /// The stored sums were counted with the same.
    is_current: bool,
}

/// A meter's batches whose sums are out of date, or that reach past ?2. Batches with an original
/// extract are from a time when the meter was a fermenter.
const SPANS: &str = "
    SELECT * FROM (
        SELECT id, b.started, b.ended, b.product, correction,
            runs.started IS b.started AND runs.ended IS b.ended AND runs.product IS b.product
                AND runs.calibration_id IS correction AS is_current
        FROM (
            SELECT id, started, ended, product, (
                SELECT max(id) FROM calibrations AS c
                WHERE c.meter = batches.meter AND c.product = batches.product
                    AND c.batch_id <= batches.id AND NOT c.undone) AS correction
            FROM batches WHERE meter = ?1 AND original_extract_plato IS NULL) AS b
        LEFT JOIN runs ON runs.batch_id = b.id)
    WHERE NOT is_current OR ended IS NULL OR ended >= ?2";

/// Records a meter's flow, and brings the sums of its batches up to date.
pub(super) fn write(db: &Connection, meter: &str, update: &FlowUpdate, uptime: i64) -> Result<()> {
    if let Some(checkpoint) = update.checkpoint {
        slices::write_checkpoint(db, meter, checkpoint)?;
    }
    let Some(grading) = &update.grading else {
        return Ok(());
    };
    let meter_id = history::find_or_add_meter(db, meter)?;
    // The slice before the new ones may be joined to them.
    let earliest = update.slices.iter().map(|slice| slice.start).min();
    let reach = earliest.map_or(i64::MAX, |time| {
        time.as_millisecond() - Slice::MAX_MILLISECONDS
    });
    let spans = select(db, SPANS, params![meter, reach], read_span)?;
    let borders = spans
        .iter()
        .flat_map(|span| [Some(span.started), span.ended]);
    let borders: Vec<_> = borders.flatten().collect();
    slices::append(db, (meter_id, uptime), &update.slices, &borders)?;
    for span in &spans {
        count(db, (meter, meter_id), span, &update.slices, &**grading)?;
    }
    Ok(())
}

fn read_span(row: &Row) -> rusqlite::Result<Span> {
    Ok(Span {
        batch_id: row.get(0)?,
        started: time(row, 1)?,
        ended: optional_time(row, 2)?,
        counted_as: CountedAs {
            product: row.get(3)?,
            correction: row.get(4)?,
        },
        is_current: row.get(5)?,
    })
}

/// Adds the new slices to a batch's sums, or counts them all again if the batch has changed.
fn count(
    db: &Connection,
    (meter, meter_id): (&str, i64),
    span: &Span,
    new: &[Slice],
    grading: &dyn Grading,
) -> Result<()> {
    let (started, ended) = (span.started, span.ended.unwrap_or(Timestamp::MAX));
    let stored = run(db, span.batch_id)?;
    let is_current = span.is_current && stored.is_some();
    if is_current && new.iter().all(|slice| slice.start >= ended) {
        return Ok(());
    }
    let (terms, regrade) = grading.prepare(&span.counted_as);
    let add = |run: &mut Run, mut slice: Slice| {
        if slice.counted_as != span.counted_as {
            regrade(&mut slice);
        }
        run.add(&slice, started, ended);
    };
    let mut run = Run::default();
    match stored {
        Some(stored) if is_current => {
            run = stored;
            new.iter().for_each(|slice| add(&mut run, slice.clone()));
        }
        _ => {
            run.cuts = cuts(db, meter, span)?;
            slices::each_between(db, meter_id, (started, ended), |slice| add(&mut run, slice))?;
            run.terms = terms.clone();
            // A batch that is only cut again keeps the terms that it ran under.
            if let Some(stored) = stored
                && span.ended.is_some()
                && was_counted_as(db, span)?
            {
                run.terms = stored.terms;
            }
        }
    }
    if span.ended.is_none() {
        run.terms = terms;
    }
    let sums =
        serde_json::to_string(&run).map_err(|error| StoreError::Rejected(error.to_string()))?;
    let CountedAs {
        product,
        correction,
    } = &span.counted_as;
    let values = params![
        span.batch_id,
        Time(started),
        span.ended.map(Time),
        product,
        correction,
        sums
    ];
    execute(db, "REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?)", values).map(drop)
}

fn was_counted_as(db: &Connection, span: &Span) -> Result<bool> {
    let sql = "SELECT 1 FROM runs WHERE batch_id = ? AND product IS ? AND calibration_id IS ?";
    let values = params![
        span.batch_id,
        span.counted_as.product,
        span.counted_as.correction
    ];
    Ok(db.prepare_cached(sql)?.exists(values)?)
}

/// The cuts within a batch's time. If its start was moved past some of its own, the last of those
/// begins with the batch.
fn cuts(db: &Connection, meter: &str, span: &Span) -> Result<Vec<CutTally>> {
    let sql = "SELECT id, name, time FROM cuts
        WHERE meter = ?1 AND (time >= ?2 OR batch_id = ?4) AND (?3 IS NULL OR time < ?3)
        ORDER BY time, id";
    let values = params![
        meter,
        Time(span.started),
        span.ended.map(Time),
        span.batch_id
    ];
    let mut cuts = select(db, sql, values, |row| {
        Ok(CutTally {
            id: row.get(0)?,
            name: row.get(1)?,
            started: time(row, 2)?.max(span.started),
            tally: Tally::default(),
        })
    })?;
    let at_start = cuts.iter().take_while(|cut| cut.started == span.started);
    cuts.drain(..at_start.count().saturating_sub(1));
    Ok(cuts)
}

/// Sums that cannot be read are counted again.
fn run(db: &Connection, batch_id: i64) -> Result<Option<Run>> {
    let sql = "SELECT sums FROM runs WHERE batch_id = ?";
    let sums = select(db, sql, [batch_id], |row| row.get::<_, String>(0))?.pop();
    Ok(sums.and_then(|sums| serde_json::from_str(&sums).ok()))
}

/// Gives a batch its totals and cuts, if it has any.
pub(super) fn attach(db: &Connection, batch: &mut Batch) -> Result<()> {
    if let Some(run) = run(db, batch.id)? {
        batch.totals = Some(Arc::new(run.totals()));
        batch.cuts = Some(run.cut_totals());
        batch.run = Some(Arc::new(run));
    }
    Ok(())
}

pub(super) fn change_cut(db: &Connection, change: &CutChange) -> Result<()> {
    execute(db, "DELETE FROM cuts WHERE id = ?", [change.remove])?;
    if let Some((name, time)) = &change.add {
        let values = params![change.meter, change.batch_id, Time(*time), name];
        execute(db, "INSERT INTO cuts VALUES (NULL, ?, ?, ?, ?)", values)?;
    }
    let sql = "UPDATE runs SET started = NULL WHERE batch_id = ?";
    execute(db, sql, [change.batch_id]).map(drop)
}
