//! Notifications and the heartbeat, against a mock receiver.

use std::{
    fs,
    io::{self, BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    sync::{Arc, Mutex, MutexGuard},
    thread,
};

use serde_json::{Value, json};

use crate::{OUT_OF_SPEC, WT_40, WT_45, common::*, is_near, is_raised};

const SECRET: &str = "s3cret-path";

#[derive(Clone)]
struct Hook {
    url: String,
    state: Arc<Mutex<State>>,
}

struct State {
    status: u16,
    /// The bodies that were answered with 200.
    taken: Vec<Value>,
}

impl Hook {
    fn start(status: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let hook = Self {
            url: format!("http://{}/{SECRET}", listener.local_addr().unwrap()),
            state: Arc::new(Mutex::new(State {
                status,
                taken: Vec::new(),
            })),
        };
        let served = hook.clone();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let _ = served.answer(stream);
            }
        });
        hook
    }

    fn answer(&self, stream: TcpStream) -> io::Result<()> {
        let (mut stream, mut line, mut body) = (BufReader::new(stream), String::new(), Vec::new());
        while stream.read_line(&mut line)? > 2 {
            if let Some(length) = line.strip_prefix("Content-Length: ") {
                body.resize(length.trim().parse().unwrap(), 0);
            }
            line.clear();
        }
        stream.read_exact(&mut body)?;
        let mut state = self.state();
        if state.status == 200 {
            state
                .taken
                .push(serde_json::from_slice(&body).unwrap_or_default());
        }
        write!(
            stream.get_mut(),
            "HTTP/1.0 {} X\r\n\r\nyou asked for /{SECRET}",
            state.status
        )
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    fn table(&self, name: &str) -> String {
        format!(
            "[[notify]]\nname = '{name}'\nkind = 'webhook'\ngather = '0s'\nurl = '{}'\n",
            self.url
        )
    }

    /// All the events that it has taken, once there are at least `count`.
    #[track_caller]
    fn events(&self, count: usize) -> Vec<Value> {
        let events = || {
            let taken = self.state().taken.clone();
            Vec::from_iter(
                taken
                    .iter()
                    .flat_map(|body| body["events"].as_array().unwrap().clone()),
            )
        };
        wait_for(events, |events| events.len() >= count)
    }
}

fn kinds(events: &[Value]) -> Vec<&str> {
    events
        .iter()
        .map(|event| event["kind"].as_str().unwrap())
        .collect()
}

fn plant(meter: &Meter, outputs: &str) -> String {
    format!("{}{OUT_OF_SPEC}{outputs}", meter.configuration("blend"))
}

fn set_alarm(daemon: &Daemon, meter: &Meter, raised: bool) {
    meter.state().density = if raised { WT_45 } else { WT_40 };
    daemon.until("blend", |reading| {
        is_raised(reading, "out-of-spec") == raised
    });
}

fn until_failing(daemon: &Daemon, output: &str) {
    let series = format!("coriolis_output_ok{{output=\"{output}\"}}");
    wait_for(|| daemon.metric(&series), |ok| *ok == Some(0.0));
}

#[test]
fn events_of_an_outage_survive_a_kill_and_arrive_as_the_record_has_them() {
    let (meter, hook) = (Meter::start(WT_40, 20.0), Hook::start(503));
    let daemon = Daemon::start(&plant(&meter, &hook.table("a")));
    set_alarm(&daemon, &meter, true);
    set_alarm(&daemon, &meter, false);
    until_failing(&daemon, "notify:a");
    let mut recorded = daemon.ask(json!({"command": "events"}))["events"].take();
    recorded.as_array_mut().unwrap().reverse();
    let site = daemon.site.clone();
    drop(daemon);
    hook.state().status = 200;
    let _daemon = site.start();
    let events = hook.events(2);
    assert_eq!(kinds(&events), ["raised", "cleared"]);
    assert_eq!(json!(events), recorded);
    let alarm = &events[0]["alarm"];
    assert!(
        is_near(&alarm["value"], 45.0, 0.1) && alarm["high"] == 40.5,
        "{alarm}"
    );
    assert!(alarm["value_low"].as_f64().unwrap() < alarm["value"].as_f64().unwrap());
}

#[test]
fn shelved_alarm_is_sent_only_when_it_comes_off_the_shelf() {
    let (meter, hook) = (Meter::start(WT_40, 20.0), Hook::start(200));
    let daemon = Daemon::start(&plant(&meter, &hook.table("a")));
    result_of(daemon.client(&["shelve", "blend", "out-of-spec"]));
    for raised in [true, false, true] {
        set_alarm(&daemon, &meter, raised);
    }
    result_of(daemon.client(&["shelve", "blend", "out-of-spec", "--undo"]));
    set_alarm(&daemon, &meter, false);
    assert_eq!(kinds(&hook.events(2)), ["unshelved", "cleared"]);
}

