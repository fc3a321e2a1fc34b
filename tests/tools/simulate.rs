//! `simulate`, read by the real daemon with the configuration that it prints.

use std::{
    fs,
    io::{BufRead, BufReader},
    net::TcpListener,
    process::{Child, Stdio},
};

use crate::common::{Daemon, alarm, complaint_of, coriolisd, result_of, wait_for};
use serde_json::Value;
use tempfile::TempDir;

const METER: &str = "sim-1";

/// Killed when dropped.
struct Simulator {
    child: Child,
    report: Value,
}

impl Simulator {
    fn start(flags: &str) -> Self {
        let mut command = coriolisd();
        command
            .args(["simulate", "--json"])
            .args(flags.split_whitespace());
        if !flags.contains("--pty") {
            command.args(["--listen", "127.0.0.1:0"]);
        }
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        let mut line = String::new();
        BufReader::new(child.stdout.take().unwrap())
            .read_line(&mut line)
            .unwrap();
        let report = serde_json::from_str(&line).expect(flags);
        Self { child, report }
    }

    fn plant(&self) -> &str {
        self.report["plant"].as_str().unwrap()
    }
}

impl Drop for Simulator {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn polled(flags: &str) -> (Simulator, Daemon) {
    let simulator = Simulator::start(flags);
    let daemon = Daemon::start(simulator.plant());
    (simulator, daemon)
}

#[track_caller]
fn assert_reads(daemon: &Daemon, meter: &str, percent: f64) {
    let reading = daemon.until_quality(meter, "good");
    let found = reading["mass_percent"].as_f64().unwrap();
    assert!((found - percent).abs() < 0.3, "{reading}");
}

#[test]
fn every_profile_is_read_on_every_link() {
    let profiles = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/config/profiles"));
    for file in profiles.unwrap() {
        let path = file.unwrap().path();
        let profile = path.file_stem().unwrap().display();
        for link in ["", "--rtu-over-tcp", "--pty"] {
            let (_simulator, daemon) = polled(&format!("--profile {profile} {link}"));
            assert_reads(&daemon, METER, 40.0);
        }
    }
}

#[test]
fn every_liquid_is_read_at_the_concentration_asked_for() {
    let liquids = "ethanol methanol 1-propanol 2-propanol ethylene-glycol propylene-glycol \
                   1,3-propanediol glycerol";
    for liquid in liquids.split(' ') {
        let (_simulator, daemon) = polled(&format!("--liquid {liquid} --concentration 25%wt"));
        assert_reads(&daemon, METER, 25.0);
        assert_eq!(daemon.reading(METER)["component"], liquid);
    }
}

#[test]
fn several_meters_share_a_link() {
    let (_simulator, daemon) = polled("--pty --meters 2 --unit-id 7 --name line");
    assert_reads(&daemon, "line-7", 40.0);
    assert_reads(&daemon, "line-8", 40.0);
}

#[test]
fn a_sped_up_batch_is_recorded_often_enough_to_have_a_curve() {
    let simulator = Simulator::start("--scenario fermentation --speed 60");
    let text = simulator.report["configuration"].as_str().unwrap();
    assert!(text.contains("[history]\nperiod = \"1000ms\""), "{text}");
}

#[test]
fn whole_configuration_passes_the_check() {
    let simulator = Simulator::start("--scenario fermentation --yield wine --head-pressure 1barg");
    let folder = TempDir::new().unwrap();
    let file = folder.path().join("sim.toml");
    fs::write(&file, simulator.report["configuration"].as_str().unwrap()).unwrap();
    result_of(
        coriolisd()
            .args(["check", "--config"])
            .arg(file)
            .output()
            .unwrap(),
    );
}

#[test]
fn drift_raises_the_printed_alarm_and_clears_it() {
    let (_simulator, daemon) = polled("--scenario drift --speed 20");
    for is_active in [true, false] {
        daemon.until(METER, |reading| {
            alarm(reading, "out-of-spec")["active"] == is_active
        });
    }
}

#[test]
fn replayed_log_ends_on_its_last_row() {
    let folder = TempDir::new().unwrap();
    let log = folder.path().join("log.csv");
    // The densities of 60 and 40 %wt in OIML R 22, newest first.
    let rows = "minutes,density (kg/m3),temperature (degC)\n1,891.10,20\n0,935.15,20\n";
    fs::write(&log, rows).unwrap();
    let (_simulator, daemon) = polled(&format!("--replay {} --speed 100000", log.display()));
    daemon.until(METER, |reading| {
        let percent = reading["mass_percent"].as_f64();
        percent.is_some_and(|percent| (percent - 60.0).abs() < 0.05)
    });
}

#[test]
fn each_lasting_fault_is_counted_and_leaves_no_composition() {
    for fault in [
        "silence=100%",
        "outage=100%",
        "busy=100%",
        "disconnect=100%",
        "corrupt=100%",
        "corrupt=100% --pty",
    ] {
        let (_simulator, daemon) = polled(&format!("--fault {fault}"));
        let is_counted =
            |line: &str| line.starts_with("coriolis_poll_errors_total") && !line.ends_with(" 0");
        wait_for(
            || daemon.get("/metrics"),
            |metrics| metrics.lines().any(is_counted),
        );
        assert!(daemon.reading(METER)["mass_percent"].is_null(), "{fault}");
    }
}

#[test]
fn meter_fault_makes_the_reading_invalid() {
    for profile in ["", "--profile promass", "--profile siemens-fc410"] {
        let (_simulator, daemon) = polled(&format!("--fault meter-fault=100% {profile}"));
        assert!(daemon.until_quality(METER, "invalid")["mass_percent"].is_null());
    }
}

#[test]
fn impossible_request_is_refused_with_its_cause() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let listen = format!("--listen {}", taken.local_addr().unwrap());
    for (flags, cause) in [
        ("", "cannot listen on"),
        ("--profile coriolis-9000", "promass"),
        ("--temperature 120degC", "outside the model"),
        (
            "--scenario cold-crash --liquid glycerol",
            "--liquid fermentation",
        ),
        ("--fault echo", "--pty"),
        ("--unit-id 247 --meters 2", "247"),
        ("--speed 0", "from 1 to"),
    ] {
        let arguments = listen.split(' ').chain(flags.split_whitespace());
        let complaint = complaint_of(
            coriolisd()
                .arg("simulate")
                .args(arguments)
                .output()
                .unwrap(),
        );
        assert!(complaint.contains(cause), "{flags}: {complaint}");
    }
}
