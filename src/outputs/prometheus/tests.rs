use std::collections::BTreeSet;

use serde_json::json;

use super::*;
use crate::api::{Health, LinkStats};

const GOLDEN: &str = include_str!("golden.prom");

fn snapshot(readings: serde_json::Value) -> Snapshot {
    let readings: Vec<Reading> = serde_json::from_value(readings).unwrap();
    let meter = |reading: Reading| MeterSnapshot {
        name: reading.meter.clone().unwrap(),
        bus: "cellar".into(),
        link: LinkStats {
            up: reading.time.is_some(),
            polls: 9,
            errors: [0, 0, 2, 0, 0, 0, 0, 0, 0, 1],
        },
        reading: reading.into(),
    };
    Snapshot {
        meters: readings.into_iter().map(meter).collect(),
        display: Default::default(),
        health: Health {
            outputs: vec![OutputHealth {
                name: "socket".into(),
                problem: None,
                retrying: false,
            }],
            ..Health::default()
        },
    }
}

/// A meter with every value, and one with none.
fn plant() -> Snapshot {
    snapshot(serde_json::from_str(include_str!("golden.json")).unwrap())
}

fn render(snapshot: &Snapshot) -> String {
    super::render(snapshot.clone()).collect()
}

#[test]
fn a_snapshot_renders_as_the_golden_file() {
    let text = render(&plant());
    let text = text.replace(
        concat!("\"", env!("CARGO_PKG_VERSION"), "\""),
        "\"VERSION\"",
    );
    assert!(text == GOLDEN, "golden.prom would have to be:\n{text}");
}

#[test]
fn large_plant_has_each_heading_once_and_every_series_under_it() {
    let count = 2 * METERS_IN_A_PART + 1;
    let reading =
        |index| json!({"meter": format!("m{index}"), "proof": 80.0, "temperature_c": 20.0});
    let text = render(&snapshot((0..count).map(reading).collect()));
    let families = Vec::from_iter(text.split("# HELP ").skip(1));
    let names = BTreeSet::from_iter(families.iter().map(|family| family.split(' ').next()));
    assert_eq!(names.len(), families.len());
    let up = families
        .iter()
        .find(|it| it.starts_with("coriolis_meter_up "));
    assert_eq!(up.unwrap().matches("coriolis_meter_up{").count(), count);
}

#[test]
fn the_reference_names_exactly_the_metrics_there_are() {
    let text = render(&plant());
    let rendered = text
        .lines()
        .filter_map(|line| line.strip_prefix("# TYPE ")?.split(' ').next());
    let rendered: BTreeSet<_> = rendered.collect();
    let reference = include_str!("../../../docs/reference/metrics.md");
    let named = reference
        .split('`')
        .filter(|word| word.starts_with("coriolis_"));
    assert_eq!(rendered, named.collect());
    assert!(
        FAMILIES
            .into_iter()
            .flatten()
            .all(|family| rendered.contains(family.name))
    );
}

#[test]
fn a_value_that_is_not_a_number_has_no_series() {
    let mut plant = snapshot(json!([{"meter": "blend"}]));
    std::sync::Arc::make_mut(&mut plant.meters[0].reading).density_kg_m3 = Some(f64::NAN);
    assert!(!render(&plant).contains("density"));
}

#[test]
fn a_liquids_name_cannot_break_out_of_its_label() {
    let name = "a\"} 1\nforged{b=\"";
    let text = render(&snapshot(
        json!([{"meter": "m", "component": name, "mass_percent": 50}]),
    ));
    assert!(
        text.contains(r#"{meter="m",component="a\"} 1\nforged{b=\""} 0.5"#),
        "{text}"
    );
    assert!(!text.contains("\nforged"));
}

#[test]
fn every_number_in_a_reading_is_in_the_field_table() {
    let reading = serde_json::to_value(&*plant().meters[0].reading).unwrap();
    for object in [&reading, &reading["totals"], &reading["acoustics"]] {
        let numbers = object
            .as_object()
            .unwrap()
            .iter()
            .filter(|(_, value)| value.is_number());
        for (name, value) in numbers {
            let field = Field::named(name).unwrap_or_else(|| panic!("{name}"));
            assert_eq!(field.value(&plant().meters[0].reading), value.as_f64());
        }
    }
}
