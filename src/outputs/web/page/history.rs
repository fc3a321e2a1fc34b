//! Charts of a meter's history.

use std::time::Duration;

use jiff::Timestamp;

use super::{Frame, measure::Measure, past_limits::PastLimits, range::Range};
use crate::{
    api::{DisplayUnits, LimitChange, Reading, Series, Spread, Summary, max_step},
    chart::{Axis, Chart},
};

/// Stretches of time across a chart.
pub(super) const RESOLUTION: u16 = 300;

/// The stored history followed by the live tail, as one list in order of time.
pub(super) fn join(
    mut stored: Vec<Summary>,
    mut tail: Vec<Summary>,
    period: Duration,
    from: Timestamp,
    now: Timestamp,
) -> Vec<Summary> {
    tail.retain(|point| (from..=now).contains(&point.first));
    let unbroken = tail.chunk_by(|_, next| !next.after_gap).next();
    let unbroken_until = unbroken.and_then(<[_]>::last).map(|point| point.last);
    if let (Some(first), Some(until)) = (tail.first_mut(), unbroken_until) {
        let before = stored.iter().rfind(|summary| summary.first <= first.first);
        let step = before.map(|summary| first.first.duration_since(summary.last).as_secs_f64());
        first.after_gap = step.is_none_or(|step| step > max_step(period).as_secs_f64());
        // The tail bears witness that the daemon has run through this stretch.
        for summary in stored
            .iter_mut()
            .filter(|summary| summary.first > first.first && summary.first <= until)
        {
            summary.after_gap = false;
        }
    }
    let start = stored
        .iter()
        .chain(&tail)
        .map(|summary| summary.first)
        .min()
        .unwrap_or(from);
    let width = now.duration_since(start).as_millis() as i64 / i64::from(2 * RESOLUTION) + 1;
    // What a wide summary covers already would only make the line double back.
    tail.retain(|point| {
        !stored
            .iter()
            .any(|summary| (summary.first..summary.last).contains(&point.first))
    });
    stored.append(&mut tail);
    stored.sort_by_key(|summary| summary.first);
    let mut joined = Vec::new();
    stored
        .into_iter()
        .for_each(|summary| summary.add_to(&mut joined, width));
    joined
}

/// The main chart first. A quantity with no values in the range gets none.
pub(super) fn charts(
    reading: &Reading,
    (history, changes): (&[Summary], &[LimitChange]),
    range: Range,
    frame: &Frame,
) -> Vec<String> {
    let (clock, units) = (&frame.clock, frame.units);
    let has_values = |measure: &Measure| {
        history
            .iter()
            .any(|summary| summary.spread(measure.series).is_some())
    };
    let main = [Measure::main(reading, units), Measure::MASS]
        .into_iter()
        .find(has_values);
    let is_fermenter = has_values(&Measure::GRAVITY);
    let usual = if is_fermenter {
        Measure::GRAVITY
    } else {
        Measure::DENSITY
    };
    // A limit that the main chart can show needs no chart of its own.
    let labels = |measure: Measure| {
        measure
            .limits(reading, units)
            .into_iter()
            .map(|it| it.label)
    };
    let shown: Vec<_> = main.into_iter().flat_map(labels).collect();
    let now = seconds(clock.now);
    let start = match history.first() {
        // A daemon that has just started would otherwise draw a speck.
        Some(first) if range == Range::HOUR => seconds(first.first).min(now - 60.0),
        _ => seconds(range.start(clock.now)),
    };
    let past = PastLimits {
        changes,
        from: start,
        to: now,
        units,
    };
    let others = [
        Measure::VOLUME,
        Measure::MASS,
        Measure::GRAVITY,
        Measure::DENSITY,
    ]
    .into_iter()
    .filter(|measure| {
        let had_limits = past.have_changed() && past.concern(*measure) && Some(*measure) != main;
        *measure == usual || had_limits || labels(*measure).any(|label| !shown.contains(&label))
    });

    let others = others.chain([Measure::TEMPERATURE]);
    let measures = main.into_iter().chain(others.map(|it| it.in_units(units)));
    let charts = measures.filter(has_values).map(|measure| {
        let time = Axis::time(clock.zone.clone()).range(start, now);
        let chart = draw(measure.chart(&reading.component, time), measure, history);
        if past.have_changed() {
            return past.draw(chart, measure).to_html();
        }
        let limits = measure.limits(reading, units).into_iter();
        limits
            .fold(chart, |chart, limit| chart.rule(limit.label, limit.value))
            .to_html()
    });
    charts.collect()
}

