//! A line's working day: products, totals, cuts, crashes, the report and the export.

use jiff::Timestamp;
use serde_json::{Value, json};

use crate::{WT_40, WT_45, common::*, is_near};

const WATER: f32 = 998.2;
/// 40 %vol at 20 °C, without and with 20 g/L of sugar, in kg/m³.
const VODKA: f32 = 948.05;
const SWEETENED: f32 = 955.6;

const FLOW: &str = "registers.mass_flow = { address = 4, unit = 'kg/s' }\n";
const TOTALIZER: &str = "registers.mass_total = { address = 6, unit = 'kg' }\n";
const CODE: &str = "registers.product = { address = 8, type = 'float32' }\n";
const PRESSURE: &str = "registers.pressure = { address = 10, unit = 'barg' }\n";
const PRODUCTS: &str = r#"
flow.no_batch_after = "0s"

[[product]]
name = "vodka"
code = 1
low = "39.7 %vol"
high = "40.3 %vol"

[[product]]
name = "sweet"
code = 2

[[product]]
name = "liqueur"
sugar = "20 g/L"
low = "39.7 %vol"
"#;

fn line(density: f32, more: &str) -> (Meter, Daemon) {
    let meter = Meter::start(density, 20.0);
    let daemon = Daemon::start(&format!("{}{FLOW}{more}", meter.configuration("line")));
    daemon.until_quality("line", "good");
    (meter, daemon)
}

#[track_caller]
fn run(daemon: &Daemon, command: &str) -> String {
    result_of(daemon.client(&command.split('|').collect::<Vec<_>>()))
}

