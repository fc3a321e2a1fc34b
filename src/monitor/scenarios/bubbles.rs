//! Gas, empty pipes and real steps on a blend line.

use super::*;
use crate::{
    api::Quality,
    modbus::registers::{Disturbance, Sample},
};

#[derive(Debug, Clone, Copy)]
struct Meter {
    interval: f64,
    noise_kg_m3: f64,
    /// The time constant of the transmitter's own damping.
    damping_seconds: f64,
    has_drive_gain: bool,
}

fn line() -> Rig {
    let mut rig = Rig::new(blend_line(vec![out_of_spec()]), 1.0);
    rig.repeat(30, &spirit(40.0));
    rig
}

/// Forty bursts of 0.1 to 2 % gas, each 1 to 40 s long and varying by a fifth from sample to sample.
fn survives_bursts(meter: Meter) {
    let (mut good, mut true_good, mut gassy_good, mut clear, mut raised) = (0, 0, 0, 0, 0);
    for seed in 0..4 {
        let mut noise = Noise::new(seed);

        let mut rig = Rig::new(blend_line(vec![out_of_spec()]), meter.interval);
        // Errors of up to half the data sheet's, which leave the clear liquid well inside its limits.
        let (density, celsius) = (
            spirit_density(40.0) + noise.between(-0.25, 0.25),
            20.0 + noise.between(-0.5, 0.5),
        );
        let mut shown_gas = 0.0;
        for _ in 0..10 {
            let burst = 0.001 * 20f64.powf(noise.between(0.0, 1.0));
            for (gas, seconds) in [
                (0.0, noise.between(20.0, 60.0)),
                (burst, noise.between(1.0, 40.0)),
            ] {
                for _ in 0..(seconds / meter.interval).ceil() as usize {
                    let now = gas * (1.0 + noise.normal(0.2)).max(0.2);
                    shown_gas += (now - shown_gas) * meter.interval
                        / (meter.interval + meter.damping_seconds);
                    let mut sample = sample(
                        density * (1.0 - shown_gas) + noise.normal(meter.noise_kg_m3),
                        celsius,
                    );
                    let drive = (4.0 + 8000.0 * now).min(100.0) + noise.normal(0.1);
                    sample.gas_indicator = meter.has_drive_gain.then_some(drive);
                    let reading = rig.feed(sample);
                    clear += usize::from(gas == 0.0);
                    if reading.quality == Quality::Good {
                        good += 1;
                        true_good += usize::from(holds_truth(reading, 40.0));
                        gassy_good += usize::from(gas > 0.0);
                    }
                }
            }
        }
        raised += rig.raised("out-of-spec").len();
    }
    let (coverage, kept) = (percent(true_good, good), percent(good - gassy_good, clear));
    println!(
        "{meter:?}: {raised} alarms, {coverage:.1} % of good hold the truth, {kept:.0} % of clear are good"
    );
    assert_eq!(raised, 0);
    assert!(coverage >= 95.0);
    assert!(kept >= 50.0, "withdrawing everything is no answer");
}

#[test]
fn bursts_raise_no_alarm_and_good_readings_hold_the_truth() {
    for has_drive_gain in [true, false] {
        for (interval, noise_kg_m3, damping_seconds) in [
            (1.0, 0.02, 0.0),
            (1.0, 0.1, 0.0),
            (5.0, 0.05, 0.0),
            (0.1, 0.02, 0.0),
            (0.1, 0.02, 1.0),
        ] {
            survives_bursts(Meter {
                interval,
                noise_kg_m3,
                damping_seconds,
                has_drive_gain,
            });
        }
    }
}

#[test]
fn clear_liquid_is_seldom_held_whatever_its_noise() {
    for noise_kg_m3 in [0.0, 0.02, 0.1, 0.3] {
        let (mut rig, mut noise) = (Rig::new(blend_line(vec![]), 1.0), Noise::new(1));
        let held = (0..10_000).filter(|_| {
            let sample = sample(935.0 + noise.normal(noise_kg_m3), 20.0);
            rig.feed(driven(4.0 + noise.normal(0.2), sample)).quality != Quality::Good
        });
        let held = held.count();
        println!("noise {noise_kg_m3} kg/m³: {held} of 10000 clear samples held");
        assert!(held < 50);
    }
}

#[test]
fn lasting_gas_is_held_then_widened_then_forgotten() {
    let (mut rig, mut noise) = (line(), Noise::new(2));
    let before = rig.reading().mass_percent;
    for second in 1..=600 {
        let reading = rig.feed(sample(930.0 + noise.normal(1.0), 20.0));
        if second <= 60 {
            assert_eq!(
                (reading.quality, reading.mass_percent),
                (Quality::Held, before)
            );
        } else if reading.quality != Quality::Invalid {
            assert!(reading.quality == Quality::Extrapolated && holds_truth(reading, 40.0));
        }
        assert!(reading.reason.as_ref().unwrap().contains("gas"));
    }
    assert_eq!(rig.repeat(4, &spirit(40.0)).quality, Quality::Good);
    assert_eq!(rig.changes, []);
}

#[test]
fn steady_gas_is_never_accepted_while_the_drive_gain_shows_it() {
    for (limit, density) in [(None, 930.0), (None, 935.15), (Some(10.0), 930.0)] {
        let mut settings = blend_line(vec![]);
        settings.gate.indicator_above = limit;
        let mut rig = Rig::new(settings, 1.0);
        rig.repeat(40, &driven(4.0, spirit(40.0)));
        for _ in 0..1000 {
            assert_ne!(
                rig.feed(driven(30.0, sample(density, 20.0))).quality,
                Quality::Good
            );
        }
        assert_eq!(
            rig.repeat(4, &driven(4.0, spirit(40.0))).quality,
            Quality::Good
        );
    }
}

