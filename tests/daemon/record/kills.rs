//! SIGKILL at random moments around each command.

use std::{
    collections::BTreeMap,
    io::{BufRead, BufReader, Write},
    process::Stdio,
    thread,
    time::{Duration, Instant},
};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rusqlite::Connection;

use super::*;

const KILLS: usize = 200;

/// What commands have done.
#[derive(Debug, Clone, Default, PartialEq)]
struct State {
    /// Each one's name and whether it has ended, newest first.
    batches: Vec<(String, bool)>,
    running: Option<String>,
    calibrations: usize,
    /// In hundredths of a kg/m³.
    offset: i64,
    is_acknowledged: bool,
    is_shelved: bool,
    /// The events that have an actor.
    deeds: usize,
}

impl State {
    fn of(daemon: &Daemon, alarm_name: &str) -> Self {
        let reading = until_raised(daemon, alarm_name);
        let alarm = alarm(&reading, alarm_name);
        let name = |batch: &Value| batch["name"].as_str().map(str::to_owned);
        let batches = list(daemon, json!({"command": "batch-list"}), "batches");
        let batches = batches
            .iter()
            .map(|batch| (name(batch).unwrap(), batch["ended"].is_string()));
        let events = list(
            daemon,
            json!({"command": "events", "limit": 10_000}),
            "events",
        );
        Self {
            batches: batches.collect(),
            running: name(&reading["batch"]),
            calibrations: list(
                daemon,
                json!({"command": "calibration-list"}),
                "calibrations",
            )
            .len(),
            offset: ((reading["density_kg_m3"].as_f64().unwrap() - DENSITY) * 100.0).round() as i64,
            is_acknowledged: alarm["unacknowledged"] == false,
            is_shelved: alarm["shelved_until"].is_string(),
            deeds: events
                .iter()
                .filter(|event| event["actor"].is_string())
                .count(),
        }
    }

    /// A command that is possible now, and the state that it should lead to.
    fn any_command(&self, alarm: &str, random: &mut Xoshiro256PlusPlus) -> (Value, Self) {
        let mut next = self.clone();
        next.deeds += 1;
        let mut request = match random.random_range(0..4) {
            0 if !self.is_acknowledged => {
                next.is_acknowledged = true;
                json!({"command": "ack", "alarm": alarm})
            }
            1 if !self.is_shelved => {
                next.is_shelved = true;
                json!({"command": "shelve", "alarm": alarm, "for": "8h"})
            }
            2 => {
                next.calibrations += 1;
                next.offset = random.random_range(-100..100);
                let density = DENSITY + next.offset as f64 / 100.0;
                json!({"command": "calibrate", "density": format!("{density} kg/m3")})
            }
            _ if self.running.is_some() => {
                (next.running, next.batches[0].1) = (None, true);
                json!({"command": "batch-end"})
            }
            _ => {
                let name = format!("brew {}", self.batches.len());
                next.batches.insert(0, (name.clone(), false));
                next.running = Some(name.clone());
                json!({"command": "batch-start", "name": name, "original_extract": "12 P"})
            }
        };
        request["meter"] = "fv".into();
        (request, next)
    }
}

/// Kills the daemon `delay` after the request, and tells whether it had answered by then.
fn kill_during(daemon: Daemon, request: &Value, delay: Duration) -> bool {
    let (mut stream, mut answer) = (daemon.connect(), String::new());
    stream.write_all(format!("{request}\n").as_bytes()).unwrap();
    thread::sleep(delay);
    drop(daemon);
    // A reset is no answer.
    let _ = BufReader::new(stream).read_line(&mut answer);
    assert!(!answer.contains("\"error\""), "{request}: {answer}");
    !answer.is_empty()
}

fn kill_while_starting(site: &Site, delay: Duration) {
    let mut child = site.command("run").stderr(Stdio::null()).spawn().unwrap();
    thread::sleep(delay);
    child.kill().unwrap();
    child.wait().unwrap();
}

#[test]
fn answered_command_survives_a_kill_and_an_unanswered_one_is_whole_or_absent() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1917);
    let meter = Meter::start(DENSITY as f32, 20.0);
    let site = Site::new(&plant(&meter, 0..1));
    let mut daemon = site.start();
    // Each kill is timed by the step before it, so that they spread over a command on any machine.
    let (mut command_time, mut start_time) = (Duration::ZERO, Duration::ZERO);
    let mut outcomes = BTreeMap::<_, usize>::new();
    for kill in 0..KILLS {
        // Each life has a new alarm to acknowledge and shelve.
        let alarm = format!("warm-{kill}");
        let mut state = State::of(&daemon, &alarm);
        for _ in 0..random.random_range(0..3) {
            let (request, next) = state.any_command(&alarm, &mut random);
            let (sent, answer) = (Instant::now(), daemon.ask(request));
            (command_time, state) = (sent.elapsed(), next);
            assert!(answer["error"].is_null(), "{answer}");
        }
        let (request, next) = state.any_command(&alarm, &mut random);
        let delay = command_time.mul_f64(random.random_range(0.0..1.5));
        let was_answered = kill_during(daemon, &request, delay);

        site.configure(&plant(&meter, kill..kill + 2));
        if random.random_bool(0.25) {
            kill_while_starting(&site, start_time.mul_f64(random.random()));
        }
        let starting = Instant::now();
        daemon = site.start();
        start_time = starting.elapsed();
        assert_eq!(
            daemon.ask(json!({"command": "status"}))["storage_problem"],
            Value::Null
        );
        let found = State::of(&daemon, &alarm);
        let outcome = match was_answered {
            true => "answered",
            false if found == state => "unanswered and absent",
            false => "unanswered and whole",
        };
        if was_answered || found != state {
            assert_eq!(found, next, "kill {kill}, {delay:?} after {request}");
        }
        *outcomes.entry(outcome).or_default() += 1;
    }
    println!("{outcomes:?}");
    assert!(daemon.terminate().success());
    let record = Connection::open(site.path(RECORD)).unwrap();
    let verdict = record.query_row("PRAGMA integrity_check", [], |row| row.get::<_, String>(0));
    assert_eq!(verdict.unwrap(), "ok");
}
