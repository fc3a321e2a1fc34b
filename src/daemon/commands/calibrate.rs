//! Calibrating a meter, and undoing that.

use std::time::Duration;

use anyhow::{Context, anyhow, bail, ensure};
use jiff::Timestamp;

use super::{
    Caller,
    batch::{is_fermenter, running_batch},
};
use crate::{
    api::{Answer, Batch, Calibration, Comparison, Correction, EventKind, HistoryPoint},
    daemon::meter::{self, Meter},
    liquid,
    monitor::{MeterValue, Reference},
    store::{Change, Recompute},
    units::format_duration,
};

/// History that moves by more than this around a sample cannot say what the meter showed.
const STEADY_KG_M3: f64 = 0.5;

impl Caller<'_> {
    pub(super) async fn calibrate(&self, comparison: Comparison) -> anyhow::Result<Answer> {
        let _turn = self.plant.turn.lock().await;
        let slot = self.restored(&comparison.meter)?;
        let (reference, mut words) = reference(&comparison)?;
        let (shown, batch) = match comparison.at {
            Some(time) => {
                words += &format!(", sampled at {time:.0}");
                self.shown_at(&slot, time, comparison.force).await?
            }
            None => {
                let shown = slot.read(|state, _| state.monitor.average_value());
                (shown.map_err(|error| anyhow!(error))?, running_batch(&slot))
            }
        };
        let mut calibrations = calibrations(&slot);
        let conversion =
            slot.read(|state, _| state.monitor.conversion_with(&calibrations, batch.as_ref()));
        let batch_id = batch.map(|batch| batch.id);
        let correction = conversion.correction(shown, reference, comparison.accuracy, batch_id);
        let correction = correction.map_err(|error| anyhow!(error))?;
        if let Some(doubt) = correction.implausibility().filter(|_| !comparison.force) {
            bail!("{doubt}, or add --force if it is right");
        }
        let mut calibration = Calibration {
            id: 0,
            meter: slot.name.clone(),
            time: meter::now().wall,
            actor: self.actor.unwrap_or_default().to_owned(),
            reference: words,
            correction,
            undone: false,
        };
        calibrations.push(calibration.clone());
        let change = Change::Calibrate(calibration.clone(), None);
        let message = format!("set {correction}, from {}", calibration.reference);
        let event = (EventKind::Calibrated, message);
        let (id, message) = self
            .adopt(&slot, calibrations, correction, change, event)
            .await?;
        calibration.id = id;
        Ok(answer(calibration, &message))
    }

    /// Undoes the meter's newest calibration, which brings back the one before.
    pub(super) async fn undo_calibration(&self, meter: &str) -> anyhow::Result<Answer> {
        let _turn = self.plant.turn.lock().await;
        let slot = self.restored(meter)?;
        let mut calibrations = calibrations(&slot);
        let newest = calibrations.pop();
        let mut undone = newest.with_context(|| format!("{meter} has no calibration to undo"))?;
        let (change, correction) = (Change::UndoCalibration(undone.id, None), undone.correction);
        let mut message = format!("undid {correction}");
        if let Correction::Offset { .. } = correction {
            message += &match offset(&calibrations) {
                Some(offset) => format!("; {offset:+.2} kg/m³ is in force again"),
                None => "; the meter now has none".to_owned(),
            };
        }
        let event = (EventKind::CalibrationUndone, message);
        let (_, message) = self
            .adopt(&slot, calibrations, correction, change, event)
            .await?;
        undone.undone = true;
        Ok(answer(undone, &message))
    }

    /// Puts `wanted` in force, and reworks the batch that `correction` bears on.
    ///
    /// A new offset applies to the whole of a running batch, and to its original extract if the
    /// meter measured that. Otherwise the step would read as fermentation.
    async fn adopt(
        &self,
        slot: &Meter,
        mut wanted: Vec<Calibration>,
        correction: Correction,
        mut change: Change,
        (kind, mut message): (EventKind, String),
    ) -> anyhow::Result<(i64, String)> {
        let new_offset = offset(&wanted);
        let (subject, batch) = match correction {
            Correction::Offset { .. } => ("density", running_batch(slot)),
            Correction::Yield { batch_id, .. } => ("yield", self.batch(slot, batch_id).await?),
        };
        let batch = batch.filter(|_| is_fermenter(slot));
        let shifts_batch = matches!(correction, Correction::Offset { .. }) && batch.is_some();
        let mut saved = None;
        if let Some(mut batch) = batch {
            let step = new_offset.unwrap_or(0.0) - offset(&calibrations(slot)).unwrap_or(0.0);
            if shifts_batch && batch.original_extract_measured {
                batch = batch.recalibrated(step);
                let plato = batch.original_extract_plato.unwrap_or_default();
                message += &format!("; the measured original extract is now {plato:.2} °P");
            }
            if shifts_batch {
                let undone = undo_yields(batch.id, &mut wanted, &mut message);
                change = undone.into_iter().fold(change, Change::and);
            }
            let conversion =
                slot.read(|state, _| state.monitor.conversion_with(&wanted, Some(&batch)));
            let recompute = Recompute {
                batch_id: batch.id,
                point: Box::new(move |point| {
                    if shifts_batch {
                        set_offset(point, new_offset);
                    }
                    conversion.recompute(point);
                }),
            };
            saved = shifts_batch.then(|| batch.clone());
            change = change.and(Change::UpdateBatch(batch, Some(recompute)));
        }
        let id = self.commit(slot, change, (kind, subject), &message).await?;
        if let Some(newest) = wanted.last_mut().filter(|_| kind == EventKind::Calibrated) {
            newest.id = id;
        }
        slot.change(|state, now| {
            state.monitor.set_calibrations(now, wanted);
            state.saved_batch = saved.or(state.saved_batch.take());
        });
        Ok((id, message))
    }

    /// What the meter showed at `time`, and the batch that was running then.
    async fn shown_at(
        &self,
        slot: &Meter,
        time: Timestamp,
        force: bool,
    ) -> anyhow::Result<(MeterValue, Option<Batch>)> {
        ensure!(time <= meter::now().wall, "{time:.0} is in the future");
        let reach = self.plant.store.period().max(Duration::from_secs(1)) * 3 / 2;
        let (from, to) = (time.checked_sub(reach)?, time.checked_add(reach)?);
        let mut points = self
            .plant
            .store
            .history_between(&slot.name, from, to, 100)
            .await?;
        points.retain(|point| MeterValue::in_history(point).is_some());
        let nearest = points
            .iter()
            .min_by_key(|point| point.time.duration_since(time).abs());
        let Some((nearest, shown)) =
            nearest.and_then(|point| Some((point, MeterValue::in_history(point)?)))
        else {
            let (meter, reach) = (&slot.name, format_duration(reach.as_secs_f64()));
            bail!("{meter} has no undisturbed density on record within {reach} of {time:.0}");
        };
        let raw = |point: &HistoryPoint| {
            point.density_kg_m3.unwrap_or_default()
                - point.calibration_offset_kg_m3.unwrap_or_default()
        };
        let moves = points.iter().map(|point| (raw(point) - raw(nearest)).abs());
        let moved = moves.fold(0.0, f64::max);
        ensure!(
            moved <= STEADY_KG_M3 || force,
            "the density moved by {moved:.1} kg/m³ around {time:.0}, so the sample may not be what \
             the meter saw; sample a steady line, or add --force"
        );
        let batch = match nearest.batch_id {
            Some(id) => self.batch(slot, id).await?,
            None => None,
        };
        Ok((shown, batch))
    }

    /// The monitor's copy of a running batch may be newer than the record's.
    async fn batch(&self, slot: &Meter, id: i64) -> anyhow::Result<Option<Batch>> {
        match running_batch(slot).filter(|batch| batch.id == id) {
            Some(running) => Ok(Some(running)),
            None => Ok(self.plant.store.batch(id).await?),
        }
    }
}

