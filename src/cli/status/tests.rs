use anstream::adapter::strip_str;

use super::*;
use crate::api::{Interval, Reading};

/// A reading with a forecast and a raised alarm.
fn fermenter() -> Reading {
    let text = include_str!("../../outputs/prometheus/golden.json");
    let readings: Vec<Reading> = serde_json::from_str(text).unwrap();
    let has_forecast = |reading: &Reading| reading.batch.as_ref()?.forecast.map(drop);
    let found = readings.into_iter().find(|it| has_forecast(it).is_some());
    found.unwrap()
}

fn shown(reading: &Reading) -> String {
    let overview = overview::render(&[reading.clone().into()], Default::default());
    strip_str(&(overview + &detail::render(reading, Default::default()))).to_string()
}

#[test]
fn a_cleared_alarm_says_when_it_was_raised_and_not_that_the_trouble_goes_on() {
    let mut reading = fermenter();
    let alarm = &mut reading.alarms[0];
    (alarm.active, alarm.unacknowledged) = (true, true);
    alarm.since = Some(jiff::Timestamp::UNIX_EPOCH);
    alarm.message = Some("it is above the limit".into());
    assert!(shown(&reading).contains("is above the limit"));
    reading.alarms[0].active = false;
    let text = shown(&reading);
    assert!(text.contains("was raised at 19"), "{text}");
    assert!(!text.contains("is above the limit"), "{text}");
}

#[test]
fn a_batch_at_its_end_is_not_heading_there_in_no_time() {
    let with_time_left = |value, high| {
        let mut reading = fermenter();
        let forecast = reading.batch.as_mut().unwrap().forecast.as_mut().unwrap();
        forecast.seconds_to_finish = Interval {
            value,
            low: 0.0,
            high,
        };
        shown(&reading)
    };
    for (value, high, overview, detail) in [
        (7300.0, 86_400.0, "SG in 2 h", " 2 h (up to 1 d)"),
        (0.0, 86_400.0, "near its final gravity", "hour (up to 1 d)"),
        (0.0, 0.0, "near its final gravity", " under an hour\n"),
    ] {
        let text = with_time_left(value, high);
        assert!(text.contains(overview) && text.contains(detail), "{text}");
    }
}
