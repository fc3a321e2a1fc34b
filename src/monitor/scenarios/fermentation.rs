//! Whole batches: original extract, phases and forecasts.

use super::*;
use crate::{
    api::{BatchReading, HistoryPoint, Interval, Memory, Phase, Quality},
    liquid,
    modbus::registers::Sample,
    monitor::Reference,
    units::Gravity,
};

/// How far a fermentation has come, unscaled, against time from the end of its lag.
type Shape = fn(f64) -> f64;

pub(super) const LOGISTIC: Shape = |time| 1.0 / (1.0 + (4.0 - time).exp());
/// The forecast assumes only the first two.
const SHAPES: [(&str, Shape); 6] = [
    ("logistic", LOGISTIC),
    ("Gompertz", |time| (-(1.5 - 0.7 * time).exp()).exp()),
    ("Weibull", |time| 1.0 - (-(time / 4.0).powi(2)).exp()),
    ("long tail", |time| time.powi(4) / (time.powi(4) + 81.0)),
    ("two sugars", |time| {
        0.85 * LOGISTIC(1.3 * time) + 0.15 * (1.0 - (-(time / 7.0).powi(2)).exp())
    }),
    ("abrupt end", |time| {
        (2.0 * time - 2.0).exp().ln_1p() - (2.0 * time - 14.0).exp().ln_1p()
    }),
];

#[derive(Clone, Copy)]
pub(super) struct Brew {
    pub plato: f64,
    /// By mass.
    pub final_percent: f64,
    pub lag_days: f64,
    pub pace: f64,
    pub shape: Shape,
}

/// Ends near 1.009 SG on its sixth day.
pub(super) const ALE: Brew = Brew {
    plato: 12.0,
    final_percent: 4.0,
    lag_days: 0.6,
    pace: 1.6,
    shape: LOGISTIC,
};

impl Brew {
    pub(super) fn percent(&self, day: f64) -> f64 {
        let [start, now, end] =
            [0.0, (day - self.lag_days).max(0.0) * self.pace, 60.0].map(self.shape);
        self.final_percent * ((now - start) / (end - start)).min(1.0)
    }

    pub(super) fn sample(&self, rig: &Rig, day: f64, celsius: f64, error_kg_m3: f64) -> Sample {
        let model = &rig.monitor.settings().model;
        sample(
            beer_density(model, self.plato, self.percent(day), celsius) + error_kg_m3,
            celsius,
        )
    }

    pub(super) fn gravity(&self, rig: &Rig, day: f64) -> f64 {
        self.sample(rig, day, 20.0, 0.0).density.kg_m3()
            / liquid::density_at_20c(Gravity::Specific(1.0)).kg_m3()
    }

    /// Plays on until `last_day`, at 20 °C. Returns the history.
    pub(super) fn play(&self, rig: &mut Rig, last_day: f64) -> Vec<HistoryPoint> {
        let (mut noise, mut history) = (Noise::new(rig.now.seconds as u64), Vec::new());
        while day(rig) < last_day {
            rig.feed(self.sample(rig, day(rig), 20.0, noise.normal(0.03)));
            history.push(HistoryPoint::of(rig.reading(), rig.now.wall));
        }
        history
    }
}

pub(super) fn day(rig: &Rig) -> f64 {
    rig.now.seconds * rig.monitor.settings().time_scale / DAY
}

pub(super) fn batch(rig: &Rig) -> &BatchReading {
    rig.reading().batch.as_ref().unwrap()
}

