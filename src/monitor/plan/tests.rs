use jiff::tz::TimeZone;
use serde_json::{Value, json};

use super::*;
use crate::{
    api::{BatchKey, Quality},
    monitor::scenarios::*,
    units::Gravity,
};

fn brewing(plato: Option<f64>) -> Rig {
    let mut rig = Rig::new(fermenter(), 120.0);
    rig.start_batch(plato, None);
    rig
}

fn feed_beer(rig: &mut Rig, percent: f64) {
    let density = beer_density(&rig.monitor.settings().model, 12.0, percent, 20.0);
    rig.repeat(30, &sample(density, 20.0));
}

fn calibration(rig: &Rig, mut fields: Value) -> anyhow::Result<Plan> {
    fields["meter"] = "meter".into();
    let request = serde_json::from_value(fields).unwrap();
    rig.monitor
        .plan_calibration(rig.now, &request, None, "test")
}

fn extract(plato: f64) -> BatchTerms {
    BatchTerms {
        original_extract: Some(Gravity::Plato(plato)),
        ..BatchTerms::default()
    }
}

fn past() -> Past {
    Past::none(TimeZone::UTC)
}

fn refusal(plan: anyhow::Result<Plan>) -> String {
    plan.err().unwrap().to_string()
}

#[test]
fn plan_changes_nothing_until_it_is_applied() {
    let mut rig = Rig::new(fermenter(), 1.0);
    feed_beer(&mut rig, 2.0);
    let plan = rig
        .monitor
        .plan_batch_start(rig.now, extract(12.0), None, &past())
        .unwrap();
    assert_eq!(rig.reading().quality, Quality::NoBatch);
    rig.apply(plan);
    assert!((rig.reading().mass_percent.unwrap() - 2.0).abs() < 1e-3);
    assert!(
        refusal(
            rig.monitor
                .plan_batch_start(rig.now, extract(12.0), None, &past())
        )
        .contains("end it first")
    );
    rig.apply(rig.monitor.plan_batch_end(rig.now, None, &past()).unwrap());
    assert!(
        refusal(rig.monitor.plan_batch_end(rig.now, None, &past())).contains("no batch running")
    );
}

#[test]
fn target_must_be_below_the_original_gravity() {
    let rig = Rig::new(fermenter(), 1.0);
    let terms = BatchTerms {
        target_gravity: Some(Gravity::Plato(13.0)),
        ..extract(12.0)
    };
    assert!(
        refusal(rig.monitor.plan_batch_start(rig.now, terms, None, &past()))
            .contains("must be below")
    );
}

#[test]
fn measured_extract_is_offered_to_the_record_until_it_is_applied() {
    let mut rig = brewing(None);
    assert!(rig.monitor.own_plan(rig.now, || TimeZone::UTC).is_none());
    feed_beer(&mut rig, 0.0);
    let plan = rig.monitor.own_plan(rig.now, || TimeZone::UTC).unwrap();
    assert!(plan.message.contains("measured as 12.00 °P"));
    assert!(matches!(
        plan.changes[..],
        [Change::UpdateBatch(_), Change::Recompute { .. }]
    ));
    rig.apply(plan);
    assert!(rig.monitor.own_plan(rig.now, || TimeZone::UTC).is_none());
}

#[test]
fn new_offset_moves_a_measured_extract_and_its_undo_moves_it_back() {
    let mut rig = brewing(None);
    feed_beer(&mut rig, 0.0);
    let extract = |rig: &Rig| rig.reading().original_extract_plato.unwrap();
    rig.apply(calibration(&rig, json!({"gravity": "12.5 P"})).unwrap());
    assert!((extract(&rig) - 12.5).abs() < 0.01);
    assert!(rig.reading().mass_percent.unwrap() < 0.01);
    rig.apply(rig.monitor.plan_calibration_undo(None).unwrap());
    assert!((extract(&rig) - 12.0).abs() < 0.01);
    assert!(refusal(rig.monitor.plan_calibration_undo(None)).contains("no calibration to undo"));
}

#[test]
fn new_original_extract_undoes_the_laboratorys_yield() {
    let mut rig = brewing(Some(12.0));
    feed_beer(&mut rig, 4.0);
    rig.apply(calibration(&rig, json!({"concentration": "5.3 %vol"})).unwrap());
    let stored = rig.monitor.batch().unwrap().clone();
    let plan = rig
        .monitor
        .plan_batch_correction(rig.now, &stored, extract(12.4), Times::default(), &past())
        .unwrap();
    assert!(plan.message.contains("give that result again"));
    rig.apply(plan);
    assert_eq!(rig.monitor.calibrations(), []);
}

#[test]
fn implausible_offset_takes_force() {
    let mut rig = Rig::new(blend_line(vec![]), 1.0);
    rig.repeat(30, &spirit(40.0));
    assert!(refusal(calibration(&rig, json!({"water": true}))).contains("--force"));
    assert!(calibration(&rig, json!({"water": true, "force": true})).is_ok());
}

#[test]
fn batch_is_found_by_id_name_or_meter_but_never_by_a_guess() {
    let batch = |id, name: &str| Batch {
        id,
        ..Batch::new("fv".into(), name.into(), jiff::Timestamp::UNIX_EPOCH)
    };
    let batches = [batch(3, "ale"), batch(2, "1"), batch(1, "ale")];
    let find = |text: &str| {
        find_batch(&batches, &BatchKey::Text(text.into()))
            .map(|batch| batch.id)
            .ok()
    };
    assert_eq!(
        ["#1", "fv", "2", "ale", "1", "stout"].map(find),
        [Some(1), Some(3), Some(2), None, None, None]
    );
}

#[test]
fn offset_during_a_lines_batch_says_that_it_does_not_reach_back() {
    let mut settings = flow_line(vec![]);
    settings.products = vec![std::sync::Arc::new(crate::monitor::Product {
        name: "vodka".into(),
        code: None,
        model: settings.model.clone(),
        alarms: Vec::new(),
        target_gravity: None,
    })];
    let mut rig = Rig::new(settings, 1.0);
    let mut batch = rig.batch(None, None);
    batch.product = Some("vodka".into());
    rig.monitor.start_batch(rig.now, batch, &[]);
    rig.repeat(30, &spirit(39.5));
    for (scope, words) in [("meter", "from now on"), ("product", "still lacks")] {
        let plan = calibration(&rig, json!({"concentration": "40 %wt", "for": scope})).unwrap();
        assert!(plan.message.contains(words), "{}", plan.message);
        rig.apply(plan);
    }
}
