//! Dates and times of day as people write them.

use jiff::{
    Timestamp,
    civil::{Date, DateTime, Time},
    tz::{Offset, TimeZone},
};

const MONTHS: [&str; 12] = [
    "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec",
];

/// Which comes first in a date that ends with its year.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum DateOrder {
    DayFirst,
    MonthFirst,
}

/// A date and time as written.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Written {
    pub civil: DateTime,
    pub offset: Option<Offset>,
}

impl Written {
    pub(super) fn in_zone(self, zone: &TimeZone) -> Option<Timestamp> {
        match self.offset {
            Some(offset) => offset.to_timestamp(self.civil).ok(),
            None => zone.to_timestamp(self.civil).ok(),
        }
    }
}

pub(super) fn is_date(text: &str) -> bool {
    (parse(text, DateOrder::DayFirst).or_else(|| parse(text, DateOrder::MonthFirst))).is_some()
}

/// Reads a date, with or without a time after it.
pub(super) fn parse(text: &str, order: DateOrder) -> Option<Written> {
    let clock_start = text.find(':').map_or(text.len(), |colon| {
        text[..colon]
            .trim_end_matches(|c: char| c.is_ascii_digit())
            .len()
    });
    let (date, clock) = text.split_at(clock_start);
    let date = parse_date(date.trim_end_matches(['T', 't', ' ', ',', '_']), order)?;
    let (time, offset) = match clock {
        "" => (Time::midnight(), None),
        _ => parse_clock(clock)?,
    };
    let civil = date.to_datetime(time);
    Some(Written { civil, offset })
}

fn parse_date(text: &str, order: DateOrder) -> Option<Date> {
    let mut parts = (text.split(['-', '/', '.', ' ', ','])).filter(|part| !part.is_empty());
    let (first, second, third) = (parts.next()?, parts.next()?, parts.next()?);
    let (year, month, day) = if first.len() == 4 && named_month(first).is_none() {
        (first, second, third)
    } else if named_month(first).is_some() {
        (third, first, second)
    } else if named_month(second).is_some() || text.contains('.') || order == DateOrder::DayFirst {
        // Nobody who writes dates with dots puts the month first.
        (third, second, first)
    } else {
        (third, first, second)
    };
    let year = match (year.len(), year.parse::<i16>().ok()?) {
        (2, year) => 2000 + year,
        (4, year) => year,
        _ => return None,
    };
    let month = named_month(month).or_else(|| month.parse().ok())?;
    let date = Date::new(year, month, day.parse().ok()?).ok()?;
    parts.next().is_none().then_some(date)
}

fn named_month(text: &str) -> Option<i8> {
    let start = text.get(..3)?;
    let mut months = (1..).zip(MONTHS);
    months.find_map(|(month, name)| name.eq_ignore_ascii_case(start).then_some(month))
}

/// Reads a time of day such as `0:11:16`, `3:04 PM` or `10:22:34.97+01:00`.
pub(super) fn parse_clock(text: &str) -> Option<(Time, Option<Offset>)> {
    let end = text.find(|c: char| !c.is_ascii_digit() && !matches!(c, ':' | '.' | ','));
    let (clock, rest) = text.split_at(end.unwrap_or(text.len()));
    let (clock, fraction) = clock.split_once(['.', ',']).unwrap_or((clock, ""));
    let mut parts = clock.splitn(3, ':').map(|part| part.parse::<i8>().ok());
    let (mut hour, minute) = (parts.next()??, parts.next()??);
    let second = parts.next().unwrap_or(Some(0))?;
    let mut nanosecond = 0;
    for digit in fraction.chars().chain(std::iter::repeat('0')).take(9) {
        nanosecond = nanosecond * 10 + i32::try_from(digit.to_digit(10)?).ok()?;
    }
    let mut rest = rest.trim_start();
    for (half, start) in [("am", 0), ("pm", 12)] {
        if rest.get(..2).is_some_and(|s| s.eq_ignore_ascii_case(half)) && hour <= 12 {
            (hour, rest) = (hour % 12 + start, rest[2..].trim_start());
        }
    }
    let offset = match rest {
        "" => None,
        _ => Some(parse_offset(rest)?),
    };
    Some((Time::new(hour, minute, second, nanosecond).ok()?, offset))
}

fn parse_offset(text: &str) -> Option<Offset> {
    let text = (["UTC", "GMT", "Z", "z"].iter())
        .find_map(|name| text.strip_prefix(name))
        .unwrap_or(text);
    let (sign, digits) = match text.split_at_checked(1) {
        None if text.is_empty() => return Some(Offset::UTC),
        Some(("+", digits)) => (1, digits),
        Some(("-", digits)) => (-1, digits),
        _ => return None,
    };
    let (hours, minutes) = match digits.split_once(':') {
        Some(parts) => parts,
        None if digits.len() == 4 => digits.split_at_checked(2)?,
        None => (digits, "0"),
    };
    let (hours, minutes) = (hours.parse::<u8>().ok()?, minutes.parse::<u8>().ok()?);
    Offset::from_seconds(sign * (i32::from(hours) * 3600 + i32::from(minutes) * 60)).ok()
}
