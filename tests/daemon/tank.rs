//! A fermenter that follows its tank, with the densities of Balling's balance worked out by hand.

use std::{thread, time::Duration};

use serde_json::{Value, json};

use crate::{common::*, *};

const AIR: f32 = 1.2;
const WATER: f32 = 998.2;
/// Wort of 12 °P, and its beer of 5.02 % vol.
const WORT: f32 = 1046.5;
const BEER: f32 = 1008.05;

/// A poll is at least 10 minutes of the batch's clock.
struct Tank {
    meter: Meter,
    daemon: Daemon,
}

impl Tank {
    fn rinsed(more: &str) -> Self {
        let meter = Meter::start(WATER, 20.0);
        let plant = meter.configuration("fv") + FERMENTER + "time_scale = 30000\n" + more;
        let daemon = Daemon::start(&format!("history.period = '100ms'\n{plant}"));
        let tank = Self { meter, daemon };
        tank.holds(WATER, 20.0, "water");
        tank
    }

    fn holds(&self, density: f32, celsius: f32, contents: &str) -> Value {
        let mut state = self.meter.state();
        (state.density, state.celsius) = (density, celsius);
        drop(state);
        self.daemon.until("fv", |reading| {
            let is_seen =
                density == AIR || is_near(&reading["density_kg_m3"], density.into(), 0.01);
            is_seen && reading["contents"] == contents
        })
    }

    fn polls(&self, count: usize) {
        let due = self.meter.state().requests.len() + count;
        for _ in 0..60_000 {
            if self.meter.state().requests.len() >= due {
                return;
            }
            thread::sleep(Duration::from_millis(1));
        }
        panic!("the daemon has stopped polling");
    }

    /// In step with the polls, so that a busy machine only slows the yeast.
    fn ferments_to(&self, density: f32) {
        while self.meter.state().density > density {
            let next = (self.meter.state().density - 0.2).max(density);
            self.meter.state().density = next;
            self.polls(1);
        }
        self.polls(15);
    }

    fn fills(&self, density: f32) {
        self.holds(density, 20.0, "product");
        self.polls(15);
    }

    fn batch(&self, arguments: &[&str]) -> String {
        result_of(self.daemon.client(&[&["batch"], arguments].concat()))
    }

    /// Oldest first.
    fn batches(&self) -> Vec<Value> {
        let list = self.daemon.ask(json!({"command": "batch-list"}));
        list["batches"]
            .as_array()
            .unwrap()
            .iter()
            .rev()
            .cloned()
            .collect()
    }

    fn points(&self, batch: i64) -> Vec<Value> {
        let export = self
            .daemon
            .ask(json!({"command": "batch-export", "batch": batch}));
        export["history"].as_array().unwrap().clone()
    }

    fn assert_good(&self, percent: f64) {
        let reading = self.daemon.until_quality("fv", "good");
        assert!(
            is_near(&reading["volume_percent"], percent, 0.1),
            "{reading}"
        );
    }

    fn crashed(self) -> Self {
        let daemon = self.daemon.crash_and_restart();
        Self { daemon, ..self }
    }
}

#[test]
fn with_no_command_a_brew_its_cleaning_and_the_next_brew_are_told_apart() {
    let tank = Tank::rinsed("");
    tank.fills(WORT);
    tank.ferments_to(BEER);
    tank.assert_good(5.02);
    let tank = tank.crashed();
    tank.assert_good(5.02);
    tank.holds(AIR, 20.0, "empty");
    for (density, celsius, contents) in [(WATER, 20.0, "water"), (1004.4, 60.0, "cleaning")] {
        assert!(tank.holds(density, celsius, contents)["volume_percent"].is_null());
    }
    tank.holds(WATER, 20.0, "water");
    // 15.5 °P.
    tank.fills(1061.3);
    let batches = wait_for(|| tank.batches(), |batches| batches.len() == 2);
    assert!(
        is_near(&batches[0]["final_volume_percent"], 5.02, 0.1),
        "{batches:?}"
    );
    assert!(
        is_near(&batches[1]["original_extract_plato"], 15.5, 0.05),
        "{batches:?}"
    );
    assert!(
        tank.points(1)
            .iter()
            .all(|point| point["contents"] != "water")
    );
    assert!(
        tank.batch(&["start", "fv", "--name", "Stout"])
            .contains("adopted")
    );
    assert_eq!(tank.batches()[1]["started"], batches[1]["started"]);
    let series = r#"coriolis_contents{meter="fv",contents="product"}"#;
    assert_eq!(tank.daemon.metric(series), Some(1.0));
}

