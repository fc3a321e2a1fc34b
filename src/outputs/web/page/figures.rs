//! Numbers and times as a person should read them.

use jiff::{Timestamp, tz::TimeZone};

use crate::{
    api::{Interval, Readout, Rounding},
    units::format_duration,
};

/// A value and its band, with no more digits than the band supports.
#[derive(Debug, PartialEq)]
pub(super) struct Banded {
    pub value: String,
    /// Rounded outward.
    pub range: String,
}

impl Banded {
    pub(super) fn new(Interval { value, low, high }: Interval) -> Self {
        let decimals = decimals((high - low) / 2.0);
        let scale = 10f64.powi(decimals as i32);
        let low = (low * scale + 1e-6).floor() / scale;
        let high = (high * scale - 1e-6).ceil() / scale;
        Self {
            value: number(value, decimals),
            range: format!("{} to {}", number(low, decimals), number(high, decimals)),
        }
    }
}

pub(super) fn interval(
    value: Option<f64>,
    low: Option<f64>,
    high: Option<f64>,
) -> Option<Interval> {
    Some(Interval {
        value: value?,
        low: low?,
        high: high?,
    })
}

/// Down to the uncertainty's first digit, or to its second if the first is a 1.
pub(super) fn decimals(uncertainty: f64) -> usize {
    (-((uncertainty / 2.0).log10() + 1e-9).floor()).clamp(0.0, 4.0) as usize
}

/// With a true minus sign, never on a zero, and thin spaces in long numbers.
pub(super) fn number(value: f64, decimals: usize) -> String {
    let mut text = format!("{:.decimals$}", value.abs());
    let whole_digits = text.find('.').unwrap_or(text.len());
    if whole_digits > 4 {
        for place in (1..whole_digits).rev().skip(2).step_by(3) {
            text.insert(place, '\u{202f}');
        }
    }
    if value < 0.0 && text.contains(|digit| ('1'..='9').contains(&digit)) {
        text.insert(0, '−');
    }
    text
}

pub(super) fn significant(value: f64, digits: i32) -> String {
    if !value.is_normal() {
        return number(value, 0);
    }
    let last_place = (value.abs().log10().floor() as i32 + 1 - digits).max(-4);
    let step = 10f64.powi(last_place);
    number((value / step).round() * step, (-last_place).max(0) as usize)
}

/// A setting, with just the digits it needs.
pub(super) fn setting(value: f64) -> String {
    number(value, 4)
        .trim_end_matches('0')
        .trim_end_matches('.')
        .to_owned()
}

/// A value's number, without its unit.
pub(super) fn digits(readout: Readout, value: f64) -> String {
    match readout.on_page {
        Rounding::Places(places) => number(readout.value(value), places),
        Rounding::Digits(digits) => significant(readout.value(value), digits),
    }
}

pub(super) fn quantity(readout: Readout, value: f64) -> String {
    match readout.unit {
        "s" => format_duration(value),
        unit => format!("{} {unit}", digits(readout, value)),
    }
}

/// A limit or a target, without its unit. One that was set in another unit is rounded.
pub(super) fn limit(readout: Readout, value: f64) -> String {
    let (value, scale) = (readout.value(value), 10f64.powi(readout.decimals as i32));
    let is_as_typed = ((value * 1000.0).round() - value * 1000.0).abs() < 1e-4;
    setting(if is_as_typed {
        value
    } else {
        (value * scale).round() / scale
    })
}

/// A time that is only roughly known, to one unit.
pub(super) fn roughly(seconds: f64) -> String {
    match seconds.max(0.0) / 3600.0 {
        ..1.0 => "under 1 h".into(),
        hours @ ..48.0 => format!("{hours:.0} h"),
        hours => format!("{:.0} d", hours / 24.0),
    }
}

pub(crate) fn capitalized(text: &str) -> String {
    let mut letters = text.chars();
    letters
        .next()
        .into_iter()
        .flat_map(char::to_uppercase)
        .chain(letters)
        .collect()
}

/// A liquid as prose has it: "Ethylene glycol", but "2-propanol".
pub(super) fn liquid_name(component: &str) -> String {
    capitalized(&component.replace("-glycol", " glycol"))
}

/// The present, in the daemon's time zone.
pub(super) struct Clock {
    pub now: Timestamp,
    pub zone: TimeZone,
}

impl Clock {
    pub(super) fn new(now: Timestamp) -> Self {
        Self {
            now,
            zone: TimeZone::system(),
        }
    }

    fn format(&self, time: Timestamp, format: &str) -> String {
        time.to_zoned_datetime(self.zone.clone())
            .strftime(format)
            .to_string()
    }

    pub(super) fn time_now(&self) -> String {
        self.format(self.now, "%H:%M:%S %Z")
    }

    pub(super) fn zone_name(&self) -> String {
        self.format(self.now, "%Z")
    }

    /// Leaves out the date if it is today's, and the year if it is this one.
    pub(super) fn short(&self, time: Timestamp) -> String {
        let (then, now) = (self.zone.to_datetime(time), self.zone.to_datetime(self.now));
        match (then.date() == now.date(), then.year() == now.year()) {
            (true, _) => self.format(time, "%H:%M:%S"),
            (_, true) => self.format(time, "%-d %b %H:%M"),
            _ => self.full(time),
        }
    }

    pub(super) fn full(&self, time: Timestamp) -> String {
        self.format(time, "%-d %b %Y %H:%M")
    }

    pub(super) fn to_second(&self, time: Timestamp) -> String {
        self.format(time, "%-d %b %Y %H:%M:%S")
    }

    pub(super) fn weekday(&self, time: Timestamp) -> String {
        self.format(time, "%a %-d %b")
    }
}
