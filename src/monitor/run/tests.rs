//! Runs through the monitor, against a truth that is integrated apart from it.

use std::time::Duration;

use jiff::Timestamp;

use crate::{
    api::{CutTally, FlowUpdate, Memory, Quality, Run, RunTotals, Slice, Tally},
    liquid::{Model, ModelOptions, mixture::Mixture, oiml::Oiml},
    modbus::registers::{MassTotal, Sample},
    monitor::{AlarmSettings, Limits, MonitorSettings, Rule, scenarios::*},
    units::{Concentration, MassFlow, Pressure},
};

fn line() -> Rig {
    let model = Model::new(&ModelOptions::default()).unwrap();
    let mut settings = MonitorSettings::new(model, Duration::ZERO);
    settings.flow_cutoff = Some(MassFlow::from_kg_s(0.0));
    Rig::new(settings, 1.0)
}

fn flowing(kg_m3: f64, celsius: f64, kg_s: f64) -> Sample {
    Sample {
        mass_flow: Some(MassFlow::from_kg_s(kg_s)),
        ..sample(kg_m3, celsius)
    }
}

fn flow(rig: &mut Rig) -> FlowUpdate {
    rig.monitor.take_flow().unwrap()
}

/// What the record would sum from these slices.
fn sum(update: &FlowUpdate, slices: &[Slice], cuts: &[Timestamp]) -> Run {
    let cut = |started: &Timestamp| CutTally {
        id: 0,
        name: "cut".into(),
        started: *started,
        tally: Tally::default(),
    };
    let mut run = Run {
        terms: (update.grading.as_ref().unwrap())
            .prepare(&Default::default())
            .0,
        cuts: cuts.iter().map(cut).collect(),
        ..Run::default()
    };
    for slice in slices {
        run.add(slice, Timestamp::MIN, Timestamp::MAX);
    }
    run
}

fn total(rig: &mut Rig) -> Run {
    let update = flow(rig);
    sum(&update, &update.slices, &[])
}

#[track_caller]
fn assert_within(value: f64, truth: f64, share: f64) {
    assert!(
        (value / truth - 1.0).abs() <= share,
        "{value} is not {truth}"
    );
}

#[test]
fn worked_example_of_27_cfr_30_64_is_reproduced() {
    // 81,000 lb weighed in air are 36,789.6 kg. The regulation's 190 proof has a gravity of 0.8158.
    let model = Model::new(&ModelOptions::default()).unwrap();
    let share = model.mass_fraction(Concentration::Proof(190.0), None);
    let of_proof = Oiml.density(share.unwrap().ratio(), 15.556);
    for (kg_m3, tolerance) in [(of_proof, 1e-4), (0.8158 * 999.016, 1e-3)] {
        let mut rig = line();
        for (polls, kg_s) in [(10, 0.0), (100, 367.896), (2, 0.0)] {
            rig.repeat(polls, &flowing(kg_m3, 15.556, kg_s));
        }
        let totals = total(&mut rig).totals();
        assert_within(totals.mass_kg, 36_789.6, 1e-6);
        assert_within(totals.proof.unwrap(), 190.0, tolerance);
        for gallons in [
            totals.proof_gallons,
            rig.reading().totals.unwrap().proof_gallons,
        ] {
            assert_within(gallons.unwrap(), 22_651.0, tolerance);
        }
    }
}

/// The totals of 2 kg/s through a valve that opens `fills` times for `seconds`, polled each second.
fn filled(fills: u32, seconds: f64, phase: f64) -> RunTotals {
    let (mut rig, kg_m3, cycle) = (line(), Oiml.density(0.4, 20.0), 15.618);
    rig.repeat(10, &flowing(kg_m3, 20.0, 0.0));
    for poll in 0..(cycle * f64::from(fills)) as u32 {
        let is_open = (f64::from(poll) + phase) % cycle < seconds;
        rig.feed(flowing(kg_m3, 20.0, if is_open { 2.0 } else { 0.0 }));
    }
    total(&mut rig).totals()
}

