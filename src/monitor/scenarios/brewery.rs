//! A fermenter whose truth is the simulator's vat, with a record in memory.

use jiff::{Timestamp, tz::TimeZone};
use serde_json::Value;

use super::*;
use crate::{
    api::*,
    liquid::water,
    monitor::*,
    tools::simulate::cellar::{Load, Vat},
    units::Gravity,
};

pub(crate) const MINUTE: f64 = 60.0;
const YIELD: f64 = 1.0 / 2.0665;

pub(crate) struct Brewery {
    pub rig: Rig,
    pub notebook: Notebook,
    pub vat: Vat,
    pub events: Vec<(EventKind, String)>,
    /// The readings that were `good` while the meter held no product.
    pub false_goods: usize,
    noise: Noise,
    noise_kg_m3: f64,
    /// The share of samples that hold gas.
    gassy_share: f64,
}

/// Runs a scenario with a noisy meter polled often, and with an exact one polled seldom.
pub(crate) fn at_any_pace(scenario: impl Fn(&mut Brewery)) {
    for (interval, noise) in [(120.0, 0.03), (900.0, 0.0)] {
        let mut brewery = Brewery::new(interval, noise);
        scenario(&mut brewery);
        assert_eq!(brewery.false_goods, 0, "at {interval} s");
    }
}

pub(crate) fn extract(plato: f64) -> BatchTerms {
    BatchTerms {
        original_extract: Some(Gravity::Plato(plato)),
        ..BatchTerms::default()
    }
}

impl Brewery {
    pub(crate) fn new(interval: f64, noise_kg_m3: f64) -> Self {
        let mut settings = fermenter();
        settings.gate.enabled = false;
        Self {
            rig: Rig::new(settings, interval),
            notebook: Notebook::default(),
            vat: Vat::default(),
            events: Vec::new(),
            false_goods: 0,
            noise: Noise::new(7),
            noise_kg_m3,
            gassy_share: 0.0,
        }
    }

    /// From now on this share of the samples holds gas, 0.2 % by volume in the mean.
    pub(crate) fn bubble(&mut self, share: f64) {
        let mut settings = self.rig.monitor.settings().clone();
        (settings.gate.enabled, self.gassy_share) = (true, share);
        self.rig.monitor.reconfigure(self.rig.now, settings);
    }

    pub(crate) fn by_hand(&mut self) {
        let mut settings = self.rig.monitor.settings().clone();
        settings.is_automatic = false;
        self.rig.monitor.reconfigure(self.rig.now, settings);
    }

    fn poll(&mut self, kg_m3: f64, celsius: f64) {
        let mut kg_m3 = kg_m3 + self.noise.normal(self.noise_kg_m3);
        if self.gassy_share > 0.0 && self.noise.chance(self.gassy_share) {
            kg_m3 *= 1.0 - self.noise.exponential(0.002);
        }
        self.rig.feed(sample(kg_m3, celsius));
        while let Some(plan) = self.rig.monitor.own_plan(self.rig.now, || TimeZone::UTC) {
            self.carry_out(plan);
        }
        self.notebook.record(&self.rig.monitor, self.rig.now);
    }

    fn polls(&self, seconds: f64) -> usize {
        (seconds / self.rig.interval).ceil().max(1.0) as usize
    }

    /// The meter holds something else, which is `excess` kg/m³ denser than water.
    pub(crate) fn other(&mut self, excess: f64, celsius: f64, seconds: f64) {
        for _ in 0..self.polls(seconds) {
            self.poll(water::density(celsius) + excess, celsius);
            self.false_goods += usize::from(self.reading().quality == Quality::Good);
        }
    }

    pub(crate) fn drain(&mut self, seconds: f64) {
        self.other(-997.0, 20.0, seconds);
    }

    pub(crate) fn rinse(&mut self, seconds: f64) {
        self.other(0.0, 20.0, seconds);
    }

    pub(crate) fn clean(&mut self) {
        self.rinse(15.0 * MINUTE);
        self.other(21.2, 60.0, 40.0 * MINUTE);
        assert_eq!(self.contents(), Contents::Cleaning);
        self.rinse(15.0 * MINUTE);
        self.other(5.4, 20.0, 30.0 * MINUTE);
        assert_eq!(self.contents(), Contents::Cleaning);
        self.rinse(HOUR);
    }

    /// Fills the tank, which then rests for six hours.
    pub(crate) fn fill(&mut self, plato: f64) {
        self.vat = Vat::new(Load::wort(1000.0, plato, 1.0), 20.0);
        self.rest(6.0 * HOUR);
    }

    pub(crate) fn rest(&mut self, seconds: f64) {
        for _ in 0..self.polls(seconds) {
            self.poll(self.vat.flat_density(self.vat.celsius), self.vat.celsius);
        }
    }

    /// Ferments at an even pace to this strength.
    pub(crate) fn ferment(&mut self, volume_percent: f64, seconds: f64) {
        let (from, polls) = (self.vat.volume_percent(), self.polls(seconds));
        for poll in 1..=polls {
            let due = from + (volume_percent - from) * poll as f64 / polls as f64;
            let share = (due - self.vat.volume_percent()) / 100.0 * 0.76 / YIELD;
            self.vat.ferment(share, YIELD);
            self.rest(0.0);
        }
    }

