//! Metrics of a meter's contents and its batch.

use super::{Family, Finder::*, Lines, family};
use crate::api::{Contents, ForecastReading, Interval, MeterSnapshot, Phase};

pub(super) const FAMILIES: &[Family] = &[
    family(
        "coriolis_contents",
        "1 for what the meter holds, 0 for the others.",
        Several(|meter, lines| {
            if let Some(present) = meter.reading.contents {
                for contents in Contents::ALL {
                    lines.flag(&[("contents", contents.as_str())], contents == present);
                }
            }
        }),
    ),
    family(
        "coriolis_batch_info",
        "1 while a batch runs.",
        Several(|meter, lines| {
            if let Some(batch) = &meter.reading.batch {
                lines.flag(&[("batch", &batch.id.to_string())], true);
            }
        }),
    ),
    family(
        "coriolis_batch_age_seconds",
        "Time since the batch started.",
        Value(|reading| Some(reading.batch.as_ref()?.age_seconds)),
    ),
    family(
        "coriolis_batch_phase",
        "1 for the present phase, 0 for the others.",
        Several(|meter, lines| {
            if let Some(present) = meter.reading.batch.as_ref().and_then(|batch| batch.phase) {
                for phase in Phase::ALL {
                    lines.flag(&[("phase", phase.as_str())], phase == present);
                }
            }
        }),
    ),
    family(
        "coriolis_batch_target_specific_gravity_ratio",
        "The target gravity.",
        Value(|reading| reading.batch.as_ref()?.target_specific_gravity),
    ),
    family(
        "coriolis_forecast_specific_gravity_ratio",
        "Final gravity.",
        Several(|meter, lines| forecast(meter, lines, |ahead| ahead.final_specific_gravity, 1.0)),
    ),
    family(
        "coriolis_forecast_volume_ratio",
        "Final ethanol by volume.",
        Several(|meter, lines| forecast(meter, lines, |ahead| ahead.final_volume_percent, 100.0)),
    ),
    family(
        "coriolis_forecast_remaining_seconds",
        "Time to finish.",
        Several(|meter, lines| forecast(meter, lines, |ahead| ahead.seconds_to_finish, 1.0)),
    ),
];

fn forecast(
    meter: &MeterSnapshot,
    lines: &mut Lines<'_>,
    part: fn(ForecastReading) -> Interval,
    divisor: f64,
) {
    let batch = meter.reading.batch.as_ref();
    if let Some(Interval { value, low, high }) = batch.and_then(|batch| batch.forecast).map(part) {
        for (bound, each) in [("value", value), ("low", low), ("high", high)] {
            lines.add(&[("bound", bound)], Some(each / divisor));
        }
    }
}
