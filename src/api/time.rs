//! How times are written in JSON.

use jiff::Timestamp;
use serde::Serializer;

/// RFC 3339 in UTC, always with milliseconds.
pub(super) fn serialize_time<S: Serializer>(time: &Timestamp, out: S) -> Result<S::Ok, S::Error> {
    out.collect_str(&format_args!("{time:.3}"))
}

pub(super) fn serialize_optional_time<S: Serializer>(
    time: &Option<Timestamp>,
    out: S,
) -> Result<S::Ok, S::Error> {
    match time {
        Some(time) => serialize_time(time, out),
        None => out.serialize_none(),
    }
}