    /// Pours this in over `seconds`, and waits an hour.
    pub(crate) fn pour(&mut self, load: Load, seconds: f64) {
        let polls = self.polls(seconds);
        for _ in 0..polls {
            self.vat.pour(load, 1.0 / polls as f64);
            self.rest(0.0);
        }
        self.rest(HOUR);
    }

    pub(crate) fn sugar(&mut self, grams_per_kg: f64) {
        self.pour(
            Load::wort(self.vat.load.kg() * grams_per_kg / 1000.0, 100.0, 1.0),
            0.0,
        );
    }

    /// Water, wort of 12 °P, and its fermentation to 5.02 % vol.
    pub(crate) fn brew(&mut self) {
        self.rinse(HOUR);
        self.fill(12.0);
        self.ferment(5.02, 4.0 * DAY);
        self.rest(6.0 * HOUR);
    }

    pub(crate) fn restart(&mut self, seconds: f64) {
        let (settings, now) = (self.rig.monitor.settings().clone(), self.rig.now);
        self.rig.monitor = Monitor::new(Some("meter".into()), settings);
        self.rig.now = Moment {
            seconds: now.seconds + seconds,
            wall: now.wall_after(seconds),
        };
        self.rig
            .monitor
            .restore(self.rig.now, self.notebook.memory());
    }

    fn carry_out(&mut self, plan: Plan) -> String {
        let plan = self
            .notebook
            .carry_out(&mut self.rig.monitor, self.rig.now, plan);
        self.rig.collect();
        self.events.push((plan.kind, plan.message.clone()));
        plan.message
    }

    /// Gives the message of the answer or of the refusal.
    pub(crate) fn ask(
        &mut self,
        command: impl FnOnce(&Monitor, Moment, &Past) -> anyhow::Result<Plan>,
    ) -> Result<String, String> {
        let kept = self
            .notebook
            .batches
            .iter()
            .filter(|batch| !batch.journal.discarded);
        let past = Past {
            batches: kept.cloned().collect(),
            points: self.notebook.points.clone(),
            zone: TimeZone::UTC,
        };
        let plan = command(&self.rig.monitor, self.rig.now, &past);
        Ok(self.carry_out(plan.map_err(|error| error.to_string())?))
    }

    pub(crate) fn start(
        &mut self,
        terms: BatchTerms,
        at: Option<Timestamp>,
    ) -> Result<String, String> {
        self.ask(|monitor, now, past| monitor.plan_batch_start(now, terms, at, past))
    }

    pub(crate) fn end(&mut self, at: Option<Timestamp>) -> Result<String, String> {
        self.ask(|monitor, now, past| monitor.plan_batch_end(now, at, past))
    }

    pub(crate) fn correct(
        &mut self,
        id: usize,
        terms: BatchTerms,
        times: Times,
    ) -> Result<String, String> {
        let stored = self.batch(id).clone();
        self.ask(|monitor, now, past| {
            monitor.plan_batch_correction(now, &stored, terms, times, past)
        })
    }

    pub(crate) fn add(&mut self, mut fields: Value) -> Result<String, String> {
        fields["meter"] = "meter".into();
        let request = serde_json::from_value(fields).unwrap();
        self.ask(|monitor, now, past| monitor.plan_batch_addition(now, &request, past))
    }

    pub(crate) fn now(&self) -> Timestamp {
        self.rig.now.wall
    }

    pub(crate) fn reading(&self) -> &Reading {
        self.rig.reading()
    }

    pub(crate) fn contents(&self) -> Contents {
        self.reading().contents.unwrap()
    }

    pub(crate) fn batch(&self, id: usize) -> &Batch {
        &self.notebook.batches[id - 1]
    }

    pub(crate) fn kinds(&self) -> Vec<EventKind> {
        self.events.iter().map(|(kind, _)| *kind).collect()
    }

    pub(crate) fn alarms_raised(&self) -> Vec<&str> {
        let raised = self
            .rig
            .changes
            .iter()
            .filter(|(_, change)| change.kind == EventKind::Raised);
        raised.map(|(_, change)| &*change.memory.name).collect()
    }

    #[track_caller]
    pub(crate) fn assert_good(&self, percent: f64) {
        let reading = self.reading();
        assert!(
            (self.vat.volume_percent() - percent).abs() < 0.02,
            "{}",
            self.vat.volume_percent()
        );
        assert_eq!(
            reading.quality,
            Quality::Good,
            "{:?} {:?}",
            reading.reason,
            self.events
        );
        assert_near(reading.volume_percent, percent);
    }

    /// The band holds the truth, and does not pass for a good one.
    #[track_caller]
    pub(crate) fn assert_spanning(&self) {
        let (reading, truth) = (self.reading(), self.vat.volume_percent());
        assert_eq!(
            reading.quality,
            Quality::Extrapolated,
            "{:?} {:?}",
            reading.reason,
            self.events
        );
        let band = reading.volume_percent_low.unwrap()..=reading.volume_percent_high.unwrap();
        assert!(band.contains(&truth), "{truth} is outside {band:?}");
    }
}

#[track_caller]
pub(crate) fn assert_near(value: Option<f64>, expected: f64) {
    assert!(
        value.is_some_and(|value| (value - expected).abs() <= 0.1),
        "{value:?} is not {expected}"
    );
}
