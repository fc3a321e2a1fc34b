//! Keeps a receiver's limits on how often it may be sent to.

use std::time::Duration;

use tokio::time::Instant;

use super::settings::{Kind, Settings};
use crate::config::values::DAY;

/// Allows a burst of messages, and then one in each period.
struct Limit {
    burst: u32,
    period: Duration,
    /// When the whole burst will be allowed again.
    rested: Instant,
}

pub(super) struct Pace(Vec<Limit>);

impl Pace {
    pub(super) fn new(settings: &Settings, now: Instant) -> Self {
        let mut limits = vec![(1, settings.gather)];
        match settings.kind {
            // ntfy allows 60 at once to each address. Half is left for others who share ours.
            Kind::Ntfy => limits.push((30, Duration::from_secs(5))),
            Kind::Slack => limits.push((1, Duration::from_secs(1))),
            Kind::Webhook => {}
        }
        // Spread over the day, so that a bad morning cannot silence the night.
        if let Some(count) = settings.max_per_day {
            limits.push((count / 4, DAY / (count - count / 4)));
        }
        let limit = |(burst, period)| Limit {
            burst,
            period,
            rested: now,
        };
        Self(limits.into_iter().map(limit).collect())
    }

    /// How long the next message must wait.
    pub(super) fn wait(&self, now: Instant) -> Duration {
        let waits = self.0.iter().map(|limit| {
            let owed = limit.rested.saturating_duration_since(now);
            owed.saturating_sub(limit.period * (limit.burst - 1))
        });
        waits.max().unwrap_or_default()
    }

    pub(super) fn count_message(&mut self, now: Instant) {
        for limit in &mut self.0 {
            limit.rested = limit.rested.max(now) + limit.period;
        }
    }
}
