//! A record that is removed under the daemon, a disk that takes no more, and backups.

use super::*;

#[test]
fn removed_record_raises_the_alarm_and_loses_nothing() {
    let meters = [Meter::start(1000.0, 20.0), Meter::start(997.0, 20.0)];
    let daemon = Daemon::start(&(meters[0].configuration("a") + &meters[1].configuration("b")));
    let calibrate = |meter| {
        daemon.until(meter, |reading| reading["density_kg_m3"].is_number());
        result_of(daemon.client(&["calibrate", meter, "--water"]));
    };
    calibrate("a");
    fs::remove_dir_all(daemon.site.path("state")).unwrap();
    wait_for(
        || daemon.metric("coriolis_storage_ok"),
        |ok| *ok == Some(0.0),
    );
    wait_for(
        || daemon.log(),
        |log| log.contains("removed, moved or replaced"),
    );
    assert!(daemon.site.path("state/a.calibrated").exists());
    calibrate("b");
    result_of(daemon.client(&["calibrate", "a", "--undo"]));

    let daemon = daemon.crash_and_restart();
    let all = list(
        &daemon,
        json!({"command": "calibration-list"}),
        "calibrations",
    );
    let all: Vec<_> = all
        .iter()
        .map(|each| json!([each["meter"], each["undone"]]))
        .collect();
    assert_eq!(all, [json!(["b", false]), json!(["a", true])]);
}

#[test]
fn shelve_that_the_disk_refuses_is_in_the_events_then_and_later() {
    let meter = Meter::start(DENSITY as f32, 20.0);
    let daemon = used_site(&meter).start();
    until_raised(&daemon, "warm-0");
    let (process, usual) = (
        Some(Pid::from_child(&daemon.child)),
        getrlimit(Resource::Fsize),
    );
    let current = Some(0);
    prlimit(process, Resource::Fsize, Rlimit { current, ..usual }).unwrap();
    let shelve = ["shelve", "fv", "warm-0", "--for", "1h"];
    assert!(complaint_of(daemon.client(&shelve)).contains("it is done"));
    assert!(result_of(daemon.client(&["events", "fv"])).contains("alarm shelved"));

    prlimit(process, Resource::Fsize, usual).unwrap();
    wait_for(
        || daemon.metric("coriolis_storage_ok"),
        |ok| *ok == Some(1.0),
    );
    let daemon = daemon.crash_and_restart();
    assert!(result_of(daemon.client(&["events", "fv"])).contains("alarm shelved"));
    assert!(alarm(&daemon.reading("fv"), "warm-0")["shelved_until"].is_string());
}

#[test]
fn backup_of_a_running_daemon_can_be_repeated_and_restored() {
    let meter = Meter::start(DENSITY as f32, 20.0);
    let mut daemon = used_site(&meter).start();
    let site = daemon.site.clone();
    let back_up = |name| daemon.client(&["backup", site.path(name).to_str().unwrap()]);
    result_of(back_up("copy.db"));
    until_raised(&daemon, "warm-0");
    result_of(daemon.client(&["calibrate", "fv", "--density", "1031 kg/m3"]));
    result_of(back_up("copy.db"));
    for (name, reason) in [
        (RECORD, "the record itself"),
        ("coriolisd.toml", "not an earlier backup"),
        ("state", "not a file"),
        ("missing/copy.db", "no folder"),
    ] {
        assert!(complaint_of(back_up(name)).contains(reason), "{name}");
    }
    result_of(daemon.client(&["batch", "end", "fv"]));

    daemon.terminate();
    fs::rename(site.path("state"), site.path("old")).unwrap();
    fs::create_dir(site.path("state")).unwrap();
    fs::copy(site.path("copy.db"), site.path(RECORD)).unwrap();
    let reading = until_raised(&site.start(), "warm-0");
    assert_eq!(reading["batch"]["name"], "stout");
    assert_eq!(reading["calibration_offset_kg_m3"], 1.0);
}
