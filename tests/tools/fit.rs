//! `fit` as a user meets it: a table goes in, and the other commands take the file that comes out.

use std::{fmt::Write, fs, process::Output};

use crate::common::{Meter, Site, complaint_of, coriolisd};
use serde_json::Value;
use tempfile::TempDir;

/// An invented liquid, which has water's density at 0 %.
fn syrup(percent: f64, celsius: f64) -> f64 {
    let water = 1000.31 - 0.02 * celsius - 0.0045 * celsius * celsius;
    water + percent * (3.8 - 0.004 * celsius) + 0.015 * percent * percent
}

fn table() -> String {
    let mut text = "Concentration (%wt),Temperature (°C),Density (kg/m3)\n".to_owned();
    for celsius in [10.0, 20.0, 30.0] {
        for percent in (0..=40).step_by(5).map(f64::from) {
            writeln!(text, "{percent},{celsius},{:.2}", syrup(percent, celsius)).unwrap();
        }
    }
    text
}

struct Folder(TempDir);

impl Folder {
    fn with(table: impl AsRef<[u8]>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("syrup.csv"), table).unwrap();
        Self(folder)
    }

    fn run(&self, arguments: &[&str]) -> Output {
        let mut command = coriolisd();
        let command = command.current_dir(self.0.path()).args(arguments);
        command.output().unwrap()
    }

    fn json(&self, arguments: &[&str]) -> Value {
        let output = self.run(&[arguments, &["--json"]].concat());
        serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"))
    }

    fn refusal(&self, flags: &[&str]) -> String {
        complaint_of(self.run(&[&["fit", "syrup.csv"], flags].concat()))
    }

    fn read(&self, name: &str) -> Option<String> {
        fs::read_to_string(self.0.path().join(name)).ok()
    }
}

#[test]
fn a_fitted_file_gives_a_band_and_knows_where_its_data_end() {
    let folder = Folder::with(table());
    folder.json(&["fit", "syrup.csv", "--output", "syrup.toml"]);
    let reading = |percent: f64, celsius: f64| {
        let density = format!("--density={} kg/m3", syrup(percent, celsius));
        let temperature = format!("--temperature={celsius} degC");
        folder.json(&["convert", "--liquid=syrup.toml", &density, &temperature])
    };
    for (percent, celsius, quality) in [
        (22.0, 17.0, "good"),
        (22.0, 35.0, "extrapolated"),
        (42.0, 17.0, "extrapolated"),
    ] {
        let reading = reading(percent, celsius);
        assert_eq!(reading["quality"], quality, "{reading}");
        assert_eq!(reading["component"], "syrup");
        let end = |key: &str| reading[key].as_f64().unwrap();
        let (low, high) = (end("mass_percent_low"), end("mass_percent_high"));
        assert!(
            low < percent && percent < high && high - low < 1.0,
            "{reading}"
        );
    }
    for (percent, celsius) in [(60.0, 17.0), (22.0, 50.0)] {
        let reading = reading(percent, celsius);
        assert_eq!(reading["quality"], "out-of-range", "{reading}");
        assert!(reading["mass_percent"].is_null());
    }
}

#[test]
fn a_table_saved_by_a_european_spreadsheet_gives_the_same_liquid() {
    let saved = table().replace(',', ";").replace('.', ",");
    let saved = format!("\u{feff}Sirup\n\n{saved}").replace('\n', "\r\n");
    let saved = Vec::from_iter(saved.encode_utf16().flat_map(u16::to_le_bytes));
    let [plain, saved] = [Folder::with(table()), Folder::with(saved)]
        .map(|folder| folder.json(&["fit", "syrup.csv"])["liquid"].take());
    assert_eq!(plain, saved);
}

