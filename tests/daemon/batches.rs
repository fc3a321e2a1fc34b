//! A batch from start to export.

use serde_json::{Value, json};

use crate::{common::*, *};

/// Wort of 12 °P (1.0484 SG) and beer of 1.010 SG, at 20 °C, in kg/m³.
pub const WORT: f32 = 1046.5;
pub const BEER: f32 = 1008.19;

/// A fermenter whose batch clock runs fast enough to measure its wort in a moment.
pub fn fermenter(density: f32) -> (Meter, Daemon) {
    let meter = Meter::start(density, 20.0);
    let plant = meter.configuration("fv") + FERMENTER + "time_scale = 2000";
    let daemon = Daemon::start(&format!("history.period = '100ms'\n{plant}"));
    daemon.until_quality("fv", "no-batch");
    (meter, daemon)
}

pub fn history(daemon: &Daemon) -> Vec<Value> {
    let mut export = daemon.ask(json!({"command": "batch-export", "batch": "fv"}));
    serde_json::from_value(export["history"].take()).unwrap()
}

#[test]
fn ethanol_is_published_only_while_a_batch_runs() {
    let (_meter, daemon) = fermenter(BEER);
    let idle = daemon.reading("fv");
    assert!(is_near(&idle["specific_gravity"], 1.010, 1e-4) && idle["volume_percent"].is_null());
    result_of(daemon.client(&["batch", "start", "fv", "--original-extract", "12 P"]));
    // Balling's formula gives 5.05 % vol from 12 °P to 2.56 °P.
    assert!(is_near(&daemon.reading("fv")["volume_percent"], 5.05, 0.1));
    assert!(complaint_of(daemon.client(&["batch", "start", "fv"])).contains("end it first"));
    assert!(result_of(daemon.client(&["batch", "end", "fv"])).contains("%vol"));
    assert_eq!(daemon.reading("fv")["quality"], "no-batch");
    assert!(complaint_of(daemon.client(&["batch", "end", "fv"])).contains("no batch running"));
}

#[test]
fn a_measured_original_extract_is_recorded_and_survives_a_crash() {
    let (meter, daemon) = fermenter(WORT);
    result_of(daemon.client(&["batch", "start", "fv"]));
    let listed = || result_of(daemon.client(&["batch", "list"]));
    wait_for(listed, |list| list.contains("measured"));
    meter.state().density = BEER;
    let reading = daemon.crash_and_restart().until_quality("fv", "good");
    assert!(
        is_near(&reading["original_extract_plato"], 12.0, 0.05),
        "{reading}"
    );
    assert!(is_near(&reading["volume_percent"], 5.05, 0.1), "{reading}");
}

#[test]
fn correcting_the_original_extract_corrects_the_history_even_after_the_end() {
    let (_meter, daemon) = fermenter(BEER);
    result_of(daemon.client(&["batch", "start", "fv", "--original-extract", "14 P"]));
    let all_are = |percent: f64| {
        let points = history(&daemon);
        points.len() >= 3
            && points
                .iter()
                .all(|point| is_near(&point["volume_percent"], percent, 0.1))
    };
    wait_for(|| all_are(6.2), |holds| *holds);
    result_of(daemon.client(&["batch", "correct", "fv", "--original-extract", "12 P"]));
    assert!(all_are(5.05) && is_near(&daemon.reading("fv")["volume_percent"], 5.05, 0.1));
    result_of(daemon.client(&["batch", "end", "fv"]));
    result_of(daemon.client(&["batch", "correct", "1", "--original-extract", "14 P"]));
    assert!(all_are(6.2));
    assert!(result_of(daemon.client(&["events"])).contains("was 14.00 °P"));
}

#[test]
fn an_export_has_every_point_and_a_name_stays_text() {
    let (_meter, daemon) = fermenter(BEER);
    let name = "=SUM(A1), \"Märzen\"'); DROP TABLE batches;--";
    result_of(daemon.client(&["batch", "start", "fv", "--name", name, "--og", "1.048 SG"]));
    let points = wait_for(|| history(&daemon), |points| points.len() >= 3);
    result_of(daemon.client(&["batch", "end", "fv"]));
    let text = result_of(daemon.client(&["batch", "export", name]));
    let mut csv = csv::Reader::from_reader(text.as_bytes());
    let rows: Vec<_> = csv.records().map(Result::unwrap).collect();
    assert_eq!(rows.len(), history(&daemon).len());
    assert_eq!(
        (&rows[0][0], &rows[0][2]),
        (points[0]["time"].as_str().unwrap(), &*format!("'{name}"))
    );
    let json = result_of(daemon.client(&["batch", "export", "1", "--json"]));
    assert_eq!(
        serde_json::from_str::<Value>(&json).unwrap()["batch"]["name"],
        name
    );
}

#[test]
fn a_batch_that_strays_from_its_reference_raises_the_corridor_alarm() {
    let (meter, daemon) = fermenter(WORT);
    result_of(daemon.client(&["batch", "start", "fv", "--name", "good", "--og", "12 P"]));
    wait_for(|| history(&daemon).len(), |points| *points >= 5);
    result_of(daemon.client(&["batch", "end", "fv"]));
    meter.state().density = 1030.0;
    result_of(daemon.client(&[
        "batch",
        "start",
        "fv",
        "--og",
        "12 P",
        "--reference",
        "good",
    ]));
    daemon.until("fv", |reading| is_raised(reading, "corridor"));
}

#[test]
fn a_mistaken_batch_is_refused_and_nothing_is_recorded() {
    let (_meter, daemon) = fermenter(WORT);
    for (flags, expected) in [
        (&["--og", "1048 SG"][..], "outside 1 to 50 °P"),
        (&["--og", "12"], "SG"),
        (
            &["--og", "12 P", "--target-gravity", "1.060 SG"],
            "must be below",
        ),
        (&["--reference", "9"], "no batch has"),
        (&["--name", "a\x1b[2Jb"], "on one line"),
    ] {
        let complaint = complaint_of(daemon.client(&[&["batch", "start", "fv"], flags].concat()));
        assert!(complaint.contains(expected), "{complaint}");
    }
    assert!(result_of(daemon.client(&["batch", "list"])).contains("no batches"));
}

#[test]
fn a_name_that_two_batches_share_is_not_guessed_at() {
    let (_meter, daemon) = fermenter(WORT);
    for _ in 0..2 {
        result_of(daemon.client(&["batch", "start", "fv", "--name", "Pils"]));
        result_of(daemon.client(&["batch", "end", "fv"]));
    }
    assert!(complaint_of(daemon.client(&["batch", "export", "Pils"])).contains("'#2', '#1'"));
    result_of(daemon.client(&["batch", "export", "#2"]));
}
