//! A line's runs: the flow in slices for the record, and what the record has summed from them.
//!
//! The record does the summing, so a total that is shown is already on the disk and no crash can
//! make it fall.

mod flow_log;
mod grader;
mod meter_total;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use self::{
    flow_log::{FlowLog, Step},
    grader::{Grader, Graders},
};
use super::{Moment, Monitor, totals::Passage};
use crate::{
    api::{
        Conditions, CountedAs, Field, FlowUpdate, Memory, Purpose, Quality, Reading, Redating, Run,
        RunTotals,
    },
    liquid::strength,
    modbus::registers::Sample,
    units::Pressure,
};

/// The longest that flow in a batch waits to be recorded, in seconds.
const MAX_SAVE_SECONDS: f64 = 5.0;
/// What passed before a batch's end can still be counted this long after it.
const LATE_SECONDS: f64 = 90.0;

#[derive(Clone, Default)]
pub(super) struct Runs {
    log: FlowLog,
    /// For the product in force. It is made when it is first needed.
    grader: Option<Box<Grader>>,
    product_code: Option<u32>,
    summed: Option<Summed>,
    /// Flow was handed over with a history point, which neither writes it at once nor shows it.
    has_unsaved_flow: bool,
    /// On the monotonic clock: when flow was last saved, and when a batch last ran.
    saved_seconds: f64,
    batch_seconds: Option<f64>,
}

/// What the record has for the running batch.
#[derive(Clone)]
struct Summed {
    batch_id: i64,
    totals: Arc<RunTotals>,
    cut: Option<Arc<str>>,
    peak_kg_s: f64,
}

impl Runs {
    /// Call it when the model, the limits or the product may have changed.
    pub(super) fn forget_grader(&mut self) {
        self.grader = None;
    }

    /// Call it when the samples may come from another instrument.
    pub(super) fn forget_meter_total(&mut self) {
        self.log.forget_meter_total();
    }

    /// Widens the band by a mass that was counted, and may not have flowed.
    pub(super) fn doubt(&mut self, kg: f64) {
        self.log.doubted_kg += kg.abs();
    }

    pub(super) fn redate(&mut self, times: &Redating) {
        self.log.redate(times);
    }

    pub(super) fn restore(&mut self, memory: &Memory) {
        if let Some(checkpoint) = memory.flow {
            self.log.restore(checkpoint);
        }
        if let Some(batch) = &memory.batch {
            self.show(batch.id, batch.run.as_deref());
        }
    }

    fn show(&mut self, batch_id: i64, run: Option<&Run>) {
        self.summed = run.map(|run| Summed {
            batch_id,
            totals: Arc::new(run.totals()),
            cut: run.cuts.last().map(|cut| cut.name.clone()),
            peak_kg_s: run.peak_kg_s,
        });
    }
}

impl Monitor {
    /// Whether its batches have totals. A fermenter's flow only goes round a loop.
    pub(crate) fn has_runs(&self) -> bool {
        self.settings.flow_cutoff.is_some() && !self.settings.model.is_fermentation()
    }

    /// Takes in the product code and the totalizer, before the sample is composed.
    pub(super) fn note_line_signals(&mut self, now: Moment, sample: &Sample) {
        self.runs.log.note_sample(now.wall, sample);
        self.runs.product_code = sample.product_code;
        if let Some(code) = sample.product_code {
            self.follow_product_code(now, code);
        }
    }

    /// What a strength can be worked out again from, if the density is the liquid's own.
    pub(super) fn conditions_of(&self, reading: &Reading) -> Option<Conditions> {
        let density = reading.usable(Purpose::Totals, Field::Density)?.value;
        let of_product = self.conversion.product_offset_kg_m3;
        Some(Conditions {
            density_kg_m3: density - of_product.unwrap_or(0.0),
            is_calibrated: reading.calibration_offset_kg_m3 != of_product,
            temperature_c: reading.temperature_c?,
            pressure_kpa: (reading.line_pressure_kpa)
                .or(self.conversion.last_pressure.map(Pressure::kpa)),
        })
    }