#[test]
fn band_holds_a_flow_that_starts_and_stops_between_polls() {
    let holds = |totals: RunTotals, kg| (totals.mass_kg_low..totals.mass_kg_high).contains(&kg);
    let twentieths = || (0..20).map(|index| (f64::from(index) + 0.5) / 20.0);
    let cases = twentieths().flat_map(|part| twentieths().map(move |phase| (10.0 + part, phase)));
    let held = cases.filter(|&(seconds, phase)| holds(filled(1, seconds, phase), 2.0 * seconds));
    assert!(held.count() >= 380);

    // Over a filler's many fills these errors average out.
    let totals = filled(400, 10.9, 0.3);
    assert!(holds(totals, 400.0 * 21.8));
    assert_within(totals.mass_kg_high, totals.mass_kg, 0.01);
}

#[test]
fn band_reaches_down_past_a_flow_that_froze() {
    let (mut rig, mut noise, kg_m3) = (line(), Noise::new(3), Oiml.density(0.4, 20.0));
    for second in 0..80 {
        let kg_s = if second < 38 {
            1.0 + noise.normal(0.01)
        } else {
            1.0
        };
        rig.feed(flowing(kg_m3 + noise.normal(0.02), 20.0, kg_s));
    }
    let totals = total(&mut rig).totals();
    assert!(
        totals.mass_kg > 55.0 && (35.0..38.5).contains(&totals.mass_kg_low),
        "{totals:?}"
    );
}

#[test]
fn transfer_within_an_outage_is_bounded_by_the_meters_earlier_flow() {
    let (mut rig, kg_m3) = (line(), Oiml.density(0.4, 20.0));
    rig.repeat(20, &flowing(kg_m3, 20.0, 2.0));
    rig.repeat(20, &flowing(kg_m3, 20.0, 0.0));
    flow(&mut rig);
    for _ in 0..30 {
        rig.wait(1.0);
    }
    rig.repeat(10, &flowing(kg_m3, 20.0, 0.0));
    let totals = total(&mut rig).totals();
    assert!(
        totals.mass_kg == 0.0 && totals.mass_kg_high > 50.0,
        "{totals:?}"
    );
}

#[test]
fn batch_whose_product_has_left_the_configuration_says_so_at_once() {
    let mut rig = line();
    let batch = crate::api::Batch {
        product: Some("vodka".into()),
        ..rig.batch(None, None)
    };
    rig.monitor.start_batch(rig.now, batch, &[]);
    rig.feed(flowing(Oiml.density(0.4, 20.0), 20.0, 0.0));
    assert!(rig.alarm("unknown-product").active);
}

#[test]
fn each_cut_of_a_pot_still_run_is_within_0_3_percent_and_in_its_band() {
    // Three hours: the strength falls from 76 to 8 %wt, and the flow sinks and surges.
    let share = |seconds: f64| 0.76 - 0.68 * (seconds / 10_800.0).powi(3);
    let kg_s = |seconds: f64| 0.03 - 1.2e-6 * seconds + 0.004 * (seconds / 45.0).sin();
    let (mut rig, mut noise) = (line(), Noise::new(7));
    let start = rig.now;
    for second in (1..=10_800).map(f64::from) {
        let celsius = 18.0 + second / 1500.0;
        let kg_m3 = Oiml.density(share(second), celsius) + noise.normal(0.03);
        rig.feed(flowing(
            kg_m3,
            celsius,
            kg_s(second) * (1.0 + noise.normal(0.01)),
        ));
    }
    let borders = [1.0, 420.3, 1_500.7, 8_000.5, 10_800.0];
    let times: Vec<_> = borders[..4]
        .iter()
        .map(|at| start.wall_after(*at))
        .collect();
    let update = flow(&mut rig);
    assert!(update.slices.len() < 2_500, "{}", update.slices.len());
    for (cut, span) in sum(&update, &update.slices, &times)
        .cut_totals()
        .iter()
        .zip(borders.windows(2))
    {
        let step = (span[1] - span[0]) / 10_000.0;
        let middles = || (0..10_000).map(|index| span[0] + (f64::from(index) + 0.5) * step);
        let mass: f64 = middles().map(|at| kg_s(at) * step).sum();
        let ethanol: f64 = middles().map(|at| kg_s(at) * share(at) * step).sum();
        let (it, litres) = (cut.totals, ethanol / 0.78924);
        assert_within(it.mass_kg, mass, 0.003);
        assert_within(it.component_litres.unwrap(), litres, 0.003);
        assert_within(
            it.volume_litres,
            1000.0 * mass / Oiml.density(ethanol / mass, 20.0),
            0.003,
        );
        assert!(
            (it.component_litres_low.unwrap()..it.component_litres_high.unwrap()).contains(&litres)
        );
    }
}

