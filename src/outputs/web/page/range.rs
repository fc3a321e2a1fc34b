//! The stretches of history that a reader can choose.

use jiff::{SignedDuration, Timestamp};

/// How far back a chart reaches.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Range {
    pub(super) name: &'static str,
    pub(super) words: &'static str,
    hours: i64,
}

impl Range {
    pub(super) const ALL: [Self; 6] = [
        Self::new("1h", "Hour", 1),
        Self::new("6h", "6 h", 6),
        Self::new("24h", "Day", 24),
        Self::new("7d", "Week", 7 * 24),
        Self::new("30d", "Month", 30 * 24),
        Self::new("1y", "Year", 365 * 24),
    ];
    pub(super) const HOUR: Self = Self::ALL[0];

    const fn new(name: &'static str, words: &'static str, hours: i64) -> Self {
        Self { name, words, hours }
    }

    /// The hour, if none is named.
    pub(crate) fn parse(name: Option<&str>) -> Result<Self, String> {
        let name = name.unwrap_or(Self::HOUR.name);
        Self::ALL
            .into_iter()
            .find(|range| range.name == name)
            .ok_or_else(|| {
                format!(
                    "The range must be one of {}.",
                    Self::ALL.map(|range| range.name).join(", ")
                )
            })
    }

    pub(super) fn start(self, now: Timestamp) -> Timestamp {
        now.checked_sub(SignedDuration::from_hours(self.hours))
            .unwrap_or(Timestamp::MIN)
    }
}
