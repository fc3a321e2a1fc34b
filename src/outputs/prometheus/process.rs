//! Metrics of flow and vapor, which only some meters have.

use super::{Family, Finder::*, family, ratio};

pub(super) const FLOW: &[Family] = &[
    family(
        "coriolis_mass_flow_kilograms_per_second",
        "Mass flow.",
        Value(|reading| reading.mass_flow_kg_s),
    ),
    family(
        "coriolis_component_mass_flow_kilograms_per_second",
        "The component's share of the mass flow.",
        OfComponent(|reading| reading.component_mass_flow_kg_s),
    ),
    family(
        "coriolis_mass_kilograms_total",
        "Mass that flowed forward.",
        Value(|reading| Some(reading.totals?.mass_kg)),
    ),
    family(
        "coriolis_reverse_mass_kilograms_total",
        "Mass that flowed backward.",
        Value(|reading| Some(reading.totals?.reverse_mass_kg)),
    ),
    family(
        "coriolis_component_mass_kilograms_total",
        "The component's mass.",
        OfComponent(|reading| Some(reading.totals?.component_kg)),
    ),
    family(
        "coriolis_component_volume_litres_total",
        "The component's volume when pure at 20 degrees Celsius.",
        OfComponent(|reading| Some(reading.totals?.component_litres)),
    ),
    family(
        "coriolis_unmeasured_mass_kilograms_total",
        "Forward mass whose composition was not known.",
        Value(|reading| Some(reading.totals?.unmeasured_mass_kg)),
    ),
    family(
        "coriolis_unmeasured_seconds_total",
        "Time without a usable composition.",
        Value(|reading| Some(reading.totals?.unmeasured_seconds)),
    ),
];

pub(super) const VAPOR: &[Family] = &[
    family(
        "coriolis_pressure_pascals",
        "Absolute pressure.",
        Value(|reading| Some(reading.pressure_kpa? * 1000.0)),
    ),
    family(
        "coriolis_boiling_point_celsius",
        "Boiling point at that pressure.",
        Value(|reading| reading.boiling_point_c),
    ),
    family(
        "coriolis_boiling_margin_kelvin",
        "How far the liquid is below its boiling point.",
        Value(|reading| reading.boiling_margin_k),
    ),
    family(
        "coriolis_vapor_mass_ratio",
        "Strength by mass of the vapor at the boil.",
        Value(|reading| ratio(reading.vapor_mass_percent)),
    ),
    family(
        "coriolis_vapor_volume_ratio",
        "Strength by volume of that vapor, once condensed.",
        Value(|reading| ratio(reading.vapor_volume_percent)),
    ),
    family(
        "coriolis_headspace_lower_flammable_limit_ratio",
        "Headspace ethanol over its lower flammable limit. An estimate, and no safety instrument.",
        Value(|reading| ratio(reading.headspace_lfl_percent)),
    ),
    family(
        "coriolis_flash_point_celsius",
        "Flash point. An estimate, and no safety instrument.",
        Value(|reading| reading.flash_point_c),
    ),
    family(
        "coriolis_ethanol_loss_ratio",
        "Mass of ethanol that leaves with each mass of carbon dioxide.",
        Value(|reading| Some(reading.ethanol_loss_g_per_kg_co2? / 1000.0)),
    ),
];
