//! Times as people type and read them, in this machine's zone.

use jiff::{Timestamp, ZonedDateTime, civil, tz::TimeZone};

use crate::{api::with_times, units::Period};

pub(super) fn local(time: Timestamp) -> ZonedDateTime {
    time.to_zoned_datetime(TimeZone::system())
}

pub(super) fn show(time: Timestamp) -> String {
    local(time).strftime("%Y-%m-%d %H:%M:%S").to_string()
}

/// A message of the daemon's, with local times.
pub(super) fn retell(message: &str) -> String {
    with_times(message, show)
}

/// A time in the past: `"2h ago"`, `"14:30"`, `"2026-01-05 14:30"`, or RFC 3339.
pub(super) fn parse(text: &str) -> Result<Timestamp, String> {
    before(text.trim(), &ZonedDateTime::now()).ok_or_else(|| {
        "give a time such as \"14:30\", \"2026-01-05 14:30\" or \"2h ago\"".to_owned()
    })
}

fn before(text: &str, now: &ZonedDateTime) -> Option<Timestamp> {
    if let Some(period) = text.strip_suffix("ago") {
        return now
            .timestamp()
            .checked_sub(period.parse::<Period>().ok()?.0)
            .ok();
    }
    // A date alone would pass for midnight.
    let (hours, _) = text.split_once(':')?;
    if let Ok(time) = text.parse() {
        return Some(time);
    }
    let zoned = |time: civil::DateTime| {
        // The hour that repeats when the clocks go back needs an offset.
        let time = now.time_zone().to_ambiguous_timestamp(time);
        time.unambiguous().ok()
    };
    if hours.len() > 2 {
        return zoned(text.parse().ok()?);
    }
    let time: civil::Time = format!("{}{text}", "0".repeat(2 - hours.len()))
        .parse()
        .ok()?;
    let is_past = time <= now.time();
    let day = if is_past {
        now.date()
    } else {
        now.date().yesterday().ok()?
    };
    zoned(day.to_datetime(time))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_of_day_is_the_latest_such_time_in_the_local_zone() {
        let now = "2026-01-05T10:00:00+01:00[+01:00]".parse().unwrap();
        for (typed, meant) in [
            ("9:30", "2026-01-05T08:30:00Z"),
            ("14:30", "2026-01-04T13:30:00Z"),
            ("90 min ago", "2026-01-05T07:30:00Z"),
            ("2026-01-02 14:30", "2026-01-02T13:30:00Z"),
            ("2026-01-02T14:30:00Z", "2026-01-02T14:30:00Z"),
        ] {
            assert_eq!(before(typed, &now), meant.parse().ok(), "{typed}");
        }
        for unclear in ["2026-01-02", "25:00", "ago", "1430", ":", ""] {
            assert_eq!(before(unclear, &now), None, "{unclear}");
        }
    }
}
