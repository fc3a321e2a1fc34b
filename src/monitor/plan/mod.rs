//! The rules of the commands that change batches and calibrations.
//!
//! A command first becomes a [`Plan`], which changes nothing. The daemon records the plan and then
//! gives it to [`Monitor::apply`].

mod amend;
mod batch;
mod calibration;
mod cut;
mod own;
mod product;
mod product_code;
mod rework;
mod terms;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use batch::Times;
pub(crate) use calibration::Comparison;
pub(super) use product::with_sugar;
pub(super) use product_code::ProductCode;
pub(crate) use rework::Past;
pub(super) use terms::describe;
pub(crate) use terms::{
    BatchTerms, ReferenceBatch, TARGET_GRAVITIES, check_milestones, find_batch,
};

use super::{Moment, Monitor, discovery::Discovery, running::RunningBatch};
use crate::api::{Batch, Calibration, Change, EventKind, HistoryPoint};

/// What a command will change, and the event that tells of it.
pub(crate) struct Plan {
    pub changes: Vec<Change>,
    pub kind: EventKind,
    pub subject: String,
    pub message: String,
    /// A new course for the running batch to follow.
    reference: Option<Vec<HistoryPoint>>,
    /// The running batch's own course, if its times have changed.
    course: Option<Vec<HistoryPoint>>,
    /// Its event is the running batch's next piece of news.
    tells_news: bool,
    /// Set if the monitor starts or resumes a batch by itself: how many waiting steps that took in.
    claimed_steps: Option<usize>,
    /// A person says that the liquid in the meter is the running batch's product.
    vouches: bool,
}

impl Plan {
    fn new(kind: EventKind, subject: &str, message: String, changes: Vec<Change>) -> Self {
        Self {
            changes,
            kind,
            subject: subject.to_owned(),
            message,
            reference: None,
            course: None,
            tells_news: false,
            claimed_steps: None,
            vouches: false,
        }
    }

    fn edit_batch(&mut self, edit: impl Fn(&mut Batch)) {
        for change in &mut self.changes {
            if let Change::UpdateBatch(batch) = change {
                edit(batch);
            }
        }
    }

    /// The last batch that it starts or changes.
    pub(crate) fn batch(&self) -> Option<&Batch> {
        self.changes.iter().rev().find_map(|change| match change {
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
            if let Change::StartBatch(batch) | Change::UpdateBatch(batch) = change {
                self.update_batch(now, batch, plan);
            }
        }
        let offset = self.offset_with(&self.calibrations).unwrap_or(0.0);
        if let Some(running) = &mut self.batch
            && plan
                .batch()
                .is_some_and(|batch| batch.id == running.record().id)
        {
            if let Some(course) = &plan.reference {
                running.set_reference(course);
            }
            if let Some(course) = &plan.course {
                running.restart(now, course, offset);
            }
            if plan.tells_news {
                running.news.pop_front();
            }
            if let (true, Some(vessel)) = (plan.vouches, &mut self.vessel) {
                running.departure = None;
                vessel.tank.accept();
            }
        }
        self.rebase(now);
    }

    fn update_batch(&mut self, now: Moment, batch: &Batch, plan: &Plan) {
        let is_it = |running: &mut Box<RunningBatch>| running.record().id == batch.id;
        let mut known = self.batch.take_if(is_it);
        let was_running = known.is_some();
        if let Some(vessel) = &mut self.vessel {
            known = known.or(vessel.ended_batch.take_if(is_it));
            vessel.last_batch_end = batch.ended.unwrap_or_default().max(vessel.last_batch_end);
        }
        known
            .iter_mut()
            .for_each(|known| known.set_recorded(batch.clone()));
        if batch.ended.is_some() {
            if let (true, Some(vessel), Some(_)) =
                (batch.journal.ended_itself, &mut self.vessel, &known)
            {
                vessel.ended_batch = known;
            }
            if was_running {
                self.clear_batch_alarms();
            }
            return;
        }
        let new = || {
            Box::new(RunningBatch::new(
                now,
                batch.clone(),
                self.settings.time_scale,
            ))
        };
        let running = self.batch.insert(known.unwrap_or_else(new));
        let (Some(vessel), false) = (&mut self.vessel, was_running) else {
            return;
        };
        (vessel.new_fill, vessel.has_returned, vessel.ended_batch) = (None, false, None);
        let steps = std::mem::take(&mut vessel.unclaimed);
        let Some(claimed) = plan.claimed_steps else {
            if plan.vouches {
                vessel.tank.accept();
            }
            return self.announce_batch(now);
        };
        for (index, seen) in steps.into_iter().enumerate() {
            if index < claimed {
                running.follow_step(now, seen);
            } else {
                running.discover(now, Discovery::Step(seen), &self.settings.model);
            }
        }
    }

    /// The monitor's copy of a running batch may be newer than the record's.
    fn latest_of<'a>(&'a self, stored: &'a Batch) -> &'a Batch {
        self.batch()
            .filter(|running| running.id == stored.id)
            .unwrap_or(stored)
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
        let is_product_on_line = batch.product.is_some() && batch.original_extract_plato.is_none();
        if !self.settings.model.is_fermentation() && !is_product_on_line {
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