fn batches(daemon: &Daemon) -> Value {
    let mut list: Value = serde_json::from_str(&run(daemon, "batch|list|--json")).unwrap();
    list["batches"].take()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn active_alarms(daemon: &Daemon) -> Vec<String> {
    let reading = daemon.reading("line");
    let alarms = reading["alarms"].as_array().unwrap().iter();
    let active = alarms.filter(|alarm| alarm["active"] == true);
    active
        .map(|alarm| alarm["name"].as_str().unwrap().to_owned())
        .collect()
}

/// Lets a liquid flow at 10 kg/s for a moment. Gives the mass that the daemon's lifetime total
/// gained, which `readings` checks against the clock.
fn pump(meter: &Meter, daemon: &Daemon, density: f32) -> f64 {
    let total = || number(&daemon.reading("line")["totals"]["mass_kg"]);
    meter.state().density = density;
    daemon.wait_for_polls("line", 3);
    let before = total();
    meter.state().set_flow(10.0);
    daemon.wait_for_polls("line", 12);
    meter.state().set_flow(0.0);
    daemon.wait_for_polls("line", 4);
    total() - before
}

#[test]
fn limits_are_judged_only_in_their_batch_and_unjudged_product_warns() {
    let (meter, daemon) = line(VODKA, PRODUCTS);
    let refusal = complaint_of(daemon.client(&["batch", "start", "line", "--product", "gin"]));
    assert!(refusal.contains("vodka, sweet, liqueur"), "{refusal}");
    run(&daemon, "batch|start|line|--product|vodka");
    let good_kg = pump(&meter, &daemon, VODKA);
    assert!(active_alarms(&daemon).is_empty());
    let bad_kg = pump(&meter, &daemon, WT_40);
    assert_eq!(active_alarms(&daemon), ["vodka"]);
    run(&daemon, "batch|end|line");
    let totals = &batches(&daemon)[0]["totals"];
    assert!(
        is_near(&totals["mass_kg"], good_kg + bad_kg, 1e-6),
        "{totals}"
    );
    assert!(
        is_near(&totals["out_of_spec_mass_kg"], bad_kg, 1e-6),
        "{totals}"
    );

    pump(&meter, &daemon, WATER);
    meter.state().set_flow(10.0);
    daemon.wait_for_polls("line", 3);
    assert!(active_alarms(&daemon).is_empty());
    meter.state().density = VODKA;
    wait_for(|| active_alarms(&daemon), |names| *names == ["no-batch"]);
    for page in ["/meter/line", "/batch/1"] {
        assert!(daemon.get(page).contains("high limit 40.3 %vol"), "{page}");
    }
}

#[test]
fn replies_and_refusals_give_times_in_the_clients_zone() {
    let (_meter, daemon) = line(WT_45, "");
    run(&daemon, "batch|start|line");
    let cut = crate::common::coriolisd()
        .env("TZ", "JST-9")
        .args([
            "batch",
            "cut",
            "line",
            "heads",
            "--at",
            "2020-01-01T00:00:00Z",
            "--socket",
        ])
        .arg(daemon.site.path("socket"))
        .output();
    let refusal = crate::common::complaint_of(cut.unwrap());
    assert!(refusal.contains("at 2020-01-01 09:00:00;"), "{refusal}");
    assert!(!run(&daemon, "batch|cut|line|heads").contains("Z,"));
}

#[test]
fn run_is_cut_live_and_again_afterwards_and_its_report_says_so() {
    let (meter, daemon) = line(WT_45, "");
    run(&daemon, "batch|start|line|--name|<i>run");
    run(&daemon, "batch|cut|line|heads");
    let heads_kg = pump(&meter, &daemon, WT_45);
    let true_cut = Timestamp::now();
    let early_kg = pump(&meter, &daemon, WT_40);
    run(&daemon, "batch|cut|line|hearts|--by|Ana");
    let late_kg = pump(&meter, &daemon, WT_40);
    let gallons = 0.66623 * (0.45 * heads_kg + 0.4 * (early_kg + late_kg));
    let series = "coriolis_batch_proof_gallons{meter=\"line\",bound=\"value\"}";
    wait_for(
        || daemon.metric(series),
        |it| it.is_some_and(|it| (it / gallons - 1.0).abs() < 1e-3),
    );
    run(&daemon, "batch|end|line");
    let before = batches(&daemon)[0].take();
    assert!(
        is_near(&before["cuts"][1]["totals"]["mass_kg"], late_kg, 1e-6),
        "{before}"
    );

    run(
        &daemon,
        &format!("batch|cut|line|hearts|--at|{true_cut}|--by|Ben"),
    );
    let after = batches(&daemon)[0].take();
    let [heads, hearts] = [0, 1].map(|index| &after["cuts"][index]["totals"]);
    assert!(is_near(&heads["mass_kg"], heads_kg, 1e-6), "{after}");
    assert!(is_near(&heads["mass_percent"], 45.0, 0.03), "{after}");
    assert!(
        is_near(&hearts["mass_kg"], early_kg + late_kg, 1e-6),
        "{after}"
    );
    assert!(is_near(
        &after["totals"]["mass_kg"],
        number(&before["totals"]["mass_kg"]),
        1e-9
    ));

    let report = daemon.get("/batch/1");
    for words in [
        "hearts",
        "US proof gallons",
        "Ana",
        "Ben",
        "no legal gauge",
        "Calibration",
    ] {
        assert!(report.contains(words), "{words}");
    }
    assert!(!report.contains("<i>"));

    run(&daemon, "batch|cut|line|Heads|--remove");
    let list = run(&daemon, "batch|list");
    let uncut = list.lines().find(|row| row.contains("before the first"));
    assert!(
        uncut.unwrap().contains(&format!(" {heads_kg:.1} ")),
        "{list}"
    );

    run(&daemon, &format!("batch|split|1|--at|{true_cut}"));
    let halves = batches(&daemon);
    assert!(
        is_near(&halves[1]["totals"]["mass_kg"], heads_kg, 1e-6),
        "{halves}"
    );
    assert_eq!(halves[0]["cuts"][0]["name"], "hearts");
}

#[test]
fn batch_that_is_started_afterwards_is_counted_as_its_product() {
    let (meter, daemon) = line(SWEETENED, PRODUCTS);
    let start = Timestamp::now();
    let kg = pump(&meter, &daemon, SWEETENED);
    run(
        &daemon,
        &format!("batch|start|line|--product|liqueur|--at|{start}"),
    );
    let totals = &batches(&daemon)[0]["totals"];
    assert!(is_near(&totals["mass_kg"], kg, 1e-6), "{totals}");
    assert!(is_near(&totals["volume_percent"], 40.0, 0.1), "{totals}");
    assert_eq!(totals["out_of_spec_mass_kg"], 0.0);
}

#[test]
fn totals_never_fall_in_a_crash_and_the_totalizer_bridges_it() {
    let (meter, mut daemon) = line(WT_40, TOTALIZER);
    run(&daemon, "batch|start|line");
    meter.state().set_flow(10.0);
    let shown =
        |daemon: &Daemon| daemon.reading("line")["batch"]["totals"]["component_kg"].as_f64();
    for _ in 0..2 {
        let earlier = shown(&daemon);
        let before = wait_for(|| shown(&daemon), |kg| *kg > earlier);
        daemon = daemon.crash_and_restart();
        assert!(shown(&daemon) >= before);
    }
    daemon.until_quality("line", "good");
    meter.state().set_flow(0.0);
    daemon.wait_for_polls("line", 4);
    let (truth, totals) = (
        meter.state().total_kg(),
        batches(&daemon)[0]["totals"].take(),
    );
    // The flow's two steps fell somewhere between two polls.
    assert!(
        is_near(&totals["mass_kg"], truth, 0.05 * truth),
        "{truth} {totals}"
    );
    assert!(
        number(&totals["unmeasured_mass_kg"]) > 0.0 && totals["gap_mass_kg"] == 0.0,
        "{totals}"
    );
    assert!(number(&totals["component_kg_high"]) >= 0.4 * number(&totals["mass_kg"]));
    let lifetime = &daemon.reading("line")["totals"]["mass_kg"];
    assert!(
        is_near(lifetime, number(&totals["mass_kg"]), 1e-6),
        "{lifetime} {totals}"
    );
}

#[test]
fn much_flow_of_unknown_strength_raises_a_warning() {
    let (meter, daemon) = line(WT_40, "");
    run(&daemon, "batch|start|line");
    pump(&meter, &daemon, WT_40);
    let unknown_kg = pump(&meter, &daemon, 1200.0);
    let totals = &batches(&daemon)[0]["totals"];
    assert!(
        is_near(&totals["unmeasured_mass_kg"], unknown_kg, 1e-6),
        "{totals}"
    );
    assert!(number(&totals["hidden_component_litres"]) >= unknown_kg / 0.78924);
    wait_for(
        || active_alarms(&daemon),
        |names| names.iter().any(|name| name == "unknown-strength"),
    );
}

#[test]
fn laboratory_result_corrects_only_its_product() {
    let (meter, daemon) = line(SWEETENED, PRODUCTS);
    let strength = || daemon.reading("line")["volume_percent"].take();
    run(&daemon, "batch|start|line|--product|sweet");
    pump(&meter, &daemon, SWEETENED);
    let question = complaint_of(daemon.client(&["calibrate", "line", "--lab", "40 %vol"]));
    assert!(
        question.contains("--for product or --for meter"),
        "{question}"
    );
    let answer = run(&daemon, "calibrate|line|--lab|40 %vol|--for|product");
    assert!(answer.contains("a sugar content of 20."), "{answer}");
    assert!(is_near(&strength(), 40.0, 0.01));
    assert!(is_near(
        &batches(&daemon)[0]["totals"]["volume_percent"],
        40.0,
        0.01
    ));
    for (product, density) in [("vodka", VODKA), ("sweet", SWEETENED)] {
        run(&daemon, "batch|end|line");
        run(&daemon, &format!("batch|start|line|--product|{product}"));
        meter.state().density = density;
        daemon.wait_for_polls("line", 3);
        assert!(is_near(&strength(), 40.0, 0.03), "{product}");
    }
    let daemon = daemon.crash_and_restart();
    assert!(is_near(
        &daemon.until_quality("line", "good")["volume_percent"],
        40.0,
        0.01
    ));
}

#[test]
fn plc_starts_changes_and_ends_batches() {
    let (meter, daemon) = line(VODKA, &format!("{CODE}{PRODUCTS}"));
    for (code, product) in [
        (1.0, json!("vodka")),
        (2.0, json!("sweet")),
        (0.0, Value::Null),
    ] {
        meter.state().product_code = code;
        daemon.until("line", |reading| reading["batch"]["product"] == product);
    }
    let batches = wait_for(|| batches(&daemon), |it| it[0]["ended"].is_string());
    assert_eq!(batches[0]["started"], batches[1]["ended"]);
    meter.state().product_code = 9.0;
    meter.state().set_flow(1.0);
    let reading = daemon.until("line", |reading| {
        alarm(reading, "no-batch")["active"] == true
    });
    assert!(
        alarm(&reading, "no-batch")["message"]
            .as_str()
            .unwrap()
            .contains("which is 9")
    );
}

#[test]
fn pressure_register_is_corrected_for_in_readings_and_calibrations() {
    // 99.30 %wt has 791.42 kg/m³ at 20 °C, and 6 bar compress it by 0.067 %.
    let (meter, daemon) = line(791.95, PRESSURE);
    meter.state().barg = 6.0;
    daemon.until("line", |reading| {
        is_near(&reading["mass_percent"], 99.3, 0.02)
    });
    daemon.wait_for_polls("line", 20);
    run(&daemon, "calibrate|line|--lab|99.3 %wt");
    assert!(is_near(
        &daemon.reading("line")["calibration_offset_kg_m3"],
        0.0,
        0.05
    ));
    meter.state().barg = f32::NAN;
    let reading = daemon.until_quality("line", "extrapolated");
    assert!(number(&reading["mass_percent_high"]) > 99.3, "{reading}");
}

#[test]
fn export_and_download_give_every_row_of_a_long_history_once() {
    let (meter, daemon) = line(WT_40, "\n[history]\nperiod = '100ms'\n");
    run(&daemon, "batch|start|line|--name|=1+1");
    let kg = pump(&meter, &daemon, WT_40);
    run(&daemon, "batch|end|line");
    // An old day, in which every minute has two rows with the same time.
    let db = rusqlite::Connection::open(daemon.site.path("state/coriolisd.db")).unwrap();
    let rows = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2879)
        INSERT INTO history (meter_id, uptime, after_gap, time, quality, density_kg_m3)
        SELECT 1, 0, 0, 1577836800000 + i / 2 * 60000, 'good', i FROM n";
    db.execute(rows, []).unwrap();

    let csv = run(&daemon, "export|line");
    let mut lines = csv.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let headings = lines.next().unwrap();
    let rows: Vec<_> = lines.collect();
    let column = |name| {
        headings
            .iter()
            .position(|heading| *heading == name)
            .unwrap()
    };
    let cell = |row: &[&str], name| row[column(name)].parse::<f64>().unwrap();
    let mut old = rows[..2879].iter().zip(1..);
    assert!(old.all(|(row, index)| cell(row, "density_kg_m3") == f64::from(index)));
    assert!((cell(rows.last().unwrap(), "mass_kg") - kg).abs() < 1e-3);
    assert!(
        rows[2879..]
            .iter()
            .any(|row| row[column("mass_flow_kg_s")].starts_with("10"))
    );
    assert!(csv.contains("1+1") && !csv.contains(",=1+1"));
    assert!(daemon.get("/meter/line").contains("/export.csv"));
    assert!(daemon.get("/meter/line/export.csv").starts_with(&csv));

    let hourly = run(&daemon, "export|line|--to|2020-06-01|--every|1h|--json");
    assert_eq!(hourly.lines().count(), 24);
    assert!(complaint_of(daemon.client(&["export", "lime"])).contains("lime"));
}
