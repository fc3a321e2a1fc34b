//! `coriolisd vle`, and `fit` on T-x-y data, run as a user runs them.

use std::{fs, path::Path, process::Command};

use serde_json::Value;
use tempfile::tempdir;

/// Standard output, or the messages of a failure. The arguments are separated by spaces.
fn run(folder: &Path, arguments: &str) -> Result<String, String> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_coriolisd"));
    command.current_dir(folder).args(arguments.split(' '));
    let output = command.output().unwrap();
    assert!(matches!(output.status.code(), Some(0..=2)), "{output:?}");
    if output.status.success() {
        Ok(String::from_utf8(output.stdout).unwrap())
    } else {
        assert!(output.stdout.is_empty());
        Err(String::from_utf8(output.stderr).unwrap())
    }
}

fn vle(arguments: &str) -> Vec<Value> {
    let output = run(Path::new("."), &format!("vle --json {arguments}")).unwrap();
    let lines = output.lines();
    lines.map(|line| line.parse().unwrap()).collect()
}

#[track_caller]
fn assert_near(actual: &Value, expected: f64, tolerance: f64) {
    let is_near = (actual.as_f64().unwrap() - expected).abs() <= tolerance;
    assert!(is_near, "{actual} is not within {tolerance} of {expected}");
}

#[test]
fn a_bubble_point_is_the_published_one_at_a_pressure_or_a_temperature() {
    // LBL-14220, Appendix 1.
    let boiling = &vle("--mole-fraction 0.1 --pressure 760mmHg")[0];
    assert_near(&boiling["temperature_c"], 86.22, 0.005);
    assert_near(&boiling["vapor_mole_fraction"], 0.4415, 5e-5);
    assert_eq!(boiling["quality"], "good");
    let cool = &vle("--mole-fraction 0.5 --temperature 308.15K")[0];
    assert_near(&cool["pressure_kpa"], 95.26 * 101.325 / 760.0, 0.001);
    let dew = &vle("--mole-fraction 0.4415 --dew")[0];
    assert_near(&dew["liquid_mole_fraction"], 0.1, 1e-4);
}

#[test]
fn a_strength_by_volume_comes_back_as_it_was_given() {
    let point = &vle("--concentration 40%vol")[0];
    assert_near(&point["liquid_volume_percent"], 40.0, 1e-6);
    assert_near(&point["liquid_mass_percent"], 33.3, 0.01);
}

#[test]
fn extrapolation_is_flagged_in_every_format() {
    for format in ["", " --json", " --csv"] {
        for wanted in ["--mole-fraction 0.3", "--table"] {
            let arguments = format!("vle {wanted} --temperature -2degC{format}");
            let output = run(Path::new("."), &arguments).unwrap();
            assert!(output.contains("outside the 25 to 110 °C"), "{output}");
        }
    }
    let azeotropes = vle("--azeotrope");
    assert_eq!(azeotropes[0]["quality"], "extrapolated");
    assert_eq!(azeotropes[6]["quality"], "good");
}

#[test]
fn salt_enriches_the_vapor_and_congeners_come_with_their_caveat() {
    let salted = &vle("--mole-fraction 0.0155 --with NaCl=0.19%mol --with KCl=0.19%mol")[0];
    assert_near(&salted["ln_enhancement"], 0.0607, 5e-5);
    let plain = &salted["solute_free_vapor_mole_fraction"];
    assert!(salted["vapor_mole_fraction"].as_f64() > plain.as_f64());
    let table = vle("--table 4 --congeners");
    assert_eq!(table.len(), 5);
    assert!(table[4]["congeners"]["isobutanol"].is_f64() && table[4]["caveat"].is_string());
}

