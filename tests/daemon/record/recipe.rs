//! An ended batch keeps the yield and head pressure that it was made with.

use super::*;

#[test]
fn ended_batch_is_corrected_with_its_own_yield_and_head_pressure() {
    let meter = Meter::start(1010.0, 20.0);
    let with = |model: &str| plant(&meter, 0..0) + model;
    let daemon = Daemon::start(&with("model.head_pressure = '1 barg'\n"));
    let correct = |daemon: &Daemon, extract| {
        result_of(daemon.client(&["batch", "correct", "fv", "--original-extract", extract]));
        let export = json!({"command": "batch-export", "batch": "fv"});
        let last = list(daemon, export, "history").pop().unwrap();
        last["volume_percent"].as_f64().unwrap()
    };
    result_of(daemon.client(&["batch", "start", "fv", "--original-extract", "12 P"]));
    let shown = daemon.until_quality("fv", "good")["volume_percent"].as_f64();
    result_of(daemon.client(&["batch", "end", "fv"]));

    daemon.site.configure(&with("model.yield = 'sugar-wash'\n"));
    let daemon = daemon.crash_and_restart();
    assert!(correct(&daemon, "13 P") > shown.unwrap() + 0.4);
    assert!((correct(&daemon, "12 P") - shown.unwrap()).abs() < 1e-6);
}
