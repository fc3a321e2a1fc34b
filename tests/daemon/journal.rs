//! The log as systemd's journal gets it.

use std::{
    fs::{self, File},
    os::unix::fs::MetadataExt,
};

use crate::common::{coriolisd, wait_for};

/// The log of a daemon on `plant`, once it holds `last`. Its serial port does not exist.
fn log(plant: &str, is_journal: bool, last: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let [config, log, port] = ["plant.toml", "log", "port"].map(|name| folder.path().join(name));
    let site = format!(
        "state_dir = 'state'\nsocket.path = 'socket'\nhttp.listen = '127.0.0.1:0'\n\
         [[bus]]\nname = 'cellar'\nserial = {port:?}\n"
    );
    fs::write(&config, site + plant).unwrap();
    let file = File::create(&log).unwrap();
    let place = file.metadata().unwrap();
    let stream = format!("{}:{}", place.dev(), place.ino() + u64::from(!is_journal));
    let mut command = coriolisd();
    command.args(["run", "--config"]).arg(config);
    let mut child = command
        .env("JOURNAL_STREAM", stream)
        .stderr(file)
        .spawn()
        .unwrap();
    let text = wait_for(
        || fs::read_to_string(&log).unwrap(),
        |text| text.contains(last) && text.ends_with('\n'),
    );
    child.kill().unwrap();
    child.wait().unwrap();
    text
}

const METER: &str = "[[meter]]\nname = 'tank'\nbus = 'cellar'\nunit_id = 1\nprofile = 'promass'\n";

#[test]
fn each_line_has_its_priority_but_only_in_the_journal() {
    let text = log(METER, true, "no such port");
    for line in text.lines() {
        let starts = ["<3>ERROR", "<4> WARN", "<6> INFO"];
        assert!(starts.iter().any(|start| line.starts_with(start)), "{text}");
    }
    let text = log(METER, false, "no such port");
    assert!(text.lines().all(|line| !line.starts_with('<')), "{text}");
}

#[test]
fn refused_configuration_is_an_error_in_the_journal() {
    let text = log("wrong = 1\n", true, "unknown key");
    assert!(text.lines().all(|line| line.starts_with("<3>")), "{text}");
}
