//! Offsets from water, a density and the laboratory.

use std::fs;

use serde_json::Value;

use crate::{
    batches::{BEER, WORT, fermenter, history},
    common::*,
    *,
};

/// At 20 °C, in kg/m³ (IAPWS-95).
const WATER: f32 = 998.207;

fn blend(density: f32) -> (Meter, Daemon) {
    let meter = Meter::start(density, 20.0);
    let plant = meter.configuration("blend") + "accuracy.density = '10 kg/m3'";
    let daemon = Daemon::start(&format!("history.period = '100ms'\n{plant}"));
    daemon.until("blend", |reading| !reading["density_kg_m3"].is_null());
    (meter, daemon)
}

fn band(reading: &Value) -> f64 {
    reading["mass_percent_high"].as_f64().unwrap() - reading["mass_percent_low"].as_f64().unwrap()
}

#[test]
fn water_corrects_a_meter_that_is_far_off_and_narrows_its_band() {
    let (meter, daemon) = blend(WATER - 8.0);
    assert!(result_of(daemon.client(&["calibrate", "blend", "--water"])).contains("+8.00 kg/m³"));
    meter.state().density = WT_40 - 8.0;
    let daemon = daemon.crash_and_restart();
    let calibrated = daemon.until_quality("blend", "good");
    assert!(
        is_near(&calibrated["mass_percent"], 40.0, 0.03),
        "{calibrated}"
    );
    assert!(result_of(daemon.client(&["calibrate", "--list"])).contains("in force"));
    result_of(daemon.client(&["calibrate", "blend", "--undo"]));
    let bare = daemon.reading("blend");
    assert!(is_near(&bare["mass_percent"], 43.9, 0.1) && band(&bare) > 5.0 * band(&calibrated));
    assert!(result_of(daemon.client(&["calibrate", "--list"])).contains("undone"));
    assert!(
        complaint_of(daemon.client(&["calibrate", "blend", "--undo"])).contains("no calibration")
    );
}

#[test]
fn an_implausible_offset_needs_force_and_undo_brings_back_the_one_before() {
    let (_meter, daemon) = blend(WT_40 + 1.0);
    result_of(daemon.client(&["calibrate", "blend", "--density", "0.93515 g/cm3"]));
    assert!(complaint_of(daemon.client(&["calibrate", "blend", "--water"])).contains("--force"));
    result_of(daemon.client(&["calibrate", "blend", "--water", "--force"]));
    assert!(is_near(
        &daemon.reading("blend")["density_kg_m3"],
        WATER.into(),
        0.01
    ));
    assert!(
        result_of(daemon.client(&["calibrate", "blend", "--undo"]))
            .contains("-1.00 kg/m³ is in force")
    );
}

#[test]
fn a_lab_result_is_compared_with_what_the_meter_showed_when_the_sample_was_drawn() {
    let (meter, daemon) = blend(WT_40 + 3.0);
    let drawn = daemon.reading("blend")["time"].as_str().unwrap().to_owned();
    daemon.wait_for_polls("blend", 90);
    meter.state().density = WT_45 + 3.0;
    daemon.until("blend", |reading| {
        is_near(&reading["density_kg_m3"], f64::from(WT_45) + 3.0, 0.01)
    });
    let lab = |time| daemon.client(&["calibrate", "blend", "--lab", "40 %wt", "--at", time]);
    assert!(complaint_of(lab("3h ago")).contains("no undisturbed density on record"));
    assert!(complaint_of(lab("2999-01-01T00:00:00Z")).contains("future"));
    result_of(lab(&drawn));
    assert!(is_near(
        &daemon.reading("blend")["mass_percent"],
        45.0,
        0.05
    ));
}

#[test]
fn calibrating_in_the_middle_of_a_batch_is_not_taken_for_fermentation() {
    let (meter, daemon) = fermenter(WORT + 5.0);
    result_of(daemon.client(&["batch", "start", "fv"]));
    daemon.until_quality("fv", "good");
    meter.state().density = BEER + 5.0;
    daemon.until("fv", |reading| is_raised(reading, "unexplained-step"));
    result_of(daemon.client(&["batch", "add", "fv", "--nothing"]));
    daemon.wait_for_polls("fv", 20);
    result_of(daemon.client(&["calibrate", "fv", "--lab", "1.010 SG"]));
    let daemon = daemon.crash_and_restart();
    let reading = daemon.until_quality("fv", "good");
    assert!(
        is_near(&reading["original_extract_plato"], 12.0, 0.05),
        "{reading}"
    );
    assert!(is_near(&reading["volume_percent"], 5.05, 0.1), "{reading}");
    let first = &history(&daemon)[0];
    assert!(
        is_near(&first["density_kg_m3"], WORT.into(), 0.05),
        "{first}"
    );
    assert!(is_near(&first["volume_percent"], 0.0, 0.05), "{first}");
}

