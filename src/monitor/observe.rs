//! The path of a sample through one meter's monitor.
//!
//! After each sleep this code is fetched from cold caches, so its size sets its cost. What most
//! samples do not need is marked `#[cold]` or `#[inline(never)]`, from `modbus` to `liquid`.

use std::{collections::VecDeque, mem, sync::Arc};

use super::{
    AlarmChange, Composer, Conversion, Moment, MonitorSettings,
    alarm::Alarm,
    backlog::Waiting,
    calibration::Recent,
    gate::{Context, Gate, Verdict},
    headspace::Headspace,
    latest::{Checked, Latest},
    running::RunningBatch,
    sensors::{Signals, Thermometer},
    totals::Totalizer,
    vessel::Vessel,
};
use crate::{
    api::{Calibration, Field, Purpose, Quality, Reading},
    modbus::registers::{Outcome, Sample},
    units::format_duration,
};

#[derive(Clone)]
pub(crate) struct Monitor {
    pub(super) name: Option<Arc<str>>,
    pub(super) settings: MonitorSettings,
    pub(super) conversion: Conversion,
    pub(super) gate: Gate,
    pub(super) signals: Signals,
    pub(super) thermometer: Thermometer,
    pub(super) backlog: VecDeque<Waiting>,
    /// The time of the last undisturbed sample that the alarms were judged on.
    pub(super) judged_until: f64,
    pub(super) recent: Recent,
    pub(super) calibrations: Vec<Calibration>,
    pub(super) instrument: Option<Arc<str>>,
    pub(super) batch: Option<Box<RunningBatch>>,
    /// Only a fermenter has one.
    pub(super) vessel: Option<Box<Vessel>>,
    pub(super) totalizer: Totalizer,
    pub(super) runs: super::run::Runs,
    pub(super) product_code: super::plan::ProductCode,
    pub(super) alarms: Vec<Alarm>,
    pub(super) changes: Vec<AlarmChange>,
    pub(super) latest: Latest,
    /// The record cannot be read.
    pub(super) lacks_memory: bool,
    /// And it may hold an offset for this meter.
    pub(super) lacks_calibration: bool,
    pub(super) headspace: Option<Box<Headspace>>,
    pub(super) last_answer: Option<Moment>,
    /// Why the polls since the last answer have failed.
    link_trouble: Option<String>,
    reading: Arc<Reading>,
}

impl Monitor {
    pub(crate) fn new(name: Option<Arc<str>>, settings: MonitorSettings) -> Self {
        let mut conversion = Conversion::new(
            Composer::new(settings.model.clone()),
            settings.accuracy,
            &[],
            None,
        );
        conversion.set_sweet_spec(&settings, None);
        let reason = "the meter has not answered yet";
        let alarms: Vec<_> = settings.alarms.iter().cloned().map(Alarm::new).collect();
        let mut reading = conversion.composer.refusal(Quality::Stale, reason);
        (reading.meter, reading.contents) = (name.clone(), Some(crate::api::Contents::Unknown));
        reading.alarms = alarms.iter().map(|alarm| alarm.reading(&reading)).collect();
        Self {
            name,
            conversion,
            gate: Gate::default(),
            signals: Signals::default(),
            thermometer: Thermometer::default(),
            backlog: VecDeque::new(),
            judged_until: f64::NEG_INFINITY,
            recent: Recent::default(),
            calibrations: Vec::new(),
            instrument: None,
            batch: None,
            vessel: Vessel::of(&settings),
            totalizer: Totalizer::default(),
            runs: Default::default(),
            product_code: Default::default(),
            alarms,
            changes: Vec::new(),
            latest: Latest::Nothing {
                reason: reason.to_owned(),
            },
            lacks_memory: false,
            lacks_calibration: false,
            headspace: None,
            last_answer: None,
            link_trouble: None,
            reading: Arc::new(reading),
            settings,
        }
    }

    pub(crate) fn reading(&self) -> &Arc<Reading> {
        &self.reading
    }

    /// The alarm changes since the last call.
    pub(crate) fn take_changes(&mut self) -> Vec<AlarmChange> {
        mem::take(&mut self.changes)
    }

    /// Takes in one poll. Returns whether there is a new reading to tell of.
    pub(crate) fn observe(&mut self, now: Moment, outcome: &Outcome) -> bool {
        let has_changed = self.has_expired(now) && self.tick(now);
        if let Outcome::Sample(sample) = outcome {
            self.note_line_signals(now, sample);
        }
        self.latest = match outcome {
            // One lost reply is routine. The reading stands until it is stale.
            Outcome::Unreachable { reason, .. } => {
                self.link_trouble = Some(reason.clone());
                return self.tick(now) || has_changed;
            }
            Outcome::Invalid { reason, .. } => Latest::Invalid {
                at: now,
                reason: reason.clone(),
                mass_flow: None,
            },
            Outcome::Sample(sample) => self.check(now, sample.clone()),
        };
        (self.last_answer, self.link_trouble) = (Some(now), None);
        let mut reading = self.compose();
        if self.watch_contents(now, &reading) {
            reading = self.compose();
        }
        self.describe_contents(&mut reading);
        self.follow(now, &reading);
        self.publish(now, reading, true);
        true
    }

