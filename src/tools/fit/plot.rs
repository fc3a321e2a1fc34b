//! A fit's residuals, as SVG.

use crate::{
    chart::{Axis, Chart, svg_file},
    physics::fit::{
        density::{Report, Row},
        vle::{self, Residual},
    },
};

/// The residuals against composition and temperature. Suspect rows get a chart of their own,
/// since their scale would flatten the rest.
pub(crate) fn density(report: &Report) -> String {
    let chart = |title: &str, across: &str, place: fn(&Row) -> f64, suspect: bool| {
        let rows = || report.rows.iter().filter(move |row| row.suspect == suspect);
        Chart::new(
            title,
            Axis::new(across),
            Axis::new("Measured − fitted, kg/m³"),
        )
        .points(
            "left out of the fit",
            rows().map(|row| (place(row), row.left_out_residual_kg_m3)),
        )
        .styled("second")
        .points(
            "in the fit",
            rows().map(|row| (place(row), row.residual_kg_m3)),
        )
        .styled("first")
        .rule("", 0.0)
    };
    let title = format!("{}: {}", report.liquid.name, report.chosen);
    let mut charts = vec![
        chart(&title, "% by mass", |row| row.mass_percent, false),
        chart(
            "The same by temperature",
            "°C",
            |row| row.temperature_c,
            false,
        ),
    ];
    if report.rows.iter().any(|row| row.suspect) {
        charts.push(chart(
            "Suspect rows",
            "% by mass",
            |row| row.mass_percent,
            true,
        ));
    }
    svg_file(&charts)
}

pub(crate) fn equilibrium(report: &vle::Report) -> String {
    let chart = |what: &str, label: &str, residual: fn(&Residual) -> Option<f64>| {
        let point = |row: &Residual| Some((row.liquid_mole_fraction, residual(row)?));
        let points = Vec::from_iter(report.rows.iter().filter_map(point));
        let across = Axis::new("Mole fraction of ethanol in the liquid").range(0.0, 1.0);
        let title = format!("{what}: measured − {}", report.best);
        let chart = Chart::new(title, across, Axis::new(label)).rule("", 0.0);
        (!points.is_empty()).then(|| chart.points("", points))
    };
    let charts = [
        chart("Boiling point", "K", |row| Some(row.temperature_residual_k)),
        chart("Vapor", "Mole fraction", |row| row.vapor_residual),
    ];
    svg_file(&Vec::from_iter(charts.into_iter().flatten()))
}