#[test]
fn a_request_with_no_answer_says_why() {
    for (arguments, words) in [
        ("--json", "give --mole-fraction"),
        ("--mole-fraction 40", "between 0 and 1"),
        ("--mole-fraction nan", "between 0 and 1"),
        ("--table --pressure 30bar", "above 150 °C"),
        ("--table --pressure 0kPa", "above zero"),
        (
            "--table --pressure 1bar --temperature 300K",
            "cannot be used",
        ),
        ("--table --dew", "--mole-fraction"),
        ("--table --model raoult", "use one of uniquac"),
        ("--table --parameters 1,2", "fixed parameters"),
        ("--table --model margules --parameters 3,3", "two layers"),
        (
            "--azeotrope --model margules --parameters 0,0",
            "no azeotrope",
        ),
        ("--mole-fraction 0.8 --with NaCl=1%wt", "not at 0.800"),
        ("--table --congeners --temperature 30degC", "below 50 °C"),
    ] {
        let error = run(Path::new("."), &format!("vle {arguments}")).unwrap_err();
        assert!(error.contains(words), "{arguments}: {error}");
    }
}

#[test]
fn a_diagram_replaces_a_file_only_when_told_to() {
    let folder = tempdir().unwrap();
    let read = || fs::read_to_string(folder.path().join("a.svg")).unwrap();
    run(folder.path(), "vle --plot a.svg").unwrap();
    assert!(read().contains("at 101.325 kPa") && read().contains("azeotrope, x = 0.903"));

    let again = "vle --plot a.svg --temperature 10degC";
    assert!(run(folder.path(), again).unwrap_err().contains("--force"));
    assert!(read().contains("Temperature, °C"));
    run(folder.path(), &format!("{again} --force")).unwrap();
    assert!(read().contains("Pressure, kPa") && read().contains("extrapolated"));
}

#[test]
fn fit_recovers_a_model_from_its_table_and_prints_a_command_that_runs() {
    let folder = tempdir().unwrap();
    let arguments = "vle --table --csv --temperature 70degC --model nrtl --parameters -500,5500";
    let table = run(folder.path(), arguments).unwrap();
    let first_four = |line: &str| Vec::from_iter(line.split(',').take(4)).join(",") + "\n";
    let table = String::from_iter(table.lines().map(first_four));
    fs::write(folder.path().join("a.csv"), table).unwrap();

    let report = run(folder.path(), "fit a.csv --plot a.svg").unwrap();
    assert!(report.contains("Area test at 70.00 °C"), "{report}");
    let (_, command) = report.trim_end().split_once("coriolisd ").unwrap();
    assert_eq!(
        command,
        "vle --model nrtl --parameters -500.0,5500.0 --table"
    );
    run(folder.path(), command).unwrap();
    assert!(folder.path().join("a.svg").is_file());
}

#[test]
fn fit_assumes_one_atmosphere_only_where_the_temperatures_agree() {
    let folder = tempdir().unwrap();
    for (pressure, is_assumed) in [("1atm", true), ("90kPa", false)] {
        let line = |point: &Value| {
            let keys = [
                "temperature_c",
                "liquid_mole_fraction",
                "vapor_mole_fraction",
            ];
            keys.map(|key| point[key].to_string()).join(",") + "\n"
        };
        let points = vle(&format!("--table --pressure {pressure}"));
        let table = "T (°C),x,y\n".to_owned() + &String::from_iter(points.iter().map(line));
        fs::write(folder.path().join("a.csv"), table).unwrap();

        let assumed = run(folder.path(), "fit a.csv --json");
        assert_eq!(assumed.is_ok(), is_assumed, "{assumed:?}");
        let stated = run(
            folder.path(),
            &format!("fit a.csv --json --pressure {pressure}"),
        );
        let report: Value = stated.unwrap().parse().unwrap();
        assert_near(&report["uniquac_rms_percent"], 0.0, 1e-6);
    }
    for flag in ["--output a.toml", "--order 2", "--range 0-25"] {
        let error = run(folder.path(), &format!("fit a.csv {flag}")).unwrap_err();
        assert!(error.contains("a T-x-y fit"), "{error}");
    }
}

#[test]
fn one_caveat_does_not_hide_another() {
    let arguments = "vle --azeotrope --congeners --pressure 1atm";
    let text = run(tempdir().unwrap().path(), arguments).unwrap();
    assert!(text.contains("measured azeotrope") && text.contains("factor of about two"));
}