#[test]
fn gas_that_builds_for_hours_shows_in_the_drive_gain() {
    let mut rig = Rig::new(blend_line(vec![out_of_spec()]), 10.0);
    for step in 0..2000 {
        let gas = 0.003 * f64::from(step) / 2000.0;
        rig.feed(driven(
            4.0 + 8000.0 * gas,
            sample(spirit_density(40.0) * (1.0 - gas), 20.0),
        ));
    }
    assert_eq!(rig.reading().quality, Quality::Invalid);
    assert_eq!(rig.changes, []);
}

#[test]
fn meters_own_report_of_gas_holds_the_reading() {
    let mut rig = line();
    let gassy = Sample {
        disturbance: Some(Disturbance::Gas),
        ..spirit(40.0)
    };
    assert_eq!(rig.repeat(20, &gassy).quality, Quality::Held);
}

#[test]
fn real_step_is_accepted_once_steady_and_then_raises_the_alarm() {
    // Only a small step toward lighter, with no drive gain to vouch for it, looks like gas.
    for (percent, drive_gain, within) in [
        (30.0, None, 6),
        (42.0, Some(4.0), 6),
        (70.0, None, 6),
        (42.0, None, 30),
    ] {
        let (mut rig, mut noise) = (
            Rig::new(blend_line(vec![out_of_spec()]), 1.0),
            Noise::new(3),
        );
        let mut feed = |percent| {
            let sample = sample(spirit_density(percent) + noise.normal(0.03), 20.0);
            rig.feed(Sample {
                gas_indicator: drive_gain,
                ..sample
            })
            .quality
        };
        assert_eq!((0..60).filter(|_| feed(40.0) == Quality::Good).count(), 57);
        let held = (0..60)
            .take_while(|_| feed(percent) == Quality::Held)
            .count();
        println!("step to {percent} %wt, drive gain {drive_gain:?}: held for {held} s");
        assert!((3..=within).contains(&held));
        assert!(holds_truth(rig.reading(), percent));
        assert!(rig.alarm("out-of-spec").active);
    }
}

#[test]
fn thicker_product_resets_the_normal_drive_gain() {
    let mut rig = Rig::new(blend_line(vec![]), 1.0);
    rig.repeat(40, &driven(4.0, spirit(40.0)));
    assert_eq!(
        rig.repeat(15, &driven(12.0, spirit(20.0))).quality,
        Quality::Good
    );
    assert_eq!(
        rig.repeat(100, &driven(12.0, spirit(20.0))).quality,
        Quality::Good
    );
}

#[test]
fn smooth_changeover_is_followed_after_its_corner() {
    let (mut rig, mut noise) = (line(), Noise::new(4));
    let good = (1..=120).filter(|second| {
        let density = spirit_density(40.0) - 0.5 * f64::from(*second) + noise.normal(0.02);
        rig.feed(sample(density, 20.0)).quality == Quality::Good
    });
    assert!(good.count() >= 100);
}

#[test]
fn empty_pipe_is_withdrawn_at_once_and_nothing_is_held_after_it() {
    let mut rig = line();
    let reading = rig.feed(sample(1.2, 20.0));
    assert_eq!(
        (reading.quality, reading.density_kg_m3),
        (Quality::Invalid, None)
    );
    assert_eq!(reading.reason.as_deref(), Some("the pipe is empty"));
    for filling in [600.0, 850.0, 920.0] {
        assert_eq!(rig.feed(sample(filling, 20.0)).quality, Quality::Invalid);
    }
    assert_eq!(rig.repeat(5, &spirit(40.0)).quality, Quality::Good);
    assert_eq!(rig.changes, []);
}

#[test]
fn meter_that_starts_empty_or_gassy_recovers() {
    let mut noise = Noise::new(5);
    for density in [1.2, 925.0] {
        let mut rig = Rig::new(blend_line(vec![]), 1.0);
        for _ in 0..30 {
            rig.feed(driven(
                80.0 + noise.normal(10.0),
                sample(density + noise.normal(2.0), 20.0),
            ));
        }
        for _ in 0..200 {
            rig.feed(driven(
                4.0,
                sample(spirit_density(40.0) + noise.normal(0.02), 20.0),
            ));
        }
        assert!(holds_truth(rig.reading(), 40.0));
        assert_eq!(rig.feed(driven(30.0, spirit(40.0))).quality, Quality::Held);
    }
}

#[test]
fn with_detection_off_only_an_empty_pipe_is_withdrawn() {
    let mut settings = blend_line(vec![]);
    settings.gate.enabled = false;
    let mut rig = Rig::new(settings, 1.0);
    let qualities =
        [935.0, 920.0, 1.2, 935.0].map(|density| rig.feed(sample(density, 20.0)).quality);
    assert_eq!(
        qualities,
        [
            Quality::Good,
            Quality::Good,
            Quality::Invalid,
            Quality::Good
        ]
    );
}

#[test]
fn first_sample_of_a_meter_that_starts_in_gas_is_never_held() {
    let mut rig = Rig::new(blend_line(vec![]), 1.0);
    rig.feed(sample(925.0, 20.0));
    for kg_m3 in [931.0, 918.0, 928.0] {
        assert_eq!(rig.feed(sample(kg_m3, 20.0)).mass_percent, None);
    }
    assert!(holds_truth(rig.repeat(15, &spirit(40.0)), 40.0));
}
