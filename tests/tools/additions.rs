//! Additions in a log, through `convert` and `batch replay`.

use serde_json::Value;

use crate::common::*;

/// 1.060 SG, with 11 points of sugar on the fourth day. Balling's balance ends at 8.05 % vol.
const ROWS: [&str; 9] = [
    "0,1.060",
    "1,1.051",
    "2,1.034",
    "3,1.021",
    "4,1.014",
    "4.1,1.024",
    "4.25,1.023",
    "5,1.016",
    "8,1.010",
];

fn readings(command: &[&str], rows: &[&str], flags: &[&str]) -> Vec<Value> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log.csv");
    std::fs::write(&path, format!("day,SG\n{}\n", rows.join("\n"))).unwrap();
    let output = coriolisd()
        .args(command)
        .arg(&path)
        .arg("--json")
        .args(flags)
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    let text = String::from_utf8(output.stdout).unwrap();
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

const COMMANDS: [&[&str]; 2] = [
    &["convert", "--liquid", "fermentation"],
    &["batch", "replay", "--every", "0s"],
];

#[test]
fn sugar_is_found_in_a_noisy_log_while_the_gravity_still_falls() {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for points in [8.0, 10.0, 15.0] {
        for poured in [2.0, 2.5, 3.0, 4.0] {
            // From 1.056 to 1.010 with a row each 15 minutes, and the sugar ferments out too.
            let row = |day: f64| {
                let sugar = if day < poured {
                    0.0
                } else {
                    points * (poured - day).exp2()
                };
                let wort = 46.0 / (1.0 + (day / 2.0).powi(4));
                let noise = random.random_range(-0.6..0.6);
                format!("{day:.4},{:.4}", 1.010 + (wort + sugar + noise) / 1000.0)
            };
            let rows = Vec::from_iter((0..960).map(|row| f64::from(row) / 96.0).map(row));
            let rows = Vec::from_iter(rows.iter().map(String::as_str));
            let last = readings(COMMANDS[0], &rows, &["--added", "sugar"]).remove(959);
            // The brewer's rule of thumb.
            let miss = last["volume_percent"].as_f64().unwrap() - 0.13125 * (46.0 + points);
            assert!(miss.abs() < 0.4, "{points} points on day {poured}: {miss}");
        }
    }
}

#[test]
fn no_row_after_added_sugar_is_good_until_it_is_told() {
    for command in COMMANDS {
        for flags in [&[][..], &["--original-extract", "1.060 SG"]] {
            let all = readings(command, &ROWS, flags);
            assert!(
                all[..5].iter().all(|reading| reading["quality"] == "good"),
                "{all:?}"
            );
            assert!(
                all[5..].iter().all(|reading| reading["quality"] != "good"),
                "{all:?}"
            );
            let band = ["volume_percent_low", "volume_percent_high"]
                .map(|edge| all[8][edge].as_f64().unwrap());
            assert!((band[0]..band[1]).contains(&8.05), "{band:?}");
        }
        let told = readings(command, &ROWS, &["--added", "sugar"]);
        assert_eq!(told[8]["quality"], "good");
        assert!(
            (told[8]["volume_percent"].as_f64().unwrap() - 8.05).abs() < 0.15,
            "{}",
            told[8]
        );
    }
}

#[test]
fn a_log_that_runs_backward_has_the_same_addition() {
    let backward: Vec<_> = ROWS.into_iter().rev().collect();
    let all = readings(COMMANDS[0], &backward, &[]);
    assert!(
        all[..4]
            .iter()
            .all(|reading| reading["quality"] == "extrapolated"),
        "{all:?}"
    );
    assert!(
        all[4..].iter().all(|reading| reading["quality"] == "good"),
        "{all:?}"
    );
}

#[test]
fn one_wild_row_is_no_addition() {
    let rows = [
        "0,1.060",
        "1,1.045",
        "1.25,1.042",
        "1.5,1.039",
        "1.75,1.028",
        "2,1.035",
        "2.25,1.033",
        "2.5,1.041",
        "2.75,1.029",
        "6,1.010",
    ];
    for command in COMMANDS {
        assert_eq!(readings(command, &rows, &[])[9]["quality"], "good");
    }
}

#[test]
fn a_meters_log_shows_a_small_addition_and_its_water_is_no_beer() {
    let gravity = |hour: u32| match hour {
        ..6 => 1.0,
        6..60 => 1.048 - 0.0003 * f64::from(hour - 6),
        _ => 1.052 - 0.0003 * f64::from(hour - 6),
    };
    let row = |half: u32| format!("{:.5},{:.5}", f64::from(half) / 48.0, gravity(half / 2));
    let rows: Vec<_> = (0..260).map(row).collect();
    let rows: Vec<_> = rows.iter().map(String::as_str).collect();
    let all = readings(COMMANDS[0], &rows, &["--original-extract", "1.048 SG"]);
    let is_good = |row: usize| all[row]["quality"] == "good";
    assert!(!is_good(0) && !is_good(11) && is_good(12) && is_good(119));
    assert!(!(120..260).any(is_good));
}
