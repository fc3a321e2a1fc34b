//! One meter at a glance: its value, band, quality and alarms.

use super::{
    Badge, Tone,
    alarms::{self, AlarmRow, limits_on},
    figures::{Banded, Clock, capitalized, liquid_name, number, setting},
    measure::Measure,
};
use crate::{
    api::{Interval, MeterSnapshot, Quality, Reading},
    units::format_duration,
};

pub(super) struct Card {
    pub name: String,
    pub tone: Tone,
    pub quality: Badge,
    pub reason: Option<String>,
    pub headline: Option<Headline>,
    pub gauge: Option<Gauge>,
    /// Temperature and the like, each with its unit.
    pub asides: Vec<String>,
    /// The running batch's name, and how far it is.
    pub batch: Option<(String, String)>,
    /// Those not at rest.
    pub alarms: Vec<AlarmRow>,
}

pub(super) struct Headline {
    pub value: String,
    pub unit: &'static str,
    pub caption: String,
    pub range: Option<String>,
}

/// The band between the limits. Positions are in percent of the width.
pub(super) struct Gauge {
    pub low: f64,
    pub value: f64,
    pub width: f64,
    pub limits: Vec<(f64, String)>,
}

impl Card {
    pub(super) fn new(meter: &MeterSnapshot, clock: &Clock) -> Self {
        let reading = &*meter.reading;
        let measure = Measure::main(reading);
        let band = measure.field.interval(reading);
        let alarms = reading
            .alarms
            .iter()
            .map(|alarm| AlarmRow::new(alarm, clock));
        let measured = if band.is_some() && reading.specific_gravity.is_some() {
            (reading.specific_gravity, 4, "SG")
        } else {
            (reading.density_kg_m3, 1, "kg/m³")
        };
        let asides = [measured, (reading.temperature_c, 1, "°C")];
        Self {
            name: meter.name.to_string(),
            tone: tone(reading),
            quality: quality_tone(reading.quality).badge(match reading.quality {
                // Alone, "Good" would seem to speak of the product.
                Quality::Good => "Good reading".into(),
                other => capitalized(&other.as_str().replace('-', " ")),
            }),
            reason: reading.reason.as_deref().map(capitalized),
            headline: headline(reading, measure, band),
            gauge: band.and_then(|band| Gauge::new(band, reading, measure)),
            asides: asides
                .into_iter()
                .filter_map(|(value, decimals, unit)| {
                    Some(format!("{} {unit}", number(value?, decimals)))
                })
                .collect(),
            batch: reading.batch.as_ref().map(|batch| {
                let age = format_duration(batch.age_seconds);
                let progress = batch
                    .phase
                    .map(|phase| format!("{}, {age}", phase.as_str()));
                (batch.name.to_string(), progress.unwrap_or(age))
            }),
            alarms: alarms.filter(|alarm| !alarm.is_at_rest).collect(),
        }
    }
}

/// The worst of a reading's quality and its alarms.
pub(super) fn tone(reading: &Reading) -> Tone {
    let sounding = reading
        .alarms
        .iter()
        .filter(|alarm| alarms::is_sounding(alarm));
    sounding
        .map(alarms::tone)
        .fold(quality_tone(reading.quality), Tone::max)
}

fn quality_tone(quality: Quality) -> Tone {
    match quality {
        Quality::Good => Tone::Good,
        Quality::NoBatch => Tone::Idle,
        Quality::Extrapolated | Quality::Held | Quality::OutOfRange | Quality::Ambiguous => {
            Tone::Caution
        }
        Quality::Invalid | Quality::Stale => Tone::Bad,
    }
}

/// The composition, or a fermenter's gravity while it has none.
fn headline(reading: &Reading, measure: Measure, band: Option<Interval>) -> Option<Headline> {
    match band.map(Banded::new) {
        Some(Banded { value, range }) => Some(Headline {
            value,
            unit: measure.field.unit(),
            caption: liquid_name(&reading.component),
            range: Some(range),
        }),
        None => reading.specific_gravity.map(|gravity| Headline {
            value: number(gravity, 4),
            unit: "SG",
            caption: "Gravity".into(),
            range: None,
        }),
    }
}

impl Gauge {
    fn new(band: Interval, reading: &Reading, measure: Measure) -> Option<Self> {
        // Of nested limits, the narrowest: more labels would collide.
        let side = |wanted| {
            limits_on(&reading.alarms, measure.field.name())
                .filter(move |(side, _)| *side == wanted)
                .map(|(_, limit)| limit)
        };
        let limits = [
            ("min", side("low").reduce(f64::max)),
            ("max", side("high").reduce(f64::min)),
        ];
        let values = || limits.iter().filter_map(|(_, limit)| *limit);
        let least = values().reduce(f64::min)?.min(band.low);
        let span = (values().fold(band.high, f64::max) - least).max(1e-6);
        let place = |value: f64| (100.0 + (value - least) / span * 800.0).round() / 10.0;
        let mut marks: Vec<_> = limits
            .iter()
            .filter_map(|&(side, limit)| {
                Some((place(limit?), format!("{side} {}", setting(limit?))))
            })
            .collect();
        if let [(low_at, low), (high_at, high)] = &mut marks[..]
            && *high_at - *low_at < 24.0
        {
            // Far from the value the two stand close, so one label serves both.
            let (inner, outer) = if *low_at > 50.0 {
                (low, high)
            } else {
                (high, low)
            };
            *inner = "limits".into();
            outer.clear();
        }
        Some(Self {
            low: place(band.low),
            value: place(band.value),
            width: (place(band.high) - place(band.low)).max(0.5),
            limits: marks,
        })
    }
}
