//! Metrics of a batch on a line. They are gauges, because a batch can be cut and corrected.

use super::{Family, Finder::*, Lines, family};
use crate::api::{MeterSnapshot, Reading, RunTotals};

pub(super) const FAMILIES: &[Family] = &[
    family(
        "coriolis_batch_product_info",
        "1 for the running batch's product.",
        Several(|meter, lines| {
            if let Some(product) = (meter.reading.batch.as_ref()).and_then(|it| it.product.as_ref())
            {
                lines.flag(&[("product", product)], true);
            }
        }),
    ),
    family(
        "coriolis_batch_mass_kilograms",
        "The running batch's mass.",
        Several(|meter, lines| {
            band(meter, lines, |it| {
                [it.mass_kg, it.mass_kg_low, it.mass_kg_high].map(Some)
            })
        }),
    ),
    family(
        "coriolis_batch_volume_litres",
        "Its volume at 20 degrees Celsius.",
        Several(|meter, lines| {
            band(meter, lines, |it| {
                [
                    it.volume_litres,
                    it.volume_litres_low,
                    it.volume_litres_high,
                ]
                .map(Some)
            })
        }),
    ),
    family(
        "coriolis_batch_concentration_volume_ratio",
        "Its mean strength by volume.",
        Several(|meter, lines| {
            band(meter, lines, |it| {
                [
                    it.volume_percent,
                    it.volume_percent_low,
                    it.volume_percent_high,
                ]
                .map(|percent| Some(percent? / 100.0))
            })
        }),
    ),
    family(
        "coriolis_batch_component_volume_litres",
        "Its component when pure at 20 degrees Celsius: litres of absolute alcohol.",
        Several(|meter, lines| {
            band(meter, lines, |it| {
                [
                    it.component_litres,
                    it.component_litres_low,
                    it.component_litres_high,
                ]
            })
        }),
    ),
    family(
        "coriolis_batch_proof_gallons",
        "Its US proof gallons.",
        Several(|meter, lines| {
            band(meter, lines, |it| {
                [
                    it.proof_gallons,
                    it.proof_gallons_low,
                    it.proof_gallons_high,
                ]
            })
        }),
    ),
    family(
        "coriolis_batch_out_of_spec_mass_kilograms",
        "Its mass that was outside the limits.",
        Value(|reading| Some(totals(reading)?.out_of_spec_mass_kg)),
    ),
    family(
        "coriolis_batch_unmeasured_mass_kilograms",
        "Its mass of unknown strength.",
        Value(|reading| Some(totals(reading)?.unmeasured_mass_kg)),
    ),
];

fn totals(reading: &Reading) -> Option<&RunTotals> {
    reading.batch.as_ref()?.totals.as_deref()
}

fn band(meter: &MeterSnapshot, lines: &mut Lines<'_>, part: fn(&RunTotals) -> [Option<f64>; 3]) {
    if let Some(values) = totals(&meter.reading).map(part) {
        for (bound, value) in ["value", "low", "high"].into_iter().zip(values) {
            lines.add(&[("bound", bound)], value);
        }
    }
}
