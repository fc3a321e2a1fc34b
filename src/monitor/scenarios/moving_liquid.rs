//! Real changes that the gate must not take for gas, and gas that it must not take for a change.

use std::{f64::consts::TAU, time::Duration};

use super::*;
use crate::{
    api::{Memory, Quality},
    monitor::{AlarmSettings, MonitorSettings},
};

#[test]
fn surging_still_has_all_of_its_alcohol_counted() {
    let mut worst = 0.0f64;
    for (interval, deviation, swing, steady_seconds, drive_gain) in [
        (1.0, 0.02, 1.0, 30.0, None),
        (1.0, 0.0, 1.0, 0.0, None),
        (1.0, 0.05, 1.0, 0.0, Some(4.0)),
        (1.0, 0.1, 1.0, 30.0, None),
        (1.0, 0.02, 3.0, 30.0, None),
        (1.0, 0.05, 0.3, 30.0, None),
        (0.2, 0.02, 1.0, 30.0, None),
    ] {
        for period in [20.0, 30.0, 60.0, 180.0] {
            let (mut rig, mut noise) = (
                Rig::new(flow_line(vec![]), interval),
                Noise::new(period as u64),
            );
            let (mut truth_kg, mut last) = (0.0, None);
            while rig.now.seconds < 240.0 {
                let phase = TAU * (rig.now.seconds - steady_seconds).max(0.0) / period;
                let percent = 70.0 + swing * phase.sin();
                let mut sample = flowing(
                    1.0,
                    sample(spirit_density(percent) + noise.normal(deviation), 20.0),
                );
                sample.gas_indicator = drive_gain;
                rig.feed(sample);
                truth_kg += last
                    .replace(percent)
                    .map_or(0.0, |last| (last + percent) / 200.0 * interval);
            }
            let error = 100.0 * (rig.reading().totals.unwrap().component_kg / truth_kg - 1.0);
            println!(
                "±{swing} %wt every {period} s, noise {deviation}, polls {interval} s: {error:+.2} %"
            );
            worst = worst.max(error.abs());
        }
    }
    assert!(worst <= 0.5);
}

#[test]
fn short_slug_raises_its_alarm_and_is_counted() {
    let mut missed = Vec::new();
    for (percent, polls, delay, deviation) in [
        (46.0, 8, 0, 0.02),
        (46.0, 8, 6, 0.05),
        (42.0, 8, 3, 0.03),
        (34.0, 5, 3, 0.05),
    ] {
        for seed in 0..25 {
            let alarm = AlarmSettings {
                delay: Duration::from_secs(delay),
                ..out_of_spec()
            };
            let (mut rig, mut noise) = (Rig::new(flow_line(vec![alarm]), 1.0), Noise::new(seed));
            for (percent, polls) in [(40.0, 61), (percent, polls), (40.0, 20)] {
                for _ in 0..polls {
                    rig.feed(flowing(
                        1.0,
                        sample(spirit_density(percent) + noise.normal(deviation), 20.0),
                    ));
                }
            }
            let counted = rig.reading().totals.unwrap().component_kg;
            let error = counted - (0.4 * 80.0 + percent / 100.0 * f64::from(polls));
            if rig.raised("out-of-spec").len() != 1
                || rig.alarm("out-of-spec").active
                || error.abs() > 0.05
            {
                missed.push((percent, seed, error));
            }
        }
    }
    assert_eq!(missed, []);
}

#[test]
fn gas_at_a_restart_or_a_reload_is_never_good_and_clears_nothing() {
    for seed in 0..40 {
        let (mut rig, mut noise) = (
            Rig::new(blend_line(vec![out_of_spec()]), 1.0),
            Noise::new(seed),
        );
        rig.repeat(20, &spirit(37.0));
        if seed % 2 == 0 {
            let alarms = vec![rig.changes[0].1.memory.clone()];
            rig = Rig::new(blend_line(vec![out_of_spec()]), 1.0);
            rig.monitor.restore(
                rig.now,
                Memory {
                    alarms,
                    ..Memory::default()
                },
            );
        } else {
            let mut settings: MonitorSettings = rig.monitor.settings().clone();
            settings.gate.hold *= 2;
            rig.monitor.reconfigure(rig.now, settings);
        }
        for _ in 0..15 {
            let gas = 0.0063 * (1.0 + noise.normal(0.2));
            assert_ne!(
                rig.feed(sample(spirit_density(37.0) * (1.0 - gas), 20.0))
                    .quality,
                Quality::Good
            );
            assert!(rig.alarm("out-of-spec").active);
        }
        assert!(holds_truth(rig.repeat(17, &spirit(37.0)), 37.0));
    }
}

#[test]
fn start_raises_no_false_alarm_however_slow_the_polls() {
    for interval in [0.02, 1.0, 60.0] {
        let mut rig = Rig::new(blend_line(vec![no_data()]), interval);
        assert_eq!(rig.repeat(200, &spirit(40.0)).quality, Quality::Good);
        assert_eq!(rig.changes, []);
    }
}