    /// Asks the gate and the checks on the sensors what a sample is worth.
    fn check(&mut self, at: Moment, mut sample: Sample) -> Latest {
        let (settings, last) = (&self.settings, self.latest.checked());
        if last.is_some_and(Checked::is_empty) {
            self.signals.interrupt();
            self.thermometer.forget();
        }
        let is_clear = last.is_some_and(|last| last.verdict == Verdict::Pass);
        let flow = sample.mass_flow;
        let frozen = settings.frozen_after.and_then(|limit| {
            (self.signals)
                .check(at.seconds, &mut sample, limit.as_secs_f64(), is_clear)
                .err()
        });
        // A flow that has just been found frozen was counted while it stood still.
        if let (Some(flow), None, Some(_)) = (flow, sample.mass_flow, self.reading.mass_flow_kg_s) {
            self.runs
                .doubt(flow.kg_s() * self.signals.flow_pause(at.seconds));
        }
        if let Some(reason) = frozen {
            return Latest::Invalid {
                at,
                reason,
                mass_flow: sample.mass_flow,
            };
        }
        if settings.measures_pressure {
            self.conversion.note_pressure(sample.pressure);
        } else {
            (self.conversion.pressure, self.conversion.last_pressure) = (None, None);
        }
        let time_scale = settings.time_scale;
        let is_fermenter = settings.model.is_fermentation();
        let context = Context {
            settings: &settings.gate,
            time_scale,
            is_fermenter,
            is_copy: self.signals.is_density_a_copy(),
        };
        let verdict = self.gate.check(at.seconds, &sample, context);
        let mut jump = None;
        if settings.frozen_after.is_some() {
            let kg_m3 = verdict.density(&sample).map(|density| density.kg_m3());
            jump = self.thermometer.check(
                at.seconds,
                sample.temperature.celsius(),
                kg_m3,
                self.signals.is_density_noisy(),
                context,
            );
        }
        if let Some(since) = self.gate.released_since() {
            self.release(at, since);
        }
        Latest::Sample(Checked {
            at,
            sample,
            verdict,
            jump,
        })
    }

    /// Lets time pass: withdraws an old reading, and runs delays and shelves. Returns whether
    /// the quality or an alarm changed.
    pub(crate) fn tick(&mut self, now: Moment) -> bool {
        let (quality, changes) = (self.reading.quality, self.changes.len());
        let expired = self
            .alarms
            .iter_mut()
            .filter_map(|alarm| alarm.expire_shelf(now));
        self.changes.extend(expired);
        if self.has_expired(now) {
            let limit = format_duration(self.settings.stale_after.as_secs_f64());
            self.latest = Latest::Nothing {
                reason: format!("no answer from the meter for more than {limit}"),
            };
        }
        let is_silent = matches!(self.latest, Latest::Nothing { .. });
        if is_silent {
            self.recent.clear();
            self.note_flow(now, None);
        }
        if is_silent || self.changes.len() > changes {
            self.refresh(now);
        }
        self.reading.quality != quality || self.changes.len() > changes
    }

    fn has_expired(&self, now: Moment) -> bool {
        let limit = self.settings.stale_after.as_secs_f64();
        (self.latest.answered()).is_some_and(|at| now.seconds - at.seconds > limit)
    }

    /// Works the reading out again from the latest sample.
    pub(super) fn refresh(&mut self, now: Moment) {
        let mut reading = self.compose();
        self.describe_contents(&mut reading);
        self.publish(now, reading, false);
    }

    fn compose(&self) -> Reading {
        let mut reading = (self.latest).reading(&self.conversion, self.link_trouble.as_deref());
        if self.lacks_memory {
            let (quality, lacking) = match reading.quality {
                Quality::Good if self.lacks_calibration => (
                    Quality::Extrapolated,
                    "the band allows for an unknown calibration",
                ),
                Quality::NoBatch => (Quality::NoBatch, "the batch is not known"),
                _ => return reading,
            };
            reading.quality = quality;
            reading.reason = Some(format!("the record cannot be read, so {lacking}"));
        }
        reading
    }

    /// Feeds a new reading to whatever accumulates.
    fn follow(&mut self, now: Moment, reading: &Reading) {
        let checked = self.latest.checked();
        match checked.and_then(|it| Some((it.verdict.density(&it.sample)?, it.sample.temperature)))
        {
            Some((density, temperature))
                if reading
                    .usable(Purpose::Calibration, Field::Density)
                    .is_some() =>
            {
                self.recent.push(density, temperature);
            }
            _ => self.recent.clear(),
        }
        self.note_flow(now, Some(reading));
        if let Some(batch) = &mut self.batch {
            batch.follow(now, reading, &self.settings.model);
        }
    }

    /// Completes a reading, judges the alarms on it, and makes it the current one.
    fn publish(&mut self, now: Moment, mut reading: Reading, is_new: bool) {
        reading.meter = self.name.clone();
        reading.time = self.last_answer.map(|answer| answer.wall);
        // Totals that began at zero must not pass for, or replace, those still to be read.
        let has_totals = self.settings.flow_cutoff.is_some() && !self.lacks_memory;
        reading.totals = has_totals.then(|| self.totalizer.totals());
        if let Some(batch) = &mut self.batch {
            batch.describe(
                now,
                &mut reading,
                &self.conversion.composer,
                self.conversion.wort,
            );
        }
        if let Some(batch) = &mut reading.batch {
            batch.question = self.open_question(now);
        }
        self.describe_line(now, &mut reading);
        if self.latest.checked().is_some() {
            reading.gas_time_percent = self.gate.gas_percent();
        }
        self.judge(now, &mut reading, is_new);
        // A reading that nobody else holds gives its memory to the next.
        let spare = Arc::get_mut(&mut self.reading).map(|old| mem::take(&mut old.alarms));
        let mut alarms = spare.unwrap_or_default();
        alarms.clear();
        alarms.reserve_exact(self.alarms.len());
        alarms.extend(self.alarms.iter().map(|alarm| alarm.reading(&reading)));
        reading.alarms = alarms;
        match Arc::get_mut(&mut self.reading) {
            Some(old) => *old = reading,
            None => self.reading = Arc::new(reading),
        }
    }
}
