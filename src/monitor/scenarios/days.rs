//! Random working days on a line, judged against the three promises of docs/theory/signals.md.
//!
//! `cargo test` plays the first hour of 16 days. `tests/days` plays 1,000 whole ones.

use std::{f64::consts::TAU, time::Duration};

use super::*;
use crate::{
    api::{AlarmMemory, Cause, EventKind, Memory, Quality},
    modbus::registers::{Outcome, Sample},
    monitor::{AlarmSettings, MonitorSettings},
};

const ALARM: &str = "out-of-spec";

/// Something that stays as it is for a random time.
struct Spell<T> {
    now: T,
    until: f64,
}

impl<T: Copy> Spell<T> {
    fn new(now: T) -> Self {
        Self { now, until: 30.0 }
    }

    fn at(&mut self, seconds: f64, noise: &mut Noise, next: impl FnOnce(&mut Noise) -> T) -> T {
        if seconds >= self.until {
            // From 3 s to 15 min.
            (self.now, self.until) = (
                next(noise),
                seconds + 3.0 * 300f64.powf(noise.between(0.0, 1.0)),
            );
        }
        self.now
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Gas {
    None,
    /// This share of the volume, varying by a fifth. From 1 % it zeroes the flow.
    Burst(f64),
    /// In this share of the samples.
    Bubbles(f64),
}

#[derive(Clone, Copy, PartialEq)]
enum Flow {
    Running,
    Stopped,
    /// Two polls in five.
    Filler,
}

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    None,
    Silent,
    Garbage,
    /// Eight polls in nine are garbage.
    Flaky,
    Frozen,
    DeadProbe,
}

#[derive(Debug, Default)]
struct Tally {
    excursions: usize,
    missed: Vec<(u64, f64)>,
    clears: usize,
    /// With no trusted value inside the limits, and no stop.
    false_clears: Vec<(u64, f64)>,
    /// On a `good` value inside the limits, which was wrong.
    misled_clears: Vec<(u64, f64)>,
    polls: usize,
    good: usize,
    good_but_wrong: usize,
}

fn pick<T: Copy>(noise: &mut Noise, choices: &[T]) -> T {
    choices[noise.between(0.0, choices.len() as f64) as usize]
}

fn play(seed: u64, length: f64, tally: &mut Tally) {
    let mut noise = Noise::new(seed);
    let (interval, deviation) = (
        pick(&mut noise, &[1.0, 1.0, 2.0, 5.0]),
        pick(&mut noise, &[0.02, 0.05, 0.1]),
    );
    let (delay, has_drive_gain) = (pick(&mut noise, &[0.0, 6.0, 30.0]), noise.chance(0.5));
    let only_when_flowing = noise.chance(0.5);
    let alarm = AlarmSettings {
        delay: Duration::from_secs_f64(delay),
        only_when_flowing,
        ..out_of_spec()
    };
    let settings = flow_line(vec![
        alarm,
        AlarmSettings {
            only_when_flowing,
            ..no_data()
        },
    ]);
    // `hold`, `frozen_after` as a meter's pauses can stretch it, the no-data delay and `stale_after`.
    let margin = 60.0 + 60.0 + 10.0 + 4.0 * interval + 8.0 * interval;
    let bias = noise.between(-0.2, 0.2);

    let mut rig = Rig::new(settings, interval);
    let (mut level, mut swing) = (Spell::new(40.0), Spell::new(0.0));
    let (mut gas, mut flow, mut fault) = (
        Spell::new(Gas::None),
        Spell::new(Flow::Running),
        Spell::new(Fault::None),
    );
    let (mut memories, mut copy) = (Vec::<AlarmMemory>::new(), None::<(Sample, f64)>);
    let (mut unnoticed, mut is_noticed, mut sound_polls) = (0.0, false, 0);
    let (mut last_inside, mut last_stop) = (0.0, 0.0);
    for poll in 0..(length / interval) as u64 {
        let seconds = poll as f64 * interval;
        let next =
            |noise: &mut Noise| pick(noise, &[39.9, 40.0, 40.1, 40.0, 34.0, 37.0, 42.0, 46.0]);
        let swing = swing.at(seconds, &mut noise, |noise| {
            pick(noise, &[0.0, 0.0, 0.0, 0.3])
        });
        let truth =
            level.at(seconds, &mut noise, next) + swing * (TAU * seconds / (40.0 * interval)).sin();
        let gas = match gas.at(seconds, &mut noise, |noise| {
            let (depth, share) = (
                0.002 * 20f64.powf(noise.between(0.0, 1.0)),
                noise.between(0.3, 1.2),
            );
            pick(
                noise,
                &[
                    Gas::None,
                    Gas::None,
                    Gas::None,
                    Gas::Burst(depth),
                    Gas::Bubbles(share),
                ],
            )
        }) {
            Gas::Burst(depth) => depth * (1.0 + noise.normal(0.2)).max(0.2),
            Gas::Bubbles(share) if noise.chance(share) => noise.exponential(0.002),
            _ => 0.0,
        };
        let flow = flow.at(seconds, &mut noise, |noise| {
            pick(
                noise,
                &[Flow::Running, Flow::Running, Flow::Stopped, Flow::Filler],
            )
        });
        let is_flowing = flow == Flow::Running || (flow == Flow::Filler && poll % 5 < 2);
        let fault = fault.at(seconds, &mut noise, |noise| {
            let fault = pick(
                noise,
                &[
                    Fault::Silent,
                    Fault::Garbage,
                    Fault::Flaky,
                    Fault::Frozen,
                    Fault::DeadProbe,
                ],
            );
            if noise.chance(0.25) {
                fault
            } else {
                Fault::None
            }
        });

        // A daemon cannot know that a sensor is frozen or dead before it has seen it work.
        let fault = match fault {
            Fault::Frozen | Fault::DeadProbe if sound_polls < 32 => Fault::Silent,
            fault => fault,
        };
        sound_polls += u32::from(fault == Fault::None);

        let density = spirit_density(truth) * (1.0 - gas) + bias + noise.normal(deviation);
        let celsius = if fault == Fault::DeadProbe {
            0.0
        } else {
            20.0 + noise.normal(0.01)
        };
        let mut sample = flowing(
            f64::from(is_flowing && gas < 0.01),
            sample(density, celsius),
        );
        sample.gas_indicator =
            has_drive_gain.then(|| (4.0 + 8000.0 * gas).min(100.0) + noise.normal(0.1));
        if fault != Fault::Frozen {
            copy = Some((sample, seconds));
        }
        let Some((sample, measured_at)) = copy.clone() else {
            continue;
        };
        let (cause, reason) = (Cause::Timeout, "fault".to_owned());
        let outcome = match fault {
            Fault::Silent => Outcome::Unreachable { cause, reason },
            Fault::Garbage => Outcome::Invalid { cause, reason },
            Fault::Flaky if poll % 9 > 0 => Outcome::Invalid { cause, reason },
            _ => Outcome::Sample(sample),
        };
        let is_sound = !matches!(fault, Fault::Frozen | Fault::DeadProbe);
        if is_sound && noise.chance(interval / 1800.0) {
            let mut settings: MonitorSettings = rig.monitor.settings().clone();
            if noise.chance(0.5) {
                settings.gate.settle = Duration::from_secs(pick(&mut noise, &[3, 4]));
                rig.monitor.reconfigure(rig.now, settings);
            } else {
                rig = Rig::new(settings, interval);
                rig.monitor.restore(
                    rig.now,
                    Memory {
                        alarms: memories.clone(),
                        ..Memory::default()
                    },
                );
                // A restart starts the delays over.
                (unnoticed, sound_polls) = (0.0, 0);
            }
        }
        let reading = rig.poll(&outcome);
        tally.polls += 1;
        // A good reading is of the last sample, which a silent link lets stand for a few polls.
        if reading.quality == Quality::Good && fault != Fault::Silent {
            tally.good += 1;
            tally.good_but_wrong += usize::from(!holds_truth(reading, truth));
        }

        let is_inside = |percent: f64| (39.5..=40.5).contains(&percent);
        let reads_inside =
            reading.quality == Quality::Good && reading.mass_percent.is_some_and(is_inside);
        if (truth - 40.0).abs() < 1.0 {
            (last_inside, unnoticed, is_noticed) = (seconds, 0.0, false);
        } else if is_flowing || !only_when_flowing {
            unnoticed += interval;
        }
        if !is_flowing {
            last_stop = seconds;
        }
        if rig.alarm(ALARM).active || rig.alarm("no-data").active {
            tally.excursions += usize::from(unnoticed > 0.0 && !is_noticed);
            (unnoticed, is_noticed) = (0.0, true);
        } else if unnoticed > delay + margin {
            tally.missed.push((seed, seconds));
            unnoticed = 0.0;
        }
        for (_, change) in std::mem::take(&mut rig.changes) {
            if change.kind == EventKind::Cleared && &*change.memory.name == ALARM {
                // What was held back is judged late.
                let since = measured_at - 15.0 - 20.0 * interval;
                tally.clears += 1;
                if last_inside < since && !(only_when_flowing && last_stop >= since) {
                    if reads_inside {
                        tally.misled_clears.push((seed, seconds));
                    } else {
                        tally.false_clears.push((seed, seconds));
                    }
                }
            }
            memories.retain(|memory| memory.name != change.memory.name);
            memories.push(change.memory);
        }
    }
}

#[test]
fn alarms_never_go_blind_and_good_readings_hold_the_truth() {
    let (days, length) = match std::env::var("CORIOLISD_DAYS") {
        Ok(days) => (days.parse().unwrap(), DAY),
        Err(_) => (16, HOUR),
    };
    let mut tally = Tally::default();
    (0..days).for_each(|seed| play(seed, length, &mut tally));
    println!("{days} days: {tally:?}");
    assert_eq!(
        (&tally.missed[..], &tally.false_clears[..]),
        (&[][..], &[][..])
    );
    assert!(percent(tally.misled_clears.len(), tally.clears) < 0.01);
    assert!(percent(tally.good_but_wrong, tally.good) < 1.0);
    assert!(
        tally.excursions > 30 && percent(tally.good, tally.polls) > 40.0,
        "the days must test something"
    );
}
