//! One meter at a glance: its value, band, quality and alarms.

use super::{
    Badge, Frame, Tone,
    alarms::{self, AlarmRow},
    figures::{Banded, capitalized, digits, limit, liquid_name, quantity},
    measure::Measure,
};
use crate::{
    api::{DisplayUnits, Field, Interval, MeterSnapshot, Quality, Reading},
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
    pub(super) fn has_reason(&self, text: &str) -> bool {
        self.reason == Some(capitalized(text))
    }

    pub(super) fn new(meter: &MeterSnapshot, frame: &Frame) -> Self {
        let (reading, units) = (&*meter.reading, frame.units);
        let measure = Measure::main(reading, units);
        let band = measure.field.interval(reading);
        let alarms = reading
            .alarms
            .iter()
            .map(|alarm| AlarmRow::new(alarm, reading, frame));
        let asides: &[Field] = match (reading.specific_gravity, band) {
            (Some(_), Some(_)) => &[
                Field::SpecificGravity,
                Field::ApparentExtract,
                Field::Temperature,
            ],
            // The headline is then the gravity.
            (Some(_), None) if units.gravity.is_none() => {
                &[Field::ApparentExtract, Field::Temperature]
            }
            _ => &[Field::Density, Field::Temperature],
        };
        let asides = asides.iter().filter_map(|&field| {
            Some(quantity(
                units.listed(field, reading)?,
                field.value(reading)?,
            ))
        });
        Self {
            name: meter.name.to_string(),
            tone: tone(reading),
            quality: quality_tone(reading.quality).badge(match reading.quality {
                // Alone, "Good" would seem to speak of the product.
                Quality::Good => "Good reading".into(),
                other => capitalized(&other.as_str().replace('-', " ")),
            }),
            reason: (reading.reason.as_ref()).map(|reason| capitalized(&frame.retell(reason))),
            headline: headline(reading, measure, band, units),
            gauge: band.and_then(|band| Gauge::new(band, reading, measure, units)),
            asides: asides.collect(),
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
fn headline(
    reading: &Reading,
    measure: Measure,
    band: Option<Interval>,
    units: DisplayUnits,
) -> Option<Headline> {
    let (readout, of_gravity) = (measure.readout(), units.readout(Field::SpecificGravity));
    match band.map(|band| Banded::new(readout.interval(band))) {
        Some(Banded { value, range }) => Some(Headline {
            value,
            unit: readout.unit,
            caption: liquid_name(&reading.component),
            range: Some(range),
        }),
        None => reading.specific_gravity.map(|gravity| Headline {
            value: digits(of_gravity, gravity),
            unit: of_gravity.unit,
            caption: "Gravity".into(),
            range: None,
        }),
    }
}

impl Gauge {
    fn new(
        band: Interval,
        reading: &Reading,
        measure: Measure,
        units: DisplayUnits,
    ) -> Option<Self> {
        // Of nested limits, the narrowest: more labels would collide.
        let all = measure.limits(reading, units);
        let side = |is_high| {
            let of_side = all.iter().filter(move |limit| limit.is_high == is_high);
            of_side.map(|limit| limit.value)
        };
        let limits = [
            ("min", side(false).reduce(f64::max)),
            ("max", side(true).reduce(f64::min)),
        ];
        let values = || limits.iter().filter_map(|(_, limit)| *limit);
        let least = values().reduce(f64::min)?.min(band.low);
        let span = (values().fold(band.high, f64::max) - least).max(1e-6);
        let place = |value: f64| (100.0 + (value - least) / span * 800.0).round() / 10.0;
        let mut marks: Vec<_> = limits
            .iter()
            .filter_map(|&(side, value)| {
                let label = format!("{side} {}", limit(measure.readout(), value?));
                Some((place(value?), label))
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
