//! Metrics of the link to a meter.

use super::{Family, Finder::*, family};
use crate::api::Cause;

pub(super) const FAMILIES: &[Family] = &[
    family(
        "coriolis_meter_up",
        "1 if the meter answered its last poll.",
        Several(|meter, lines| lines.flag(&[], meter.link.up)),
    ),
    family(
        "coriolis_meter_info",
        "Always 1.",
        Several(|meter, lines| {
            let (component, model) = (&meter.reading.component, &meter.reading.model);
            lines.flag(
                &[
                    ("bus", &meter.bus),
                    ("component", component),
                    ("model", model),
                ],
                true,
            );
        }),
    ),
    family(
        "coriolis_polls_total",
        "Polls made.",
        Several(|meter, lines| lines.add(&[], Some(meter.link.polls as f64))),
    ),
    family(
        "coriolis_poll_errors_total",
        "Polls that gave no sample.",
        Several(|meter, lines| {
            for (cause, count) in Cause::ALL.into_iter().zip(meter.link.errors) {
                lines.add(&[("cause", cause.as_str())], Some(count as f64));
            }
        }),
    ),
    family(
        "coriolis_last_sample_timestamp_seconds",
        "When the meter last answered.",
        Value(|reading| Some(reading.time?.as_millisecond() as f64 / 1000.0)),
    ),
];
