mod blindness;
mod handling;

use std::time::Duration;

use crate::{
    api::*,
    modbus::registers::{Cause, Outcome, Sample},
    monitor::{scenarios::*, *},
    units::{MassFlow, Pressure},
};

const NAME: &str = "out-of-spec";

/// Steps pass straight through, so that only the alarm's own delays count.
fn settings(alarm: AlarmSettings) -> MonitorSettings {
    let no_data = AlarmSettings {
        delay: Duration::from_secs(10),
        ..AlarmSettings::new("no-data", Rule::NoData)
    };
    let mut settings = blend_line(vec![alarm, no_data]);
    settings.gate.enabled = false;
    settings.flow_cutoff = Some(MassFlow::from_kg_s(0.01));
    settings
}

fn with(alarm: AlarmSettings) -> Rig {
    Rig::new(settings(alarm), 1.0)
}

fn limited(limits: Limits) -> Rig {
    with(AlarmSettings::new(NAME, Rule::Limit(limits)))
}

fn delayed(delay: u64, off_delay: u64) -> Rig {
    let [delay, off_delay] = [delay, off_delay].map(Duration::from_secs);
    with(AlarmSettings {
        delay,
        off_delay,
        ..out_of_spec()
    })
}

fn is_active_after(rig: &mut Rig, samples: usize, percent: f64) -> bool {
    rig.repeat(samples, &spirit(percent));
    rig.alarm(NAME).active
}

fn act(rig: &mut Rig, action: AlarmAction) -> Vec<AlarmChange> {
    rig.monitor.act(rig.now, Some(NAME), action).unwrap()
}

fn garbage() -> Outcome {
    Outcome::Invalid {
        cause: Cause::Implausible,
        reason: "density is NaN".to_owned(),
    }
}

#[test]
fn alarm_clears_only_past_its_deadband() {
    let mut rig = limited(Limits {
        deadband: 0.2,
        ..SPEC
    });
    let states = [40.4, 40.6, 40.4, 40.2, 40.4, 39.4, 39.6, 39.8]
        .map(|percent| is_active_after(&mut rig, 1, percent));
    assert_eq!(states, [false, true, true, false, false, true, true, false]);
    let message = &rig.changes[0].1.message;
    assert!(
        message.ends_with("is above the high limit of 40.50 %wt"),
        "{message}"
    );
}

#[test]
fn delays_need_the_condition_throughout() {
    let mut rig = delayed(5, 3);
    let steps = [
        (5, 41.0),
        (1, 40.0),
        (5, 41.0),
        (1, 41.0),
        (3, 40.0),
        (1, 41.0),
        (3, 40.0),
        (1, 40.0),
    ];
    let states = steps.map(|(samples, percent)| is_active_after(&mut rig, samples, percent));
    assert_eq!(states, [false, false, false, true, true, true, true, false]);
}

#[test]
fn each_trigger_watches_its_part_of_the_band() {
    // The band is about ±0.6 here.
    let wide = Limits {
        low: Some(38.0),
        high: Some(42.0),
        ..SPEC
    };
    for (trigger, first_raised) in [
        (Trigger::AnyBand, 1),
        (Trigger::Value, 2),
        (Trigger::WholeBand, 3),
    ] {
        for sign in [1.0, -1.0] {
            let mut rig = limited(Limits { trigger, ..wide });
            let raised =
                [1.0, 1.8, 2.2, 3.0].map(|away| is_active_after(&mut rig, 1, 40.0 + sign * away));
            assert_eq!(
                raised.iter().position(|is| *is),
                Some(first_raised),
                "{trigger:?}"
            );
        }
    }
}

#[test]
fn band_wider_than_both_limits_raises_once() {
    let mut rig = limited(Limits {
        low: Some(39.9),
        high: Some(40.1),
        trigger: Trigger::AnyBand,
        ..SPEC
    });
    for percent in [40.05, 39.95, 40.05, 39.95] {
        assert!(is_active_after(&mut rig, 1, percent));
    }
    assert_eq!(rig.changes.len(), 1);
}

#[test]
fn swing_to_the_other_limit_is_raised_anew() {
    let mut rig = delayed(0, 0);
    rig.feed(spirit(41.0));
    act(&mut rig, AlarmAction::Acknowledge);
    rig.feed(spirit(39.0));
    let alarm = rig.alarm(NAME);
    assert!(
        alarm.unacknowledged
            && alarm
                .message
                .as_ref()
                .unwrap()
                .contains("below the low limit")
    );
}

