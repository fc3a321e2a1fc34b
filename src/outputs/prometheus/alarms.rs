//! Metrics of alarms and their limits.

use super::{Family, Finder::*, family};

pub(super) const FAMILIES: &[Family] = &[
    family(
        "coriolis_alarm_active",
        "1 while raised, shelved or not.",
        Several(|meter, lines| {
            for alarm in &meter.reading.alarms {
                let severity = ("severity", alarm.severity.as_str());
                lines.flag(&[("alarm", &*alarm.name), severity], alarm.active);
            }
        }),
    ),
    family(
        "coriolis_alarm_shelved",
        "1 while shelved.",
        Several(|meter, lines| {
            for alarm in &meter.reading.alarms {
                lines.flag(&[("alarm", &*alarm.name)], alarm.shelved_until.is_some());
            }
        }),
    ),
    family(
        "coriolis_alarm_unacknowledged",
        "1 from being raised until acknowledged.",
        Several(|meter, lines| {
            for alarm in &meter.reading.alarms {
                lines.flag(&[("alarm", &*alarm.name)], alarm.unacknowledged);
            }
        }),
    ),
    family(
        "coriolis_alarm_blind",
        "1 while its input is missing.",
        Several(|meter, lines| {
            for alarm in &meter.reading.alarms {
                lines.add(&[("alarm", &*alarm.name)], alarm.blind.map(f64::from));
            }
        }),
    ),
    family(
        "coriolis_alarm_chattering",
        "1 while it is kept raised because it came and went.",
        Several(|meter, lines| {
            for alarm in &meter.reading.alarms {
                lines.add(&[("alarm", &*alarm.name)], alarm.chattering.map(f64::from));
            }
        }),
    ),
    family(
        "coriolis_alarm_info",
        "Always 1.",
        Several(|meter, lines| {
            for alarm in &meter.reading.alarms {
                let kind = ("kind", alarm.kind.as_str());
                let quantity = ("quantity", alarm.quantity.as_deref().unwrap_or_default());
                lines.flag(&[("alarm", &*alarm.name), kind, quantity], true);
            }
        }),
    ),
    family(
        "coriolis_alarm_limit",
        "A limit, in the unit that the quantity names.",
        Several(|meter, lines| {
            for alarm in &meter.reading.alarms {
                let quantity = ("quantity", alarm.quantity.as_deref().unwrap_or_default());
                for (bound, limit) in [("low", alarm.low), ("high", alarm.high)] {
                    lines.add(
                        &[("alarm", &*alarm.name), quantity, ("bound", bound)],
                        limit,
                    );
                }
            }
        }),
    ),
    family(
        "coriolis_alarm_value",
        "The watched value, in the unit of its limits.",
        Several(|meter, lines| {
            for alarm in &meter.reading.alarms {
                lines.add(&[("alarm", &*alarm.name)], alarm.value);
            }
        }),
    ),
    family(
        "coriolis_alarm_time_to_limit_seconds",
        "Time left, while a drift warning is raised.",
        Several(|meter, lines| {
            for alarm in &meter.reading.alarms {
                lines.add(&[("alarm", &*alarm.name)], alarm.seconds_left);
            }
        }),
    ),
];
