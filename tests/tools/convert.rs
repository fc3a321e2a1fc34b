//! `coriolisd convert`, run as a user runs it.

use std::{
    fs::{self, File},
    io::Write,
    process::{Command, Stdio},
    thread,
};

use serde_json::Value;

/// OIML R 22, table I: 50 % by mass at 20 °C.
const HALF_AND_HALF: &str = "913.77";

pub(crate) struct Outcome {
    pub succeeded: bool,
    pub output: String,
    pub messages: String,
}

impl Outcome {
    pub fn readings(&self) -> Vec<Value> {
        assert!(self.succeeded, "{}", self.messages);
        let lines = self.output.lines();
        lines
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    /// One column of comma-separated output, top to bottom.
    pub fn column(&self, name: &str) -> Vec<String> {
        assert!(self.succeeded, "{}", self.messages);
        let mut reader = csv::ReaderBuilder::new()
            .flexible(true)
            .from_reader(self.output.as_bytes());
        let index = reader
            .headers()
            .unwrap()
            .iter()
            .position(|cell| cell == name);
        let index = index.unwrap_or_else(|| panic!("no {name} in {}", self.output));
        let records = reader.records();
        records
            .map(|record| record.unwrap()[index].to_owned())
            .collect()
    }

    #[track_caller]
    pub fn assert_refused(&self, expected: &str) {
        assert!(
            !self.succeeded && self.messages.contains(expected),
            "{}",
            self.messages
        );
    }
}

fn command(args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_coriolisd"));
    command.arg("convert").args(args);
    command
}

pub(crate) fn convert(args: &[&str], input: &(impl AsRef<[u8]> + ?Sized)) -> Outcome {
    feed(command(args), input.as_ref())
}

pub(crate) fn feed(mut command: Command, input: &[u8]) -> Outcome {
    let mut child = (command.stdin(Stdio::piped()))
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let finished = thread::scope(|scope| {
        // A refusal may come before all of the input is read.
        scope.spawn(move || stdin.write_all(input).is_ok());
        child.wait_with_output().unwrap()
    });
    Outcome {
        succeeded: finished.status.success(),
        output: String::from_utf8(finished.stdout).unwrap(),
        messages: String::from_utf8(finished.stderr).unwrap(),
    }
}

#[track_caller]
pub(crate) fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    let error = value.as_f64().unwrap() - expected;
    assert!(error.abs() <= tolerance, "{value} is not {expected}");
}

#[test]
fn one_value_matches_the_legal_table_inside_its_band() {
    let args = [
        "--density",
        "0.97491 g/cm3",
        "--temperature",
        "-4 degF",
        "--refine=oiml",
        "--json",
    ];
    let reading = &convert(&args, "").readings()[0];
    assert_near(&reading["mass_percent"], 30.0, 0.03);
    assert!(reading["mass_percent_low"].as_f64() < Some(30.0));
    assert!(reading["mass_percent_high"].as_f64() > Some(30.0));
}

#[test]
fn budget_names_the_instrument_that_matters_more() {
    let advice = |accuracy: &str| {
        convert(
            &["--density=913.77 kg/m3", "--temperature=20 degC", accuracy],
            "",
        )
        .output
    };
    assert!(advice("--density-accuracy=0.1 kg/m3").contains("better thermometer"));
    assert!(advice("--temperature-accuracy=0.05 K").contains("better density calibration"));
}

#[test]
fn one_value_that_lacks_something_is_refused_with_what() {
    convert(&["--density=913"], "").assert_refused("kg/m3");
    convert(&["--density=913 kg/m3"], "").assert_refused("--temperature");
    convert(&["--density=0.9 SG", "--density-accuracy=-1 kg/m3"], "").assert_refused("outside");
}

#[test]
fn sound_speed_gives_the_compressibility() {
    let input = format!("density_kg_m3,temp_c,Sound speed (m/s)\n{HALF_AND_HALF},20,1500\n");
    let expected = 1e12 / (913.77 * 1500.0 * 1500.0);
    let cell = &convert(&["-"], &input).column("isentropic_compressibility_per_tpa")[0];
    assert_near(&cell.parse().unwrap(), expected, 0.01);
}

