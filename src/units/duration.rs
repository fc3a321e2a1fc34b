//! Lengths of time, as typed and as shown.

use std::{str::FromStr, time::Duration};

use jiff::{Span, SpanRelativeTo};

use super::{ParseError, deserialize_by_parsing};

/// Keeps every sum of an `Instant` and a period far from overflow.
const MAX_PERIOD: Duration = Duration::from_secs(100 * 365 * 86_400);

/// A length of time typed with its unit: `"500ms"`, `"30 s"`, `"1h 30m"`, `"90d"`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Period(pub Duration);

impl FromStr for Period {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let span = text.trim().to_lowercase().parse::<Span>().ok();
        span.and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()).ok())
            .and_then(|signed| Duration::try_from(signed).ok())
            .filter(|duration| *duration <= MAX_PERIOD)
            .map(Self)
            .ok_or_else(|| {
                ParseError::new(format!(
                    "{text:?} is not a length of time; use ms, s, min, h, d or w, as in \"30s\""
                ))
            })
    }
}

deserialize_by_parsing!(Period);

/// A length of time for a person, to two units: `"45 s"`, `"3 min 20 s"`, `"2 d 4 h"`.
pub(crate) fn format_duration(seconds: f64) -> String {
    const UNITS: [(u64, &str); 4] = [(86_400, "d"), (3600, "h"), (60, "min"), (1, "s")];
    if seconds > 0.0 && seconds < 0.9995 {
        return format!("{:.0} ms", seconds * 1000.0);
    }
    let whole = seconds.round() as u64;
    for pair in UNITS.windows(2) {
        let ((large, large_name), (small, small_name)) = (pair[0], pair[1]);
        match (whole / large, whole % large / small) {
            (0, _) => {}
            (count, 0) => return format!("{count} {large_name}"),
            (count, rest) => return format!("{count} {large_name} {rest} {small_name}"),
        }
    }
    format!("{whole} s")
}

impl serde::Serialize for Period {
    fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(&format_args!("{}ms", self.0.as_millis()))
    }
}
