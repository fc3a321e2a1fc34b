//! `convert` with a line pressure or a sugar content.

use serde_json::Value;

use crate::common::*;

fn convert(arguments: &[&str]) -> (Vec<Value>, String) {
    let mut command = coriolisd();
    let output = command.args(["convert", "--json"]).args(arguments).output();
    let output = output.unwrap();
    let notes = String::from_utf8_lossy(&output.stderr).into_owned();
    let text = result_of(output);
    let readings = text.lines().map(|line| serde_json::from_str(line).unwrap());
    (readings.collect(), notes)
}

#[test]
fn pressure_comes_from_a_column_or_a_flag() {
    // 99.30 %wt has 791.42 kg/m³ at 20 °C, and each bar compresses it by 0.011 %.
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("line.csv");
    let rows = "density (kg/m3),temperature (degC),pressure (barg)\n\
                791.42,20,0\n791.95,20,6\n792.83,20,16\n791.95,20,\n";
    std::fs::write(&file, rows).unwrap();
    let (mut readings, _) = convert(&[file.to_str().unwrap()]);
    assert_eq!(readings.pop().unwrap()["quality"], "extrapolated");
    let single = [
        "--density=791.95 kg/m3",
        "--temperature=20 degC",
        "--line-pressure=6 barg",
    ];
    readings.extend(convert(&single).0);
    assert_eq!(readings.len(), 4);
    for reading in readings {
        let percent = reading["mass_percent"].as_f64().unwrap();
        assert!((percent - 99.3).abs() < 0.03, "{reading}");
    }
}

#[test]
fn sugar_is_allowed_for_with_a_caveat() {
    let (readings, notes) = convert(&[
        "--density=955.6 kg/m3",
        "--temperature=20 degC",
        "--sugar=20 g/L",
    ]);
    let percent = readings[0]["volume_percent"].as_f64().unwrap();
    assert!((percent - 40.0).abs() < 0.1, "{percent}");
    assert!(notes.contains("no measurements back"), "{notes}");
}
