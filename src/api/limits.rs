//! The limits that a meter had, so that a chart can show those of each time.

use std::borrow::Cow;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{AlarmKind, Reading};

/// One alarm's limits, in the unit of the field that `quantity` names.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct LimitSetting {
    pub quantity: Cow<'static, str>,
    pub low: Option<f64>,
    pub high: Option<f64>,
}

/// All of a meter's limits, from a time until the next change.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct LimitChange {
    pub time: Timestamp,
    pub limits: Vec<LimitSetting>,
}

impl Reading {
    /// The limits in force.
    pub(crate) fn limits(&self) -> impl Iterator<Item = LimitSetting> {
        let alarms = self.alarms.iter();
        let of_limits = alarms.filter(|alarm| alarm.kind == AlarmKind::Limit);
        of_limits.filter_map(|alarm| {
            Some(LimitSetting {
                quantity: alarm.quantity.clone()?,
                low: alarm.low,
                high: alarm.high,
            })
        })
    }
}
