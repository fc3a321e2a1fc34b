//! Runs a month past the daemon's monitor with no command at all, and scores it against the truth.

use std::{ops::Range, time::Duration};

use jiff::{Timestamp, tz::TimeZone};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::{Exp1, StandardNormal};
use serde::Serialize;

use super::month::{Drink, MINUTES, Month, Truth};
use crate::{
    api::{Contents, Quality, Reading, Severity},
    liquid::{Liquid, Model, ModelOptions, Yield},
    modbus::registers::{Outcome, Sample},
    monitor::{BatchLimits, Moment, Monitor, MonitorSettings, Notebook},
    units::{Density, Pressure, Temperature},
};

/// Each month is polled at one of these intervals, in seconds. One in fifty is polled each second.
const INTERVALS: [f64; 6] = [5.0, 15.0, 30.0, 60.0, 300.0, 900.0];
const HISTORY_SECONDS: f64 = 120.0;
/// 2026-01-01, in seconds since 1970.
const FIRST_DAY: i64 = 1_767_225_600;

/// Times are in hours of the cellar, so that a month counts the same at any polling interval.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub(crate) struct Score {
    pub months: u32,
    pub restarts: u32,
    pub good_hours: f64,
    pub good_hours_holding_the_truth: f64,
    pub good_readings_not_of_product: u32,
    /// After an addition that nobody explained, with a band that spans the explanations.
    pub spanning_hours: f64,
    pub spanning_hours_holding_the_truth: f64,
    pub batches: u32,
    pub batches_found_once: u32,
    /// Batches that the daemon started where there was none.
    pub batches_invented: u32,
    /// In a batch, with no unexplained addition so far. Time that the daemon was down counts too.
    pub plain_hours: f64,
    pub plain_hours_with_a_value: f64,
    /// In which the daemon asks what went in, though nothing did.
    pub plain_hours_with_a_question: f64,
    /// Ended batches with no unexplained addition, and those whose final band holds the truth.
    pub results: u32,
    pub results_holding_the_truth: u32,
}

impl Score {
    pub(crate) fn add(&mut self, other: Self) {
        self.months += other.months;
        self.restarts += other.restarts;
        self.good_hours += other.good_hours;
        self.good_hours_holding_the_truth += other.good_hours_holding_the_truth;
        self.good_readings_not_of_product += other.good_readings_not_of_product;
        self.spanning_hours += other.spanning_hours;
        self.spanning_hours_holding_the_truth += other.spanning_hours_holding_the_truth;
        self.batches += other.batches;
        self.batches_found_once += other.batches_found_once;
        self.batches_invented += other.batches_invented;
        self.plain_hours += other.plain_hours;
        self.plain_hours_with_a_value += other.plain_hours_with_a_value;
        self.plain_hours_with_a_question += other.plain_hours_with_a_question;
        self.results += other.results;
        self.results_holding_the_truth += other.results_holding_the_truth;
    }

    fn count(&mut self, truth: &Truth, reading: Option<&Reading>, hours: f64) {
        let band = reading.and_then(|it| it.volume_percent_low.zip(it.volume_percent_high));
        let is_product = truth.contents == Contents::Product;
        let holds = is_product
            && band.is_some_and(|(low, high)| (low..=high).contains(&truth.volume_percent));
        let held_hours = if holds { hours } else { 0.0 };
        if reading.is_some_and(|reading| reading.quality == Quality::Good) {
            self.good_hours += hours;
            self.good_hours_holding_the_truth += held_hours;
            self.good_readings_not_of_product += u32::from(!is_product);
        } else if truth.is_after_addition && band.is_some() {
            self.spanning_hours += hours;
            self.spanning_hours_holding_the_truth += held_hours;
        }
        if is_product && !truth.is_after_addition {
            let batch = reading.and_then(|it| it.batch.as_ref());
            if batch.is_some_and(|batch| batch.question.is_some()) {
                self.plain_hours_with_a_question += hours;
            }
            self.plain_hours += hours;
            self.plain_hours_with_a_value += if band.is_some() { hours } else { 0.0 };
        }
    }

    fn count_batches(&mut self, month: &Month, notebook: &Notebook) {
        let minute = |time: Timestamp| ((time.as_second() - FIRST_DAY) / 60).max(0) as usize;
        let overlap = |span: &Range<usize>| {
            let span = span.clone();
            notebook.batches.iter().filter(move |batch| {
                minute(batch.started) < span.end && span.start < batch.ended.map_or(MINUTES, minute)
            })
        };
        let mut matched = Vec::new();
        for brew in &month.brews {
            self.batches += 1;
            let found: Vec<_> = overlap(&brew.span).collect();
            matched.extend(found.iter().map(|batch| batch.id));
            // One batch that runs on through the next brew has found neither.
            let [batch] = found[..] else { continue };
            let covers =
                |brew: &&super::month::Brew| overlap(&brew.span).any(|it| it.id == batch.id);
            self.batches_found_once += u32::from(month.brews.iter().filter(covers).count() == 1);
            if let Some(truth) = brew.final_volume_percent {
                let journal = &batch.journal;
                let band = journal
                    .final_volume_percent_low
                    .zip(journal.final_volume_percent_high);
                self.results += 1;
                self.results_holding_the_truth +=
                    u32::from(band.is_some_and(|(low, high)| (low..=high).contains(&truth)));
            }
        }
        let invented = notebook
            .batches
            .iter()
            .filter(|batch| !matched.contains(&batch.id));
        self.batches_invented += invented.count() as u32;
    }
}

