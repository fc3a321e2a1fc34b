//! The running daemon, through its socket, its metrics, its clients and its signals.

mod access;
mod alarms;
mod batches;
mod calibration;
#[path = "../common/mod.rs"]
mod common;
mod headspace;
mod journal;
mod learning;
mod notify;
mod readings;
mod record;
mod reload;
mod runs;
mod service;
mod socket;
mod tank;

use serde_json::Value;

/// Ethanol and water at 20 °C, in kg/m³, from OIML R 22.
const WT_39: f32 = 937.13;
const WT_40: f32 = 935.15;
const WT_45: f32 = 924.69;

const OUT_OF_SPEC: &str = r#"
[[meter.alarm]]
name = "out-of-spec"
low = "39.5 %wt"
high = "40.5 %wt"
"#;
const FERMENTER: &str = "model.liquid = 'fermentation'\n";

fn is_near(value: &Value, expected: f64, within: f64) -> bool {
    value
        .as_f64()
        .is_some_and(|value| (value - expected).abs() <= within)
}

fn is_raised(reading: &Value, name: &str) -> bool {
    common::alarm(reading, name)["active"] == true
}
