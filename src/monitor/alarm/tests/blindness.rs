//! Lost inputs, gaps, stops and chatter.

use super::*;

fn events(rig: &Rig) -> Vec<(EventKind, &str)> {
    rig.changes
        .iter()
        .map(|(_, change)| (change.kind, &*change.memory.name))
        .collect()
}

#[test]
fn alarm_that_loses_its_own_input_raises_no_data_and_names_it() {
    for (quantity, input) in [
        (Field::Headspace, "pressure"),
        (Field::MassFlow, "mass flow"),
    ] {
        let limits = Limits {
            quantity,
            low: None,
            high: Some(200.0),
            ..SPEC
        };
        let mut settings = settings(AlarmSettings::new(NAME, Rule::Limit(limits)));
        settings.pressure = Some(PressureSource::Register);
        let mut rig = Rig::new(settings, 1.0);
        let whole = Sample {
            pressure: Some(Pressure::ATMOSPHERE),
            ..flowing(1.0, spirit(40.0))
        };
        rig.repeat(5, &whole);
        assert_eq!(rig.repeat(11, &spirit(40.0)).quality, Quality::Good);
        let message = rig.alarm("no-data").message.clone().unwrap();
        assert!(
            message.contains(NAME) && message.contains(input),
            "{message}"
        );
        assert_eq!(rig.alarm(NAME).blind, Some(true));
        rig.feed(whole);
        assert_eq!(
            events(&rig),
            [
                (EventKind::Raised, "no-data"),
                (EventKind::Cleared, "no-data")
            ]
        );
    }
}

#[test]
fn acknowledged_no_data_is_raised_anew_when_more_goes_blind() {
    let limits = Limits {
        quantity: Field::MassFlow,
        ..SPEC
    };
    let mut rig = limited(limits);
    rig.repeat(12, &spirit(40.0));
    rig.monitor
        .act(rig.now, None, AlarmAction::Acknowledge)
        .unwrap();
    for _ in 0..12 {
        rig.poll(&garbage());
    }
    assert!(rig.alarm("no-data").unacknowledged);
    assert_eq!(rig.raised("no-data").len(), 2);
}

#[test]
fn one_usable_poll_in_nine_raises_at_the_second() {
    let mut rig = delayed(6, 0);
    for poll in 0..20 {
        rig.poll(&if poll % 9 == 0 {
            Outcome::Sample(spirit(45.0))
        } else {
            garbage()
        });
    }
    assert_eq!(rig.raised(NAME), [10.0]);
}

#[test]
fn fillers_short_runs_add_up_to_the_delay() {
    let delay = Duration::from_secs(3);
    let mut rig = with(AlarmSettings {
        only_when_flowing: true,
        delay,
        ..out_of_spec()
    });
    for poll in 0..600 {
        rig.feed(flowing(f64::from(poll % 6 < 2), spirit(60.0)));
    }
    assert_eq!(rig.raised(NAME)[0], 8.0);
    assert!(rig.alarm(NAME).active && rig.changes.len() == 5);
}

#[test]
fn lasting_gas_that_zeroes_the_flow_is_no_stop() {
    let alarms = [out_of_spec(), no_data()].map(|alarm| AlarmSettings {
        only_when_flowing: true,
        ..alarm
    });
    let (mut rig, mut noise) = (Rig::new(flow_line(alarms.into()), 1.0), Noise::new(1));
    rig.repeat(10, &flowing(1.0, spirit(45.0)));
    for poll in 0..200 {
        let density = if poll == 100 {
            300.0
        } else {
            880.0 + noise.normal(10.0)
        };
        rig.feed(flowing(0.0, sample(density, 20.0)));
    }
    assert_eq!(
        events(&rig),
        [(EventKind::Raised, NAME), (EventKind::Raised, "no-data")]
    );
    // A drained line is a stop.
    rig.repeat(5, &flowing(0.0, sample(1.2, 20.0)));
    assert!(!rig.alarm(NAME).active && !rig.alarm("no-data").active);
}

#[test]
fn other_limit_is_raised_anew_after_a_restart() {
    for (before, after, side) in [
        (41.0, 39.0, "below the low"),
        (39.0, 41.0, "above the high"),
    ] {
        let mut rig = delayed(0, 0);
        rig.feed(spirit(before));
        let alarms = vec![act(&mut rig, AlarmAction::Acknowledge).remove(0).memory];
        let mut rig = delayed(0, 0);
        rig.monitor.restore(
            rig.now,
            Memory {
                alarms,
                ..Memory::default()
            },
        );
        rig.feed(spirit(after));
        assert!(
            rig.alarm(NAME).unacknowledged
                && rig.alarm(NAME).message.as_ref().unwrap().contains(side)
        );
    }
}

#[test]
fn value_at_its_limit_makes_a_handful_of_events_and_clears_when_it_leaves() {
    for interval in [0.05, 1.0, 10.0] {
        let (mut rig, mut noise) = (Rig::new(settings(out_of_spec()), interval), Noise::new(1));
        let at_limit = 40.5 + (40.5 - rig.feed(spirit(40.5)).mass_percent.unwrap());
        for _ in 0..1600 {
            rig.feed(spirit(at_limit + noise.normal(0.02)));
        }
        assert!(rig.changes.len() <= 5 && rig.alarm(NAME).active);
        assert_eq!(rig.alarm(NAME).chattering, Some(true));
        for _ in 0..250 {
            rig.feed(spirit(40.0 + noise.normal(0.02)));
        }
        assert!(!rig.alarm(NAME).active && rig.alarm(NAME).chattering.is_none());
    }
}
