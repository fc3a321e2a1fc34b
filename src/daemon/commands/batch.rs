//! Starting, correcting, ending and exporting batches.

use std::sync::Arc;

use anyhow::{Context, bail, ensure};
use jiff::tz::TimeZone;

use super::{
    Caller,
    calibrate::{calibrations, undo_yields},
    terms::{set_gravities, terms},
};
use crate::{
    api::{
        Answer, Batch, BatchCorrection, BatchKey, BatchStart, Calibration, EventKind, HistoryPoint,
    },
    daemon::{
        meter::{self, Meter},
        plant::Plant,
    },
    store::{Change, MAX_POINTS, REMEMBERED_POINTS, Recompute},
};

impl Caller<'_> {
    pub(super) async fn start_batch(&self, start: BatchStart) -> anyhow::Result<Answer> {
        let _turn = self.plant.turn.lock().await;
        let slot = self.fermenter(&start.meter)?;
        let meter = &slot.name;
        if let Some(Batch { name, .. }) = running_batch(&slot) {
            bail!("{meter} is running {name:?}; end it first with `coriolisd batch end {meter}`");
        }
        let started = meter::now().wall;
        let day = started.to_zoned_datetime(TimeZone::system()).date();
        let name = start.name.map_or(format!("{meter} {day}"), |name| name.0);
        let mut batch = Batch {
            id: 0,
            meter: meter.clone(),
            name: name.into(),
            started,
            ended: None,
            original_extract_plato: None,
            original_extract_uncertainty_plato: None,
            original_extract_measured: false,
            target_specific_gravity: None,
            reference_id: None,
        };
        set_gravities(&mut batch, start.original_extract, start.target_gravity)?;
        let course = self.set_reference(&mut batch, start.reference).await?;
        let (change, terms) = (Change::StartBatch(batch.clone()), terms(&batch));
        let event = (EventKind::BatchStarted, &*batch.name);
        batch.id = self.commit(&slot, change, event, &terms).await?;
        slot.change(|state, now| {
            state.saved_batch = Some(batch.clone());
            let course = course.unwrap_or_default();
            state.monitor.start_batch(now, batch.clone(), &course);
            slot.record(state, now);
        });
        Ok(answer(batch, "started", &terms))
    }

    pub(super) async fn correct_batch(&self, new: BatchCorrection) -> anyhow::Result<Answer> {
        let _turn = self.plant.turn.lock().await;
        let stored = self.find_batch(&new.batch).await?;
        let slot = self.fermenter(&stored.meter)?;
        let running = running_batch(&slot).filter(|running| running.id == stored.id);
        let is_running = running.is_some();
        let mut batch = running.unwrap_or(stored.clone());
        let gravities = new.original_extract.or(new.target_gravity);
        ensure!(
            new.name.is_some() || gravities.is_some() || new.reference.is_some(),
            "give what to correct: a name, an original extract, a target gravity or a reference"
        );
        batch.name = new.name.map_or(batch.name, |name| name.0.into());
        set_gravities(&mut batch, new.original_extract, new.target_gravity)?;
        let course = self.set_reference(&mut batch, new.reference).await?;
        let mut terms = terms(&batch);
        if let Some(was) = stored
            .original_extract_plato
            .filter(|_| new.original_extract.is_some())
        {
            terms += &format!("; the original extract was {was:.2} °P");
        }
        let mut calibrations = calibrations(&slot);
        let undone = match batch.original_extract_plato == stored.original_extract_plato {
            true => Vec::new(),
            false => undo_yields(batch.id, &mut calibrations, &mut terms),
        };
        let event = (EventKind::BatchCorrected, &*batch.name);
        let change = update(&slot, &batch, Some(&stored), &calibrations);
        let has_undone = !undone.is_empty();
        let change = undone.into_iter().fold(change, Change::and);
        self.commit(&slot, change, event, &terms).await?;
        slot.change(|state, now| {
            if has_undone {
                state.monitor.set_calibrations(now, calibrations);
            }
            if is_running {
                state.saved_batch = Some(batch.clone());
                let (batch, course) = (batch.clone(), course.as_deref());
                state.monitor.correct_batch(now, batch, course);
            }
        });
        Ok(answer(batch, "corrected", &terms))
    }

    pub(super) async fn end_batch(&self, meter: &str) -> anyhow::Result<Answer> {
        let _turn = self.plant.turn.lock().await;
        let slot = self.restored(meter)?;
        let mut batch =
            running_batch(&slot).with_context(|| format!("{meter} has no batch running"))?;
        let (reading, saved) = slot.read(|state, now| {
            batch.ended = Some(now.wall.max(batch.started));
            slot.record(state, now);
            (state.monitor.reading().clone(), state.saved_batch.clone())
        });
        let quality = reading.quality.as_str();
        let result = match (reading.volume_percent, reading.specific_gravity) {
            (Some(percent), Some(gravity)) => {
                format!("{percent:.2} %vol at {gravity:.4} SG ({quality})")
            }
            _ => format!("no ethanol figure at the end ({quality})"),
        };
        let event = (EventKind::BatchEnded, &*batch.name);
        let change = update(&slot, &batch, saved.as_ref(), &calibrations(&slot));
        self.commit(&slot, change, event, &result).await?;
        slot.change(|state, now| {
            state.saved_batch = None;
            state.monitor.end_batch(now);
        });
        Ok(answer(batch, "ended", &result))
    }

    pub(super) async fn export_batch(&self, key: &BatchKey) -> anyhow::Result<Answer> {
        let batch = self.find_batch(key).await?;
        let history = self.plant.store.batch_history(batch.id, MAX_POINTS);
        Ok(Answer {
            history: Some(history.await?),
            batch: Some(batch),
            ..Answer::default()
        })
    }

    fn fermenter(&self, meter: &str) -> anyhow::Result<Arc<Meter>> {
        let slot = self.restored(meter)?;
        ensure!(
            is_fermenter(&slot),
            "{meter} is not a fermenter; batches need liquid = \"fermentation\" under [meter.model]"
        );
        Ok(slot)
    }

    async fn find_batch(&self, key: &BatchKey) -> anyhow::Result<Batch> {
        let (text, id) = match key {
            BatchKey::Id(id) => (id.to_string(), Some(*id)),
            BatchKey::Text(text) => {
                let text = text.trim();
                (text.to_owned(), text.trim_start_matches('#').parse().ok())
            }
        };
        let batches = self.plant.store.batches(None).await?;
        let mut found: Vec<_> = batches
            .iter()
            .filter(|batch| Some(batch.id) == id || *batch.name == *text)
            .collect();
        if let BatchKey::Id(id) = key {
            found.retain(|batch| batch.id == *id);
        } else if found.is_empty() {
            found.extend(batches.iter().find(|batch| *batch.meter == *text));
        }
        match found[..] {
            [batch] => Ok(batch.clone()),
            [] => bail!("no batch has the id, name or meter {text:?}; see `coriolisd batch list`"),
            _ => {
                let ids: Vec<_> = found.iter().map(|batch| format!("#{}", batch.id)).collect();
                bail!(
                    "{text:?} fits several batches; give one of {}",
                    ids.join(", ")
                )
            }
        }
    }

    /// Gives the reference's course, if one is named.
    async fn set_reference(
        &self,
        batch: &mut Batch,
        key: Option<BatchKey>,
    ) -> anyhow::Result<Option<Vec<HistoryPoint>>> {
        let Some(key) = key else {
            return Ok(None);
        };
        let Batch { id, ended, .. } = self.find_batch(&key).await?;
        ensure!(
            ended.is_some() && id != batch.id,
            "batch {id} cannot be the reference: that must be another batch, which has ended"
        );
        let course = self
            .plant
            .store
            .batch_history(id, REMEMBERED_POINTS)
            .await?;
        let gravities = course.iter().filter_map(|point| point.specific_gravity);
        ensure!(gravities.count() > 1, "batch {id} has no history to follow");
        batch.reference_id = Some(id);
        Ok(Some(course))
    }
}