#[test]
fn a_misprint_and_an_unreadable_row_are_named_by_line_and_drawn() {
    let folder = Folder::with(table() + "12,20,1064.9\n13,20,n/a\n");
    let output = folder.run(&["fit", "syrup.csv", "--plot", "syrup.svg"]);
    let [report, notes] =
        [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    assert!(notes.contains("line 30 is not used"), "{notes}");
    let (_, suspects) = report.split_once("Suspect rows").unwrap();
    assert!(suspects.contains("\n  29 "), "{report}");
    assert!(folder.read("syrup.svg").unwrap().contains("Suspect rows"));
}

#[test]
fn a_refused_fit_writes_nothing() {
    let folder = Folder::with(table());
    let refusal = folder.refusal(&["--range", "0-10", "--output", "syrup.toml"]);
    assert!(refusal.contains("underdetermined"), "{refusal}");
    assert_eq!(folder.read("syrup.toml"), None);
}

#[test]
fn a_file_is_replaced_only_with_force_and_the_table_never() {
    let folder = Folder::with(table());
    fs::write(folder.0.path().join("old.toml"), "mine").unwrap();
    assert!(folder.refusal(&["-o", "old.toml"]).contains("add --force"));
    assert_eq!(folder.read("old.toml").unwrap(), "mine");
    let refusal = folder.refusal(&["-o", "./syrup.csv", "--force"]);
    assert!(refusal.contains("is the input"));
    assert_eq!(folder.read("syrup.csv").unwrap(), table());
    folder.json(&["fit", "syrup.csv", "-o", "old.toml", "--force"]);
    assert!(folder.read("old.toml").unwrap().contains("[curve]"));
}

#[test]
fn the_daemon_loads_a_fitted_file_and_publishes_its_band() {
    let folder = Folder::with(table());
    folder.json(&["fit", "syrup.csv", "--output", "syrup.toml"]);
    let meter = Meter::start(syrup(22.0, 17.0) as f32, 17.0);
    let site = Site::new(&(meter.configuration("tank") + "model.liquid_file = 'syrup.toml'\n"));
    fs::write(site.path("syrup.toml"), folder.read("syrup.toml").unwrap()).unwrap();
    let daemon = site.start();
    let reading = daemon.until_quality("tank", "good");
    assert_eq!(reading["component"], "syrup");
    let end = |key: &str| reading[key].as_f64().unwrap();
    assert!((end("mass_percent_low")..end("mass_percent_high")).contains(&22.0));
    let mut state = meter.state();
    (state.density, state.celsius) = (syrup(22.0, 35.0) as f32, 35.0);
    drop(state);
    daemon.until_quality("tank", "extrapolated");
}

#[test]
fn a_table_on_standard_input_and_a_liquid_file_in_use_are_never_replaced() {
    let folder = Folder::with(table());
    let mut command = coriolisd();
    command.current_dir(folder.0.path());
    command.stdin(fs::File::open(folder.0.path().join("syrup.csv")).unwrap());
    command.args(["fit", "-", "--output", "syrup.csv", "--force"]);
    assert!(complaint_of(command.output().unwrap()).contains("is the input"));
    assert_eq!(folder.read("syrup.csv").unwrap(), table());

    folder.json(&["fit", "syrup.csv", "--output", "syrup.toml"]);
    let line = "convert syrup.csv --liquid syrup.toml --output syrup.toml --force";
    let refusal = complaint_of(folder.run(&Vec::from_iter(line.split(' '))));
    assert!(refusal.contains("is the input"), "{refusal}");
    assert!(folder.refusal(&["--output", "-"]).contains("not a file"));
}

#[test]
fn a_liquid_whose_density_says_nothing_is_warned_of_and_gives_no_composition() {
    let rows = String::from_iter((0..6).map(|step| format!("{},20,998.2\n", 10 * step)));
    let folder = Folder::with("w (%wt),t (°C),density (kg/m3)\n".to_owned() + &rows);
    let report = folder.json(&["fit", "syrup.csv", "--output", "flat.toml"]);
    assert!(report["warnings"].to_string().contains("hardly tell"));
    let state = ["--density=998.2 kg/m3", "--temperature=20 degC"];
    let reading = folder.json(&[&["convert", "--liquid=flat.toml"], &state[..]].concat());
    assert_eq!(reading["quality"], "out-of-range");
    assert!(reading["reason"].to_string().contains("too uncertain"));
}
