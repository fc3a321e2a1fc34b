//! Raising, clearing, acknowledging and shelving.

use serde_json::{Value, json};

use crate::{common::*, *};

const ACTIVE: &str =
    r#"coriolis_alarm_active{meter="blend",alarm="out-of-spec",severity="warning"}"#;

fn in_alarm() -> (Meter, Daemon) {
    let meter = Meter::start(WT_45, 20.0);
    let daemon = Daemon::start(&(meter.configuration("blend") + OUT_OF_SPEC));
    daemon.until("blend", |reading| is_raised(reading, "out-of-spec"));
    (meter, daemon)
}

#[test]
fn a_change_is_logged_once_with_the_value_and_the_limit() {
    let (meter, daemon) = in_alarm();
    assert_eq!(daemon.metric(ACTIVE), Some(1.0));
    daemon.wait_for_polls("blend", 5);
    meter.state().density = WT_40;
    daemon.until("blend", |reading| !is_raised(reading, "out-of-spec"));
    daemon.wait_for_polls("blend", 5);
    let log = wait_for(|| daemon.log(), |log| log.contains("cleared"));
    let lines: Vec<_> = log
        .lines()
        .filter(|line| line.contains("out-of-spec"))
        .collect();
    assert_eq!(lines.len(), 2, "{log}");
    assert!(
        lines[0].contains("raised") && lines[0].contains("40.50 %wt"),
        "{log}"
    );
    assert!(
        lines[0].contains("45.0") || lines[0].contains("44.9"),
        "{log}"
    );
    assert!(lines[1].contains("cleared"), "{log}");
}

/// NaN, a sentinel or a busy reply must not become a number or clear an alarm.
#[test]
fn unusable_replies_are_invalid_and_leave_an_alarm_raised() {
    let (meter, daemon) = in_alarm();
    for (density, exception) in [(f32::NAN, None), (-9999.0, None), (WT_40, Some(6))] {
        let mut state = meter.state();
        (state.density, state.exception) = (density, exception);
        drop(state);
        let reading = daemon.until_quality("blend", "invalid");
        assert_eq!(reading["mass_percent"], Value::Null);
        assert!(is_raised(&reading, "out-of-spec"), "{reading}");
        assert_eq!(
            daemon.metric(r#"coriolis_meter_up{meter="blend"}"#),
            Some(1.0)
        );
        let mut state = meter.state();
        (state.density, state.exception) = (WT_45, None);
        drop(state);
        daemon.until_quality("blend", "good");
    }
    assert!(!daemon.log().contains("alarm cleared"));
}

#[test]
fn an_acknowledged_and_shelved_alarm_is_so_after_a_crash_with_its_meter_down() {
    let (meter, daemon) = in_alarm();
    assert!(result_of(daemon.client(&["status"])).contains("not acknowledged"));
    result_of(daemon.client(&["ack", "blend", "--by", "night shift"]));
    let shelve = [
        "shelve",
        "blend",
        "out-of-spec",
        "--for",
        "2h",
        "--reason",
        "new product",
    ];
    result_of(daemon.client(&shelve));
    meter.state().is_silent = true;
    let daemon = daemon.crash_and_restart();
    let reading = daemon.reading("blend");
    let state = alarm(&reading, "out-of-spec");
    assert_eq!(
        (&state["active"], &state["unacknowledged"]),
        (&json!(true), &json!(false))
    );
    let shelved = r#"coriolis_alarm_shelved{meter="blend",alarm="out-of-spec"}"#;
    assert_eq!(daemon.metric(shelved), Some(1.0));
    let events = result_of(daemon.client(&["events", "blend"]));
    for expected in [
        "alarm raised",
        "night shift (",
        "shelved for 2 h: new product",
    ] {
        assert!(events.contains(expected), "{events}");
    }
    result_of(daemon.client(&["shelve", "blend", "out-of-spec", "--undo"]));
    assert_eq!(daemon.metric(shelved), Some(0.0));
}

#[test]
fn a_shelf_runs_out_by_itself() {
    let (_meter, daemon) = in_alarm();
    result_of(daemon.client(&["shelve", "blend", "out-of-spec", "--for", "1s"]));
    daemon.until("blend", |reading| {
        alarm(reading, "out-of-spec")["shelved_until"].is_null()
    });
    assert!(result_of(daemon.client(&["events"])).contains("ran out"));
}

#[test]
fn a_mistaken_command_says_what_there_is() {
    let (_meter, daemon) = in_alarm();
    for (arguments, expected) in [
        (&["ack", "bland"][..], "the daemon has blend"),
        (&["events", "bland"], "the daemon has blend"),
        (&["watch", "bland"], "the daemon has blend"),
        (&["ack", "blend", "spec"], "out-of-spec, no-data"),
        (&["shelve", "blend", "no-data", "--for", "8d"], "7 d"),
        (
            &["batch", "start", "blend", "--og", "12 P"],
            "liquid = \"fermentation\"",
        ),
    ] {
        let complaint = complaint_of(daemon.client(arguments));
        assert!(complaint.contains(expected), "{complaint}");
    }
}

#[test]
fn a_no_data_alarm_without_a_delay_stays_shelved_across_a_restart() {
    let meter = Meter::start(WT_40, 20.0);
    meter.state().is_silent = true;
    let daemon = Daemon::start(&(meter.configuration("blend") + "no_data.delay = '0s'"));
    result_of(daemon.client(&["shelve", "blend", "no-data"]));
    let reading = daemon.crash_and_restart().reading("blend");
    assert!(alarm(&reading, "no-data")["shelved_until"].is_string());
}
