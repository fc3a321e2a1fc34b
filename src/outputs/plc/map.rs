//! A reading as registers. PLCs are programmed against these addresses and codes, so none may change.

use jiff::Timestamp;
use serde::Deserialize;

use crate::{
    api::{AlarmKind, AlarmReading, Contents, Field, Purpose, Quality, Reading, Severity},
    modbus::registers::Order,
};

const VERSION: u16 = 1;
const UNKNOWN_INTEGER: u16 = 65535;

/// What stands for a float that is not known.
#[derive(Debug, Clone, Copy, Deserialize)]
pub(super) enum Unknown {
    #[serde(rename = "-9999")]
    Number,
    #[serde(rename = "nan", alias = "NaN")]
    NotANumber,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Floats {
    pub order: Order,
    pub unknown: Unknown,
}

/// All of a unit's registers, from address 0. A value that may not be used is given as not known.
pub(super) fn registers(
    reading: &Reading,
    heartbeat: u16,
    now: Timestamp,
    floats: Floats,
) -> Vec<u16> {
    let usable = |field| reading.usable(Purpose::Control, field);
    let value = |field| usable(field).map(|interval| interval.value);
    let age = reading
        .time
        .map(|time| now.duration_since(time).as_secs_f64().floor());
    let mut words = vec![
        VERSION,
        heartbeat,
        usable(Field::MassPercent).is_some().into(),
        quality_code(reading.quality),
        reading
            .alarms
            .iter()
            .fold(0, |bits, alarm| bits | alarm_bits(alarm)),
        integer(age, 1.0),
        integer(value(Field::MassPercent), 100.0),
        integer(value(Field::VolumePercent), 100.0),
        contents_code(reading.contents),
        integer(value(Field::SpecificGravity), 10_000.0),
    ];
    let with_band = |field| match usable(field) {
        Some(interval) => [interval.value, interval.low, interval.high].map(Some),
        None => [None; 3],
    };
    let values = [
        with_band(Field::MassPercent),
        with_band(Field::VolumePercent),
    ]
    .concat();
    for value in values
        .into_iter()
        .chain([value(Field::Density), value(Field::Temperature)])
    {
        let float = match (value, floats.unknown) {
            (Some(value), _) => value as f32,
            (None, Unknown::Number) => -9999.0,
            (None, Unknown::NotANumber) => f32::NAN,
        };
        words.extend(floats.order.split(float.to_bits().into(), 2));
    }
    words
}

fn integer(value: Option<f64>, scale: f64) -> u16 {
    // The cast stops at 0 and at the largest integer.
    value.map_or(UNKNOWN_INTEGER, |value| {
        ((value * scale).round() as u16).min(UNKNOWN_INTEGER - 1)
    })
}

/// A PLC that has read nothing yet holds 0, so that is the worst.
fn quality_code(quality: Quality) -> u16 {
    match quality {
        Quality::Stale => 0,
        Quality::Good => 1,
        Quality::Extrapolated => 2,
        Quality::Held => 3,
        Quality::OutOfRange => 4,
        Quality::Ambiguous => 5,
        Quality::NoBatch => 6,
        Quality::Invalid => 7,
    }
}

fn contents_code(contents: Option<Contents>) -> u16 {
    match contents {
        None | Some(Contents::Unknown) => 0,
        Some(Contents::Product) => 1,
        Some(Contents::Empty) => 2,
        Some(Contents::Water) => 3,
        Some(Contents::Cleaning) => 4,
    }
}

/// Shelving only stops an alarm from paging, so a shelved one sets its bits too.
fn alarm_bits(alarm: &AlarmReading) -> u16 {
    let unacknowledged = u16::from(alarm.unacknowledged) << 3;
    if !alarm.active {
        return unacknowledged;
    }
    let severity = match alarm.severity {
        Severity::Critical => 1 << 1,
        Severity::Warning => 1 << 2,
        Severity::Info => 0,
    };
    let kind = match alarm.kind {
        AlarmKind::Limit => 1 << 4,
        AlarmKind::Drift => 1 << 5,
        AlarmKind::NoData => 1 << 6,
        // The rest concern a batch.
        _ => 1 << 7,
    };
    1 | severity | unacknowledged | kind | u16::from(alarm.shelved_until.is_some()) << 8
}