fn reference(comparison: &Comparison) -> anyhow::Result<(Reference, String)> {
    if let Some(accuracy) = comparison.accuracy {
        let is_sensible = accuracy.kg_m3() > 0.0 && accuracy.kg_m3() <= 50.0;
        ensure!(
            is_sensible,
            "the reference's accuracy must be above 0 and at most 50 kg/m³"
        );
    }
    let Comparison {
        water,
        density,
        gravity,
        concentration,
        ..
    } = *comparison;
    Ok(match (water, density, gravity, concentration) {
        (true, None, None, None) => (Reference::Water, "water".to_owned()),
        (false, Some(density), None, None) => {
            // Not even --force lets a slipped unit through.
            let is_liquid = (500.0..=2000.0).contains(&density.kg_m3());
            ensure!(
                is_liquid,
                "a reference of {density} is outside 500 to 2000 kg/m³"
            );
            (
                Reference::Density(density),
                format!("a density of {density}"),
            )
        }
        (false, None, Some(gravity), None)
            if !(0.5..=2.0).contains(&liquid::specific_gravity(gravity)) =>
        {
            bail!("a reference of {gravity} is outside 0.5 to 2 SG")
        }
        (false, None, Some(gravity), None) => (
            Reference::Gravity(gravity),
            format!("a gravity of {gravity}"),
        ),
        (false, None, None, Some(result)) => (
            Reference::Concentration(result),
            format!("a result of {result}"),
        ),
        _ => bail!("give one of water, density, gravity and concentration"),
    })
}

/// Takes a batch's yields out of `calibrations`. A yield explains a laboratory's result with the
/// gravities of the time, so with new ones it would count their error twice.
pub(super) fn undo_yields(
    batch_id: i64,
    calibrations: &mut Vec<Calibration>,
    message: &mut String,
) -> Vec<Change> {
    let yields = calibrations.extract_if(.., |each| each.correction.batch_id() == Some(batch_id));
    let undone = Vec::from_iter(yields.map(|each| Change::UndoCalibration(each.id, None)));
    if !undone.is_empty() {
        *message += "; the yield from the laboratory's ethanol no longer fits and is undone, so \
                     give that result again";
    }
    undone
}

pub(super) fn calibrations(slot: &Meter) -> Vec<Calibration> {
    slot.read(|state, _| state.monitor.calibrations().to_vec())
}

/// The offset in force, in kg/m³.
fn offset(calibrations: &[Calibration]) -> Option<f64> {
    calibrations
        .iter()
        .rev()
        .find_map(|each| match each.correction {
            Correction::Offset { offset_kg_m3, .. } => Some(offset_kg_m3),
            Correction::Yield { .. } => None,
        })
}

fn set_offset(point: &mut HistoryPoint, offset: Option<f64>) {
    if let Some(density) = &mut point.density_kg_m3 {
        *density += offset.unwrap_or(0.0) - point.calibration_offset_kg_m3.unwrap_or(0.0);
        point.calibration_offset_kg_m3 = offset;
    }
}

fn answer(calibration: Calibration, message: &str) -> Answer {
    Answer {
        message: Some(format!("{}: {message}", calibration.meter)),
        calibration: Some(calibration),
        ..Answer::default()
    }
}
