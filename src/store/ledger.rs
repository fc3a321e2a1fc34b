//! What people did: batches and calibrations.

use rusqlite::{Connection, Params, Row, params};

use super::{
    MAX_ROWS,
    columns::{Json, Time, execute, limit, newest, optional_time, select, time},
    error::{Result, StoreError},
};
use crate::api::{Batch, Calibration, Correction};

pub(super) fn start_batch(db: &Connection, batch: &Batch) -> Result<i64> {
    // One may have been left open while the file could not be read.
    if batch.ended.is_none() {
        execute(
            db,
            "UPDATE batches SET ended = ?2 WHERE meter = ?1 AND ended IS NULL",
            params![batch.meter, Time(batch.started)],
        )?;
    }
    write_batch(db, None, batch)?;
    Ok(db.last_insert_rowid())
}

/// Adds the batch if it is missing, as it is after a damaged file has been moved away.
pub(super) fn update_batch(db: &Connection, batch: &Batch) -> Result<()> {
    if self::batch(db, batch.id)?.is_some_and(|stored| stored.meter != batch.meter) {
        return Err(StoreError::Rejected(format!(
            "batch {} belongs to another meter",
            batch.id
        )));
    }
    write_batch(db, Some(batch.id), batch)?;
    Ok(())
}

fn write_batch(db: &Connection, id: Option<i64>, batch: &Batch) -> Result<usize> {
    execute(
        db,
        "REPLACE INTO batches VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        params![
            id,
            batch.meter,
            batch.name,
            Time(batch.started),
            batch.ended.map(Time),
            batch.original_extract_plato,
            batch.original_extract_uncertainty_plato,
            batch.original_extract_measured,
            batch.target_specific_gravity,
            batch.reference_id,
            batch.ethanol_yield,
            batch.head_pressure_kpa,
            batch.product,
            Json(&batch.journal),
            batch.journal.discarded,
        ],
    )
}

fn read_batch(row: &Row) -> rusqlite::Result<Batch> {
    Ok(Batch {
        id: row.get(0)?,
        meter: row.get(1)?,
        name: row.get(2)?,
        started: time(row, 3)?,
        ended: optional_time(row, 4)?,
        original_extract_plato: row.get(5)?,
        original_extract_uncertainty_plato: row.get(6)?,
        original_extract_measured: row.get(7)?,
        target_specific_gravity: row.get(8)?,
        reference_id: row.get(9)?,
        ethanol_yield: row.get("ethanol_yield")?,
        head_pressure_kpa: row.get("head_pressure_kpa")?,
        product: row.get("product")?,
        journal: (row.get::<_, Option<Json<_>>>("journal")?)
            .map_or_else(Default::default, |json| json.0),
        totals: None,
        cuts: None,
        run: None,
    })
}

/// Each with its totals.
fn select_batches(db: &Connection, sql: &str, values: impl Params) -> Result<Vec<Batch>> {
    let mut batches = select(db, sql, values, read_batch)?;
    for batch in &mut batches {
        super::runs::attach(db, batch)?;
    }
    Ok(batches)
}

pub(super) fn batch(db: &Connection, id: i64) -> Result<Option<Batch>> {
    Ok(select_batches(db, "SELECT * FROM batches WHERE id = ?", [id])?.pop())
}

pub(super) fn running_batch(db: &Connection, meter: &str) -> Result<Option<Batch>> {
    let sql = "SELECT * FROM batches WHERE meter = ? AND ended IS NULL ORDER BY id";
    Ok(select_batches(db, sql, [meter])?.pop())
}

/// The latest to have started, newest first: those that are discarded, or the others.
pub(super) fn batches(
    db: &Connection,
    meter: Option<&str>,
    count: usize,
    discarded: bool,
) -> Result<Vec<Batch>> {
    let sql = "SELECT * FROM batches WHERE (?1 IS NULL OR meter = ?1)
               AND discarded = ?3 ORDER BY id DESC LIMIT ?2";
    select_batches(db, sql, (meter, limit(count, MAX_ROWS), discarded))
}

pub(super) fn calibrate(db: &Connection, calibration: &Calibration) -> Result<i64> {
    write_calibration(db, None, calibration)?;
    Ok(db.last_insert_rowid())
}

/// Adds the calibration if it is missing, as [`update_batch`] does.
pub(super) fn update_calibration(db: &Connection, calibration: &Calibration) -> Result<()> {
    let Calibration { id, meter, .. } = calibration;
    let sql = "SELECT 1 FROM calibrations WHERE id = ? AND meter != ?";
    if db.prepare_cached(sql)?.exists(params![id, meter])? {
        return Err(StoreError::Rejected(format!(
            "calibration {id} belongs to another meter"
        )));
    }
    write_calibration(db, Some(*id), calibration)
}

fn write_calibration(db: &Connection, id: Option<i64>, calibration: &Calibration) -> Result<()> {
    let (value, uncertainty, temperature_c, batch_id) = match calibration.correction {
        Correction::Offset {
            offset_kg_m3,
            uncertainty_kg_m3,
            temperature_c,
        } => (offset_kg_m3, uncertainty_kg_m3, Some(temperature_c), None),
        Correction::Yield {
            batch_id,
            ethanol_yield,
            uncertainty,
        } => (ethanol_yield, uncertainty, None, Some(batch_id)),
        Correction::Product {
            batch_id,
            offset_kg_m3,
            ..
        } => (offset_kg_m3, 0.0, None, Some(batch_id)),
    };
    let sugar_g_l = match calibration.correction {
        Correction::Product { sugar_g_l, .. } => sugar_g_l,
        _ => None,
    };
    execute(
        db,
        "REPLACE INTO calibrations VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        params![
            id,
            calibration.meter,
            Time(calibration.time),
            calibration.actor,
            calibration.reference,
            calibration.undone,
            value,
            uncertainty,
            temperature_c,
            batch_id,
            calibration.instrument,
            calibration.product,
            sugar_g_l,
        ],
    )?;
    Ok(())
}

pub(super) fn undo_calibration(db: &Connection, calibration: &Calibration) -> Result<()> {
    let Calibration { id, meter, .. } = calibration;
    match execute(
        db,
        "UPDATE calibrations SET undone = 1 WHERE id = ? AND meter = ? AND NOT undone",
        params![id, meter],
    )? {
        0 => Err(StoreError::Rejected(format!(
            "there is no calibration {id} to undo"
        ))),
        _ => Ok(()),
    }
}

pub(super) fn calibrations(db: &Connection, meter: Option<&str>) -> Result<Vec<Calibration>> {
    newest(db, "calibrations", meter, MAX_ROWS, |row| {
        let product: Option<_> = row.get("product")?;
        let correction = match row.get(9)? {
            Some(batch_id) if product.is_some() => Correction::Product {
                batch_id,
                sugar_g_l: row.get("sugar_g_l")?,
                offset_kg_m3: row.get(6)?,
            },
            Some(batch_id) => Correction::Yield {
                batch_id,
                ethanol_yield: row.get(6)?,
                uncertainty: row.get(7)?,
            },
            None => Correction::Offset {
                offset_kg_m3: row.get(6)?,
                uncertainty_kg_m3: row.get(7)?,
                temperature_c: row.get(8)?,
            },
        };
        Ok(Calibration {
            id: row.get(0)?,
            meter: row.get(1)?,
            time: time(row, 2)?,
            actor: row.get(3)?,
            reference: row.get(4)?,
            undone: row.get(5)?,
            instrument: row.get("instrument")?,
            correction,
            product,
        })
    })
}
