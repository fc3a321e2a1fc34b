//! A fit's report, for a person.

use std::collections::BTreeMap;

use crate::{
    cli::output::columns,
    liquid::fitted::Curve,
    physics::fit::density::{LeftOut, Report, Row, rms},
};

const MAX_ROWS_SHOWN: usize = 30;

pub(super) fn describe(report: &Report) -> String {
    let sections = [
        Some(ranking(report)),
        skipped(report),
        sources(report),
        Some(suspects(report)),
        Some(choice(report)),
    ];
    Vec::from_iter(sections.into_iter().flatten()).join("\n\n")
}

fn ranking(report: &Report) -> String {
    let group = match report.left_out {
        LeftOut::Sources => "source",
        LeftOut::Compositions => "composition",
    };
    let rows = report.candidates.iter().map(|each| {
        let mark = if each.model == report.chosen {
            "*"
        } else {
            " "
        };
        [
            format!("{mark} {}", each.model),
            each.coefficients.to_string(),
            format!("{:.3}", each.fitted_rms_kg_m3),
            format!("{:.3}", each.left_out_rms_kg_m3),
            format!("{:.2}", each.left_out_largest_kg_m3),
        ]
    });
    let header = [
        "  model",
        "coefficients",
        "fitted rms",
        "left-out rms",
        "largest",
    ];
    let count = report.rows.len();
    let title = format!("{count} rows. Errors in kg/m3, with each {group} left out in its turn:");
    section(&title, header, rows)
}

fn skipped(report: &Report) -> Option<String> {
    let lines = report
        .skipped
        .iter()
        .map(|each| format!("\n  {}: {}", each.model, each.reason));
    (!report.skipped.is_empty()).then(|| format!("Not fitted:{}", String::from_iter(lines)))
}

fn sources(report: &Report) -> Option<String> {
    let mut errors = BTreeMap::<_, Vec<_>>::new();
    for row in &report.rows {
        let source = row.source.as_deref().unwrap_or("(none)");
        errors
            .entry(source)
            .or_default()
            .push(row.left_out_residual_kg_m3);
    }
    let rows = errors.iter().map(|(source, errors)| {
        let error = rms(errors.iter().copied());
        [
            format!("  {source}"),
            errors.len().to_string(),
            format!("{error:.3}"),
        ]
    });
    let header = ["  source", "rows", "left-out rms"];
    (report.left_out == LeftOut::Sources).then(|| section("Sources:", header, rows))
}

fn suspects(report: &Report) -> String {
    let suspects: Vec<&Row> = report.rows.iter().filter(|row| row.suspect).collect();
    if suspects.is_empty() {
        return "No row stands out as suspect.".into();
    }
    let rows = suspects.iter().map(|row| {
        [
            format!("  {}", row.line),
            format!("{:.2}", row.mass_percent),
            format!("{:.2}", row.temperature_c),
            format!("{:.2}", row.density_kg_m3),
            format!("{:.2}", row.density_kg_m3 - row.residual_kg_m3),
            format!("{:+.2}", row.residual_kg_m3),
        ]
    });
    let header = ["  line", "%wt", "°C", "kg/m3", "expected", "off by"];
    section("Suspect rows, to check against their source:", header, rows)
}

fn choice(report: &Report) -> String {
    let liquid = &report.liquid;
    let (coldest, warmest) = liquid.valid.temperatures().into_inner();
    let (weakest, strongest) = liquid.valid.fractions().into_inner();
    let errors = || {
        // The map of a fit at one temperature reaches beyond the valid range.
        let rows = liquid
            .error
            .temperature_c
            .iter()
            .zip(&liquid.error.standard_kg_m3);
        let rows = rows.filter(|(celsius, _)| (coldest..=warmest).contains(celsius));
        rows.flat_map(|(_, row)| row).copied()
    };
    let (least, most) = (
        errors().fold(f64::MAX, f64::min),
        errors().fold(0.0, f64::max),
    );
    let is_rectangle = liquid.valid.temperature_c.len() <= 2
        && liquid.valid.fractions_at(coldest) == liquid.valid.fractions_at(warmest);
    let mut rows = vec![
        ["Chosen".into(), report.chosen.clone()],
        [
            "Valid".into(),
            format!(
                "{:.2} to {:.2} %wt {}, {coldest} to {warmest} °C{}",
                100.0 * weakest,
                100.0 * strongest,
                liquid.name,
                if is_rectangle {
                    ""
                } else {
                    " (a narrower range at some temperatures)"
                },
            ),
        ],
        [
            "Error".into(),
            format!("{least} to {most} kg/m3 (standard)"),
        ],
    ];
    let constants = match (&liquid.curve, report.molar_volume_rms_cm3_mol) {
        (Curve::Sine(sine), _) => Some(format!(
            "x {:.3}, y {:.3}",
            sine.fraction_exponent, sine.sine_exponent
        )),
        (Curve::PengRobinson(cubic) | Curve::SoaveRedlichKwong(cubic), Some(sigma)) => {
            Some(format!(
                "k {:.4}, l {:.4}, m {:.4}; σ {sigma:.3} cm3/mol",
                cubic.k, cubic.l, cubic.m
            ))
        }
        _ => None,
    };
    rows.extend(constants.map(|constants| ["Constants".into(), constants]));
    columns(&rows)
}

/// A title over a table, which is cut short if it is long.
fn section<const N: usize>(
    title: &str,
    header: [&str; N],
    rows: impl ExactSizeIterator<Item = [String; N]>,
) -> String {
    let more = match rows.len().saturating_sub(MAX_ROWS_SHOWN) {
        0 => String::new(),
        hidden => format!("\n  and {hidden} more, which --json lists"),
    };
    let rows = [header.map(String::from)]
        .into_iter()
        .chain(rows.take(MAX_ROWS_SHOWN));
    format!("{title}\n{}{more}", columns(&Vec::from_iter(rows)))
}
