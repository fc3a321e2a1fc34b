//! The parts of a reading in words. Color only ever repeats what the words say.

use std::fmt::Display;

use anstyle::{AnsiColor, Style};

use crate::{
    api::{AlarmReading, BatchReading, DisplayUnits, Field, Interval, Quality, Reading, Severity},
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

/// A field's value with its unit, and its band if it has one.
pub(super) fn field(reading: &Reading, field: Field, units: DisplayUnits) -> Option<String> {
    let (value, readout) = (field.value_to_show(reading)?, units.listed(field, reading)?);
    if field.has_band() {
        return banded(reading, field, &format!(" {}", field.unit()));
    }
    let note = field.description().note.map(|note| format!(" ({note})"));
    Some(readout.show(value) + &note.unwrap_or_default())
}

pub(super) fn banded(reading: &Reading, field: Field, unit: &str) -> Option<String> {
    let Interval { value, low, high } = field.interval(reading)?;
    Some(format!(
        "{STRONG}{value:.2}{STRONG:#}{unit} {FAINT}({low:.2}–{high:.2}){FAINT:#}"
    ))
}

/// `None` for an alarm that needs no attention.
pub(super) fn alarm(
    alarm: &AlarmReading,
    reading: &Reading,
    units: DisplayUnits,
) -> Option<String> {
    let (style, state) = match (alarm.active, alarm.severity) {
        (true, Severity::Critical) => (BAD, "CRITICAL"),
        (true, Severity::Warning) => (DOUBTFUL.bold(), "WARNING"),
        (true, Severity::Info) => (STRONG, "INFO"),
        (false, _) if alarm.unacknowledged => (FAINT, "cleared"),
        (false, _) => alarm.shelved_until.map(|_| (FAINT, "clear"))?,
    };
    let mut text = format!("{} {}", styled(style, state), alarm.name);
    if let Some(since) = alarm.since {
        if !alarm.active {
            text += &format!(", was raised at {}", brief(since));
        }
        if let (Some(field), Some(value)) = (
            alarm.quantity.as_deref().and_then(Field::named),
            alarm.value,
        ) {
            text += &format!(", now {}", units.readout_for(field, reading).show(value));
        }
    }
    if let Some(left) = alarm.seconds_left.filter(|left| *left > 0.0) {
        text += &format!(", {} left", format_duration(left.ceil()));
    }
    if alarm.chattering.is_some() {
        text += ", chattering";
    }
    if alarm.unacknowledged {
        text += ", not acknowledged";
    }
    if let Some(until) = alarm.shelved_until {
        text += &format!(", shelved until {}", brief(until));
    }
    // The message tells of the moment when it was raised, so it is left out once it has cleared.
    if alarm.active
        && let (Some(since), Some(message)) = (alarm.since, &alarm.message)
    {
        let message = when::retell(message);
        text += &format!("\n{FAINT}at {}:{FAINT:#} {message}", brief(since));
    }
    Some(text)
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
    let is_today = local.date() == jiff::ZonedDateTime::now().date();
    local
        .strftime(if is_today {
            "%H:%M:%S"
        } else {
            "%Y-%m-%d %H:%M"
        })
        .to_string()
}

/// A forecast's time in whole hours, since it is no finer. `None` for less than one.
pub(super) fn hours(seconds: f64) -> Option<String> {
    const HOUR: f64 = 3600.0;
    (seconds >= HOUR).then(|| format_duration((seconds / HOUR).round() * HOUR))
}

pub(super) fn batch(batch: &BatchReading) -> String {
    let phase = batch.phase.map(|phase| format!(", {}", phase.as_str()));
    let age = format_duration(batch.age_seconds);
    let product = batch.product.as_ref().map(|name| format!(" ({name})"));
    let (product, phase) = (product.unwrap_or_default(), phase.unwrap_or_default());
    format!("{}{product}, {age} old{phase}", batch.name)
}
