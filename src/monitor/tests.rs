use super::{scenarios::*, *};
use crate::{
    api::*,
    modbus::registers::{Cause, Outcome, Sample},
    units::{Concentration, Gravity},
};

fn line() -> Rig {
    Rig::new(blend_line(vec![]), 1.0)
}

fn beer(rig: &Rig, percent: f64, celsius: f64) -> Sample {
    sample(
        beer_density(&rig.monitor.settings().model, 12.0, percent, celsius),
        celsius,
    )
}

fn width(reading: &Reading) -> f64 {
    reading.mass_percent_high.unwrap() - reading.mass_percent_low.unwrap()
}

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!(
        (value - expected).abs() <= tolerance,
        "{value} is not {expected}"
    );
}

#[test]
fn reading_outlasts_lost_replies_until_it_is_stale() {
    let mut rig = line();
    assert_eq!(rig.reading().quality, Quality::Stale);
    let time = rig.repeat(4, &spirit(40.0)).time;
    let lost = Outcome::Unreachable {
        cause: Cause::Timeout,
        reason: "timed out".to_owned(),
    };
    assert!((0..4).all(|_| rig.poll(&lost).quality == Quality::Good));
    let reading = rig.poll(&lost);
    assert_eq!((reading.quality, reading.time), (Quality::Stale, time));
    assert_eq!((reading.mass_percent, reading.density_kg_m3), (None, None));
    assert_eq!(
        reading.reason.as_deref(),
        Some("no answer from the meter for more than 4 s: timed out")
    );
    assert_eq!(rig.feed(spirit(40.0)).quality, Quality::Good);
}

#[test]
fn fermenter_with_no_batch_gives_gravity_but_no_ethanol() {
    let mut settings = fermenter();
    settings
        .alarms
        .push(AlarmSettings::new("no-data", Rule::NoData));
    let mut rig = Rig::new(settings, 1.0);
    rig.monitor.restore(rig.now, Memory::default());
    let reading = rig.repeat(4, &beer(&rig, 0.0, 12.0));
    assert_eq!(
        (reading.quality, reading.volume_percent),
        (Quality::NoBatch, None)
    );
    assert_near(reading.specific_gravity.unwrap(), 1.0484, 2e-4);
    assert!(reading.density_kg_m3.is_some() && reading.temperature_c.is_some());
    // An empty tank is no fault between batches, but it is during one.
    rig.feed(sample(1.2, 20.0));
    assert!(!rig.alarm("no-data").active);
    rig.start_batch(Some(12.0), None);
    assert!(rig.alarm("no-data").active);
}

#[test]
fn correcting_the_extract_corrects_the_reading_and_the_history() {
    let mut rig = Rig::new(fermenter(), 1.0);
    rig.start_batch(Some(14.0), None);
    let mut point = HistoryPoint::of(&rig.repeat(4, &beer(&rig, 3.0, 18.0)).clone(), rig.now.wall);
    assert!(point.mass_percent.unwrap() > 3.5);
    let terms = BatchTerms {
        original_extract: Some(Gravity::Plato(12.0)),
        ..BatchTerms::default()
    };
    let plan = rig
        .monitor
        .plan_batch_correction(
            rig.now,
            &rig.batch(Some(14.0), None),
            terms,
            Times::default(),
            &Past::none(jiff::tz::TimeZone::UTC),
        )
        .unwrap();
    let Change::Recompute {
        point: recompute, ..
    } = &plan.changes[1]
    else {
        panic!("the history is not worked out again");
    };
    recompute(&mut point);
    rig.apply(plan);
    assert_near(point.mass_percent.unwrap(), 3.0, 1e-6);
    assert_eq!(rig.reading().mass_percent, point.mass_percent);
}