#[test]
fn missing_data_never_clears_a_process_alarm() {
    let mut rig = Rig::new(blend_line(vec![out_of_spec()]), 1.0);
    assert!(is_active_after(&mut rig, 5, 41.0));
    let qualities = [
        rig.feed(spirit(40.0)).quality,
        rig.poll(&garbage()).quality,
        rig.feed(sample(1.2, 20.0)).quality,
        rig.repeat(10, &sample(1200.0, 20.0)).quality,
        rig.wait(DAY).quality,
    ];
    use Quality::*;
    assert_eq!(qualities, [Held, Invalid, Invalid, OutOfRange, Stale]);
    assert_eq!(rig.changes.len(), 1);
}

#[test]
fn outage_that_raises_no_data_only_pauses_the_delay() {
    let mut rig = delayed(10, 0);
    for _ in 0..3 {
        assert!(!is_active_after(&mut rig, 3, 41.0));
        for _ in 0..60 {
            rig.wait(1.0);
        }
        assert!(rig.alarm("no-data").active);
    }
    assert!(is_active_after(&mut rig, 3, 41.0));
}

#[test]
fn no_data_is_raised_after_its_delay_and_cleared_by_a_sample() {
    let mut rig = delayed(0, 0);
    rig.feed(spirit(40.0));
    for _ in 0..20 {
        rig.wait(1.0);
    }
    // Stale at 6 s, and ten more.
    assert_eq!(rig.raised("no-data"), [16.0]);
    rig.feed(spirit(40.0));
    assert!(!rig.alarm("no-data").active);
    for _ in 0..11 {
        rig.poll(&garbage());
    }
    assert_eq!(
        rig.alarm("no-data").message.as_deref(),
        Some("no usable data: density is NaN")
    );
}

#[test]
fn vapor_alarm_follows_the_pressure_and_outlasts_its_loss() {
    let limits = Limits {
        quantity: Field::BoilingMargin,
        low: Some(5.0),
        high: None,
        ..SPEC
    };
    let mut settings = settings(AlarmSettings::new(NAME, Rule::Limit(limits)));
    settings.pressure = Some(PressureSource::Register);
    let mut rig = Rig::new(settings, 1.0);
    // 40 %wt boils near 83 °C at one atmosphere, and at 20 °C near 4.5 kPa.
    for (kpa, is_active) in [
        (Some(101.3), false),
        (Some(5.0), true),
        (None, true),
        (Some(50.0), false),
    ] {
        rig.feed(Sample {
            pressure: kpa.map(Pressure::from_kpa),
            ..spirit(40.0)
        });
        assert_eq!(rig.alarm(NAME).active, is_active, "{:?}", rig.reading());
    }
    assert!(rig.changes[0].1.message.starts_with("margin to boiling"));
}

#[test]
fn excursion_is_raised_though_every_other_reply_is_unusable() {
    let mut rig = delayed(10, 0);
    for _ in 0..12 {
        rig.feed(spirit(45.0));
        rig.poll(&garbage());
    }
    assert!(rig.alarm(NAME).active);
}

#[test]
fn slug_of_gas_that_zeroes_the_flow_clears_no_alarm() {
    let mut settings = settings(AlarmSettings {
        only_when_flowing: true,
        ..out_of_spec()
    });
    settings.gate.enabled = true;
    let mut rig = Rig::new(settings, 1.0);
    let flowing = |kg_s, sample| Sample {
        mass_flow: Some(MassFlow::from_kg_s(kg_s)),
        ..sample
    };
    rig.repeat(10, &flowing(1.0, spirit(45.0)));
    assert_eq!(
        rig.feed(flowing(0.0, sample(880.0, 20.0))).quality,
        Quality::Held
    );
    assert!(rig.alarm(NAME).active);
    rig.repeat(10, &flowing(0.0, spirit(45.0)));
    assert!(!rig.alarm(NAME).active);
}

#[test]
fn drift_warning_outlasts_a_reload_while_the_drift_goes_on() {
    let mut rig = with(AlarmSettings::drift(NAME, SPEC, Duration::from_secs(600)));
    for second in 0..990 {
        rig.feed(spirit(39.6 + 0.0008 * f64::from(second)));
        if second == 600 {
            assert!(rig.alarm(NAME).active);
            let mut settings = rig.monitor.settings().clone();
            settings.flow_cutoff = None;
            rig.monitor.reconfigure(rig.now, settings);
        }
    }
    assert_eq!(rig.changes.len(), 1, "{:?}", rig.changes);
}