#[test]
fn bad_rows_keep_their_place_with_a_reason() {
    let input = format!(
        "id,Density (kg/m3),Temp (°C)\na,{HALF_AND_HALF},20\nb,n/a,20\nc,1.2,20\nd,913,\n\
         e,913,77,20\nf,{HALF_AND_HALF},20\n"
    );
    let outcome = convert(&["-"], &input);
    assert_eq!(outcome.column("id"), ["a", "b", "c", "d", "e", "f"]);
    assert_eq!(
        outcome.column("quality"),
        [
            "good",
            "invalid",
            "out-of-range",
            "invalid",
            "invalid",
            "good"
        ]
    );
    for (percent, reason) in outcome
        .column("mass_percent")
        .iter()
        .zip(outcome.column("reason"))
    {
        assert_ne!(percent.is_empty(), reason.is_empty());
    }
    let shifted = outcome.output.lines().nth(5).unwrap();
    assert!(shifted.starts_with("e,913,77,invalid") && shifted.ends_with(",20"));
    assert!(outcome.messages.contains("3 invalid, first on line 3"));
}

#[test]
fn long_file_keeps_its_order_across_batches() {
    let ids: Vec<_> = (0..10_000).map(|id| id.to_string()).collect();
    let rows = ids.iter().map(|id| format!("{id},{HALF_AND_HALF},20\n"));
    let input = format!("id,density_kg_m3,temp_c\n{}", String::from_iter(rows));
    let outcome = convert(&["-"], &input);
    assert_eq!(outcome.column("id"), ids);
    assert!(outcome.messages.contains("10000 good"));

    let cut_short = convert(&["-"], &(input + "\"open"));
    cut_short.assert_refused("line 10002 opens a quote");
    assert_eq!(cut_short.output.lines().count(), 10_001);
}

#[test]
fn every_appended_column_holds_the_json_value_of_that_name() {
    let input = "rho,T (°C),sound (m/s)\n990,15,1500\n";
    for flags in [
        &[][..],
        &["--liquid=fermentation", "--original-extract=20 P"],
    ] {
        let table = convert(&[&["-"], flags].concat(), input);
        let reading = &convert(&[&["-", "--json"], flags].concat(), input).readings()[0];
        for name in table.output.lines().next().unwrap().split(',').skip(3) {
            let cell = &table.column(name)[0];
            match reading.get(name).unwrap_or(&reading["acoustics"][name]) {
                Value::Null => assert_eq!(cell, "", "{name}"),
                Value::String(text) => assert_eq!(cell, text),
                number => {
                    let decimals = cell.split_once('.').map_or(0, |(_, digits)| digits.len());
                    assert_near(number, cell.parse().unwrap(), 0.1_f64.powi(decimals as i32));
                }
            }
        }
    }
}

#[test]
fn clashing_names_lose_neither_column() {
    let input =
        format!("density_kg_m3,temperature_c,mass_percent,Quality\n{HALF_AND_HALF},20,7,A\n");
    let outcome = convert(&["-"], &input);
    assert_eq!(outcome.column("mass_percent"), ["7"]);
    assert_eq!(outcome.column("quality_computed"), ["good"]);
    assert_near(
        &outcome.column("mass_percent_computed")[0].parse().unwrap(),
        50.0,
        0.03,
    );
    assert_eq!(outcome.output.matches("density_kg_m3").count(), 1);
}

#[test]
fn text_cannot_become_a_formula_but_numbers_stay_numbers() {
    let input = format!("=name,density_kg_m3,temp_c\n=1+1,{HALF_AND_HALF},-5\n");
    let outcome = convert(&["-"], &input);
    assert_eq!(outcome.column("'=name"), ["'=1+1"]);
    assert_eq!(outcome.column("temp_c"), ["-5"]);
}

#[test]
fn european_file_stays_european() {
    let outcome = convert(
        &["-"],
        "\u{feff}Dichte (g/cm³);Temperatur (°F)\r\n0,91377;68\r\n",
    );
    let row = outcome.output.lines().nth(1).unwrap();
    assert!(row.starts_with("0,91377;68;good;;913,770;20,000;"), "{row}");
}

#[test]
fn referred_density_is_not_corrected_for_temperature_again() {
    for (name, cell) in [("SG", "0.91542"), ("Density at 20 °C", HALF_AND_HALF)] {
        let input = format!("{name},Temp (°C)\n{cell},35\n{cell},\n");
        let readings = convert(&["-", "--json"], &input).readings();
        assert_near(&readings[0]["mass_percent"], 50.0, 0.03);
        assert!(readings[0]["density_kg_m3"].as_f64() < Some(905.0));
        assert_near(&readings[1]["mass_percent"], 50.0, 0.03);
        assert!(readings[1]["temperature_c"].is_null());
    }
}