#[test]
fn critical_alarm_repeats_until_it_is_acknowledged() {
    let (meter, hook) = (Meter::start(WT_45, 20.0), Hook::start(200));
    let outputs = format!("severity = 'critical'\n{}repeat = '200ms'", hook.table("a"));
    let daemon = Daemon::start(&plant(&meter, &outputs));
    let events = hook.events(3);
    assert!(events.iter().all(|event| *event == events[0]), "{events:?}");
    assert_eq!(hook.state().taken[1]["repeat"], true);
    result_of(daemon.client(&["ack", "blend"]));
    let before = hook.events(0).len();
    daemon.wait_for_polls("blend", 50);
    // One may have been on its way.
    assert!(hook.events(0).len() <= before + 1);
}

#[test]
fn failed_trial_shows_in_the_status_and_check_lists_the_receiver() {
    let (meter, bad) = (Meter::start(WT_40, 20.0), Hook::start(403));
    let daemon = Daemon::start(&plant(&meter, &bad.table("bad")));
    assert!(!daemon.client(&["notify", "test"]).status.success());
    assert!(result_of(daemon.client(&["status"])).contains("403"));
    let listed = result_of(daemon.site.command("check").output().unwrap());
    assert!(listed.contains("notify:bad") && !listed.contains(SECRET));
}

#[test]
fn refusal_is_told_through_the_other_receiver_and_a_reload_loses_nothing() {
    let (meter, good, bad) = (
        Meter::start(WT_45, 20.0),
        Hook::start(200),
        Hook::start(403),
    );
    let daemon = Daemon::start(&plant(&meter, &(good.table("good") + &bad.table("bad"))));
    let trouble = good.events(2).remove(1);
    assert_eq!(trouble["subject"], "notify:bad");
    assert!(trouble["message"].as_str().unwrap().contains("403"));

    let trial = daemon.client(&["notify", "test", "bad"]);
    let printed = String::from_utf8(trial.stdout).unwrap();
    assert!(!trial.status.success() && printed.contains("403") && printed.contains("you asked"));
    let status = result_of(daemon.client(&["status"]));
    assert!(status.contains("403"), "{status}");
    for text in [
        printed,
        status,
        daemon.log(),
        daemon.get("/"),
        daemon.get("/metrics"),
    ] {
        assert!(!text.contains(SECRET), "{text}");
    }

    let mended = Hook::start(200);
    daemon
        .site
        .configure(&plant(&meter, &(good.table("good") + &mended.table("bad"))));
    daemon.reload();
    assert_eq!(mended.events(1)[0]["subject"], "out-of-spec");
    assert_eq!(good.events(3)[2]["kind"], "cleared");
    assert!(result_of(daemon.client(&["notify", "test"])).contains("bad: delivered"));
    assert_eq!(kinds(&mended.events(2)), ["raised", "test"]);
    assert!(complaint_of(daemon.client(&["notify", "test", "x"])).contains("good, bad"));
}

#[test]
fn receiver_that_is_added_again_is_not_sent_the_past() {
    let (meter, hook) = (Meter::start(WT_40, 20.0), Hook::start(200));
    let mut daemon = Daemon::start(&plant(&meter, &hook.table("a")));
    daemon.until_quality("blend", "good");
    daemon.site.configure(&plant(&meter, ""));
    daemon.reload();
    set_alarm(&daemon, &meter, true);
    daemon.terminate();
    daemon.site.configure(&plant(&meter, &hook.table("a")));
    let daemon = daemon.site.start();
    set_alarm(&daemon, &meter, false);
    assert_eq!(kinds(&hook.events(1)), ["cleared"]);
}

#[test]
fn failed_disk_is_notified_and_stops_the_heartbeat_until_it_is_mended() {
    let (meter, hook, watcher) = (
        Meter::start(WT_40, 20.0),
        Hook::start(200),
        Hook::start(200),
    );
    let heartbeat = format!("[heartbeat]\nurl = '{}'\ninterval = '100ms'", watcher.url);
    let site = Site::new(&plant(&meter, &(hook.table("a") + &heartbeat)));
    fs::write(site.path("state"), "a file where the folder should be").unwrap();
    let daemon = site.start();
    assert_eq!(hook.events(1)[0]["subject"], "storage");
    set_alarm(&daemon, &meter, true);
    assert_eq!(hook.events(2)[1]["subject"], "out-of-spec");
    assert_eq!(watcher.state().taken.len(), 0);
    fs::remove_file(site.path("state")).unwrap();
    wait_for(|| watcher.state().taken.len(), |pings| *pings >= 2);
    assert_eq!(kinds(&hook.events(3)), ["raised", "raised", "cleared"]);
}