/// An uncalibrated meter with errors anywhere within its data sheet, in a loop that bubbles.
struct Meter {
    random: Xoshiro256PlusPlus,
    offset_kg_m3: f64,
    offset_kelvin: f64,
    noise_kg_m3: f64,
    /// With the yeast at its busiest: the share of samples with gas, and its mean share by volume.
    gassy_share: f64,
    gas: f64,
    has_cleaning_signal: bool,
}

impl Meter {
    fn new(seed: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(!seed);
        Self {
            offset_kg_m3: random.random_range(-0.5..0.5),
            offset_kelvin: random.random_range(-0.5..0.5),
            noise_kg_m3: random.random_range(0.005..0.06),
            gassy_share: random.random_range(0.3..1.0),
            gas: random.random_range(0.001..0.003),
            has_cleaning_signal: random.random_bool(0.25),
            random,
        }
    }

    fn sample(&mut self, truth: &Truth) -> Sample {
        let mut kg_m3 = truth.kg_m3;
        if self
            .random
            .random_bool(self.gassy_share * (2.0 * truth.vigor).clamp(0.0, 1.0))
        {
            kg_m3 *= 1.0 - self.gas * self.random.sample::<f64, _>(Exp1);
        }
        kg_m3 +=
            self.offset_kg_m3 + self.noise_kg_m3 * self.random.sample::<f64, _>(StandardNormal);
        let celsius = truth.celsius
            + self.offset_kelvin
            + 0.01 * self.random.sample::<f64, _>(StandardNormal);
        Sample {
            is_cleaning: self
                .has_cleaning_signal
                .then_some(truth.contents == Contents::Cleaning),
            ..Sample::new(
                Density::from_kg_m3(kg_m3),
                Temperature::from_celsius(celsius),
            )
        }
    }

    /// When the daemon is down, in seconds: from a restart to an outage of six hours.
    fn outages(&mut self) -> Vec<Range<f64>> {
        let count = self.random.random_range(0..6);
        let mut outage = || {
            let start = self.random.random_range(0.0..60.0 * MINUTES as f64);
            start..start + 20.0 * 1080f64.powf(self.random.random())
        };
        (0..count).map(|_| outage()).collect()
    }
}

pub(crate) fn run(seed: u64, interval: Option<f64>) -> anyhow::Result<Score> {
    let (month, mut meter) = (Month::new(seed), Meter::new(seed));
    let usual = if seed % 50 == 49 {
        1.0
    } else {
        INTERVALS[seed as usize % INTERVALS.len()]
    };
    let interval = interval.unwrap_or(usual);
    let model = Model::new(&ModelOptions {
        ethanol_yield: (month.drink != Drink::Beer).then_some(Yield::WINE),
        head_pressure: Some(Pressure::ATMOSPHERE),
        ..ModelOptions::new(Liquid::Fermentation)
    })?;
    let settings = MonitorSettings {
        alarms: BatchLimits::default().alarms(Severity::Warning),
        ..MonitorSettings::new(model, Duration::from_secs_f64(4.0 * interval))
    };
    let start = Moment {
        seconds: 0.0,
        wall: Timestamp::from_second(FIRST_DAY)?,
    };
    let (outages, mut notebook) = (meter.outages(), Notebook::default());
    let mut score = Score {
        months: 1,
        ..Score::default()
    };
    let (mut running, mut next_point) = (None, 0.0);
    for poll in 0..(60.0 * MINUTES as f64 / interval) as usize {
        let seconds = poll as f64 * interval;
        let truth = &month.minutes[(seconds / 60.0) as usize];
        let now = Moment {
            seconds,
            wall: start.wall_after(seconds),
        };
        if outages
            .iter()
            .any(|outage| outage.start < seconds + interval && seconds < outage.end)
        {
            score.restarts += u32::from(running.take().is_some());
            score.count(truth, None, interval / 3600.0);
            continue;
        }
        let monitor = running.get_or_insert_with(|| {
            let mut monitor = Monitor::new(Some("fv".into()), settings.clone());
            monitor.restore(now, notebook.memory());
            monitor
        });
        monitor.observe(now, &Outcome::Sample(meter.sample(truth)));
        monitor.take_changes();
        score.count(truth, Some(monitor.reading()), interval / 3600.0);
        if seconds >= next_point {
            next_point = seconds + HISTORY_SECONDS;
            while let Some(plan) = monitor.own_plan(now, || TimeZone::UTC) {
                notebook.carry_out(monitor, now, plan);
            }
            notebook.record(monitor, now);
        }
    }
    score.count_batches(&month, &notebook);
    Ok(score)
}