/// Records an original extract that the monitor has just measured. A failure is tried again.
pub(in crate::daemon) async fn save_measured_extract(plant: &Plant, slot: &Meter) {
    let unsaved = || {
        slot.read(|state, _| {
            let batch = state
                .monitor
                .batch()
                .filter(|&batch| Some(batch) != state.saved_batch.as_ref());
            batch.cloned()
        })
    };
    if unsaved().is_none() || plant.store.problem().is_some() {
        return;
    }
    let _turn = plant.turn.lock().await;
    if let Some(batch) = unsaved() {
        let (desk, terms) = (Caller { plant, actor: None }, terms(&batch));
        let event = (EventKind::BatchCorrected, &*batch.name);
        let change = update(slot, &batch, None, &calibrations(slot));
        if desk.commit(slot, change, event, &terms).await.is_ok() {
            slot.read(|state, _| state.saved_batch = Some(batch));
        }
    }
}

/// A reload can give a meter another liquid in mid-batch, whose model must not rewrite the batch.
pub(super) fn is_fermenter(slot: &Meter) -> bool {
    slot.read(|state, _| state.monitor.settings().model.is_fermentation())
}

pub(super) fn running_batch(slot: &Meter) -> Option<Batch> {
    slot.read(|state, _| state.monitor.batch().cloned())
}

/// A new original extract also rewrites the batch's history.
fn update(
    slot: &Meter,
    batch: &Batch,
    stored: Option<&Batch>,
    calibrations: &[Calibration],
) -> Change {
    let extract = |batch: &Batch| {
        (
            batch.original_extract_plato,
            batch.original_extract_measured,
        )
    };
    let is_new = stored.map(extract) != Some(extract(batch));
    let recompute = (is_new && is_fermenter(slot)).then(|| {
        let conversion =
            slot.read(|state, _| state.monitor.conversion_with(calibrations, Some(batch)));
        Recompute {
            batch_id: batch.id,
            point: Box::new(move |point| conversion.recompute(point)),
        }
    });
    Change::UpdateBatch(batch.clone(), recompute)
}

fn answer(batch: Batch, verb: &str, details: &str) -> Answer {
    let Batch {
        meter, id, name, ..
    } = &batch;
    Answer {
        message: Some(format!("{meter}: {verb} batch {id}, {name}: {details}")),
        batch: Some(batch),
        ..Answer::default()
    }
}
