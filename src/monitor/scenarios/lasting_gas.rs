//! A fermenter that bubbles for hours, and a line whose gas never lets up.

use super::*;
use crate::{
    api::{HistoryPoint, Quality},
    modbus::registers::Disturbance,
    monitor::{AlarmSettings, Limits, Rule},
};

#[derive(Debug, Clone, Copy)]
enum Gas {
    /// In this share of the samples, with this mean share of the volume.
    Exponential(f64, f64),
    Uniform(f64, f64),
    /// A median, and the standard deviation of its logarithm.
    LogNormal(f64, f64),
    /// A mean, which varies by a fifth.
    Steady(f64),
}

impl Gas {
    fn draw(self, noise: &mut Noise) -> f64 {
        match self {
            Self::Exponential(share, mean) if noise.chance(share) => noise.exponential(mean),
            Self::Exponential(..) => 0.0,
            Self::Uniform(low, high) => noise.between(low, high),
            Self::LogNormal(median, spread) => median * noise.normal(spread).exp(),
            Self::Steady(mean) => mean * (1.0 + noise.normal(0.2)).max(0.2),
        }
    }
}

#[derive(Debug, Default)]
struct Tally {
    readings: usize,
    values: usize,
    near: usize,
    held_truth: usize,
    good: usize,
    good_held_truth: usize,
}

/// 600 polls of a 12 °P wort that gains ethanol, each `step` % by mass, in gas from the first poll
/// or after a clear start.
fn ferment(gas: Gas, damping_seconds: f64) -> Tally {
    let mut tally = Tally::default();
    for (seed, (step, deviation, has_drive_gain, clear_polls)) in [
        (1e-5, 0.02, false, 60),
        (1e-5, 0.05, true, 60),
        (0.004, 0.1, false, 0),
        (0.004, 0.02, true, 0),
    ]
    .into_iter()
    .enumerate()
    {
        let (mut rig, mut noise) = (Rig::new(fermenter(), 1.0), Noise::new(seed as u64));
        rig.start_batch(Some(12.0), None);
        let (model, mut shown_gas) = (rig.monitor.settings().model.clone(), None::<f64>);
        for poll in 0..600 + clear_polls {
            let percent = 1.0 + step * f64::from(poll);
            let now = if poll < clear_polls {
                0.0
            } else {
                gas.draw(&mut noise)
            };
            let shown = shown_gas.get_or_insert(now);
            *shown += (now - *shown) / (1.0 + damping_seconds);
            let density = beer_density(&model, 12.0, percent, 18.0) * (1.0 - *shown);
            let mut sample = sample(density + noise.normal(deviation), 18.0);
            sample.gas_indicator = has_drive_gain.then(|| 4.0 + 8000.0 * now + noise.normal(0.1));
            let reading = rig.feed(sample);
            tally.readings += usize::from(poll >= clear_polls);
            if let (Some(value), true) = (reading.mass_percent, poll >= clear_polls) {
                let (holds, is_good) = (
                    holds_truth(reading, percent),
                    reading.quality == Quality::Good,
                );
                tally.values += 1;
                // One % by mass is 1.3 % vol in beer.
                tally.near += usize::from(1.3 * (value - percent).abs() <= 0.15);
                tally.held_truth += usize::from(holds);
                tally.good += usize::from(is_good);
                tally.good_held_truth += usize::from(is_good && holds);
                assert_eq!(is_good, reading.reason.is_none());
            }
        }
    }
    let Tally {
        readings,
        values,
        near,
        held_truth,
        good,
        good_held_truth,
    } = tally;
    println!(
        "{gas:?}, damping {damping_seconds} s: {:.1} % have a value, {:.1} % within 0.15 % vol, {:.1} % of bands \
         hold the truth; {:.0} % good, {} of them wrong",
        percent(values, readings),
        percent(near, readings),
        percent(held_truth, values),
        percent(good, readings),
        good - good_held_truth,
    );
    tally
}

#[test]
fn fermenter_reads_true_through_lasting_bubbles() {
    let shares = [0.3, 0.7, 1.0].into_iter();
    let cases = shares.flat_map(|share| [0.001, 0.003].map(|mean| Gas::Exponential(share, mean)));
    for tally in Vec::from_iter(cases.map(|gas| ferment(gas, 0.0))) {
        assert!(percent(tally.near, tally.readings) >= 90.0);
        assert!(percent(tally.held_truth, tally.values) >= 95.0);
    }
}

