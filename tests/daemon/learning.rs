//! A batch learns from the earlier batches of its product.

use std::{thread::sleep, time::Duration};

use serde_json::Value;

use crate::{batches::*, common::*, *};

const DAY: f64 = 86_400.0;
/// Beer that stopped at 1.019 SG, which is 61 % attenuation.
const SHORT: f32 = 1017.2;

/// A fermenter on which a day takes 0.8 s.
fn brewery() -> (Meter, Daemon) {
    let meter = Meter::start(WORT, 20.0);
    let products = "[[product]]\nname = 'ale'\n[[product]]\nname = 'stout'\n";
    let plant = meter.configuration("fv") + FERMENTER + "time_scale = 108000\n" + products;
    let daemon = Daemon::start(&format!("history.period = '100ms'\n{plant}"));
    daemon.until_quality("fv", "no-batch");
    (meter, daemon)
}

fn run(daemon: &Daemon, words: &str) {
    result_of(daemon.client(&Vec::from_iter(words.split(' '))));
}

/// Fills the tank with wort, starts a batch, and takes the density down to `end` in even steps.
fn brew(meter: &Meter, daemon: &Daemon, product: &str, end: f32) {
    pitch(meter, daemon, product);
    for step in 1..=150 {
        meter.state().density = WORT + (end - WORT) * step as f32 / 150.0;
        sleep(Duration::from_millis(20));
    }
}

fn pitch(meter: &Meter, daemon: &Daemon, product: &str) {
    meter.state().density = WORT;
    daemon.until("fv", |reading| {
        is_near(&reading["density_kg_m3"], WORT.into(), 0.01)
    });
    run(
        daemon,
        &format!("batch start fv --og 12P --product {product}"),
    );
    wait_for(|| history(daemon).len(), |points| *points >= 4);
}

fn until_learned_from(daemon: &Daemon, count: impl Into<Value>) -> Value {
    let count = count.into();
    daemon.until("fv", |reading| {
        reading["batch"]["earlier_batches"] == count && reading["batch"]["phase"].is_string()
    })
}

#[test]
fn earlier_batch_is_the_forecast_and_the_target_through_a_crash_and_corrections() {
    let (meter, daemon) = brewery();
    brew(&meter, &daemon, "ale", BEER);
    let first = daemon.until("fv", |reading| reading["batch"]["phase"] == "done");
    assert!(first["batch"]["target_specific_gravity"].is_null());
    run(&daemon, "batch end fv");

    brew(&meter, &daemon, "ale", 1035.0);
    let batch = until_learned_from(&daemon, 1)["batch"].take();
    assert!(
        is_near(&batch["target_specific_gravity"], 1.010, 5e-4),
        "{batch}"
    );
    // The gravity keeps falling, since a rest would withdraw the forecast.
    let forecast = wait_for(
        || {
            let lower = meter.state().density - 0.15;
            meter.state().density = lower.max(SHORT);
            daemon.reading("fv")["batch"]["forecast"].take()
        },
        Value::is_object,
    );
    let end = &forecast["final_specific_gravity"];
    assert!(
        end["low"].as_f64() < Some(1.010) && end["high"].as_f64() > Some(1.010),
        "{end}"
    );
    while meter.state().density > SHORT {
        meter.state().density -= 0.25;
        sleep(Duration::from_millis(20));
    }

    // It rests past 55 % attenuation, so only the earlier batch shows that it is short.
    let is_stalled = |reading: &Value| is_raised(reading, "stalled");
    let rested = daemon.reading("fv")["batch"]["age_seconds"]
        .as_f64()
        .unwrap()
        + 3.0 * DAY;
    let short = daemon.until("fv", |reading| {
        is_stalled(reading) && reading["batch"]["age_seconds"].as_f64() > Some(rested)
    });
    assert_eq!(short["batch"]["phase"], "finishing");
    assert!(is_raised(&short, "corridor"));
    assert!(result_of(daemon.client(&["status", "fv"])).contains("1 earlier batch"));

    let clears = |daemon: &Daemon| {
        let events = result_of(daemon.client(&["events"]));
        events
            .lines()
            .filter(|line| line.contains("cleared"))
            .count()
    };
    let before = clears(&daemon);
    let daemon = daemon.crash_and_restart();
    assert!(is_stalled(&until_learned_from(&daemon, 1)));
    assert_eq!(clears(&daemon), before);

    run(&daemon, "batch correct 1 --product stout");
    until_learned_from(&daemon, Value::Null);
    daemon.until("fv", |reading| {
        reading["batch"]["phase"] == "done" && !is_stalled(reading)
    });
    run(&daemon, "batch correct 2 --product stout");
    until_learned_from(&daemon, 1);
    daemon.until("fv", is_stalled);

    run(&daemon, "batch discard 1");
    until_learned_from(&daemon, Value::Null);
}

#[test]
fn product_with_the_wine_yield_is_forecast_dry() {
    let meter = Meter::start(1083.0, 20.0);
    let product = "[[product]]\nname = 'white'\nyield = 'wine'\n";
    let daemon =
        Daemon::start(&(meter.configuration("fv") + FERMENTER + "time_scale = 50000\n" + product));
    daemon.until_quality("fv", "no-batch");
    run(&daemon, "batch start fv --og 1.085SG --product white");
    let forecast = wait_for(
        || {
            meter.state().density -= 0.2;
            daemon.wait_for_polls("fv", 1);
            daemon.reading("fv")["batch"]["forecast"].take()
        },
        Value::is_object,
    );
    assert!(
        is_near(&forecast["final_specific_gravity"]["value"], 0.993, 0.002),
        "{forecast}"
    );
}
