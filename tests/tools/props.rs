//! `coriolisd props`, run as a user runs it.

use std::process::{Command, Output};

use serde_json::Value;

fn props(concentration: &str, temperature: &str, flags: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_coriolisd"))
        .args([
            "props",
            "--concentration",
            concentration,
            "--temperature",
            temperature,
        ])
        .args(flags)
        .output()
        .unwrap()
}

fn report(concentration: &str, temperature: &str, flags: &[&str]) -> Value {
    let output = props(concentration, temperature, &[flags, &["--json"]].concat());
    assert!(output.status.success(), "{output:?}");
    serde_json::from_slice(&output.stdout).unwrap()
}

#[track_caller]
fn assert_near(actual: &Value, expected: f64, tolerance: f64) {
    let is_near = (actual.as_f64()).is_some_and(|actual| (actual - expected).abs() <= tolerance);
    assert!(is_near, "{actual} is not within {tolerance} of {expected}");
}

#[test]
fn spirit_has_the_density_and_strength_of_the_legal_tables() {
    // OIML R 22, tables IVa and IVb.
    let spirit = report("50 %vol", "68 degF", &[]);
    assert_near(&spirit["density_kg_m3"], 930.14, 0.02);
    assert_near(&spirit["mass_percent"], 42.43, 0.005);
    assert_eq!(spirit["quality"], "good");
}

#[test]
fn water_has_the_thermal_properties_of_the_steam_tables() {
    let water = report("0 %wt", "60 degC", &[]);
    assert_near(&water["vapor_pressure_kpa"], 19.95, 0.1);
    assert_near(&water["heat_capacity_kj_kg_k"], 4.185, 0.005);
    assert_near(&water["liquid_enthalpy_kj_kg"], 251.2, 0.3);
    assert_near(&water["heat_of_vaporization_kj_kg"], 2357.7, 8.0);
}

#[test]
fn thermal_properties_go_on_where_density_stops() {
    let hot = report("10 %wt", "90 degC", &["--refine", "oiml"]);
    assert_eq!(hot["quality"], "out-of-range");
    assert!(hot["density_kg_m3"].is_null() && hot["vapor_pressure_kpa"].is_f64());
}

#[test]
fn thermal_properties_are_for_ethanol_and_water_alone() {
    for flags in [["--liquid", "glycerol"], ["--with", "methanol=5 %wt"]] {
        let other = report("40 %wt", "25 degC", &flags);
        assert!(other["density_kg_m3"].is_f64() && other["vapor_pressure_kpa"].is_null());
    }
}

#[test]
fn dilution_gives_the_water_to_add_and_the_warming() {
    // Mixing to 15 %mol gives off 770 J/mol (doi:10.1016/j.jct.2005.06.018). That is 34.6 kJ/kg,
    // in a liquid of about 4.3 kJ/(kg K).
    let dilution = report("100 %wt", "25 degC", &["--dilute-to", "15 %mol"]);
    assert_near(&dilution["dilution_water_kg_per_kg"], 2.216, 0.001);
    assert_near(&dilution["dilution_temperature_rise_k"], 8.05, 0.3);
}

#[test]
fn fermentation_gives_a_brewers_figures() {
    let flags = ["--liquid", "fermentation", "--original-extract", "12 P"];
    let beer = report("5.09 %vol", "20 degC", &flags);
    assert_near(&beer["density_kg_m3"], 1007.524, 0.01);
    assert_near(&beer["real_extract_plato"], 4.27, 0.005);
}

#[test]
fn person_reads_values_with_units_and_any_caveat() {
    let flags = ["--with", "2-propanol=20 %wt", "--sound-speed", "1450 m/s"];
    let text = String::from_utf8(props("40 %wt", "25 degC", &flags).stdout).unwrap();
    for words in [
        "40.000 %wt",
        "isentropic compressibility",
        "free length theory",
        "strong mixtures only",
        "not been checked",
    ] {
        assert!(text.contains(words), "{text} lacks {words:?}");
    }
}

#[test]
fn bad_input_names_its_cause_and_prints_no_result() {
    let cases: [(&str, &str, &[&str], &str); 7] = [
        ("40", "20 degC", &[], "needs a unit"),
        ("40 %wt", "200 degC", &[], "K outside"),
        (
            "40 %wt",
            "20 degC",
            &["--dilute-to", "60 %wt"],
            "no stronger",
        ),
        (
            "40 %wt",
            "20 degC",
            &["--sound-speed", "340 m/s"],
            "500 to 3000",
        ),
        ("40 %wt", "20 degC", &["--liquid", "petrol"], "glycerol"),
        ("40 proof", "20 degC", &["--liquid", "glycerol"], "use %wt"),
        (
            "5 %vol",
            "20 degC",
            &["--liquid", "fermentation"],
            "--original-extract",
        ),
    ];
    for (concentration, temperature, flags, words) in cases {
        let output = props(concentration, temperature, flags);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            !output.status.success() && output.stdout.is_empty(),
            "{output:?}"
        );
        assert!(message.contains(words), "{message} lacks {words:?}");
    }
}
