//! What operators, a restart and a reload do to a monitor.

use std::time::Duration;

use super::{
    AlarmChange, Composer, Conversion, MeterValue, Moment, Monitor, MonitorSettings, Rule,
    alarm::Alarm, calibration::PLAUSIBLE_OFFSET_KG_M3, latest::Latest, running::RunningBatch,
    vessel::Vessel,
};
use crate::api::{Batch, Calibration, Field, HistoryPoint, Memory};
use crate::units::Density;

/// What an operator can do to an alarm.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum AlarmAction {
    Acknowledge,
    Shelve(Duration),
    Unshelve,
}

impl Monitor {
    pub(crate) fn settings(&self) -> &MonitorSettings {
        &self.settings
    }

    pub(crate) fn batch(&self) -> Option<&Batch> {
        self.batch.as_deref().map(RunningBatch::record)
    }

    /// Those in force or waiting under a newer one, oldest first.
    pub(crate) fn calibrations(&self) -> &[Calibration] {
        &self.calibrations
    }

    /// What compositions would rest on with these calibrations and this batch.
    pub(super) fn conversion_with(
        &self,
        calibrations: &[Calibration],
        batch: Option<&Batch>,
    ) -> Conversion {
        let mut accuracy = self.settings.accuracy;
        if self.lacks_calibration {
            let limit = accuracy.density.kg_m3().max(PLAUSIBLE_OFFSET_KG_M3);
            accuracy.density = Density::from_kg_m3(limit);
        }
        let mut conversion = Conversion::new(
            Composer::new(self.model_for(batch)),
            accuracy,
            calibrations,
            batch,
        )
        .doubting(self.doubt_about(calibrations));
        conversion.pressure = self.conversion.pressure;
        conversion.last_pressure = self.conversion.last_pressure;
        let corrects = |each: &&Calibration| batch.is_some_and(|it| each.corrects_product_of(it));
        if let Some(calibration) = calibrations.iter().rfind(corrects) {
            conversion.correct_product(calibration.correction);
        }
        conversion.set_sweet_spec(&self.settings, self.settings.product_of(batch));
        conversion
    }

    /// The average of the latest samples, to calibrate against.
    pub(super) fn average_value(&self) -> Result<MeterValue, String> {
        self.recent
            .average(self.conversion.pressure)
            .unwrap_or_else(|| {
                let reason = self.reading().reason.as_deref().unwrap_or_default();
                Err(format!(
                    "the meter has no undisturbed density now: {reason}"
                ))
            })
    }

    /// Runs without the record until [`Self::restore`]. Readings that it could change say so.
    pub(crate) fn go_without_memory(&mut self, now: Moment, may_be_calibrated: bool) {
        (self.lacks_memory, self.lacks_calibration) = (true, may_be_calibrated);
        self.rebase(now);
    }

    /// Takes up where an earlier run left off.
    pub(crate) fn restore(&mut self, now: Moment, mut memory: Memory) {
        (self.lacks_memory, self.lacks_calibration) = (false, false);
        self.runs.restore(&memory);
        if let Some(totals) = memory.totals {
            self.totalizer.restore(now, totals);
        }
        self.calibrations = std::mem::take(&mut memory.calibrations);
        let offset = self.offset_with(&self.calibrations).unwrap_or(0.0);
        self.batch = memory.batch.take().map(|record| {
            let scale = self.settings.time_scale;
            let mut batch = Box::new(RunningBatch::new(now, record, scale));
            batch.set_reference(&memory.reference_history);
            batch.recall(now, &memory.batch_history, offset);
            batch
        });
        self.conversion = self.conversion_with(&self.calibrations, self.batch());
        self.recall_contents(now, &memory);
        self.update_alarms("the batch ended");
        for remembered in memory.alarms {
            let alarm = self
                .alarms
                .iter_mut()
                .find(|alarm| alarm.settings().name == remembered.name);
            // When the record opens late, what has happened since is newer.
            if let Some(alarm) = alarm.filter(|alarm| alarm.is_at_rest()) {
                alarm.restore(
                    now.later_on_the_wall(memory.clock_behind_seconds),
                    remembered,
                );
            }
        }
        if self.batch.is_none() {
            self.clear_batch_alarms();
        }
        self.rebase(now);
    }

    /// Takes new settings. The batch, calibrations, totals and the alarms that remain carry on.
    pub(crate) fn reconfigure(&mut self, now: Moment, settings: MonitorSettings) {
        if settings == self.settings {
            return;
        }
        if let Some(batch) = &mut self.batch {
            batch.set_time_scale(now, settings.time_scale);
        }
        let had_vessel = self.vessel.is_some();
        match &mut self.vessel {
            Some(vessel) if settings.model.is_fermentation() => {
                vessel.set_time_scale(now, settings.time_scale)
            }
            vessel => *vessel = Vessel::of(&settings),
        }
        self.settings = settings;
        if !had_vessel {
            self.announce_batch(now);
        }
        self.update_alarms("removed from the configuration");
        self.rebase(now);
    }

