//! A name that comes to mean another instrument or another liquid.

use super::*;
use crate::{WT_40, is_near};

fn kinds(daemon: &Daemon, subject: &str) -> Vec<Value> {
    let events = list(daemon, json!({"command": "events"}), "events").into_iter();
    let events = events.rev().filter(|event| event["subject"] == subject);
    events.map(|event| event["kind"].clone()).collect()
}

/// A daemon on a meter that reads `error` kg/m³ too high, calibrated to 40 % by mass.
fn calibrated(meter: &Meter, error: f32) -> Daemon {
    meter.state().density = WT_40 + error;
    let daemon = Daemon::start(&meter.configuration("m"));
    daemon.until_quality("m", "good");
    result_of(daemon.client(&["calibrate", "m", "--lab", "40 %wt"]));
    daemon
}

#[test]
fn band_of_a_doubted_calibration_holds_the_truth_with_or_without_the_offset() {
    for error in [-11.5, -6.0, 0.3, 6.0, 11.5] {
        let meter = Meter::start(0.0, 20.0);
        let daemon = calibrated(&meter, error);
        daemon.site.configure(
            &meter
                .configuration("m")
                .replace("unit_id = 1", "unit_id = 2"),
        );
        daemon.reload();
        // The same instrument, and then a true one.
        for density in [WT_40 + error, WT_40] {
            meter.state().density = density;
            let reading = daemon.until("m", |it| {
                is_near(&it["density_kg_m3"], f64::from(density - error), 0.1)
            });
            assert_eq!(reading["quality"], "extrapolated");
            assert!(reading["reason"].as_str().unwrap().contains("--confirm"));
            let [low, high] =
                ["mass_percent_low", "mass_percent_high"].map(|key| reading[key].as_f64().unwrap());
            assert!(low < 40.0 && 40.0 < high, "{reading}");
        }
        result_of(daemon.client(&["calibrate", "m", "--undo"]));
        assert!(is_near(
            &daemon.until_quality("m", "good")["mass_percent"],
            40.0,
            0.05
        ));
        assert_eq!(kinds(&daemon, "calibration"), ["raised", "cleared"]);
    }
}

#[test]
fn change_made_while_stopped_is_doubted_until_it_is_confirmed() {
    let (meter, moved) = (Meter::start(0.0, 20.0), Meter::start(WT_40 + 6.0, 20.0));
    let daemon = calibrated(&meter, 6.0);
    assert!(complaint_of(daemon.client(&["calibrate", "m", "--confirm"])).contains("not in doubt"));
    let flow = "registers.mass_flow = { address = 4, unit = 'kg/s' }\n";
    daemon.site.configure(&(meter.configuration("m") + flow));
    let daemon = daemon.crash_and_restart();
    daemon.until_quality("m", "good");

    for plant in [
        meter
            .configuration("m")
            .replace("address = 0,", "address = 0, offset = 1,"),
        meter
            .configuration("m")
            .replace("address = 2,", "address = 2, function = \"input\","),
        moved.configuration("m"),
    ] {
        daemon.site.configure(&plant);
        result_of(daemon.client(&["reload"]));
        daemon.until_quality("m", "extrapolated");
    }
    let daemon = daemon.crash_and_restart();
    daemon.until_quality("m", "extrapolated");
    assert!(result_of(daemon.client(&["calibrate", "m", "--confirm"])).contains("confirmed"));
    assert_eq!(daemon.reading("m")["quality"], "good");
    let reading = daemon.crash_and_restart().until_quality("m", "good");
    assert!(is_near(&reading["mass_percent"], 40.0, 0.01));
}

#[test]
fn another_liquid_does_not_inherit_the_totals() {
    let meter = Meter::start(WT_40, 20.0);
    let plant = |liquid| {
        let flow = "registers.mass_flow = { address = 4, unit = 'kg/s' }";
        format!(
            "{}{flow}\nmodel.liquid = '{liquid}'\n",
            meter.configuration("m")
        )
    };
    let mass = |daemon: &Daemon| daemon.until_quality("m", "good")["totals"]["mass_kg"].as_f64();
    let pump = |daemon: &Daemon| {
        meter.state().kg_s = 10.0;
        wait_for(|| mass(daemon), |mass| *mass > Some(1.0));
        meter.state().kg_s = 0.0;
        daemon.wait_for_polls("m", 4);
    };
    let mut daemon = Daemon::start(&plant("ethanol"));
    pump(&daemon);
    daemon.site.configure(&plant("methanol"));
    daemon.reload();
    assert_eq!(mass(&daemon), Some(0.0));
    pump(&daemon);
    let counted = mass(&daemon);
    for (liquid, expected) in [
        ("methanol", counted),
        ("ethanol", Some(0.0)),
        ("ethanol", Some(0.0)),
    ] {
        daemon.terminate();
        daemon.site.configure(&plant(liquid));
        daemon = daemon.site.start();
        assert_eq!(mass(&daemon), expected);
    }
    assert_eq!(kinds(&daemon, "totals"), ["totals-reset", "totals-reset"]);
}
