//! A monitor with a clock, for tests.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::StandardNormal;

use crate::{
    api::*,
    liquid::{Liquid, Model, ModelOptions, Wort, mixture::Mixture, oiml::Oiml},
    modbus::registers::{Outcome, Sample},
    monitor::*,
    units::{Density, Gravity, MassFlow, MassFraction, Temperature},
};

pub(crate) const HOUR: f64 = 3600.0;
pub(crate) const DAY: f64 = 24.0 * HOUR;

pub(crate) struct Rig {
    pub monitor: Monitor,
    pub now: Moment,
    pub interval: f64,
    /// Every change so far, with its time.
    pub changes: Vec<(f64, AlarmChange)>,
    last_id: i64,
}

impl Rig {
    pub(crate) fn new(mut settings: MonitorSettings, interval: f64) -> Self {
        settings.interval = Duration::from_secs_f64(interval);
        settings.stale_after = Duration::from_secs_f64(4.0 * interval);
        Self {
            monitor: Monitor::new(Some("meter".into()), settings),
            now: Moment {
                seconds: 0.0,
                wall: "2026-01-05T10:00:00Z".parse::<Timestamp>().unwrap(),
            },
            interval,
            changes: Vec::new(),
            last_id: 1,
        }
    }

    fn advance(&mut self, seconds: f64) {
        self.now = Moment {
            seconds: self.now.seconds + seconds,
            wall: self.now.wall_after(seconds),
        };
    }

    pub(crate) fn step_wall_clock(&mut self, hours: i64) {
        self.now.wall += SignedDuration::from_hours(hours);
    }

    pub(crate) fn poll(&mut self, outcome: &Outcome) -> &Reading {
        self.advance(self.interval);
        self.monitor.observe(self.now, outcome);
        self.collect()
    }

    pub(crate) fn feed(&mut self, sample: Sample) -> &Reading {
        self.poll(&Outcome::Sample(sample))
    }

    pub(crate) fn repeat(&mut self, count: usize, sample: &Sample) -> &Reading {
        for _ in 0..count {
            self.feed(sample.clone());
        }
        self.reading()
    }

    /// Lets time pass with no polls.
    pub(crate) fn wait(&mut self, seconds: f64) -> &Reading {
        self.advance(seconds);
        self.monitor.tick(self.now);
        self.collect()
    }

    pub(crate) fn collect(&mut self) -> &Reading {
        let (seconds, changes) = (self.now.seconds, self.monitor.take_changes());
        (self.changes).extend(changes.into_iter().map(|change| (seconds, change)));
        self.reading()
    }

    pub(crate) fn reading(&self) -> &Reading {
        self.monitor.reading()
    }

    pub(crate) fn alarm(&self, name: &str) -> &AlarmReading {
        let mut alarms = self.reading().alarms.iter();
        alarms.find(|alarm| &*alarm.name == name).unwrap()
    }

    /// When the alarm was raised.
    pub(crate) fn raised(&self, name: &str) -> Vec<f64> {
        (self.changes.iter())
            .filter(|(_, change)| change.kind == EventKind::Raised && &*change.memory.name == name)
            .map(|(seconds, _)| *seconds)
            .collect()
    }

    /// Compares what the meter shows now with a reference, and applies the correction.
    pub(crate) fn calibrate(&mut self, reference: Reference) -> Result<Correction, String> {
        self.calibrate_against(self.monitor.average_value()?, reference)
    }

    pub(crate) fn calibrate_against(
        &mut self,
        shown: MeterValue,
        reference: Reference,
    ) -> Result<Correction, String> {
        let batch = self.monitor.batch();
        let conversion = self
            .monitor
            .conversion_with(self.monitor.calibrations(), batch);
        let correction =
            conversion.correction(shown, reference, None, batch.map(|batch| batch.id))?;
        let mut calibrations = self.monitor.calibrations().to_vec();
        calibrations.push(Calibration {
            id: calibrations.len() as i64 + 1,
            meter: "meter".into(),
            time: self.now.wall,
            actor: "test".to_owned(),
            reference: format!("{reference:?}"),
            correction,
            product: None,
            undone: false,
            instrument: None,
        });
        self.monitor.set_calibrations(calibrations);
        self.monitor.rebase(self.now);
        Ok(correction)
    }

    /// Gives out ids as the record would, and applies the plan.
    pub(crate) fn apply(&mut self, mut plan: Plan) {
        for change in &mut plan.changes {
            self.last_id += 1;
            match change {
                Change::StartBatch(batch) => batch.id = self.last_id,
                Change::Calibrate(calibration) => calibration.id = self.last_id,
                _ => {}
            }
        }
        self.monitor.apply(self.now, &plan);
        self.collect();
    }

