//! Forecasts that start from an expectation: a product's earlier batches, or a dry wine.

use super::{
    fermentation::{ALE, Brew, batch, day},
    *,
};
use crate::{
    api::{Addition, Interval, Phase},
    liquid::{Liquid, Model, ModelOptions, Yield},
    monitor::EarlierBatch,
};

const INTERVAL: f64 = 1200.0;
const WINE: Brew = Brew {
    plato: 20.0,
    final_percent: 9.4,
    pace: 0.9,
    ..ALE
};

fn holds(interval: Interval, truth: f64) -> bool {
    (interval.low..=interval.high).contains(&truth)
}

/// Ages, gravities and temperatures until this day.
fn course(brew: Brew, last_day: f64) -> Vec<(f64, f64, f64)> {
    let rig = Rig::new(fermenter(), INTERVAL);
    let hours = 0..(24.0 * last_day) as u32;
    let days = hours.map(|hour| f64::from(hour) / 24.0);
    days.map(|day| (day * DAY, brew.gravity(&rig, day), 20.0))
        .collect()
}

fn earlier(brew: Brew) -> EarlierBatch {
    EarlierBatch::new(&course(brew, 12.0)).unwrap()
}

/// Three brews of the ale, which differ as a brewery's do.
fn usual_ales() -> Vec<EarlierBatch> {
    let brews = [
        (11.6, 3.9, 0.4, 1.5),
        (12.0, 4.0, 0.7, 1.7),
        (12.5, 4.1, 0.6, 1.6),
    ];
    Vec::from(brews.map(|(plato, final_percent, lag_days, pace)| {
        earlier(Brew {
            plato,
            final_percent,
            lag_days,
            pace,
            ..ALE
        })
    }))
}

fn pitched(brew: Brew, target: Option<f64>, earlier: Vec<EarlierBatch>) -> Rig {
    let mut rig = Rig::new(fermenter(), INTERVAL);
    rig.start_batch(Some(brew.plato), target);
    rig.monitor.learn(rig.now, Vec::new(), earlier);
    rig
}

fn winery(brew: Brew, target: Option<f64>) -> Rig {
    let mut settings = fermenter();
    let options = ModelOptions {
        liquid: Liquid::Fermentation,
        ethanol_yield: Some(Yield::WINE),
        ..ModelOptions::default()
    };
    settings.model = Model::new(&options).unwrap();
    let mut rig = Rig::new(settings, INTERVAL);
    rig.start_batch(Some(brew.plato), target);
    rig
}

#[test]
fn earlier_batches_give_the_forecast_and_the_target_from_the_first_day() {
    let stronger = Brew {
        plato: 13.0,
        final_percent: 4.35,
        lag_days: 0.4,
        pace: 1.45,
        ..ALE
    };
    let mut rig = pitched(stronger, None, usual_ales());
    let end = stronger.gravity(&rig, 100.0);
    let mut days = (0..).map(|hour| f64::from(hour) / 24.0);
    let finish = days
        .find(|day| stronger.gravity(&rig, *day) <= end + 0.001)
        .unwrap();
    while day(&rig) < finish - 0.25 {
        let next = day(&rig) + 0.25;
        stronger.play(&mut rig, next);
        let forecast = batch(&rig).forecast.unwrap();
        let left = (finish - day(&rig)) * DAY;
        assert!((forecast.final_specific_gravity.value - end).abs() < 0.001);
        assert!((forecast.seconds_to_finish.value - left).abs() < 0.6 * DAY);
        assert!(holds(forecast.seconds_to_finish, left), "{forecast:?}");
    }
    assert!((batch(&rig).target_specific_gravity.unwrap() - end).abs() < 0.001);
    stronger.play(&mut rig, 10.0);
    assert_eq!(
        (batch(&rig).phase, batch(&rig).earlier_batches),
        (Some(Phase::Done), Some(3))
    );
    assert_eq!(rig.changes, []);
}

#[test]
fn batch_that_rests_far_above_its_usual_end_is_stalled_unless_its_target_says_so() {
    let short = Brew {
        final_percent: 3.1,
        ..ALE
    };
    let mut rig = pitched(short, None, usual_ales());
    short.play(&mut rig, 10.0);
    assert!(
        rig.alarm("stalled")
            .message
            .as_ref()
            .unwrap()
            .contains("usual end of 1.009")
    );
    assert_eq!(
        (batch(&rig).phase, batch(&rig).forecast),
        (Some(Phase::Finishing), None)
    );

    let mut rig = pitched(short, Some(1.018), usual_ales());
    short.play(&mut rig, 10.0);
    assert_eq!(rig.raised("stalled"), [] as [f64; 0]);
    assert_eq!(batch(&rig).phase, Some(Phase::Done));
}

#[test]
fn batch_that_rests_under_55_percent_is_stalled_unless_its_target_says_so() {
    let stuck = Brew {
        final_percent: 2.2,
        lag_days: 0.1,
        ..ALE
    };
    let mut rig = pitched(stuck, None, Vec::new());
    stuck.play(&mut rig, 10.0);
    assert!(
        rig.alarm("stalled")
            .message
            .as_ref()
            .unwrap()
            .contains("% apparent attenuation")
    );
    assert_eq!(batch(&rig).phase, Some(Phase::Finishing));

    let mut rig = pitched(stuck, Some(1.026), vec![earlier(stuck)]);
    stuck.play(&mut rig, 10.0);
    assert_eq!(
        (batch(&rig).phase, batch(&rig).earlier_batches),
        (Some(Phase::Done), Some(1))
    );
    assert_eq!(rig.changes, []);
}

