//! The parts of a reading in words. Color only ever repeats what the words say.

use std::fmt::Display;

use anstyle::{AnsiColor, Style};

use crate::{
    api::{AlarmReading, BatchReading, Field, Quality, Reading, Severity},
    cli::when,
    units::format_duration,
};

pub(super) const BAD: Style = AnsiColor::Red.on_default().bold();
const DOUBTFUL: Style = AnsiColor::Yellow.on_default();
const GOOD: Style = AnsiColor::Green.on_default();
pub(super) const STRONG: Style = Style::new().bold();
pub(super) const FAINT: Style = Style::new().dimmed();

pub(super) fn styled(style: Style, text: impl Display) -> String {
    format!("{style}{text}{style:#}")
}

pub(super) fn name(reading: &Reading) -> &str {
    reading.meter.as_deref().unwrap_or_default()
}

pub(super) fn quality(quality: Quality) -> String {
    let style = match quality {
        Quality::Good => GOOD,
        Quality::Extrapolated | Quality::Held | Quality::NoBatch => DOUBTFUL,
        _ => BAD,
    };
    styled(style, quality.as_str())
}

pub(super) fn mass(reading: &Reading, unit: &str) -> Option<String> {
    let (low, high) = (reading.mass_percent_low?, reading.mass_percent_high?);
    Some(banded(reading.mass_percent?, unit, low, high))
}

pub(super) fn volume(reading: &Reading, unit: &str) -> Option<String> {
    let (low, high) = (reading.volume_percent_low?, reading.volume_percent_high?);
    Some(banded(reading.volume_percent?, unit, low, high))
}

fn banded(value: f64, unit: &str, low: f64, high: f64) -> String {
    format!("{STRONG}{value:.2}{STRONG:#}{unit} {FAINT}({low:.2}–{high:.2}){FAINT:#}")
}

/// `None` for an alarm that needs no attention.
pub(super) fn alarm(alarm: &AlarmReading) -> Option<String> {
    let (style, state) = match (alarm.active, alarm.severity) {
        (true, Severity::Critical) => (BAD, "CRITICAL"),
        (true, Severity::Warning) => (DOUBTFUL.bold(), "WARNING"),
        (true, Severity::Info) => (STRONG, "INFO"),
        (false, _) if alarm.unacknowledged => (FAINT, "cleared"),
        (false, _) => alarm.shelved_until.map(|_| (FAINT, "clear"))?,
    };
    let quantity = alarm.quantity.as_deref().and_then(Field::from_field);
    let value = quantity.zip(alarm.value).filter(|_| alarm.since.is_some());
    let left = alarm.seconds_left.filter(|left| *left > 0.0);
    let past = alarm.since.filter(|_| !alarm.active);
    let remarks = [
        past.map(|time| format!("was raised at {}", brief(time))),
        value.map(|(quantity, value)| format!("now {}", quantity.show(value))),
        left.map(|left| format!("{} left", format_duration(left.ceil()))),
        alarm.unacknowledged.then(|| "not acknowledged".to_owned()),
        alarm
            .shelved_until
            .map(|time| format!("shelved until {}", brief(time))),
    ];
    let remarks: String = remarks
        .into_iter()
        .flatten()
        .map(|remark| format!(", {remark}"))
        .collect();
    // The message is of the moment when it was raised, and would pass for news once it has cleared.
    let cause = alarm
        .since
        .zip(alarm.message.as_ref())
        .filter(|_| alarm.active);
    let cause =
        cause.map(|(time, message)| format!("\n{FAINT}at {}:{FAINT:#} {message}", brief(time)));
    Some(format!(
        "{} {}{remarks}{}",
        styled(style, state),
        alarm.name,
        cause.unwrap_or_default()
    ))
}

/// A labelled text as rows of two cells, one for each of its lines.
pub(super) fn labelled(label: &str, text: &str) -> Vec<[String; 2]> {
    let labels = std::iter::once(label).chain(std::iter::repeat(""));
    labels
        .zip(text.lines())
        .map(|(label, line)| [label, line].map(str::to_owned))
        .collect()
}

/// A time of day, with its date unless that is today's.
pub(super) fn brief(time: jiff::Timestamp) -> String {
    let local = when::local(time);
    match local.date() == jiff::ZonedDateTime::now().date() {
        true => local.strftime("%H:%M:%S").to_string(),
        false => local.strftime("%Y-%m-%d %H:%M").to_string(),
    }
}

/// A forecast's time in whole hours, since it is no finer. `None` for less than one.
pub(super) fn hours(seconds: f64) -> Option<String> {
    const HOUR: f64 = 3600.0;
    (seconds >= HOUR).then(|| format_duration((seconds / HOUR).round() * HOUR))
}

pub(super) fn batch(batch: &BatchReading) -> String {
    let phase = batch.phase.map(|phase| format!(", {}", phase.as_str()));
    let age = format_duration(batch.age_seconds);
    format!("{}, {age} old{}", batch.name, phase.unwrap_or_default())
}
