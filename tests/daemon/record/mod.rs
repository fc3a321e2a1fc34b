//! The record under the real daemon: kills at any moment, and files that cannot be used.

mod identity;
mod kills;
mod mishaps;
mod recipe;

use std::fs;

use crate::common::{Daemon, Meter, Site, alarm, complaint_of, result_of, wait_for};
use rustix::process::{Pid, Resource, Rlimit, getrlimit, prlimit};
use serde_json::{Value, json};

const DENSITY: f64 = 1030.0;
const RECORD: &str = "state/coriolisd.db";

/// A fermenter that is too warm for each of the alarms `warm-N`.
fn plant(meter: &Meter, alarms: impl Iterator<Item = usize>) -> String {
    let alarms = alarms.map(|n| format!("[[meter.alarm]]\nname = 'warm-{n}'\nhigh = '15 degC'\n"));
    let (meter, alarms) = (meter.configuration("fv"), alarms.collect::<String>());
    format!("history.period = '1s'\n{meter}model.liquid = 'fermentation'\n{alarms}")
}

fn until_raised(daemon: &Daemon, name: &str) -> Value {
    daemon.until("fv", |reading| {
        reading["density_kg_m3"].is_number() && alarm(reading, name)["active"] == true
    })
}

fn list(daemon: &Daemon, request: Value, key: &str) -> Vec<Value> {
    let answer = daemon.ask(request);
    let rows = answer[key].as_array();
    rows.unwrap_or_else(|| panic!("{answer}")).clone()
}

/// A stopped daemon's folder, with the running batch "stout" in its record.
fn used_site(meter: &Meter) -> Site {
    let mut daemon = Daemon::start(&plant(meter, 0..1));
    let start = [
        "batch",
        "start",
        "fv",
        "--name",
        "stout",
        "--original-extract",
        "12 P",
    ];
    result_of(daemon.client(&start));
    assert!(daemon.terminate().success());
    daemon.site.clone()
}

/// The trouble is told everywhere, commands fail with it, and readings and alarms go on.
#[track_caller]
fn assert_monitors_without_a_record(daemon: &Daemon, meter: &Meter, trouble: &str) {
    wait_for(
        || daemon.metric("coriolis_storage_ok"),
        |ok| *ok == Some(0.0),
    );
    let refusal = complaint_of(daemon.client(&["batch", "end", "fv"]));
    let status = daemon.ask(json!({"command": "status"})).to_string();
    wait_for(|| daemon.log(), |log| log.contains(trouble));
    for told in [refusal, status, daemon.get("/")] {
        assert!(told.contains(trouble), "{told}");
    }
    for (celsius, is_raised) in [(10.0, false), (20.0, true)] {
        meter.state().celsius = celsius;
        daemon.until("fv", |reading| {
            reading["temperature_c"] == celsius && alarm(reading, "warm-0")["active"] == is_raised
        });
    }
    assert_eq!(daemon.get("/healthz"), "ok\n");
}

fn until_recording_the_stout(daemon: &Daemon) {
    wait_for(
        || daemon.metric("coriolis_storage_ok"),
        |ok| *ok == Some(1.0),
    );
    daemon.until("fv", |reading| reading["batch"]["name"] == "stout");
    result_of(daemon.client(&["batch", "end", "fv"]));
}

/// Also puts the file right under a running daemon, which must take it up.
fn assert_refused_untouched(trouble: &str, spoil: impl FnOnce(&mut Vec<u8>)) {
    let meter = Meter::start(DENSITY as f32, 20.0);
    let site = used_site(&meter);
    let sound = fs::read(site.path(RECORD)).unwrap();
    let mut spoilt = sound.clone();
    spoil(&mut spoilt);
    fs::write(site.path(RECORD), &spoilt).unwrap();

    let mut daemon = site.start();
    assert_monitors_without_a_record(&daemon, &meter, trouble);
    assert!(daemon.terminate().success());
    assert!(
        fs::read(site.path(RECORD)).unwrap() == spoilt,
        "the file was changed"
    );

    let daemon = site.start();
    fs::write(site.path("backup"), sound).unwrap();
    fs::rename(site.path("backup"), site.path(RECORD)).unwrap();
    until_recording_the_stout(&daemon);
}

#[test]
fn damaged_file_is_left_untouched_while_monitoring_goes_on() {
    assert_refused_untouched("the file is damaged", |bytes| {
        bytes[8192..24_576].fill(0xA5)
    });
}

#[test]
fn newer_file_is_left_untouched_while_monitoring_goes_on() {
    // The last byte of the header's `user_version`.
    assert_refused_untouched("format version 99", |bytes| bytes[63] = 99);
}

#[test]
fn unusable_state_dir_is_taken_up_once_it_is_mended() {
    let meter = Meter::start(DENSITY as f32, 20.0);
    let site = used_site(&meter);
    // Permissions would not stop root.
    fs::rename(site.path("state"), site.path("unmounted")).unwrap();
    fs::write(site.path("state"), "in the way").unwrap();
    let daemon = site.start();
    assert_monitors_without_a_record(&daemon, &meter, "may write to state_dir");
    assert_eq!(fs::read(site.path("state")).unwrap(), b"in the way");

    fs::remove_file(site.path("state")).unwrap();
    fs::rename(site.path("unmounted"), site.path("state")).unwrap();
    until_recording_the_stout(&daemon);
}

#[test]
fn disk_that_refuses_writes_for_a_while_loses_nothing() {
    let meter = Meter::start(DENSITY as f32, 20.0);
    let daemon = used_site(&meter).start();
    until_raised(&daemon, "warm-0");
    result_of(daemon.client(&["ack", "fv"]));
    let (process, usual) = (
        Some(Pid::from_child(&daemon.child)),
        getrlimit(Resource::Fsize),
    );
    let current = Some(
        fs::metadata(daemon.site.path("state/coriolisd.db-wal"))
            .unwrap()
            .len(),
    );
    prlimit(process, Resource::Fsize, Rlimit { current, ..usual }).unwrap();
    complaint_of(daemon.client(&["batch", "end", "fv"]));
    assert_monitors_without_a_record(&daemon, &meter, "check the disk");

    prlimit(process, Resource::Fsize, usual).unwrap();
    until_recording_the_stout(&daemon);
    let events = list(
        &daemon.crash_and_restart(),
        json!({"command": "events", "meter": "fv", "limit": 5}),
        "events",
    );
    let kinds = events.iter().map(|event| &event["kind"]);
    let kinds: Vec<_> = kinds
        .filter(|kind| *kind != "batch-fermenting")
        .take(4)
        .collect();
    assert_eq!(kinds, ["batch-ended", "raised", "cleared", "acknowledged"]);
}