#[test]
fn earlier_batches_are_the_corridor_when_there_is_no_reference() {
    for (pace, words) in [(0.8, "behind the slowest"), (3.5, "ahead of the fastest")] {
        let mut rig = pitched(ALE, None, usual_ales());
        Brew { pace, ..ALE }.play(&mut rig, 14.0);
        rig.changes
            .retain(|(_, change)| &*change.memory.name == "corridor");
        assert_eq!(rig.changes.len(), 2);
        assert!(rig.changes[0].1.message.contains(words));
    }
}

#[test]
fn batch_that_goes_past_its_usual_end_is_forecast_from_its_own_course() {
    let wild = Brew {
        final_percent: 4.8,
        ..ALE
    };
    let mut rig = pitched(wild, None, usual_ales());
    wild.play(&mut rig, 4.5);
    let forecast = batch(&rig).forecast.unwrap();
    assert!(holds(
        forecast.final_specific_gravity,
        wild.gravity(&rig, 100.0)
    ));
}

#[test]
fn mishaps_among_the_earlier_batches_teach_nothing() {
    assert!(EarlierBatch::new(&[]).is_err());
    assert!(
        EarlierBatch::new(&course(ALE, 0.5))
            .unwrap_err()
            .contains("no fermentation")
    );
    assert!(
        EarlierBatch::new(&course(ALE, 3.5))
            .unwrap_err()
            .contains("still falling")
    );
    let raised_after = |day: f64| {
        let mut readings = course(ALE, 12.0);
        for (age, gravity, _) in &mut readings {
            *gravity += if *age > day * DAY { 0.01 } else { 0.0 };
        }
        EarlierBatch::new(&readings)
    };
    assert!(
        raised_after(4.5)
            .unwrap_err()
            .contains("something was added")
    );
    assert!(
        raised_after(0.3).is_ok(),
        "a second brew during the lag is no mishap"
    );

    let mut batches = usual_ales();
    batches.extend([2.0, 3.0].map(|final_percent| {
        earlier(Brew {
            final_percent,
            ..ALE
        })
    }));
    let mut rig = pitched(ALE, None, batches);
    ALE.play(&mut rig, 1.0);
    assert_eq!(batch(&rig).earlier_batches, Some(3));
    let end = batch(&rig).forecast.unwrap().final_specific_gravity;
    assert!(holds(end, ALE.gravity(&rig, 100.0)) && end.high - end.low < 0.008);
}

#[test]
fn batch_that_never_starts_loses_its_forecast() {
    let dead = Brew {
        lag_days: 30.0,
        ..ALE
    };
    let mut rig = pitched(dead, None, usual_ales());
    dead.play(&mut rig, 4.0);
    assert_eq!(batch(&rig).forecast, None);
}

#[test]
fn wine_is_forecast_dry_early_unless_it_is_meant_to_stay_sweet() {
    let forecast_on_day_4 = |brew: Brew, target| {
        let mut rig = winery(brew, target);
        brew.play(&mut rig, 4.0);
        (batch(&rig).forecast, brew.gravity(&rig, 100.0))
    };
    let (forecast, end) = forecast_on_day_4(WINE, None);
    assert!(end < 0.995 && holds(forecast.unwrap().final_specific_gravity, end));
    assert_eq!(forecast_on_day_4(WINE, Some(1.015)).0, None);
    let too_rich = Brew {
        plato: 32.0,
        final_percent: 11.0,
        ..WINE
    };
    assert_eq!(forecast_on_day_4(too_rich, None).0, None);
}

#[test]
fn wine_that_stops_sweet_by_itself_loses_the_dry_forecast() {
    let sweet = Brew {
        final_percent: 7.0,
        ..WINE
    };
    let mut rig = winery(sweet, None);
    let end = sweet.gravity(&rig, 100.0);
    sweet.play(&mut rig, 7.5);
    while day(&rig) < 14.0 {
        let next = day(&rig) + 0.25;
        sweet.play(&mut rig, next);
        let forecast = batch(&rig).forecast;
        assert!(
            forecast.is_none_or(|each| holds(each.final_specific_gravity, end)),
            "day {next}"
        );
    }
}

#[test]
fn recorded_batch_with_an_addition_teaches_nothing_unless_it_was_a_top_up_in_the_lag() {
    let mut rig = pitched(ALE, None, Vec::new());
    let curve = ALE.play(&mut rig, 8.0);
    let teaches = |plato, addition: Option<(usize, Option<f64>)>| {
        let mut batch = rig.batch(Some(plato), None);
        batch
            .journal
            .additions
            .extend(addition.map(|(index, revised_from_plato)| Addition {
                time: curve[index].time,
                density_kg_m3: curve[index].density_kg_m3.unwrap(),
                temperature_c: 20.0,
                step: None,
                ingredients: Vec::new(),
                revised_from_plato,
                forced: false,
            }));
        EarlierBatch::from_record(&batch, &curve).is_some()
    };
    assert!(teaches(12.0, None) && teaches(12.0, Some((10, Some(11.0)))));
    assert!(!teaches(12.0, Some((250, None))));
    assert!(
        !teaches(16.0, None),
        "the meter missed the start of its fall"
    );
}
