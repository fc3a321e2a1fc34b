//! Converts one measurement.

use anyhow::bail;

use super::Args;
use crate::{
    api::{Quality, Reading},
    cli::output,
    liquid::Range,
    tools::{
        convert::{Budget, Converter},
        table::Heaviness,
    },
};

pub(super) fn run(density: Heaviness, args: &Args, converter: &Converter) -> anyhow::Result<()> {
    let reading = converter.single(density, args.temperature, args.sound_speed, &output::note)?;
    if args.json {
        output::print_json(&reading)?;
    } else {
        output::print(describe(&reading, converter.missed_range(&reading)))?;
    }
    if reading.quality == Quality::NoBatch {
        output::note(
            "for the ethanol, give the original extract, as in --original-extract \"12 P\"",
        );
    }
    if args.sound_speed.is_some() && reading.acoustics.is_none() && reading.mass_percent.is_some() {
        bail!("the acoustic properties need a temperature and a speed that a liquid can have");
    }
    Ok(())
}

fn describe(reading: &Reading, missed_range: Option<Range>) -> String {
    let polynomial_unit = match missed_range {
        Some(range) => format!("%wt  (unreliable: the sample is outside --range {range})"),
        None => "%wt".to_owned(),
    };
    let mut rows = Vec::new();
    let component = &reading.component;
    for (basis, unit, band) in [
        (
            "mass",
            "%wt",
            [
                reading.mass_percent,
                reading.mass_percent_low,
                reading.mass_percent_high,
            ],
        ),
        (
            "volume",
            "%vol",
            [
                reading.volume_percent,
                reading.volume_percent_low,
                reading.volume_percent_high,
            ],
        ),
    ] {
        if let [Some(value), Some(low), Some(high)] = band {
            rows.push([
                format!("{component} by {basis}"),
                format!("{value:.2} {unit}  (95 % band {low:.2} to {high:.2})"),
            ]);
        }
    }
    let acoustics = reading.acoustics.as_ref();
    for (name, value, decimals, unit) in [
        ("US proof", reading.proof, 1, ""),
        ("mole fraction", reading.mole_fraction, 4, ""),
        ("density at 20 °C", reading.density_20c_kg_m3, 2, "kg/m³"),
        (
            "polynomial alone",
            reading.polynomial_mass_percent,
            2,
            &polynomial_unit,
        ),
        ("specific gravity", reading.specific_gravity, 4, ""),
        ("original extract", reading.original_extract_plato, 2, "°P"),
        ("apparent extract", reading.apparent_extract_plato, 2, "°P"),
        ("real extract", reading.real_extract_plato, 2, "°P"),
        (
            "apparent attenuation",
            reading.apparent_attenuation_percent,
            1,
            "%",
        ),
        ("real attenuation", reading.real_attenuation_percent, 1, "%"),
        (
            "isentropic compressibility",
            acoustics.map(|a| a.isentropic_compressibility_per_tpa),
            1,
            "/TPa",
        ),
        (
            "acoustic impedance",
            acoustics.map(|a| a.impedance_mrayl),
            4,
            "MRayl",
        ),
        (
            "free length",
            acoustics.map(|a| a.free_length_angstrom),
            4,
            "Å",
        ),
    ] {
        rows.extend(value.map(|value| [name.to_owned(), format!("{value:.decimals$} {unit}")]));
    }
    let quality = reading.quality.as_str();
    let quality = match &reading.reason {
        Some(reason) => format!("{quality}: {reason}"),
        None => quality.to_owned(),
    };
    rows.push(["quality".to_owned(), quality]);
    rows.push(["model".to_owned(), reading.model.to_string()]);

    let mut budget = Budget::default();
    budget.add(reading);
    let mut paragraphs = vec![output::columns(&rows)];
    paragraphs.extend(budget.describe());
    paragraphs.join("\n\n")
}