#[test]
fn band_does_not_narrow_as_a_run_goes_on() {
    let relative_band = |polls| {
        let mut rig = line();
        rig.repeat(polls, &flowing(935.15, 20.0, 1.0));
        let (totals, reading) = (total(&mut rig).totals(), rig.reading());
        let of_strength = reading.mass_percent_high.unwrap() / reading.mass_percent.unwrap() - 1.0;
        let band = totals.component_kg_high / totals.component_kg - 1.0;
        assert_within(band, of_strength.hypot(0.002), 1e-6);
        band
    };
    assert_within(relative_band(3_000), relative_band(30), 1e-6);
}

#[test]
fn idle_meter_with_a_noisy_zero_makes_few_slices() {
    let (mut rig, mut noise) = (line(), Noise::new(3));
    for _ in 0..3_000 {
        rig.feed(flowing(935.15, 20.0, noise.normal(1e-4)));
    }
    assert!(flow(&mut rig).slices.len() < 30);
}

/// 2 kg/s of 40 %wt, on a meter whose totalizer was at `zero_kg` when the rig's clock began.
fn poll_with_totalizer(rig: &mut Rig, polls: usize, zero_kg: Option<f64>) {
    for _ in 0..polls {
        let total = |zero| MassTotal {
            kg: zero + 2.0 * (rig.now.seconds + 1.0),
            rollover_kg: None,
            resolution_kg: 0.001,
        };
        rig.feed(Sample {
            mass_total: zero_kg.map(total),
            ..flowing(935.15, 20.0, 2.0)
        });
    }
}

#[test]
fn gap_is_bridged_by_the_totalizer_or_else_widens_the_band() {
    for zero_kg in [Some(500.0), None] {
        let mut rig = line();
        poll_with_totalizer(&mut rig, 51, zero_kg);
        rig.wait(10.0);
        rig.wait(19.0);
        poll_with_totalizer(&mut rig, 21, zero_kg);
        let totals = total(&mut rig).totals();
        let counted_kg = if zero_kg.is_some() { 200.0 } else { 140.0 };
        assert_within(totals.mass_kg, counted_kg, 1e-6);
        assert_within(rig.reading().totals.unwrap().mass_kg, counted_kg, 1e-6);
        assert_within(totals.unmeasured_mass_kg + totals.gap_mass_kg, 60.0, 1e-6);
        assert_within(totals.hidden_component_kg, 60.0, 0.003);
        assert!(totals.mass_kg_high > 200.0 && totals.component_kg_high > 116.0);
    }
}

#[test]
fn restart_is_bridged_and_a_reset_leaves_the_band_open() {
    // The second totalizer is reset 10 s before the daemon is back.
    for (zero_kg, counted_kg) in [(500.0, 200.0), (-2.0 * 71.0, 160.0)] {
        let mut first = line();
        poll_with_totalizer(&mut first, 51, Some(500.0));
        let before = flow(&mut first);
        first.wait(29.0);
        let mut second = line();
        second.now = first.now;
        let memory = Memory {
            totals: Some(before.totals),
            flow: before.checkpoint,
            ..Memory::default()
        };
        second.monitor.restore(second.now, memory);
        poll_with_totalizer(&mut second, 21, Some(zero_kg));
        let slices = [before.slices.clone(), flow(&mut second).slices].concat();
        let totals = sum(&before, &slices, &[]).totals();
        assert_within(totals.mass_kg, counted_kg, 1e-6);
        assert!(totals.mass_kg_high > 200.0);
        assert_within(totals.mass_kg + totals.gap_mass_kg, 200.0, 1e-6);
        assert_within(second.reading().totals.unwrap().mass_kg, counted_kg, 1e-6);
    }
}

