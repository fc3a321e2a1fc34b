//! Puts together what a meter's alarms are judged on.

use super::{
    Moment, Monitor, PressureSource, Rule,
    alarm::{self, Evidence},
    gate::Verdict,
    latest::Checked,
    running::RunningBatch,
};
use crate::{
    api::{Field, Purpose, Quality, Reading},
    modbus::registers::Sample,
};

impl Monitor {
    /// Adds the vapor values to the reading, and judges the alarms on it.
    pub(super) fn judge(&mut self, now: Moment, reading: &mut Reading, is_new: bool) {
        let checked = self.latest.checked().cloned();
        let mut heaviest = None;
        if let Some(checked) = &checked {
            if reading.gas_allowance_kg_m3.is_some() {
                heaviest = checked.heaviest(&self.conversion);
            } else if let Some(conversion) = self.conversion.at_highest_pressure() {
                heaviest = Some(checked.reading(&conversion));
            }
            if let Some(heaviest) = &mut heaviest {
                self.add_vapor(heaviest, &checked.sample);
            }
            self.add_vapor(reading, &checked.sample);
            if is_new && checked.verdict == Verdict::Pass {
                self.judged_until = now.seconds;
            }
        }
        let mut evidence = self.evidence(now, reading, checked.as_ref());
        (evidence.is_new, evidence.heaviest) = (is_new, heaviest.as_ref());
        if reading
            .usable(Purpose::Batch, Field::SpecificGravity)
            .is_some()
        {
            evidence.tracker = self.batch.as_deref().map(RunningBatch::tracker);
        }
        alarm::judge_all(&mut self.alarms, now, &evidence, &mut self.changes);
    }

    /// Judges a sample that was held back, unless a later one has been judged.
    pub(super) fn judge_late(&mut self, now: Moment, checked: &Checked, reading: &mut Reading) {
        if checked.at.seconds > self.judged_until {
            self.add_vapor(reading, &checked.sample);
            let evidence = self.evidence(checked.at, reading, Some(checked));
            // Delays run on the sample's time. An alarm is dated by when it is raised, as its event is.
            let at = Moment {
                wall: now.wall,
                ..checked.at
            };
            alarm::judge_late(&mut self.alarms, at, &evidence, &mut self.changes);
        }
    }

    fn add_vapor(&mut self, reading: &mut Reading, sample: &Sample) {
        let pressure = match self.settings.pressure {
            None => return,
            Some(PressureSource::Fixed(pressure)) => Some(pressure),
            Some(PressureSource::Register) => sample.pressure,
        };
        self.headspace
            .get_or_insert_default()
            .describe(reading, pressure);
    }

    fn evidence<'a>(
        &self,
        now: Moment,
        reading: &'a Reading,
        checked: Option<&Checked>,
    ) -> Evidence<'a> {
        let verdict = checked.map(|checked| checked.verdict);
        let is_temperature_doubted = checked.is_some_and(|checked| checked.jump.is_some());
        let is_idle = self.is_between_products(now);
        let is_starting = verdict == Some(Verdict::Starting);
        let is_held = is_starting
            || (matches!(verdict, Some(Verdict::Hold { .. })) && reading.quality.is_data());
        let awaits_extract = self
            .batch
            .as_ref()
            .is_some_and(|batch| batch.is_measuring_extract(now));
        // Meters also show no flow through gas.
        let is_flow_trusted = matches!(
            verdict,
            Some(Verdict::Pass | Verdict::Empty { has_lasted: true })
        );
        let no_data = self
            .settings
            .alarms
            .iter()
            .find(|alarm| matches!(alarm.rule, Rule::NoData));
        Evidence {
            seconds: now.seconds,
            reading,
            display: self.settings.display,
            heaviest: None,
            is_new: true,
            is_held: is_held && !is_idle,
            lacks_data: !(is_idle || is_starting || reading.quality.is_data()),
            is_composition_excused: is_idle
                || (awaits_extract && reading.quality == Quality::NoBatch),
            is_density_excused: is_idle,
            is_temperature_doubted,
            is_stopped: is_flow_trusted && self.shows_no_flow(reading),
            lacks_batch: self.is_fermenting_with_no_batch(now),
            tracker: None,
            poll_seconds: self.settings.interval.as_secs_f64(),
            no_data_seconds: no_data.map_or(f64::INFINITY, |alarm| alarm.delay.as_secs_f64()),
        }
    }
}
