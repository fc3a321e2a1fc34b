//! Metrics of the link to a meter, and of the quality of what comes over it.

use super::{Family, Finder::*, family};
use crate::api::{Cause, Quality};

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
        "coriolis_sample_quality",
        "1 for the present quality, 0 for the others.",
        Several(|meter, lines| {
            for quality in Quality::ALL {
                lines.flag(
                    &[("quality", quality.as_str())],
                    quality == meter.reading.quality,
                );
            }
        }),
    ),
    family(
        "coriolis_last_sample_timestamp_seconds",
        "When the meter last answered.",
        Value(|reading| Some(reading.time?.as_millisecond() as f64 / 1000.0)),
    ),
];