#[test]
fn totals_count_each_direction_and_nothing_below_the_cutoff() {
    let mut rig = Rig::new(flow_line(vec![]), 1.0);
    for (samples, kg_s) in [(1, 0.0), (100, 2.0), (50, 0.005), (10, -1.0), (1, 0.0)] {
        rig.repeat(samples, &flowing(kg_s, spirit(40.0)));
    }
    let totals = rig.reading().totals.unwrap();
    assert_eq!((totals.mass_kg, totals.reverse_mass_kg), (200.0, 10.0));
    assert_near(totals.component_kg, 80.0, 0.06);
    assert_near(totals.component_litres, 80.0 / 0.78924, 0.08);
    assert_eq!(
        (totals.unmeasured_seconds, totals.unmeasured_mass_kg),
        (0.0, 0.0)
    );
}

#[test]
fn totals_never_guess_through_gas_silence_or_a_restart() {
    let (mut rig, clear) = (Rig::new(flow_line(vec![]), 1.0), flowing(1.0, spirit(40.0)));
    rig.repeat(11, &clear);
    rig.repeat(2, &flowing(1.0, sample(920.0, 20.0)));
    rig.repeat(10, &clear);
    rig.wait(99.0);
    let totals = rig.repeat(2, &clear).totals.unwrap();
    // Two samples of gas. The three that it took to settle were liquid.
    assert_eq!(
        (
            totals.mass_kg,
            totals.unmeasured_mass_kg,
            totals.unmeasured_seconds
        ),
        (23.0, 2.0, 102.0)
    );
    assert_near(totals.component_kg, 0.4 * 21.0, 0.01);

    let mut restarted = Rig::new(flow_line(vec![]), 1.0);
    restarted.now.wall = rig.now.wall_after(HOUR);
    let memory = Memory {
        totals: Some(totals),
        ..Memory::default()
    };
    restarted.monitor.restore(restarted.now, memory);
    let after = restarted.repeat(4, &clear).totals.unwrap();
    assert_eq!(
        (after.mass_kg, after.unmeasured_seconds),
        (26.0, 102.0 + HOUR + 1.0)
    );
}

#[test]
fn water_calibration_removes_the_offset_and_narrows_the_band() {
    let mut settings = blend_line(vec![]);
    settings.accuracy.density = "10 kg/m3".parse().unwrap();
    let mut rig = Rig::new(settings, 1.0);
    let product = sample(spirit_density(40.0) - 6.0, 20.0);
    let before = rig.repeat(5, &product).clone();
    rig.repeat(20, &sample(998.204 - 6.0, 20.0));
    assert_eq!(
        rig.calibrate(Reference::Water).unwrap().implausibility(),
        None
    );
    let after = rig.repeat(20, &product);
    assert_near(after.calibration_offset_kg_m3.unwrap(), 6.0, 0.01);
    assert_near(after.mass_percent.unwrap(), 40.0, 0.04);
    assert!(width(after) < width(&before) / 5.0);
    rig.apply(rig.monitor.plan_calibration_undo(None).unwrap());
    assert_eq!(rig.reading().mass_percent, before.mass_percent);
}

#[test]
fn calibration_doubts_the_wrong_liquid_and_refuses_a_disturbed_one() {
    let mut rig = line();
    assert!(
        rig.calibrate(Reference::Water)
            .unwrap_err()
            .contains("has not answered")
    );
    rig.repeat(20, &spirit(40.0));
    let doubt = rig.calibrate(Reference::Water).unwrap().implausibility();
    assert!(doubt.unwrap().contains("check what is in the pipe"));
    rig.feed(sample(920.0, 20.0));
    assert!(
        rig.calibrate(Reference::Water)
            .unwrap_err()
            .contains("no undisturbed density")
    );
}

#[test]
fn laboratory_result_applies_to_the_time_of_its_sample_whatever_offset_was_in_force() {
    let mut rig = line();
    let off_by_two = |percent| sample(spirit_density(percent) + 2.0, 20.0);
    rig.repeat(20, &off_by_two(40.0));
    rig.calibrate(Reference::Density("940 kg/m3".parse().unwrap()))
        .unwrap();
    let drawn = HistoryPoint::of(rig.reading(), rig.now.wall);
    rig.repeat(20, &off_by_two(30.0));
    let result = Reference::Concentration(Concentration::MassPercent(40.0));
    rig.calibrate_against(MeterValue::in_history(&drawn).unwrap(), result)
        .unwrap();
    assert_near(rig.reading().mass_percent.unwrap(), 30.0, 0.05);
}

