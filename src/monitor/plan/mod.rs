//! The rules of the commands that change batches and calibrations.
//!
//! A command first becomes a [`Plan`], which changes nothing. The daemon records the plan and then
//! gives it to [`Monitor::apply`].

mod batch;
mod calibration;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use batch::{BatchTerms, ReferenceBatch, TARGET_GRAVITIES, find_batch};
pub(crate) use calibration::Comparison;

use super::{Moment, Monitor, running::RunningBatch};
use crate::api::{Batch, Calibration, Change, EventKind, HistoryPoint};

/// What a command will change, and the event that tells of it.
pub(crate) struct Plan {
    pub changes: Vec<Change>,
    pub kind: EventKind,
    pub subject: String,
    pub message: String,
    /// A new course for the running batch to follow.
    reference: Option<Vec<HistoryPoint>>,
}

impl Plan {
    fn new(kind: EventKind, subject: &str, message: String, changes: Vec<Change>) -> Self {
        Self {
            changes,
            kind,
            subject: subject.to_owned(),
            message,
            reference: None,
        }
    }

    /// The first batch that it starts or changes.
    pub(crate) fn batch(&self) -> Option<&Batch> {
        self.changes.iter().find_map(|change| match change {
            Change::StartBatch(batch) | Change::UpdateBatch(batch) => Some(batch),
            _ => None,
        })
    }

    /// The first calibration that it makes, undoes or confirms.
    pub(crate) fn calibration(&self) -> Option<&Calibration> {
        self.changes.iter().find_map(|change| match change {
            Change::Calibrate(it) | Change::UndoCalibration(it) | Change::UpdateCalibration(it) => {
                Some(it)
            }
            _ => None,
        })
    }
}

impl Monitor {
    /// Puts a recorded plan in force.
    pub(crate) fn apply(&mut self, now: Moment, plan: &Plan) {
        let calibrations = self.calibrations_after(&plan.changes);
        self.set_calibrations(calibrations);
        for change in &plan.changes {
            match change {
                Change::StartBatch(batch) => {
                    self.batch = Some(RunningBatch::new(
                        now,
                        batch.clone(),
                        self.settings.time_scale,
                    ));
                }
                Change::UpdateBatch(batch) => self.update_batch(batch),
                _ => {}
            }
        }
        if let (Some(running), Some(course)) = (&mut self.batch, &plan.reference)
            && plan
                .batch()
                .is_some_and(|batch| batch.id == running.record().id)
        {
            running.set_reference(course);
        }
        self.rebase(now);
    }

    fn update_batch(&mut self, batch: &Batch) {
        match &mut self.batch {
            Some(running) if running.record().id != batch.id => {}
            Some(running) if batch.ended.is_none() => running.set_recorded(batch.clone()),
            Some(_) => {
                self.batch = None;
                self.clear_batch_alarms();
            }
            None => {}
        }
    }

    /// The calibrations that these changes leave, oldest first.
    fn calibrations_after(&self, changes: &[Change]) -> Vec<Calibration> {
        let mut calibrations = self.calibrations.clone();
        for change in changes {
            match change {
                Change::Calibrate(new) => calibrations.push(new.clone()),
                Change::UndoCalibration(old) => calibrations.retain(|each| each.id != old.id),
                Change::UpdateCalibration(new) => {
                    if let Some(old) = calibrations.iter_mut().find(|each| each.id == new.id) {
                        *old = new.clone();
                    }
                }
                _ => {}
            }
        }
        calibrations
    }

    /// Adds the change that works a batch's history out again, as `changes` leave things. With
    /// `moves_offset` the history takes the new offset too.
    fn recompute(&self, changes: &mut Vec<Change>, batch: &Batch, moves_offset: bool) {
        // A reload can give a meter another liquid, whose model must not rewrite the batch.
        if !self.settings.model.is_fermentation() {
            return;
        }
        let conversion = self.conversion_with(&self.calibrations_after(changes), Some(batch));
        let point = Arc::new(move |point: &mut HistoryPoint| {
            if moves_offset && let Some(density) = &mut point.density_kg_m3 {
                let (old, new) = (point.calibration_offset_kg_m3, conversion.offset_kg_m3());
                *density += new.unwrap_or(0.0) - old.unwrap_or(0.0);
                point.calibration_offset_kg_m3 = new;
            }
            conversion.recompute(point);
        });
        changes.push(Change::Recompute {
            batch_id: batch.id,
            point,
        });
    }

    /// Undoes a batch's yields. A yield explains a laboratory's result with the gravities of the
    /// time, so with new gravities it would count their error twice.
    fn undo_yields(&self, plan: &mut Plan, batch_id: i64) {
        let mut yields = self.calibrations_after(&plan.changes);
        yields.retain(|each| each.correction.batch_id() == Some(batch_id));
        if !yields.is_empty() {
            plan.message += "; the yield from the laboratory's ethanol no longer fits and is \
                             undone, so give that result again";
        }
        plan.changes
            .extend(yields.into_iter().map(Change::UndoCalibration));
    }

    fn meter_name(&self) -> Arc<str> {
        self.name.clone().unwrap_or_default()
    }
}
