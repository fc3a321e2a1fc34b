//! `vle` for a person, and for a spreadsheet.

use std::collections::BTreeSet;

use crate::{
    cli::output::columns,
    tools::{
        table::{Dialect, Writer},
        vle::Row,
    },
};

/// A name for a spreadsheet, a heading for a person, the decimals for a person, and the value.
type Field = (&'static str, &'static str, usize, Option<f64>);

pub(super) fn point(title: &str, row: &Row) -> String {
    let phase = |name: &str, moles: f64, mass: f64, volume: Option<f64>, more: String| {
        let volume = volume.map_or(String::new(), |percent| format!("{percent:6.2} %vol"));
        let line = format!("{mass:6.2} %wt  {volume}  mole fraction {moles:.4}{more}");
        [format!("  {name}"), line]
    };
    let without = (row.solute_free_vapor_mole_fraction)
        .map_or(String::new(), |y| format!(" ({y:.4} with no solutes)"));
    let (ethanol, water) = (
        row.ethanol_activity_coefficient,
        row.water_activity_coefficient,
    );
    let line = |name: &str, value: String| [format!("  {name}"), value];
    #[rustfmt::skip]
    let lines = [
        line("temperature", format!("{:6.2} °C", row.temperature_c)),
        line("pressure", format!("{:7.3} kPa", row.pressure_kpa)),
        phase("liquid", row.liquid_mole_fraction, row.liquid_mass_percent, row.liquid_volume_percent, String::new()),
        phase("vapor", row.vapor_mole_fraction, row.vapor_mass_percent, row.vapor_volume_percent, without),
        line("relative volatility", format!("{:7.3}", row.relative_volatility)),
        line("activity coefficients", format!("{ethanol:7.3} ethanol, {water:.3} water")),
    ];
    let mut text = format!("{title} ({})\n{}", row.model, columns(&lines));
    if !row.congeners.is_empty() {
        let lines = (row.congeners.iter()).map(|(name, ratio)| line(name, format!("{ratio:.2}")));
        text += "\n\nVolatility over ethanol's (above 1, it runs ahead)\n";
        text += &columns(&Vec::from_iter(lines));
    }
    text + &notes("extrapolated", std::slice::from_ref(row))
}

pub(super) fn table(title: &str, rows: &[Row]) -> String {
    let Some(first) = rows.first() else {
        return String::new();
    };
    let width = |heading: &str| heading.chars().count().max(7);
    let headings = fields(first).map(|(_, heading, ..)| format!("{heading:>0$}", width(heading)));
    let lines = rows.iter().map(|row| {
        let cells = fields(row).map(|(_, heading, decimals, value)| {
            let number = value.map_or(String::new(), |value| format!("{value:.decimals$}"));
            format!("{number:>0$}", width(heading))
        });
        Vec::from_iter(cells.chain(row.reason.as_ref().map(|_| "*".to_owned())))
    });
    let lines = Vec::from_iter([headings.collect()].into_iter().chain(lines));
    let notes = notes("* extrapolated", rows);
    format!("{title} ({})\n{}{notes}", first.model, columns(&lines))
}

pub(super) fn csv(rows: &[Row]) -> anyhow::Result<String> {
    let mut text = Vec::new();
    let mut writer = Writer::new(&mut text, Dialect::default());
    if let Some(first) = rows.first() {
        let names = fields(first).map(|(name, ..)| name);
        (names.chain(["quality", "reason"])).for_each(|name| writer.text(name));
        writer.end_row()?;
    }
    for row in rows {
        fields(row).for_each(|(.., value)| writer.number(value, 6));
        writer.text(row.quality);
        writer.text(row.reason.as_deref().unwrap_or(""));
        writer.end_row()?;
    }
    writer.finish()?;
    Ok(String::from_utf8(text)?)
}

fn fields(row: &Row) -> impl Iterator<Item = Field> {
    #[rustfmt::skip]
    let always = [
        ("temperature_c", "°C", 2, Some(row.temperature_c)),
        ("pressure_kpa", "kPa", 3, Some(row.pressure_kpa)),
        ("liquid_mole_fraction", "x", 4, Some(row.liquid_mole_fraction)),
        ("vapor_mole_fraction", "y", 4, Some(row.vapor_mole_fraction)),
        ("liquid_mass_percent", "liquid %wt", 2, Some(row.liquid_mass_percent)),
        ("vapor_mass_percent", "vapor %wt", 2, Some(row.vapor_mass_percent)),
        ("liquid_volume_percent", "liquid %vol", 2, row.liquid_volume_percent),
        ("vapor_volume_percent", "vapor %vol", 2, row.vapor_volume_percent),
        ("relative_volatility", "α", 3, Some(row.relative_volatility)),
    ];
    let congeners = (row.congeners.iter()).map(|(&name, &ratio)| (name, name, 2, Some(ratio)));
    always.into_iter().chain(congeners)
}

/// Each reason and caveat once, after a blank line.
fn notes(label: &str, rows: &[Row]) -> String {
    let reasons = rows.iter().filter_map(|row| row.reason.as_deref());
    let reasons = BTreeSet::from_iter(reasons.flat_map(|reason| reason.split("; ")));
    let reasons = reasons.iter().map(|why| format!("\n{label}: {why}"));
    let caveat = rows.iter().find_map(|row| row.caveat.as_ref());
    let notes = String::from_iter(reasons.chain(caveat.map(|text| format!("\nnote: {text}"))));
    if notes.is_empty() {
        notes
    } else {
        format!("\n{notes}")
    }
}
