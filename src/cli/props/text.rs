//! `props` for a person.

use anstyle::Style;

use crate::{
    cli::output,
    liquid::{Acoustics, Fermentation, Properties},
    tools::props::Report,
    vapor::ThermalProperties,
};

const HEADING: Style = Style::new().bold();

/// A label, a value if it is known, its decimals and its unit.
type Row = (&'static str, Option<f64>, usize, &'static str);

pub(super) fn render(report: &Report) -> String {
    let title = format!(
        "{} at {:.2} °C ({})",
        report.component, report.temperature_c, report.model
    );
    let sections = [
        (title.as_str(), Some(density(report))),
        ("Fermentation", report.fermentation.map(fermentation)),
        ("Dilution with water", dilution(report)),
        ("Heat and vapor", report.thermal.as_ref().map(thermal)),
        ("From the speed of sound", report.acoustics.map(acoustics)),
        ("Speed of sound, rough estimates", sound(&report.properties)),
        (
            "Barros's polynomial, as published (for strong mixtures only)",
            barros(&report.properties),
        ),
    ];
    let thermal_reason = report
        .thermal
        .as_ref()
        .and_then(|thermal| thermal.extrapolated.as_ref());
    let notes = [
        (report.quality.as_str(), report.reason.as_ref()),
        ("note", report.caveat.as_ref()),
        ("note", thermal_reason),
    ];
    let sections = sections
        .into_iter()
        .filter_map(|(heading, rows)| Some(section(heading, &rows?)));
    let notes = notes
        .into_iter()
        .filter_map(|(kind, note)| Some(format!("{kind}: {}", note?)));
    sections.chain(notes).collect::<Vec<_>>().join("\n\n")
}

fn section(heading: &str, rows: &[Row]) -> String {
    let known = rows.iter().filter_map(|&(label, value, decimals, unit)| {
        // Rounding first keeps a tiny negative number from printing as -0.
        let scale = 10f64.powi(decimals as i32);
        let value = (value? * scale).round() / scale + 0.0;
        Some([
            format!("  {label:28}"),
            format!("{value:.decimals$} {unit}"),
        ])
    });
    let table = output::columns(&known.collect::<Vec<_>>());
    format!("{HEADING}{heading}{HEADING:#}\n{table}")
}

#[rustfmt::skip]
fn density(report: &Report) -> Vec<Row> {
    let liquid = &report.properties;
    vec![
        ("density", liquid.density_kg_m3, 3, "kg/m³"),
        ("its standard uncertainty", liquid.density_uncertainty_kg_m3, 2, "kg/m³"),
        ("by mass", Some(report.mass_percent), 3, "%wt"),
        ("by volume at 20 °C", liquid.volume_percent, 3, "%vol"),
        ("US proof", liquid.proof, 2, ""),
        ("mole fraction", liquid.mole_fraction, 5, ""),
        ("second solute", liquid.second_solute_mass_percent, 3, "%wt"),
        ("density at 20 °C", liquid.density_20c_kg_m3, 3, "kg/m³"),
        ("change with concentration", liquid.density_kg_m3_per_mass_percent, 3, "kg/m³ per %wt"),
        ("change with temperature", liquid.density_kg_m3_per_k, 3, "kg/m³ per K"),
        ("molar mass", liquid.molar_mass_g_mol, 3, "g/mol"),
        ("molar volume", liquid.molar_volume_cm3_mol, 3, "cm³/mol"),
        ("excess volume", liquid.excess_volume_cm3_mol, 3, "cm³/mol"),
        ("contraction on mixing", liquid.contraction_percent, 2, "%"),
    ]
}

#[rustfmt::skip]
fn fermentation(beer: Fermentation) -> Vec<Row> {
    vec![
        ("specific gravity", Some(beer.specific_gravity), 4, ""),
        ("apparent extract", Some(beer.apparent_extract_plato), 2, "°P"),
        ("real extract", Some(beer.real_extract_plato), 2, "°P"),
        ("apparent attenuation", Some(beer.apparent_attenuation_percent), 1, "%"),
        ("real attenuation", Some(beer.real_attenuation_percent), 1, "%"),
    ]
}

#[rustfmt::skip]
fn dilution(report: &Report) -> Option<Vec<Row>> {
    let dilution = report.dilution.as_ref()?;
    Some(vec![
        ("water to add", Some(dilution.dilution_water_kg_per_kg), 4, "kg per kg"),
        ("temperature rise", Some(dilution.dilution_temperature_rise_k), 1, "K"),
    ])
}

#[rustfmt::skip]
fn thermal(heat: &ThermalProperties) -> Vec<Row> {
    vec![
        ("vapor pressure", Some(heat.vapor_pressure_kpa), 3, "kPa"),
        ("ethanol in the vapor", Some(heat.vapor_mass_percent), 1, "%wt"),
        ("heat capacity", Some(heat.heat_capacity_kj_kg_k), 3, "kJ/(kg K)"),
        ("heat of vaporization", Some(heat.heat_of_vaporization_kj_kg), 0, "kJ/kg"),
        ("liquid enthalpy, from 0 °C", Some(heat.liquid_enthalpy_kj_kg), 1, "kJ/kg"),
        ("vapor enthalpy, from 0 °C", Some(heat.vapor_enthalpy_kj_kg), 0, "kJ/kg"),
        ("heat of mixing (Larkin)", Some(heat.heat_of_mixing_larkin_j_mol), 0, "J/mol"),
        ("heat of mixing (UNIQUAC)", Some(heat.heat_of_mixing_uniquac_j_mol), 0, "J/mol"),
    ]
}

#[rustfmt::skip]
fn acoustics(sound: Acoustics) -> Vec<Row> {
    vec![
        ("isentropic compressibility", Some(sound.isentropic_compressibility_per_tpa), 1, "/TPa"),
        ("acoustic impedance", Some(sound.impedance_mrayl), 4, "MRayl"),
        ("free length", Some(sound.free_length_angstrom), 4, "Å"),
        ("relative association", sound.relative_association, 4, ""),
        ("van der Waals b", sound.van_der_waals_b_cm3_mol, 3, "cm³/mol"),
        ("molecular radius", sound.molecular_radius_angstrom, 3, "Å"),
        ("geometrical volume", sound.geometrical_volume_cm3_mol, 3, "cm³/mol"),
        ("molar surface", sound.molar_surface_m2_mol, 0, "m²/mol"),
        ("available volume", sound.available_volume_cm3_mol, 3, "cm³/mol"),
        ("volume at absolute zero", sound.zero_point_volume_cm3_mol, 3, "cm³/mol"),
        ("molar sound velocity", sound.molar_sound_velocity, 2, "cm³/mol (m/s)^(1/3)"),
        ("collision factor", sound.collision_factor, 3, ""),
    ]
}

#[rustfmt::skip]
fn sound(liquid: &Properties) -> Option<Vec<Row>> {
    let sound = liquid.sound?;
    Some(vec![
        ("collision factor theory", Some(sound.collision_factor_theory.sound_speed_m_s), 0, "m/s"),
        ("free length theory", Some(sound.free_length_theory.sound_speed_m_s), 0, "m/s"),
    ])
}

#[rustfmt::skip]
fn barros(liquid: &Properties) -> Option<Vec<Row>> {
    let barros = liquid.barros?;
    Some(vec![
        ("density", Some(barros.density_kg_m3), 2, "kg/m³"),
        ("excess volume", Some(barros.excess_volume_cm3_mol), 3, "cm³/mol"),
        ("change of compressibility", Some(barros.compressibility_change_per_tpa), 1, "/TPa"),
    ])
}
