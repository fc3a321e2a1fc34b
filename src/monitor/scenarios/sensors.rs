//! Sensors that answer but no longer measure.

use super::*;
use crate::api::Quality;

fn noisy_line(interval: f64, polls: usize) -> (Rig, Noise) {
    let (mut rig, mut noise) = (
        Rig::new(flow_line(vec![no_data()]), interval),
        Noise::new(1),
    );
    for _ in 0..polls {
        rig.feed(sample(spirit_density(40.0) + noise.normal(0.02), 20.0));
    }
    (rig, noise)
}

/// For how many seconds the same sample is taken as good.
fn trusted_for(rig: &mut Rig, kg_m3: f64, limit: f64) -> f64 {
    let start = rig.now.seconds;
    while rig.now.seconds - start < limit && rig.feed(sample(kg_m3, 20.0)).quality == Quality::Good
    {
    }
    rig.now.seconds - start
}

#[test]
fn signal_that_was_noisy_and_freezes_is_doubted_until_it_moves() {
    for interval in [0.05, 1.0, 5.0] {
        let (mut rig, mut noise) = noisy_line(interval, 80);
        assert!(trusted_for(&mut rig, spirit_density(40.0), 99.0) <= 30.0);
        let reading = rig.repeat((15.0 / interval) as usize, &spirit(40.0));
        assert!(
            reading.reason.as_ref().unwrap().contains("frozen") && reading.density_kg_m3.is_none()
        );
        assert!(rig.alarm("no-data").active);
        assert_eq!(
            rig.feed(sample(spirit_density(40.0) + noise.normal(0.02), 20.0))
                .quality,
            Quality::Good
        );
    }
}

#[test]
fn signal_without_noise_or_with_long_pauses_is_not_doubted() {
    let (mut rig, mut noise) = noisy_line(1.0, 0);
    rig.repeat(30, &spirit(40.0));
    // A ramp and a burst of gas are no noise.
    for step in 0..100 {
        rig.feed(spirit(40.0 + 0.001 * f64::from(step)));
    }
    for _ in 0..40 {
        rig.feed(sample(925.0 + noise.normal(2.0), 20.0));
    }
    rig.repeat(10, &spirit(40.1));
    assert_eq!(trusted_for(&mut rig, spirit_density(40.1), 3600.0), 3600.0);

    // A gateway that reads its meter every 45 s.
    let (mut rig, mut noise) = noisy_line(1.0, 0);
    rig.repeat(5, &spirit(40.0));
    for _ in 0..40 {
        assert_eq!(
            trusted_for(&mut rig, spirit_density(40.0) + noise.normal(0.02), 45.0),
            45.0
        );
    }
    assert!(trusted_for(&mut rig, spirit_density(40.0), 999.0) < 140.0);

    // A coarse register that flips its last digit, and then rests.
    let (mut rig, mut noise) = noisy_line(1.0, 0);
    for _ in 0..200 {
        rig.feed(sample(if noise.chance(0.5) { 935.1 } else { 935.2 }, 20.0));
    }
    assert_eq!(trusted_for(&mut rig, 935.1, 600.0), 600.0);
}

#[test]
fn temperature_that_jumps_alone_is_doubted_for_as_long_as_it_lasts() {
    for dead in [0.0, -40.0, 35.0] {
        let (mut rig, mut noise) = noisy_line(1.0, 60);
        let mut run = |percent, celsius| {
            let feed = |_| {
                rig.feed(sample(
                    spirit_density(percent) + noise.normal(0.02),
                    celsius,
                ))
                .clone()
            };
            Vec::from_iter((0..300).map(feed))
        };
        assert!(run(40.0, dead).iter().all(|it| it.mass_percent.is_none()));
        // Another product does not bring the probe back.
        let later = run(20.0, dead);
        assert!(
            later[10..]
                .iter()
                .all(|it| it.reason.as_ref().unwrap().contains("temperature jumped"))
        );
        assert!(holds_truth(&run(20.0, 20.0)[0], 20.0));
        assert_eq!(rig.raised("no-data").len(), 1);
    }
}

#[test]
fn temperature_that_the_density_follows_is_believed() {
    // OIML R 22 gives these for 40 % by mass. The density may lead or lag.
    for (celsius, kg_m3) in [(0.0, 949.39), (40.0, 919.91)] {
        for lag in [-2, 0, 2] {
            let (mut rig, mut noise) = noisy_line(1.0, 60);
            for poll in -2..12 {
                let density = if poll >= lag {
                    kg_m3
                } else {
                    spirit_density(40.0)
                };
                rig.feed(sample(
                    density + noise.normal(0.02),
                    if poll >= 0 { celsius } else { 20.0 },
                ));
            }
            assert!(holds_truth(rig.reading(), 40.0), "{:?}", rig.reading());
        }
    }
}

#[test]
fn dead_probe_is_not_excused_by_a_density_that_moves_and_is_believed_when_it_is_back() {
    for (swing, step, probe_noise) in [(2.3, 0.0, 0.0), (2.3, 0.0, 0.01), (0.0, 15.0, 0.01)] {
        let (mut rig, mut noise) = noisy_line(1.0, 60);
        for poll in 0..200 {
            let is_dead = (100..140).contains(&poll);
            let surge = swing * (f64::from(poll) / 5.0).sin();
            let density = spirit_density(40.0) + surge + if poll >= 100 { step } else { 0.0 };
            let celsius = if is_dead {
                0.0
            } else {
                20.0 + noise.normal(probe_noise)
            };
            let reading = rig.feed(sample(density + noise.normal(0.02), celsius));
            assert!(
                !is_dead || reading.quality != Quality::Good,
                "{poll}: {reading:?}"
            );
        }
        assert_eq!(rig.reading().quality, Quality::Good);
    }
}
