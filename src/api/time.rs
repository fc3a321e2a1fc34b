//! How times are written in JSON and in messages.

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

/// The daemon's messages give times in UTC. This has `show` write each of them for a person.
pub(crate) fn with_times(message: &str, show: impl Fn(Timestamp) -> String) -> String {
    let words = message.split_inclusive([' ', ',', ';']).map(|word| {
        let bare = word.trim_end_matches([' ', ',', ';', ':']);
        match bare.parse() {
            Ok(time) if bare.ends_with('Z') => show(time) + &word[bare.len()..],
            _ => word.to_owned(),
        }
    });
    words.collect()
}
