//! `demo`, as a newcomer runs it.

use std::{
    fs,
    io::{BufRead, BufReader, Read},
    net::TcpListener,
    path::Path,
    process::{Child, ChildStdout, Command, Stdio},
    time::Instant,
};

use crate::common::{PATIENCE, alarm, complaint_of, coriolisd, result_of, wait_for};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;

/// Runs in an empty folder, which is also its `$TMPDIR`. Killed when dropped.
struct Demo {
    child: Child,
    output: Option<BufReader<ChildStdout>>,
    folder: TempDir,
}

impl Demo {
    fn start(adjust: impl for<'a> FnOnce(&'a mut Command, &Path) -> &'a mut Command) -> Self {
        let (folder, mut command) = (TempDir::new().unwrap(), coriolisd());
        command
            .arg("demo")
            .current_dir(&folder)
            .env("TMPDIR", folder.path());
        command.stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = adjust(&mut command, folder.path()).spawn().unwrap();
        let output = child.stdout.take().map(BufReader::new);
        Self {
            child,
            output,
            folder,
        }
    }

    fn on_a_free_port(flags: &[&str]) -> Self {
        Self::start(|command, _| command.args(["--listen", "127.0.0.1:0"]).args(flags))
    }

    #[track_caller]
    fn line_where(&mut self, holds: impl Fn(&str) -> bool) -> String {
        let deadline = Instant::now() + 2 * PATIENCE;
        let lines = self.output.as_mut().unwrap().lines().map(Result::unwrap);
        let mut in_time = lines.take_while(|_| Instant::now() < deadline);
        in_time.find(|line| holds(line)).expect("no such line came")
    }

    #[track_caller]
    fn json_where(&mut self, holds: impl Fn(&Value) -> bool) -> Value {
        let parse = |line: &str| serde_json::from_str(line).unwrap();
        parse(&self.line_where(|line| holds(&parse(line))))
    }

    #[track_caller]
    fn reading_where(&mut self, meter: &str, holds: impl Fn(&Value) -> bool) -> Value {
        self.json_where(|reading| reading["meter"] == meter && holds(reading))
    }

    #[track_caller]
    fn assert_clean_end(&mut self) {
        let status = wait_for(|| self.child.try_wait().unwrap(), Option::is_some);
        assert!(status.unwrap().success(), "{status:?}");
        assert_eq!(fs::read_dir(&self.folder).unwrap().count(), 0);
    }
}

impl Drop for Demo {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[test]
fn blend_is_warned_of_and_goes_out_of_spec_while_the_batch_ferments() {
    let mut demo = Demo::on_a_free_port(&["--json"]);
    for meter in ["blend-1", "fermenter-1", "still-1", "glycol-1"] {
        demo.reading_where(meter, |reading| reading["quality"] == "good");
    }
    let first = demo.reading_where("fermenter-1", |reading| reading["quality"] == "good");
    assert_eq!(first["contents"], "product");
    let raised = |name| move |reading: &Value| alarm(reading, name)["active"] == true;
    demo.reading_where("blend-1", raised("out-of-spec-drift"));
    let gassy = demo.reading_where("fermenter-1", |reading| reading["quality"] == "held");
    assert!(gassy["reason"].as_str().unwrap().contains("gas"), "{gassy}");

    let blend = demo.reading_where("blend-1", raised("out-of-spec"));
    assert!(blend["mass_percent"].as_f64().unwrap() > 40.4, "{blend}");
    let beer = demo.reading_where("fermenter-1", |reading| reading["quality"] == "good");
    assert!(beer["volume_percent"].as_f64().unwrap() > 0.5, "{beer}");
    assert!(beer["batch"]["age_seconds"].as_f64().unwrap() > 86_400.0);
    assert!(beer["batch"]["name"] == "Pale ale 1", "{beer}");
}

#[test]
fn readings_are_shown_as_a_table_until_nobody_reads_them() {
    let mut demo = Demo::on_a_free_port(&[]);
    demo.line_where(|line| line.contains("http://127.0.0.1:"));
    demo.line_where(|line| line.starts_with("blend-1") && line.contains("good"));
    demo.output = None;
    demo.assert_clean_end();
}

#[test]
fn each_ending_signal_stops_it_and_leaves_no_file() {
    for signal in [Signal::INT, Signal::TERM, Signal::HUP] {
        let mut demo = Demo::on_a_free_port(&["--json"]);
        demo.reading_where("blend-1", |_| true);
        kill_process(Pid::from_child(&demo.child), signal).unwrap();
        let output = demo.output.as_mut().unwrap();
        output.read_to_end(&mut Vec::new()).unwrap();
        demo.assert_clean_end();
    }
}

#[test]
fn two_demos_run_side_by_side() {
    let mut demos = [(); 2].map(|()| {
        let mut demo = Demo::start(|command, _| command.arg("--json"));
        (demo.json_where(|_| true), demo)
    });
    assert_ne!(demos[0].0["listen"], demos[1].0["listen"]);
    for (_, demo) in &mut demos {
        demo.reading_where("blend-1", |reading| reading["quality"] == "good");
    }
}

#[test]
fn taken_port_that_was_asked_for_is_an_error() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    let output = coriolisd().args(["demo", "--listen", &address]).output();
    assert!(complaint_of(output.unwrap()).contains(&format!("cannot listen on {address}")));
}

#[test]
fn clients_reach_it_when_the_temporary_folder_is_too_deep_for_a_socket() {
    let mut demo = Demo::start(|command, folder| {
        let deep = folder.join("d".repeat(120));
        fs::create_dir(&deep).unwrap();
        command
            .args(["--json", "--listen", "127.0.0.1:0"])
            .env("TMPDIR", deep)
    });
    let greeting = demo.json_where(|_| true);
    let socket = greeting["socket"].as_str().unwrap();
    let output = coriolisd()
        .args(["batch", "list", "--socket", socket])
        .output();
    // So that it removes its folder, which is outside this test's.
    demo.output = None;
    demo.child.wait().unwrap();
    assert!(result_of(output.unwrap()).contains("Spirit run 1"));
}