#[test]
fn original_extract_comes_from_the_earliest_rows_in_either_order() {
    let mut rows = [
        "12/31/2024 9:00,1.010\n",
        "12/14/2024 20:30,1.048\n",
        "12/14/2024 20:15,1.090\n",
        "12/14/2024 20:00,1.048\n",
    ];
    for finished in [0, 3] {
        let log = format!("Timepoint,SG\n{}", rows.concat());
        let outcome = convert(&["-", "--liquid=fermentation", "--json"], &log);
        assert!(outcome.messages.contains("1.0480 SG"), "{log}");
        // The brewer's rule of thumb: 131.25 × (1.048 − 1.010).
        assert_near(&outcome.readings()[finished]["volume_percent"], 4.99, 0.15);
        rows.reverse();
    }
}

#[test]
fn log_that_is_not_one_whole_fermentation_gives_no_ethanol_and_says_why() {
    let extracts = [12, 12, 12, 3, 3, 3, 3, 16, 16, 16, 4].iter().enumerate();
    let two_batches = String::from_iter(extracts.map(|(day, plato)| format!("{day},{plato}\n")));
    for (log, why) in [
        ("plato\n12\n3\n", "no row has both a time"),
        ("date,plato\n1/2/2024,12\n1/9/2024,3\n", "--dates day-first"),
        ("day,plato\n0,3\n1,1\n", "finished fermentation"),
        ("day,plato\n0,8\n9,8\n", "never falls"),
        ("day,plato\n0,12\n9,3\n0,11\n9,3\n", "forward and back"),
        (&format!("day,plato\n{two_batches}"), "rises by 13.0"),
    ] {
        let outcome = convert(&["-", "--liquid=fermentation"], log);
        assert!(outcome.column("quality").iter().all(|q| q == "no-batch"));
        assert!(!outcome.column("specific_gravity")[0].is_empty());
        for expected in [why, "--original-extract"] {
            assert!(outcome.messages.contains(expected), "{}", outcome.messages);
        }
    }
}

#[test]
fn another_liquid_and_a_second_solute_invert_props() {
    for flag in ["--liquid=glycerol", "--with=methanol=5 %wt"] {
        let props = Command::new(env!("CARGO_BIN_EXE_coriolisd"))
            .args(["props", "--concentration=30 %wt", "--temperature=25 degC"])
            .args([flag, "--json"])
            .output();
        let props: Value = serde_json::from_slice(&props.unwrap().stdout).unwrap();
        let input = format!("density_kg_m3,temp_c\n{},25\n", props["density_kg_m3"]);
        let reading = &convert(&["-", flag, "--json"], &input).readings()[0];
        assert_near(&reading["mass_percent"], 30.0, 0.001);
    }
}

#[test]
fn output_never_destroys_the_input_nor_another_file_unasked() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).to_str().unwrap().to_owned();
    let (input, link, output) = (path("in.csv"), path("link.csv"), path("out.csv"));
    let text = format!("density_kg_m3,temp_c\n{HALF_AND_HALF},20\n");
    fs::write(&input, &text).unwrap();
    std::os::unix::fs::symlink(&input, &link).unwrap();

    convert(&[&input, "-o", &link, "--force"], "").assert_refused("is the input");
    let appending = File::options().append(true).open(&input).unwrap();
    assert!(
        !command(&[&input])
            .stdout(appending)
            .output()
            .unwrap()
            .status
            .success()
    );
    assert_eq!(fs::read_to_string(&input).unwrap(), text);

    fs::write(&output, "precious").unwrap();
    convert(&[&input, "-o", &output], "").assert_refused("--force");
    convert(&["-", "-o", &output, "--force"], "no,table\n").assert_refused("no density column");
    assert_eq!(fs::read_to_string(&output).unwrap(), "precious");

    assert!(convert(&[&input, "-o", &output, "--force"], "").succeeded);
    assert_eq!(
        fs::read_to_string(&output).unwrap(),
        convert(&[&input], "").output
    );
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 3);
}

#[test]
fn a_plato_far_below_zero_is_no_spirit() {
    let outcome = convert(&["-"], "Plato\n-1\n-50\n");
    assert_eq!(outcome.column("quality"), ["good", "invalid"]);
    convert(&["--density", "-50 P"], "").assert_refused("off that scale");
}