    pub(crate) fn batch(&self, plato: Option<f64>, target: Option<f64>) -> Batch {
        Batch {
            id: 1,
            original_extract_plato: plato,
            target_specific_gravity: target,
            ..Batch::new("meter".into(), "ale".into(), self.now.wall)
        }
    }

    pub(crate) fn start_batch(&mut self, plato: Option<f64>, target: Option<f64>) {
        (self.monitor).start_batch(self.now, self.batch(plato, target), &[]);
    }
}

pub(crate) struct Noise(Xoshiro256PlusPlus);

impl Noise {
    pub(crate) fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub(crate) fn normal(&mut self, deviation: f64) -> f64 {
        deviation * self.0.sample::<f64, _>(StandardNormal)
    }

    pub(crate) fn exponential(&mut self, mean: f64) -> f64 {
        -mean * self.between(1e-12, 1.0).ln()
    }

    pub(crate) fn chance(&mut self, share: f64) -> bool {
        self.between(0.0, 1.0) < share
    }

    pub(crate) fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }
}

/// 39.5 to 40.5 % by mass.
pub(crate) const SPEC: Limits = Limits {
    quantity: Field::MassPercent,
    low: Some(39.5),
    high: Some(40.5),
    deadband: 0.0,
    trigger: Trigger::Value,
};

pub(crate) fn blend_line(alarms: Vec<AlarmSettings>) -> MonitorSettings {
    let model = Model::new(&ModelOptions::default()).unwrap();
    MonitorSettings {
        alarms,
        ..MonitorSettings::new(model, Duration::ZERO)
    }
}

pub(crate) fn out_of_spec() -> AlarmSettings {
    AlarmSettings::new("out-of-spec", Rule::Limit(SPEC))
}

/// With the batch alarms that a configuration gives by default.
pub(crate) fn fermenter() -> MonitorSettings {
    let options = ModelOptions {
        liquid: Liquid::Fermentation,
        ..ModelOptions::default()
    };
    MonitorSettings {
        alarms: BatchLimits::default().alarms(Severity::Warning),
        ..MonitorSettings::new(Model::new(&options).unwrap(), Duration::ZERO)
    }
}

pub(crate) fn sample(kg_m3: f64, celsius: f64) -> Sample {
    Sample::new(
        Density::from_kg_m3(kg_m3),
        Temperature::from_celsius(celsius),
    )
}

/// By OIML R 22 at 20 °C, which is not the curve that the monitor inverts.
pub(crate) fn spirit_density(percent: f64) -> f64 {
    Oiml.density_on(&Oiml.isotherm(20.0), percent / 100.0)
}

pub(crate) fn flowing(kg_s: f64, sample: Sample) -> Sample {
    Sample {
        mass_flow: Some(MassFlow::from_kg_s(kg_s)),
        ..sample
    }
}

pub(crate) fn driven(drive_gain: f64, sample: Sample) -> Sample {
    Sample {
        gas_indicator: Some(drive_gain),
        ..sample
    }
}

/// With the default delay.
pub(crate) fn no_data() -> AlarmSettings {
    AlarmSettings {
        delay: Duration::from_secs(10),
        ..AlarmSettings::new("no-data", Rule::NoData)
    }
}

/// A line whose mass flow is mapped.
pub(crate) fn flow_line(alarms: Vec<AlarmSettings>) -> MonitorSettings {
    MonitorSettings {
        flow_cutoff: Some(MassFlow::from_kg_s(0.01)),
        ..blend_line(alarms)
    }
}

pub(crate) fn spirit(percent: f64) -> Sample {
    sample(spirit_density(percent), 20.0)
}

/// The density of a wort of `plato` once it holds `percent` of ethanol by mass.
pub(crate) fn beer_density(model: &Model, plato: f64, percent: f64, celsius: f64) -> f64 {
    let wort = Wort::new(Gravity::Plato(plato)).unwrap();
    let (ethanol, temperature) = (
        MassFraction::from_percent(percent),
        Temperature::from_celsius(celsius),
    );
    model
        .density(ethanol, temperature, Some(&wort))
        .unwrap()
        .kg_m3()
}

pub(crate) fn holds_truth(reading: &Reading, percent: f64) -> bool {
    (reading.mass_percent_low.unwrap()..=reading.mass_percent_high.unwrap()).contains(&percent)
}

pub(crate) fn percent(part: usize, whole: usize) -> f64 {
    100.0 * part as f64 / whole as f64
}