#[test]
fn band_holds_the_truth_when_gas_never_lets_up_or_is_damped() {
    let cases = [
        (Gas::Uniform(0.001, 0.003), 0.0),
        (Gas::Uniform(0.003, 0.006), 0.0),
        (Gas::LogNormal(0.002, 0.5), 0.0),
        (Gas::Steady(0.005), 0.0),
        (Gas::Exponential(0.5, 0.003), 2.0),
        (Gas::Exponential(1.0, 0.003), 5.0),
        (Gas::Exponential(1.0, 0.002), 10.0),
    ];
    for tally in cases.map(|(gas, damping)| ferment(gas, damping)) {
        assert!(percent(tally.values, tally.readings) >= 70.0);
        assert!(percent(tally.held_truth, tally.values) >= 95.0);
    }
}

#[test]
fn hopeless_gas_gives_no_number() {
    let tally = ferment(Gas::Uniform(0.01, 0.05), 0.0);
    // The value from before the gas is held for a minute, in two of the four runs.
    assert!(percent(tally.values, tally.readings) < 7.0 && tally.held_truth == tally.values);
}

#[test]
fn share_of_the_time_with_gas_is_published() {
    for share in [0.0, 0.3, 0.7, 1.0] {
        let (mut rig, mut noise) = (Rig::new(fermenter(), 1.0), Noise::new(1));
        for _ in 0..1500 {
            let gas = Gas::Exponential(share, 0.003).draw(&mut noise);
            rig.feed(sample(1030.0 * (1.0 - gas) + noise.normal(0.02), 18.0));
        }
        let published = rig.reading().gas_time_percent.unwrap();
        assert!(
            (published - 100.0 * share).abs() <= 8.0,
            "{published} for {share}"
        );
    }
}

#[test]
fn batch_alarms_go_on_through_bubbles_and_without_an_original_extract() {
    for extract in [Some(12.0), None] {
        let (mut rig, mut noise) = (Rig::new(fermenter(), 60.0), Noise::new(2));
        rig.start_batch(extract, None);
        // Silent for the hours in which the extract could have been measured.
        rig.wait(13.0 * HOUR);
        for _ in 0..1500 {
            rig.feed(sample(
                1046.5 * (1.0 - noise.exponential(0.001)) + noise.normal(0.02),
                18.0,
            ));
        }
        assert_eq!(rig.raised("no-start").len(), 1);
    }
}

#[test]
fn gas_on_a_line_raises_only_what_is_sure_and_clears_only_on_the_whole_band() {
    let wide = Limits {
        low: Some(38.0),
        high: Some(42.0),
        ..SPEC
    };
    let alarms = vec![
        AlarmSettings::new("out-of-spec", Rule::Limit(wide)),
        no_data(),
    ];
    let (mut rig, mut noise) = (Rig::new(blend_line(alarms), 1.0), Noise::new(3));
    let mut run = |percent: f64, gas: Gas| {
        for _ in 0..300 {
            let density = spirit_density(percent) * (1.0 - gas.draw(&mut noise));
            rig.feed(sample(density + noise.normal(0.02), 20.0));
        }
        ["out-of-spec", "no-data"].map(|name| rig.alarm(name).active)
    };
    let clear = Gas::Exponential(0.0, 0.0);
    assert_eq!(run(41.0, clear), [false, false]);
    // It reads about 42.5, which the gas can explain.
    assert_eq!(run(41.0, Gas::Steady(0.005)), [false, true]);
    assert_eq!(run(45.0, clear), [true, false]);
    assert_eq!(run(45.0, Gas::Exponential(1.0, 0.001)), [true, false]);
    rig.feed(sample(1.0, 20.0));
    let mut run = |percent: f64| {
        for _ in 0..300 {
            let mut sample = sample(
                spirit_density(percent) * (1.0 - noise.exponential(0.001)),
                20.0,
            );
            sample.disturbance = Some(Disturbance::Gas);
            rig.feed(sample);
        }
        (rig.reading().quality, rig.alarm("out-of-spec").active)
    };
    // The value is inside, but not its band.
    assert_eq!(run(41.7), (Quality::Extrapolated, true));
    assert_eq!(run(40.7), (Quality::Extrapolated, false));
}

#[test]
fn corrected_history_keeps_the_band_that_gas_widened() {
    let (mut rig, mut noise) = (Rig::new(fermenter(), 1.0), Noise::new(4));
    rig.start_batch(Some(12.0), None);
    for _ in 0..100 {
        let gas = Gas::Steady(0.005).draw(&mut noise);
        rig.feed(sample(1030.0 * (1.0 - gas), 18.0));
    }
    let recorded = HistoryPoint::of(rig.reading(), rig.now.wall);
    let mut again = recorded.clone();
    rig.monitor.conversion.recompute(&mut again);
    assert_eq!(recorded.quality, Quality::Extrapolated);
    assert_eq!(
        (again.quality, again.volume_percent_low),
        (recorded.quality, recorded.volume_percent_low)
    );
}