    /// Counts the two halves of the time up to `end`, for the lifetime totals and for the runs.
    pub(super) fn count_passages(&mut self, end: Moment, passages: [Passage; 2]) {
        let grader = match self.runs.grader.take() {
            Some(grader) => grader,
            None => Box::new(self.graders().grader(&self.counted_as())),
        };
        let pure = self.settings.model.pure_density_20c();
        for (halves_left, passage) in [1.0, 0.0].into_iter().zip(passages) {
            self.totalizer.count(&passage, pure);
            let step = Step {
                start: end.wall_after(-(halves_left + 1.0) * passage.seconds),
                end: end.wall_after(-halves_left * passage.seconds),
                seconds: passage.seconds,
                mass_kg: passage.mass_kg,
                timing_variance: passage.timing_variance,
                mass_percent: passage.mass_percent,
                conditions: passage.conditions,
            };
            let bridged = Passage {
                seconds: 0.0,
                timing_variance: 0.0,
                mass_kg: Some(self.runs.log.count(step, &grader)),
                mass_percent: None,
                conditions: None,
            };
            self.totalizer.count(&bridged, pure);
        }
        self.runs.grader = Some(grader);
    }

    fn counted_as(&self) -> CountedAs {
        let batch = self.batch_in_force();
        CountedAs {
            product: batch.and_then(|batch| batch.product.clone()),
            correction: batch.and_then(|batch| Some(self.correction_for(batch)?.id)),
        }
    }

    /// Adds the product code, the proof gallons and the running batch's totals to a reading.
    pub(super) fn describe_line(&mut self, now: Moment, reading: &mut Reading) {
        if reading.quality != Quality::Stale {
            reading.product_code = self.runs.product_code;
        }
        if let Some(totals) = &mut reading.totals
            && reading.component == "ethanol"
        {
            totals.proof_gallons = Some(strength::proof_gallons(totals.component_kg));
        }
        let Some(batch) = &mut reading.batch else {
            return;
        };
        self.runs.batch_seconds = Some(now.seconds);
        if let Some(summed) = (self.runs.summed.as_ref()).filter(|it| it.batch_id == batch.id) {
            (batch.totals, batch.cut) = (Some(summed.totals.clone()), summed.cut.clone());
            batch.peak_kg_s = summed.peak_kg_s;
        }
    }

    /// Whether a batch has new flow that should be recorded now. A meter that is polled fast is
    /// recorded more often.
    pub(crate) fn has_flow_to_record(&self, now: Moment) -> bool {
        let runs = &self.runs;
        let wait = MAX_SAVE_SECONDS.min(self.settings.stale_after.as_secs_f64() / 2.0);
        let is_in_batch = (runs.batch_seconds).is_some_and(|at| now.seconds - at < LATE_SECONDS);
        let lacks_totals = self.batch.is_some() && runs.summed.is_none();
        self.has_runs()
            && is_in_batch
            && (runs.log.has_news() || runs.has_unsaved_flow || lacks_totals)
            && now.seconds - runs.saved_seconds >= wait
    }

    /// Hands over what has flowed since the last call.
    pub(crate) fn take_flow(&mut self) -> Option<FlowUpdate> {
        self.reading().totals?;
        let totals = self.totalizer.totals();
        self.runs.has_unsaved_flow |= self.runs.log.has_news();
        let mut update = FlowUpdate {
            totals,
            checkpoint: self.runs.log.checkpoint(),
            slices: self.runs.log.take_slices(),
            grading: None,
        };
        if self.has_runs() {
            update.grading = Some(Arc::new(self.graders()));
        } else {
            update.slices.clear();
        }
        Some(update)
    }

    /// Call it when all that was handed over is about to be written and shown.
    pub(crate) fn note_flow_saved(&mut self, now: Moment) {
        (self.runs.has_unsaved_flow, self.runs.saved_seconds) = (false, now.seconds);
    }

    /// Shows what the record has summed for the running batch.
    pub(crate) fn show_run(&mut self, now: Moment, batch_id: i64, run: Option<&Run>) {
        if self.batch().is_some_and(|batch| batch.id == batch_id) {
            self.runs.show(batch_id, run);
            self.refresh(now);
        }
    }

    fn graders(&self) -> Graders {
        Graders::new(self.settings.clone(), self.calibrations.clone())
    }
}