/// The composition's last minutes in small, if there is one now, and how long they are.
pub(super) fn sketch(
    reading: &Reading,
    tail: &[Summary],
    units: DisplayUnits,
) -> Option<(String, String)> {
    let measure = Measure::main(reading, units);
    let has_value = |point: &&Summary| point.spread(measure.series).is_some();
    let start = seconds(tail.iter().find(has_value)?.first);
    let end = seconds(tail.last().filter(has_value)?.last);
    let chart = measure.chart(&reading.component, Axis::new("").range(start, end));
    let length = match end - start {
        ..1.0 => return None,
        seconds @ ..90.0 => format!("{seconds:.0} s"),
        seconds => format!("{:.0} min", seconds / 60.0),
    };
    Some((draw(chart, measure, tail).to_sketch(), length))
}

pub(super) fn draw(chart: Chart, measure: Measure, history: &[Summary]) -> Chart {
    let trace = trace(history, measure.series);
    let along = |edges: fn(Spread) -> (f32, f32)| {
        trace.iter().map(move |&(time, spread)| {
            let (low, high) = spread.map_or((f32::NAN, f32::NAN), edges);
            (time, f64::from(low), f64::from(high))
        })
    };
    let has_band = measure.is_composition();
    let varies = along(|spread| (spread.least, spread.most))
        .any(|(_, least, most)| most - least > measure.least_span / 10.0);
    let doubtful = history
        .iter()
        .filter(|summary| has_band && 2 * summary.doubtful >= summary.points);
    let doubtful = doubtful.filter_map(|summary| {
        Some((
            middle(summary),
            f64::from(summary.spread(measure.series)?.mean),
        ))
    });
    let named = |name| if has_band { name } else { "" };
    chart
        .band(
            "95 % band",
            along(|spread| (spread.low, spread.high)).filter(|_| has_band),
        )
        .band(
            named("Lowest to highest"),
            along(|spread| (spread.least, spread.most)).filter(|_| varies),
        )
        .styled("extremes")
        .line(
            named(if varies { "Mean" } else { "Value" }),
            along(|spread| (spread.mean, spread.mean)).map(|(time, mean, _)| (time, mean)),
        )
        .points("Held or extrapolated", doubtful)
        .styled("doubtful")
}

/// Times with their values, and `None` wherever the line must break.
pub(super) fn trace(history: &[Summary], series: Series) -> Vec<(f64, Option<Spread>)> {
    let is_whole = |summary: &Summary| {
        summary
            .spread(series)
            .is_some_and(|spread| spread.count >= summary.points as f32)
    };
    let mut trace = Vec::new();
    for run in history.chunk_by(|one, next| is_whole(one) && is_whole(next) && !next.after_gap) {
        let (Some(first), Some(last)) = (run.first(), run.last()) else {
            continue;
        };
        let mut line = vec![(seconds(first.first), first.spread(series))];
        line.extend(
            run.iter()
                .map(|summary| (middle(summary), summary.spread(series))),
        );
        line.extend([(seconds(last.last), last.spread(series)), (f64::NAN, None)]);
        line.dedup();
        trace.append(&mut line);
    }
    trace
}

fn middle(summary: &Summary) -> f64 {
    seconds(summary.first).midpoint(seconds(summary.last))
}

fn seconds(time: Timestamp) -> f64 {
    time.as_millisecond() as f64 / 1000.0
}
