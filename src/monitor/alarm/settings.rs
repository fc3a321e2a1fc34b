//! What an alarm is set to.

use std::{sync::Arc, time::Duration};

use super::{Limits, Rule};
use crate::api::Severity;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct AlarmSettings {
    pub name: Arc<str>,
    pub rule: Rule,
    pub severity: Severity,
    pub delay: Duration,
    pub off_delay: Duration,
    pub only_when_flowing: bool,
}

impl AlarmSettings {
    /// A warning with no delays.
    pub(crate) fn new(name: &str, rule: Rule) -> Self {
        Self {
            name: name.into(),
            rule,
            severity: Severity::default(),
            delay: Duration::ZERO,
            off_delay: Duration::ZERO,
            only_when_flowing: false,
        }
    }

    /// A drift warning. Its off delay keeps a trend at the edge of significance from chattering.
    pub(crate) fn drift(name: &str, limits: Limits, horizon: Duration) -> Self {
        Self {
            off_delay: horizon / 10,
            ..Self::new(name, Rule::Drift { limits, horizon })
        }
    }
}