    /// What the record must hold for a restart to carry on from here, apart from the totals.
    pub(crate) fn live_state(&self) -> Memory {
        Memory {
            alarms: self
                .alarms
                .iter()
                .map(|alarm| alarm.memory().clone())
                .collect(),
            calibrations: self.calibrations.clone(),
            batch: self.batch().cloned(),
            ..Memory::default()
        }
    }

    /// Starts the totals again from zero, and gives what they were.
    pub(crate) fn reset_totals(&mut self) -> crate::api::Totals {
        std::mem::take(&mut self.totalizer).totals()
    }

    /// Drops the latest sample, because the meter is now read another way.
    pub(crate) fn forget_samples(&mut self, now: Moment) {
        self.latest = Latest::Nothing {
            reason: "the meter has not answered since the reload".to_owned(),
        };
        (self.gate, self.signals, self.thermometer) = Default::default();
        self.count_backlog(f64::INFINITY);
        self.recent.clear();
        self.runs.forget_meter_total();
        self.conversion.last_pressure = None;
        self.rebase(now);
    }

    pub(super) fn set_calibrations(&mut self, calibrations: Vec<Calibration>) {
        let step = self.offset_step(&calibrations);
        if step != 0.0
            && let Some(batch) = &mut self.batch
        {
            batch.recalibrate(step);
        }
        self.calibrations = calibrations;
    }

    pub(super) fn offset_with(&self, calibrations: &[Calibration]) -> Option<f64> {
        self.conversion_with(calibrations, None).offset_kg_m3()
    }

    /// By how much the offset would change with these calibrations, in kg/m³.
    pub(super) fn offset_step(&self, calibrations: &[Calibration]) -> f64 {
        let [old, new] = [&self.calibrations, calibrations].map(|each| self.offset_with(each));
        new.unwrap_or(0.0) - old.unwrap_or(0.0)
    }

    /// Follows a batch that is in no record, such as a replayed one.
    pub(crate) fn start_batch(&mut self, now: Moment, batch: Batch, reference: &[HistoryPoint]) {
        let mut running = RunningBatch::new(now, batch, self.settings.time_scale);
        running.set_reference(reference);
        self.batch = Some(Box::new(running));
        self.announce_batch(now);
        self.rebase(now);
    }

    /// Without a batch, alarms about its ethanol or its course have nothing left to watch.
    pub(super) fn clear_batch_alarms(&mut self) {
        if !self.settings.model.is_fermentation() {
            return;
        }
        for alarm in &mut self.alarms {
            let rule = &alarm.settings().rule;
            let needs_batch = |quantity: Field| quantity.has_band() || quantity.is_of_vapor();
            if matches!(rule, Rule::Batch(_) | Rule::UnexplainedStep)
                || rule
                    .limits()
                    .is_some_and(|limits| needs_batch(limits.quantity))
            {
                self.changes.extend(alarm.clear("the batch ended"));
            }
        }
    }

    /// Acts on the alarm named, or on all. Returns what changed, which the caller must store.
    pub(crate) fn act(
        &mut self,
        now: Moment,
        name: Option<&str>,
        action: AlarmAction,
    ) -> Result<Vec<AlarmChange>, String> {
        let is_meant = |alarm: &Alarm| name.is_none_or(|name| *alarm.settings().name == *name);
        if !self.alarms.iter().any(is_meant) {
            let names: Vec<_> = self
                .alarms
                .iter()
                .map(|alarm| &*alarm.settings().name)
                .collect();
            return Err(format!(
                "there is no alarm {:?}; this meter has {}",
                name.unwrap_or_default(),
                names.join(", ")
            ));
        }
        let meant = self.alarms.iter_mut().filter(|alarm| is_meant(alarm));
        let changes = meant
            .filter_map(|alarm| match action {
                AlarmAction::Acknowledge => alarm.acknowledge(),
                AlarmAction::Shelve(duration) => Some(alarm.shelve(now, duration)),
                AlarmAction::Unshelve => alarm.unshelve("taken off the shelf"),
            })
            .collect();
        self.refresh(now);
        Ok(changes)
    }

    /// Takes up a new conversion. The step that this makes in the reading must not pass for a trend.
    pub(super) fn rebase(&mut self, now: Moment) {
        self.settle_product_code();
        self.runs.forget_grader();
        self.conversion = self.conversion_with(&self.calibrations, self.batch_in_force());
        self.update_alarms("the batch ended");
        self.alarms.iter_mut().for_each(Alarm::forget_trend);
        if let Some(batch) = &mut self.batch {
            batch.forget_final_ethanol();
        }
        self.refresh(now);
    }
}
