//! Batches that go wrong, and ones that only seem to.

use super::{
    fermentation::{ALE, Brew, batch, day},
    *,
};
use crate::api::Phase;

const TARGET: f64 = 1.009;
const STUCK: Brew = Brew {
    final_percent: 2.2,
    lag_days: 0.1,
    ..ALE
};

fn pitched(target: Option<f64>) -> Rig {
    let mut rig = Rig::new(fermenter(), 300.0);
    rig.start_batch(Some(12.0), target);
    rig
}

fn days_raised(rig: &Rig, name: &str) -> Vec<f64> {
    rig.raised(name)
        .iter()
        .map(|seconds| seconds / DAY)
        .collect()
}

#[test]
fn late_yeast_raises_no_start_until_it_starts() {
    let mut rig = pitched(Some(TARGET));
    Brew {
        lag_days: 3.0,
        ..ALE
    }
    .play(&mut rig, 12.0);
    assert_eq!(rig.raised("no-start"), [36.0 * HOUR + 300.0]);
    assert!(!rig.alarm("no-start").active);
    assert_eq!(rig.changes.len(), 2);
}

#[test]
fn hydrometer_that_reads_high_does_not_hide_a_failure_to_start() {
    let mut rig = Rig::new(fermenter(), 300.0);
    rig.start_batch(Some(12.8), None);
    Brew {
        lag_days: 30.0,
        ..ALE
    }
    .play(&mut rig, 2.0);
    assert!(rig.alarm("no-start").active);
}

#[test]
fn batch_begun_after_the_yeast_is_not_a_failure_to_start() {
    let mut rig = pitched(Some(TARGET));
    Brew {
        lag_days: -20.0,
        ..ALE
    }
    .play(&mut rig, 3.0);
    assert_eq!(batch(&rig).phase, Some(Phase::Done));
    assert_eq!(rig.changes, []);
}

#[test]
fn stuck_batch_raises_the_stall_once_and_is_neither_done_nor_forecast() {
    let mut rig = pitched(Some(TARGET));
    while day(&rig) < 12.0 {
        let next = day(&rig) + 0.05;
        STUCK.play(&mut rig, next);
        assert_eq!(batch(&rig).forecast, None, "day {next}");
    }
    // It comes within a point of its end after 4.5 days.
    assert!(
        matches!(days_raised(&rig, "stalled")[..], [5.0..6.0]),
        "{:?}",
        rig.changes
    );
    assert_eq!(batch(&rig).phase, Some(Phase::Finishing));
    assert!(
        rig.alarm("stalled")
            .message
            .as_ref()
            .unwrap()
            .contains("above the target of 1.0090 SG")
    );

    // Fresh yeast takes it on from there.
    Brew {
        lag_days: 9.38,
        ..ALE
    }
    .play(&mut rig, 18.0);
    assert!(!rig.alarm("stalled").active);
    assert_eq!(
        (rig.changes.len(), batch(&rig).phase),
        (2, Some(Phase::Done)),
        "{:?}",
        rig.changes
    );
}

#[test]
fn crawl_at_the_edge_of_a_stall_does_not_chatter() {
    let (mut rig, mut noise) = (pitched(Some(TARGET)), Noise::new(1));
    while day(&rig) < 16.0 {
        let crawl = 0.95 * (day(&rig) - 5.0).max(0.0);
        rig.feed(STUCK.sample(&rig, day(&rig), 20.0, noise.normal(0.1) - crawl));
    }
    assert_eq!(rig.raised("stalled").len(), 1);
}

#[test]
fn chilling_a_batch_short_of_its_target_is_no_stall_but_a_cool_cellar_is() {
    for (coldest, is_stall) in [(0.0, false), (14.0, true)] {
        let mut rig = pitched(Some(TARGET));
        ALE.play(&mut rig, 3.5);
        while day(&rig) < 12.0 {
            let celsius = (20.0 - 10.0 * (day(&rig) - 3.5)).max(coldest);
            rig.feed(ALE.sample(&rig, 3.5, celsius, 0.0));
        }
        assert_eq!(rig.alarm("stalled").active, is_stall);
        assert_eq!(rig.changes.len(), usize::from(is_stall));
    }
}

#[test]
fn corridor_passes_a_like_batch_and_catches_a_slow_and_a_fast_one() {
    let reference = ALE.play(&mut pitched(None), 7.0);
    for (pace, words) in [(1.65, None), (1.1, Some("behind")), (2.4, Some("ahead of"))] {
        let mut rig = Rig::new(fermenter(), 300.0);
        (rig.monitor).start_batch(rig.now, rig.batch(Some(12.0), None), &reference);
        Brew { pace, ..ALE }.play(&mut rig, 12.0);
        rig.changes
            .retain(|(_, change)| &*change.memory.name == "corridor");
        assert_eq!(rig.changes.len(), if words.is_some() { 2 } else { 0 });
        assert!(words.is_none_or(|words| rig.changes[0].1.message.contains(words)));
    }
}

#[test]
fn corridor_is_not_judged_where_the_reference_has_a_long_gap() {
    let mut reference = ALE.play(&mut pitched(None), 7.0);
    reference.retain(|point| !(0.5 * DAY..6.0 * DAY).contains(&point.batch_age_seconds.unwrap()));
    let mut rig = Rig::new(fermenter(), 300.0);
    (rig.monitor).start_batch(rig.now, rig.batch(Some(12.0), None), &reference);
    ALE.play(&mut rig, 8.0);
    assert_eq!(rig.changes, []);
}

#[test]
fn outage_neither_raises_nor_clears_a_stall() {
    let mut rig = pitched(Some(TARGET));
    ALE.play(&mut rig, 2.0);
    rig.wait(1.5 * DAY);
    ALE.play(&mut rig, 9.0);
    assert_eq!(rig.changes, []);

    let mut rig = pitched(Some(TARGET));
    STUCK.play(&mut rig, 8.0);
    assert_eq!(rig.wait(2.0 * DAY).batch.as_ref().unwrap().phase, None);
    STUCK.play(&mut rig, 11.0);
    assert_eq!(rig.changes.len(), 1);
    rig.apply(
        rig.monitor
            .plan_batch_end(
                rig.now,
                None,
                &crate::monitor::Past::none(jiff::tz::TimeZone::UTC),
            )
            .unwrap(),
    );
    assert!(!rig.alarm("stalled").active);
}

#[test]
fn batch_left_for_a_year_stays_done() {
    let mut rig = Rig::new(fermenter(), HOUR);
    rig.start_batch(Some(12.0), Some(TARGET));
    ALE.play(&mut rig, 365.0);
    assert_eq!(batch(&rig).phase, Some(Phase::Done));
    assert_eq!(rig.changes, []);
}
