//! Round numbers and round times at which to label an axis.

use jiff::{Timestamp, ToSpan, tz::TimeZone};

/// As many labels as fit across a phone.
const MAX_STEPS: f64 = 6.0;
const MAX_TICKS: usize = 9;

/// Multiples of 1, 2 or 5 times a power of ten.
pub(super) fn numbers(low: f64, high: f64) -> Vec<(f64, String)> {
    let min_step = (high - low) / (MAX_STEPS + 1.0);
    let power = 10f64.powf(min_step.log10().floor());
    let steps = [1.0, 2.0, 5.0].map(|factor| factor * power);
    let step = steps
        .into_iter()
        .find(|step| *step >= min_step)
        .unwrap_or(10.0 * power);
    let decimals = (-(step.log10() + 1e-9).floor()).max(0.0) as usize;
    let (first, last) = (
        (low / step - 1e-9).ceil() as i64,
        (high / step + 1e-9).floor() as i64,
    );
    (first..=last)
        .take(MAX_TICKS)
        .map(|count| count as f64 * step)
        .map(|value| (value, format!("{value:.decimals$}").replace('-', "−")))
        .collect()
}

/// Ticks follow the local clock, so days begin at midnight in summer time too.
pub(super) fn times(low: f64, high: f64, zone: &TimeZone) -> Option<Vec<(f64, String)>> {
    const HOUR: i64 = 3600;
    const DAY: i64 = 24 * HOUR;
    const STEPS: [i64; 19] = [
        5,
        10,
        15,
        30,
        60,
        120,
        300,
        600,
        900,
        1800,
        HOUR,
        2 * HOUR,
        3 * HOUR,
        4 * HOUR,
        6 * HOUR,
        12 * HOUR,
        DAY,
        2 * DAY,
        7 * DAY,
    ];
    let min_step = (high - low) / MAX_STEPS;
    let start = zone.to_datetime(Timestamp::from_second(low as i64).ok()?);
    let (origin, step, format) = match STEPS.into_iter().find(|step| *step as f64 >= min_step) {
        Some(step) => {
            let format = match step {
                ..60 => "%H:%M:%S",
                60..DAY => "%H:%M",
                _ => "%-d %b",
            };
            let since_midnight = start.duration_since(start.start_of_day()).as_secs();
            let origin = start
                .start_of_day()
                .checked_add((since_midnight / step * step).seconds());
            (origin.ok()?, step.seconds(), format)
        }
        None => {
            let months = (min_step / (31 * DAY) as f64).ceil().min(12_000.0) as i64;
            (
                start.first_of_month().start_of_day(),
                months.months(),
                "%b %Y",
            )
        }
    };
    let mut ticks: Vec<_> = (origin.series(step).take(MAX_TICKS))
        .filter_map(|time| {
            let seconds = zone.to_ambiguous_timestamp(time).earlier().ok()?;
            let shown = zone.to_datetime(seconds);
            let format = match format {
                "%H:%M" if shown == shown.start_of_day() => "%-d %b",
                "%b %Y" if shown.month() > step.get_months() as i8 => "%b",
                _ => format,
            };
            Some((
                seconds.as_second() as f64,
                shown.strftime(format).to_string(),
            ))
        })
        .filter(|(seconds, _)| (low..=high).contains(seconds))
        .collect();
    ticks.dedup();
    Some(ticks)
}