#[test]
fn a_late_start_finds_its_fill_and_a_late_end_its_beer() {
    let tank = Tank::rinsed("batch.automatic = false");
    tank.fills(WORT);
    tank.ferments_to(1027.0);
    assert!(tank.batches().is_empty());
    let tank = tank.crashed();
    let answer = tank.batch(&["start", "fv"]);
    assert!(answer.contains("measured as 12.0"), "{answer}");
    assert!(
        tank.points(1)
            .iter()
            .any(|point| is_near(&point["volume_percent"], 0.0, 0.05))
    );
    tank.ferments_to(BEER);
    tank.assert_good(5.02);
    tank.holds(WATER, 20.0, "water");
    assert!(tank.batch(&["end", "fv"]).contains("5.0"));
    assert!(is_near(
        &tank.batches()[0]["final_volume_percent"],
        5.02,
        0.1
    ));

    let points = tank.points(1);
    let middle = points
        .iter()
        .find(|point| point["volume_percent"].as_f64() > Some(3.0));
    tank.batch(&[
        "split",
        "1",
        "--at",
        middle.unwrap()["time"].as_str().unwrap(),
        "--og",
        "12 P",
    ]);
    let halves = tank.batches();
    // Its result is a median of its last points, whose spacing depends on the machine.
    let before = points.iter().take_while(|point| Some(*point) != middle);
    let values: Vec<_> = before
        .filter_map(|point| point["volume_percent"].as_f64())
        .collect();
    let result = halves[0]["final_volume_percent"].as_f64().unwrap();
    assert!(
        (values[values.len() - 5] - 0.01..3.01).contains(&result),
        "{result} after {values:?}"
    );
    assert!(
        is_near(&halves[1]["final_volume_percent"], 5.02, 0.1),
        "{halves:?}"
    );
    tank.batch(&["discard", "2"]);
    assert!(tank.batches().len() == 1 && tank.batch(&["list", "--discarded"]).contains("fv"));
    tank.batch(&[
        "correct",
        "1",
        "--end",
        halves[1]["ended"].as_str().unwrap(),
    ]);
    assert!(is_near(
        &tank.batches()[0]["final_volume_percent"],
        5.02,
        0.1
    ));
    assert_eq!(tank.points(1).len(), points.len());
    assert!(
        complaint_of(tank.daemon.client(&["batch", "correct", "2", "--restore"]))
            .contains("overlap")
    );
}

#[test]
fn sugar_is_asked_about_and_counted_across_a_crash() {
    let tank = Tank::rinsed("");
    tank.fills(WORT);
    tank.ferments_to(BEER);
    // 25 g/kg of sugar.
    let reading = tank.holds(1017.55, 20.0, "product");
    assert!(
        is_raised(&reading, "unexplained-step") && reading["quality"] != "good",
        "{reading}"
    );
    let events = || result_of(tank.daemon.client(&["events"]));
    wait_for(events, |events| events.contains("what went in"));
    let tank = tank.crashed();
    tank.ferments_to(1005.15);
    assert!(
        complaint_of(
            tank.daemon
                .client(&["batch", "add", "fv", "--sugar", "25 kg"])
        )
        .contains("--size")
    );
    assert!(
        tank.batch(&["add", "fv", "--sugar", "25 g/kg"])
            .contains("which fits")
    );
    tank.assert_good(6.53);
    (tank.daemon).until("fv", |reading| !is_raised(reading, "unexplained-step"));
    assert!(
        tank.points(1)
            .iter()
            .all(|point| point["quality"] != "extrapolated")
    );
    tank.batch(&["note", "fv", "<b>Hydrometer</b>", "--gravity", "1.007 SG"]);
    assert_eq!(tank.batches()[0]["notes"][0]["specific_gravity"], 1.007);
    for path in ["/batch/1", "/meter/fv"] {
        let page = tank.daemon.get(path);
        assert!(
            page.contains("25 g/kg of sugar") && page.contains("points third"),
            "{page}"
        );
        assert!(
            page.contains("Hydrometer") && !page.contains("<b>Hydrometer"),
            "{page}"
        );
    }
}
