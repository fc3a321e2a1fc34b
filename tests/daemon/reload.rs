//! SIGHUP. A reload must not kill polling.

use std::fs;

use crate::{common::*, *};

const RELOADED: &str = "coriolis_config_last_reload_successful";

#[test]
fn a_bad_file_changes_nothing_and_is_reported() {
    let meter = Meter::start(WT_40, 20.0);
    let daemon = Daemon::start(&meter.configuration("blend"));
    let renamed = meter.configuration("renamed");
    daemon
        .site
        .configure(&(renamed + "accuracy.density = '0.5'"));
    daemon.reload();
    wait_for(|| daemon.metric(RELOADED), |value| *value == Some(0.0));
    assert!(daemon.log().contains("meter.accuracy.density"));
    assert!(result_of(daemon.client(&["status"])).contains("RELOAD REFUSED"));
    daemon.wait_for_polls("blend", 3);
    daemon.site.configure(&meter.configuration("blend"));
    daemon.reload();
    wait_for(|| daemon.metric(RELOADED), |value| *value == Some(1.0));
    assert_eq!(meter.state().connections, 1);
}

#[test]
fn a_setting_that_needs_a_restart_is_refused_by_name() {
    let daemon = Daemon::start(&Meter::start(WT_40, 20.0).configuration("blend"));
    let file = daemon.site.path("coriolisd.toml");
    fs::write(
        &file,
        fs::read_to_string(&file)
            .unwrap()
            .replace("'state'", "'other'"),
    )
    .unwrap();
    daemon.reload();
    assert!(
        daemon
            .log()
            .contains("state_dir: changing it takes a restart")
    );
}

#[test]
fn a_good_file_keeps_links_batches_and_alarms_and_drops_removed_series() {
    let [blend, tank, old, new] =
        [WT_45, 1030.0, WT_40, WT_39].map(|density| Meter::start(density, 20.0));
    let kept = blend.configuration("blend") + OUT_OF_SPEC + &tank.configuration("fv") + FERMENTER;
    let daemon = Daemon::start(&(kept.clone() + &old.configuration("old")));
    daemon.until("blend", |reading| is_raised(reading, "out-of-spec"));
    result_of(daemon.client(&["ack", "blend"]));
    result_of(daemon.client(&["batch", "start", "fv", "--original-extract", "12 P"]));
    let (alarm_before, batch_before) =
        (daemon.reading("blend"), daemon.until_quality("fv", "good"));

    daemon
        .site
        .configure(&(kept.replace("39.5", "39.0") + &new.configuration("new")));
    daemon.reload();
    assert!(is_near(
        &daemon.until_quality("new", "good")["mass_percent"],
        39.0,
        0.05
    ));
    assert!(!daemon.get("/metrics").contains("\"old\""));
    daemon.wait_for_polls("blend", 3);
    let reading = daemon.reading("blend");
    let (before, after) = (
        alarm(&alarm_before, "out-of-spec"),
        alarm(&reading, "out-of-spec"),
    );
    assert_eq!(
        (&after["low"], &after["since"]),
        (&39.0.into(), &before["since"])
    );
    assert!(after["active"] == true && after["unacknowledged"] == false);
    assert_eq!(
        daemon.reading("fv")["batch"]["id"],
        batch_before["batch"]["id"]
    );
    assert_eq!(
        [&blend, &tank].map(|meter| meter.state().connections),
        [1, 1]
    );
    let polls_of_old = old.state().requests.len();
    daemon.wait_for_polls("new", 5);
    assert_eq!(old.state().requests.len(), polls_of_old);
}

#[test]
fn a_meter_moved_to_another_link_does_not_show_the_old_ones_value() {
    let [first, second] = [WT_40, WT_45].map(|density| Meter::start(density, 20.0));
    second.state().is_silent = true;
    let patient = "stale_after = '1h'";
    let daemon = Daemon::start(&(first.configuration("blend") + patient));
    daemon.until_quality("blend", "good");
    daemon
        .site
        .configure(&(second.configuration("blend") + patient));
    daemon.reload();
    assert_eq!(daemon.reading("blend")["quality"], "stale");
    second.state().is_silent = false;
    assert!(is_near(
        &daemon.until_quality("blend", "good")["mass_percent"],
        45.0,
        0.05
    ));
}

#[test]
fn reloads_are_events_and_a_client_resumes_from_an_id_after_a_kill() {
    let meter = Meter::start(WT_40, 20.0);
    let daemon = Daemon::start(&meter.configuration("blend"));
    daemon.reload();
    result_of(daemon.client(&["shelve", "blend", "no-data"]));
    let latest = daemon.ask(serde_json::json!({"command": "events"}))["events"].take();
    assert_eq!(
        [&latest[1]["kind"], &latest[0]["kind"]],
        ["reloaded", "shelved"]
    );

    let daemon = daemon.crash_and_restart();
    daemon.site.configure("nonsense");
    daemon.reload();
    let request = serde_json::json!({"command": "events", "after": latest[1]["id"]});
    let missed = daemon.ask(request)["events"].take();
    assert_eq!(
        [&missed[1]["kind"], &missed[0]["kind"]],
        ["shelved", "reload-refused"]
    );
    assert!(missed[0]["id"].as_i64() > missed[1]["id"].as_i64() && missed[2].is_null());
}

#[test]
fn reload_command_fails_when_the_daemon_refuses_the_file() {
    let meter = Meter::start(WT_40, 20.0);
    let daemon = Daemon::start(&meter.configuration("a"));
    daemon.site.configure(&meter.configuration("b"));
    result_of(daemon.client(&["reload"]));
    assert_eq!(daemon.reading("b")["meter"], "b");
    let file = daemon.site.path("coriolisd.toml");
    let good = fs::read_to_string(&file).unwrap();
    for (old, new, reason) in [
        ("'state'", "'elsewhere'", "takes a restart"),
        ("'socket'", "'other'", "takes a restart"),
        ("unit_id", "unit", "unit"),
    ] {
        fs::write(&file, good.replace(old, new)).unwrap();
        let refusal = complaint_of(daemon.client(&["reload", "--config", file.to_str().unwrap()]));
        assert!(
            refusal.contains("nothing has changed") && refusal.contains(reason),
            "{refusal}"
        );
    }
}

#[test]
fn hangup_while_the_file_is_first_read_is_a_reload() {
    use std::{io::Write, process::Command};

    use rustix::process::Signal;
    let meter = Meter::start(WT_40, 20.0);
    let site = Site::new(&meter.configuration("a"));
    let (file, saved) = (site.path("coriolisd.toml"), site.path("saved"));
    // A pipe in the file's place holds the daemon at its first read.
    fs::rename(&file, &saved).unwrap();
    assert!(
        Command::new("mkfifo")
            .arg(&file)
            .status()
            .unwrap()
            .success()
    );
    let log = fs::File::create(site.path("log")).unwrap();
    let child = site.command("run").stderr(log).spawn().unwrap();
    let daemon = Daemon {
        site,
        child,
        address: String::new(),
    };
    let mut pipe = fs::File::options().write(true).open(&file).unwrap();
    daemon.signal(Signal::HUP);
    fs::rename(saved, &file).unwrap();
    pipe.write_all(&fs::read(&file).unwrap()).unwrap();
    drop(pipe);
    wait_for(|| daemon.log(), |log| log.contains("reloaded"));
}