#[test]
fn forecast_intervals_hold_the_truth_for_curves_of_many_shapes() {
    for (name, shape) in SHAPES {
        let (mut given, mut gravities, mut ethanols, mut times) = (0, 0, 0, 0);
        let (mut error, mut width, mut lead) = (0.0, 0.0, 0.0);
        const BATCHES: u64 = 6;
        for seed in 0..BATCHES {
            let mut noise = Noise::new(seed);
            let plato = noise.between(10.0, 20.0);
            let (lag_days, pace) = (noise.between(0.3, 1.0), noise.between(0.6, 2.2));
            let brew = Brew {
                plato,
                final_percent: plato * noise.between(0.29, 0.38),
                lag_days,
                pace,
                shape,
            };
            let mut rig = Rig::new(fermenter(), 600.0);
            rig.start_batch(Some(plato), None);
            let last = brew.gravity(&rig, 100.0);
            let last_volume = brew.final_percent * last * 998.2 / 789.24;
            let mut hours = (0..).map(|hour| f64::from(hour) / 24.0);
            let finish = hours
                .find(|day| brew.gravity(&rig, *day) <= last + 0.001)
                .unwrap();
            let (bias, mut first) = (noise.between(-0.5, 0.5), None);
            while day(&rig) < finish {
                let daily = 0.1 * (std::f64::consts::TAU * day(&rig)).sin();
                rig.feed(brew.sample(&rig, day(&rig), 20.0, bias + daily + noise.normal(0.05)));
                let Some(forecast) = batch(&rig).forecast else {
                    continue;
                };
                let left = finish - day(&rig);
                first.get_or_insert(left);
                let holds = |interval: Interval, truth| {
                    usize::from((interval.low..=interval.high).contains(&truth))
                };
                given += 1;
                gravities += holds(forecast.final_specific_gravity, last);
                ethanols += holds(forecast.final_volume_percent, last_volume);
                times += holds(forecast.seconds_to_finish, left.max(0.0) * DAY);
                error += (forecast.final_specific_gravity.value - last).abs();
                width += forecast.final_specific_gravity.high - forecast.final_specific_gravity.low;
            }
            lead += first.unwrap_or(0.0) / BATCHES as f64;
        }
        let [gravities, ethanols, times] =
            [gravities, ethanols, times].map(|held| percent(held, given));
        let [error, width] = [error, width].map(|sum| sum / given as f64);
        println!(
            "{name}: first {lead:.1} d ahead; gravity {gravities:.0} %, off by {error:.4}, {width:.4} wide; \
             ethanol {ethanols:.0} %; time {times:.0} %"
        );
        assert!(gravities >= 90.0 && ethanols >= 90.0);
        assert!(times >= 90.0);
    }
}

#[test]
fn batch_passes_through_each_phase_once_on_any_clock() {
    for (time_scale, interval) in [(1.0, 60.0), (8640.0, 0.1)] {
        let mut settings = fermenter();
        settings.time_scale = time_scale;
        settings.gate.settle = std::time::Duration::from_secs(1);
        let (mut rig, mut noise) = (Rig::new(settings, interval), Noise::new(1));
        rig.start_batch(None, Some(1.009));
        let (mut phases, mut fastest, mut held) = (Vec::new(), 0f64, 0);
        while day(&rig) < 9.0 {
            let is_gassy = (2.0..5.0).contains(&day(&rig)) && day(&rig) % 1.5 > 1.4;
            let gas = if is_gassy {
                noise.between(3.0, 20.0)
            } else {
                0.0
            };
            let sample = ALE.sample(&rig, day(&rig), 20.0, noise.normal(0.02) - gas);
            let reading = rig.feed(Sample {
                gas_indicator: Some(4.0 + 8.0 * gas),
                ..sample
            });
            held += usize::from(reading.quality == Quality::Held);
            fastest = fastest.max(reading.fermentation_rate_plato_per_day.unwrap_or(0.0));
            phases.extend(batch(&rig).phase);
            if batch(&rig).phase != Some(Phase::Done) && day(&rig) < 3.0 {
                assert!(batch(&rig).forecast.is_none() && batch(&rig).forecast_reason.is_some());
            }
        }
        phases.dedup();
        assert_eq!(phases, Phase::ALL);
        // A logistic curve falls by a quarter of its height in each unit of its time.
        assert!((fastest - 9.7 / 4.0 * ALE.pace).abs() < 0.3, "{fastest}");
        assert!(held > 0);
        assert!((rig.reading().original_extract_plato.unwrap() - 12.0).abs() < 0.02);
        assert!((rig.reading().mass_percent.unwrap() - 4.0).abs() < 0.03);
        assert_eq!(rig.changes, []);
    }
}