#[test]
fn a_fermenters_lab_ethanol_sets_the_yield_and_leaves_the_gravity() {
    let (_meter, daemon) = fermenter(BEER);
    result_of(daemon.client(&["batch", "start", "fv", "--og", "12 P"]));
    assert!(result_of(daemon.client(&["calibrate", "fv", "--lab", "5.2 %vol"])).contains("yield"));
    let reading = daemon.reading("fv");
    assert!(is_near(&reading["volume_percent"], 5.2, 0.01), "{reading}");
    assert!(
        is_near(&reading["specific_gravity"], 1.010, 1e-4),
        "{reading}"
    );
    assert!(is_near(&history(&daemon)[0]["volume_percent"], 5.2, 0.01));
}

#[test]
fn a_yield_is_undone_when_the_gravities_it_was_worked_out_from_change() {
    let (_meter, mut daemon) = fermenter(BEER);
    result_of(daemon.client(&["batch", "start", "fv", "--og", "12 P"]));
    // Balling's formula gives 5.31 % vol from 12 °P to 1.008 SG, and 5.54 from 12.4 °P.
    for (result, change, expected) in [
        (
            "5.25 %vol",
            ["calibrate", "fv", "--lab=1.008 SG"].to_vec(),
            5.31,
        ),
        (
            "5.5 %vol",
            ["batch", "correct", "fv", "--og=12.4 P"].to_vec(),
            5.54,
        ),
    ] {
        result_of(daemon.client(&["calibrate", "fv", "--lab", result]));
        let said = result_of(daemon.client(&change));
        let reading = daemon.reading("fv");
        assert!(
            is_near(&reading["volume_percent"], expected, 0.1),
            "{reading}"
        );
        assert!(is_near(
            &history(&daemon)[0]["volume_percent"],
            expected,
            0.1
        ));
        assert!(said.contains("give that result again"), "{said}");
        daemon = daemon.crash_and_restart();
        let restarted = daemon.until_quality("fv", "good");
        assert_eq!(restarted["volume_percent"], reading["volume_percent"]);
    }
}

#[test]
fn a_meter_whose_calibration_cannot_be_read_says_so_and_widens_its_band() {
    let meter = Meter::start(WT_40 - 8.0, 20.0);
    let flow = "registers.mass_flow = { address = 4, unit = 'kg/s' }";
    let bare = Meter::start(WT_40, 20.0).configuration("bare");
    let mut daemon = Daemon::start(&(bare + &meter.configuration("blend") + flow));
    daemon.until_quality("blend", "good");
    result_of(daemon.client(&["calibrate", "blend", "--lab", "40 %wt"]));
    daemon.terminate();
    let [record, away] = ["state/coriolisd.db", "away"].map(|name| daemon.site.path(name));
    fs::rename(&record, &away).unwrap();
    fs::write(&record, "damaged ".repeat(1000)).unwrap();
    let daemon = daemon.site.start();
    daemon.until_quality("bare", "good");
    let reading = daemon.until("blend", |reading| reading["mass_percent"].is_number());
    assert_eq!(reading["quality"], "extrapolated", "{reading}");
    assert!(reading["reason"].as_str().unwrap().contains("calibration"));
    assert!(reading["mass_percent_low"].as_f64().unwrap() < 40.0);
    assert_eq!(reading["totals"], Value::Null);
    fs::rename(&away, &record).unwrap();
    let reading = daemon.until_quality("blend", "good");
    assert!(is_near(&reading["mass_percent"], 40.0, 0.01) && reading["totals"].is_object());
}

#[test]
fn a_meter_given_another_liquid_in_mid_batch_leaves_that_batch_alone() {
    let (meter, daemon) = fermenter(BEER);
    result_of(daemon.client(&["batch", "start", "fv", "--og", "12 P"]));
    let first = history(&daemon)[0].clone();
    meter.state().density = WT_45;
    daemon
        .site
        .configure(&(meter.configuration("fv") + OUT_OF_SPEC));
    daemon.reload();
    daemon.until("fv", |reading| is_raised(reading, "out-of-spec"));
    wait_for(
        || daemon.client(&["calibrate", "fv", "--lab", "44 %wt"]),
        |output| output.status.success(),
    );
    assert_eq!(history(&daemon)[0], first);
    result_of(daemon.client(&["batch", "end", "fv"]));
    assert!(!result_of(daemon.client(&["events"])).contains("the batch ended"));
}