#[test]
fn fermenters_ethanol_result_corrects_that_batchs_yield_and_not_its_gravity() {
    let mut rig = Rig::new(fermenter(), 1.0);
    let result = Reference::Concentration(Concentration::VolumePercent(5.3));
    rig.repeat(20, &beer(&rig, 4.0, 18.0));
    assert!(
        rig.calibrate(result)
            .unwrap_err()
            .contains("corrects a batch")
    );
    rig.start_batch(Some(12.0), None);
    let before = rig.reading().clone();
    assert_eq!(rig.calibrate(result).unwrap().implausibility(), None);
    assert_near(rig.reading().volume_percent.unwrap(), 5.3, 0.005);
    assert_near(
        rig.reading().specific_gravity.unwrap(),
        before.specific_gravity.unwrap(),
        5e-5,
    );
    let next = Batch {
        id: 2,
        ..rig.batch(Some(12.0), None)
    };
    rig.monitor.start_batch(rig.now, next, &[]);
    assert_eq!(rig.reading().volume_percent, before.volume_percent);
}

#[test]
fn finished_beer_is_not_taken_for_water() {
    let mut rig = Rig::new(fermenter(), 1.0);
    rig.start_batch(Some(12.0), None);
    rig.repeat(20, &beer(&rig, 4.0, 20.0));
    assert!(
        rig.calibrate(Reference::Water)
            .unwrap_err()
            .contains("a batch is running")
    );
}

#[test]
fn a_us_gravity_finds_no_offset_in_a_meter_that_is_right() {
    let mut rig = Rig::new(blend_line(vec![]), 1.0);
    // OIML R 22: 50 % by mass has 913.77 kg/m³ at 20 °C, and 917.28 at 60 °F.
    let sample = crate::modbus::registers::Sample::new(
        "913.77 kg/m3".parse().unwrap(),
        "20 degC".parse().unwrap(),
    );
    rig.repeat(20, &sample);
    rig.calibrate(Reference::Gravity("0.91818 SG 60/60".parse().unwrap()))
        .unwrap();
    assert_near(rig.reading().density_kg_m3.unwrap(), 913.77, 0.05);
}

#[test]
fn hydrometer_reading_calibrates_a_cold_fermenter() {
    let mut rig = Rig::new(fermenter(), 1.0);
    rig.start_batch(Some(12.0), None);
    rig.repeat(20, &beer(&rig, 3.0, 8.0));
    rig.calibrate(Reference::Gravity(Gravity::Specific(1.015)))
        .unwrap();
    assert_near(rig.reading().specific_gravity.unwrap(), 1.015, 1e-6);
}

#[test]
fn any_finite_samples_give_finite_readings_with_a_reason_for_every_doubt() {
    let mut noise = Noise::new(1);
    for (mut settings, is_gated) in [
        (blend_line(vec![]), true),
        (fermenter(), true),
        (fermenter(), false),
    ] {
        let horizon = std::time::Duration::from_secs(1);
        settings
            .alarms
            .push(AlarmSettings::drift("drift", SPEC, horizon));
        (settings.time_scale, settings.gate.enabled) = (1e4, is_gated);
        let is_fermenter = settings.model.is_fermentation();
        let mut rig = Rig::new(settings, 1.0);
        if is_fermenter {
            rig.start_batch(Some(20.0), Some(1.0));
        }
        let mut density = 1000.0;
        for _ in 0..5000 {
            density = match noise.between(0.0, 1.0) {
                ..0.01 => 10f64.powf(noise.between(-3.0, 30.0)),
                ..0.05 => noise.between(900.0, 1100.0),
                _ => density - noise.between(0.0, 0.1),
            };
            rig.interval = [0.0, 1e-6, 0.1, 1.0, 500.0][noise.between(0.0, 4.01) as usize];
            let reading = rig.feed(sample(density, noise.between(-10.0, 50.0)));
            assert_eq!(reading.reason.is_none(), reading.quality == Quality::Good);
            let shown = format!("{reading:?}");
            assert!(!shown.contains("NaN") && !shown.contains("inf"), "{shown}");
        }
    }
}
