//! Judges all of a meter's alarms together, so that `no-data` can speak for those that are blind.

use super::{
    Alarm, AlarmChange, Evidence, Rule,
    rule::{Causes, Finding},
};
use crate::{api::Field, monitor::Moment};

/// Judges a meter's alarms, and then `no-data` on those that could not be judged.
pub(in crate::monitor) fn judge_all(
    alarms: &mut [Alarm],
    now: Moment,
    evidence: &Evidence<'_>,
    changes: &mut Vec<AlarmChange>,
) {
    let mut causes = if evidence.lacks_data { Causes::MAX } else { 0 };
    for (index, alarm) in alarms.iter_mut().enumerate() {
        changes.extend(alarm.expire_shelf(now));
        if !matches!(alarm.settings.rule, Rule::NoData) {
            changes.extend(alarm.update(now, evidence));
        }
        // Nobody would be told of a shelved alarm anyway.
        if alarm.is_blind && alarm.shelved_until_seconds.is_none() {
            causes |= 1 << index.min(62);
        }
    }
    let Some(index) = alarms
        .iter()
        .position(|alarm| matches!(alarm.settings.rule, Rule::NoData))
    else {
        return;
    };
    let (before, rest) = alarms.split_at_mut(index);
    let Some((no_data, after)) = rest.split_first_mut() else {
        return;
    };
    if no_data.is_stopped(evidence) {
        return changes.extend(no_data.suppress(now, evidence));
    }
    let explain = |_: &Alarm| {
        if evidence.lacks_data {
            return format!(
                "no usable data: {}",
                evidence.reading.reason.as_deref().unwrap_or_default()
            );
        }
        let blind = before.iter().chain(&*after).filter(|alarm| alarm.is_blind);
        Vec::from_iter(blind.filter_map(|alarm| alarm.explain_blindness(evidence))).join("; ")
    };
    // A held reading is no fault, but neither does it show that an input has come back.
    let finding = if causes == 0 && evidence.is_held {
        Finding::Unknown
    } else {
        Finding::Judged(causes)
    };
    changes.extend(no_data.follow(now, evidence, finding, explain));
}

/// Judges the limits on a sample that the gate had held back, and that was liquid after all.
pub(in crate::monitor) fn judge_late(
    alarms: &mut [Alarm],
    at: Moment,
    evidence: &Evidence<'_>,
    changes: &mut Vec<AlarmChange>,
) {
    for alarm in alarms {
        let is_of_density = alarm
            .settings
            .rule
            .limits()
            .is_some_and(|it| it.quantity.follows_density());
        // An old sample says nothing of the present, so it clears no alarm.
        if is_of_density && !alarm.memory.active && matches!(alarm.settings.rule, Rule::Limit(_)) {
            changes.extend(alarm.update(at, evidence));
        }
    }
}

impl Alarm {
    /// Which input it lacks.
    #[cold]
    fn explain_blindness(&self, evidence: &Evidence<'_>) -> Option<String> {
        let (field, reading) = (self.settings.rule.limits()?.quantity, evidence.reading);
        let why = match field {
            Field::MassFlow => Some("the meter gives no usable mass flow"),
            _ if field.is_of_vapor() && reading.mass_percent.is_some() => {
                reading.vapor_reason.as_deref()
            }
            _ => None,
        };
        let why = why
            .or(reading.reason.as_deref())
            .unwrap_or("it has no value");
        Some(format!(
            "{} cannot be judged without the {}: {why}",
            self.settings.name,
            field.words()
        ))
    }
}