#[test]
fn frequent_history_points_do_not_put_off_saving_the_flow() {
    let mut rig = line();
    rig.start_batch(None, None);
    rig.monitor.show_run(rig.now, 1, Some(&Run::default()));
    let mut saves = 0;
    for _ in 0..20 {
        rig.feed(flowing(935.15, 20.0, 1.0));
        flow(&mut rig);
        if rig.monitor.has_flow_to_record(rig.now) {
            rig.monitor.note_flow_saved(rig.now);
            saves += 1;
        }
    }
    assert!((8..=10).contains(&saves), "{saves}");
}

#[test]
fn missing_pressure_raises_no_false_limit_alarm() {
    for was_known in [true, false] {
        let limits = Limits {
            low: Some(99.2),
            high: None,
            ..SPEC
        };
        let mut spec = AlarmSettings::new("spec", Rule::Limit(limits));
        spec.delay = Duration::from_secs(5);
        let mut settings = flow_line(vec![spec, no_data()]);
        settings.measures_pressure = true;
        let mut rig = Rig::new(settings, 1.0);
        // 99.3 %wt at 6 barg.
        let mut dry = sample(791.95, 20.0);
        dry.pressure = was_known.then_some(Pressure::from_kpa(701.3));
        rig.repeat(10, &dry);
        dry.pressure = None;
        let reading = rig.repeat(30, &dry);
        assert_eq!(reading.quality, Quality::Extrapolated);
        assert!(holds_truth(reading, 99.3) && reading.line_pressure_kpa.is_none());
        assert!(rig.raised("spec").is_empty());
        assert_eq!(rig.alarm("no-data").active, !was_known);
    }
}

#[test]
fn water_in_a_sweetened_product_is_no_alcohol_unless_the_limits_allow_it() {
    for (high, is_doubted) in [(Some(26.0), true), (None, false)] {
        let limits = Limits {
            low: Some(20.0),
            high,
            ..SPEC
        };
        let spec = AlarmSettings::new("spec", Rule::Limit(limits));
        let mut settings = flow_line(vec![spec, no_data()]);
        settings.model = crate::monitor::plan::with_sugar(&ModelOptions::default(), 200.0).unwrap();
        let mut rig = Rig::new(settings, 1.0);
        let reading = rig.repeat(30, &flowing(998.4, 20.0, 1.0));
        assert_eq!(reading.quality == Quality::Ambiguous, is_doubted);
        assert_eq!(rig.alarm("no-data").active, is_doubted);
        let mut update = flow(&mut rig);
        let (_, regrade) = update
            .grading
            .as_ref()
            .unwrap()
            .prepare(&Default::default());
        for _ in 0..2 {
            let totals = sum(&update, &update.slices, &[]).totals();
            assert_eq!(totals.component_kg == 0.0, is_doubted);
            update.slices.iter_mut().for_each(&regrade);
        }
        let reading = rig.repeat(30, &flowing(1005.0, 20.0, 1.0));
        assert!(reading.mass_percent.is_some());
    }
}

#[test]
fn frozen_density_leaves_a_live_flow_as_mass_of_unknown_strength() {
    for flow_noise in [0.001, 0.0] {
        let (mut rig, mut noise) = (line(), Noise::new(5));
        for poll in 0..160 {
            let kg_m3 = 935.15 + if poll < 60 { noise.normal(0.02) } else { 0.0 };
            rig.feed(flowing(kg_m3, 20.0, 1.0 + noise.normal(flow_noise)));
        }
        assert_eq!(rig.reading().quality, Quality::Invalid);
        let totals = total(&mut rig).totals();
        // With nothing moving, the flow may be an old copy too.
        let (lost, none) = match (totals.unmeasured_mass_kg, totals.gap_mass_kg) {
            (unknown, gap) if flow_noise > 0.0 => (unknown, gap),
            (unknown, gap) => (gap, unknown),
        };
        assert!(lost > 75.0 && none < 3.0, "{totals:?}");
    }
}

#[test]
fn unknown_strength_and_unseen_flow_are_worded_apart() {
    let mut run = Run {
        peak_kg_s: 2.0,
        ..Run::default()
    };
    (run.whole.mass_kg, run.whole.unknown_kg) = (5.0, 5.0);
    run.whole.gap_seconds = 100.0;
    let words = run.totals().to_string();
    assert!(
        words.starts_with("5.0 kg, 5.0 kg of unknown strength; "),
        "{words}"
    );
    assert!(
        words.contains("up to 200.0 kg more may have passed"),
        "{words}"
    );
}