#[test]
fn original_extract_waits_for_stable_wort() {
    let mut rig = Rig::new(fermenter(), 1.0);
    rig.start_batch(None, None);
    // Rinse water, and then wort that pushes it out.
    let wort = ALE.sample(&rig, 0.0, 20.0, 0.0);
    for second in 0..130 {
        let share = (f64::from(second - 30) / 100.0).max(0.0);
        let reading = rig.feed(sample(998.2 + share * (wort.density.kg_m3() - 998.2), 20.0));
        assert_eq!(reading.mass_percent, None);
    }
    let reading = rig.repeat(3700, &wort);
    assert!((reading.original_extract_plato.unwrap() - 12.0).abs() < 0.05);
    assert!(holds_truth(reading, 0.0));
    assert!(rig.monitor.batch().unwrap().original_extract_measured);
}

#[test]
fn original_extract_is_not_measured_once_the_yeast_may_have_begun() {
    let mut rig = Rig::new(fermenter(), 1.0);
    rig.start_batch(None, None);
    rig.wait(3.0 * DAY);
    let reading = rig.repeat(60, &ALE.sample(&rig, 3.0, 20.0, 0.0));
    assert_eq!(reading.quality, Quality::NoBatch);
    assert!(reading.reason.as_ref().unwrap().contains("batch correct"));
}

#[test]
fn cold_crash_moves_nothing_and_raises_nothing() {
    for hours in [4.0, 48.0] {
        let mut rig = Rig::new(fermenter(), 120.0);
        rig.start_batch(Some(12.0), Some(1.009));
        ALE.play(&mut rig, 9.0);
        let (before, mut noise, mut moved) = (rig.reading().clone(), Noise::new(2), 0f64);
        while day(&rig) < 14.0 {
            let celsius = 20.0 * (1.0 - (day(&rig) - 9.0) * 24.0 / hours).max(0.0);
            let reading = rig.feed(ALE.sample(&rig, day(&rig), celsius, noise.normal(0.03)));
            moved =
                moved.max((reading.volume_percent.unwrap() - before.volume_percent.unwrap()).abs());
            assert!(reading.fermentation_rate_plato_per_day.unwrap().abs() < 0.05);
            assert_eq!(batch(&rig).phase, Some(Phase::Done));
            let last = batch(&rig).forecast.unwrap().final_specific_gravity.value;
            assert!((last - before.specific_gravity.unwrap()).abs() < 2e-4);
        }
        assert!(moved < 0.03, "{moved}");
        assert_eq!(rig.changes, []);
    }
}

#[test]
fn restart_picks_the_batch_up_where_it_was() {
    let mut rig = Rig::new(fermenter(), 300.0);
    rig.start_batch(Some(12.0), None);
    let batch_history = ALE.play(&mut rig, 4.5);
    let mut restarted = Rig::new(fermenter(), 300.0);
    // The clock of a computer with no battery starts in the past.
    restarted.step_wall_clock(-1000);
    let memory = Memory {
        batch: rig.monitor.batch().cloned(),
        batch_history,
        ..Memory::default()
    };
    restarted.monitor.restore(restarted.now, memory);
    let next = [0.01, -0.01, 0.02, 0.0].map(|error| ALE.sample(&rig, 4.5, 20.0, error));
    let [kept, restored] = [&mut rig, &mut restarted].map(|rig| {
        for sample in next.clone() {
            rig.feed(sample);
        }
        batch(rig).clone()
    });
    assert_eq!(
        (restored.phase, restored.age_seconds),
        (Some(Phase::Finishing), kept.age_seconds)
    );
    let [kept, restored] = [kept, restored].map(|it| it.forecast.unwrap().final_specific_gravity);
    // A restart gives no value for its first samples, so the two differ by those.
    assert!((restored.value - kept.value).abs() < 1e-4 && (restored.low - kept.low).abs() < 1e-4);
}

#[test]
fn calibrating_during_a_batch_is_not_taken_for_fermentation() {
    let mut rig = Rig::new(fermenter(), 60.0);
    rig.start_batch(None, None);
    let (truth, shown) = (
        ALE.sample(&rig, 0.0, 20.0, 0.0),
        ALE.sample(&rig, 0.0, 20.0, 8.0),
    );
    assert!(rig.repeat(300, &shown).original_extract_plato.unwrap() > 13.5);
    rig.calibrate(Reference::Density(truth.density)).unwrap();
    let reading = rig.repeat(300, &shown);
    assert!((reading.original_extract_plato.unwrap() - 12.0).abs() < 0.02);
    assert!(reading.volume_percent.unwrap() < 0.02);
    assert_eq!(batch(&rig).phase, Some(Phase::Lag));
}
