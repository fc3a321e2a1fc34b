//! A T-x-y fit's report, for a person.

use crate::{
    cli::output::columns,
    physics::fit::vle::{AreaTest, Candidate, MAX_AREA, Report},
};

const RESIDUALS_SHOWN: usize = 3;

pub(super) fn describe(report: &Report) -> String {
    let percent = |rms: Option<f64>| rms.map_or("-".to_owned(), |rms| format!("{rms:.2}"));
    let header = ["  model", "fitted", "as published", "parameters", ""].map(String::from);
    let fitted = report.models.iter().map(|each| {
        let mark = if each.model == report.best { '*' } else { ' ' };
        [
            format!("{mark} {}", each.model),
            percent(Some(each.rms_percent)),
            percent(each.published_rms_percent),
            parameters(each),
            each.parameter_names.to_owned(),
        ]
    });
    let default = percent(report.uniquac_rms_percent);
    let default = ["  uniquac", "-", &default, "", ""].map(String::from);
    let ranking = Vec::from_iter([header].into_iter().chain(fitted).chain([default]));

    let mut sections = vec![
        format!(
            "{} rows. RMS of the relative errors in vapor and temperature, in %:\n{}",
            report.rows.len(),
            columns(&ranking)
        ),
        largest_residuals(report),
    ];
    sections.extend(report.area_tests.iter().map(area_test));
    sections.extend(report.models.first().map(|best| {
        format!(
            "To use the best:\n  coriolisd vle --model {} --parameters {} --table",
            best.model,
            parameters(best)
        )
    }));
    sections.join("\n\n")
}

/// As `vle --parameters` takes them.
fn parameters(candidate: &Candidate) -> String {
    let [first, second] = candidate.parameters;
    let is_energy = first.abs().max(second.abs()) > 50.0;
    let decimals = if is_energy { 1 } else { 4 };
    format!("{first:.decimals$},{second:.decimals$}")
}

fn largest_residuals(report: &Report) -> String {
    let mut rows = Vec::from_iter(&report.rows);
    rows.sort_by(|one, other| other.square().total_cmp(&one.square()));
    let lines = rows.iter().take(RESIDUALS_SHOWN).map(|row| {
        [
            format!("  line {}", row.line),
            format!("x = {:.4}", row.liquid_mole_fraction),
            format!("{:+.2} K", row.temperature_residual_k),
            (row.vapor_residual).map_or(String::new(), |error| format!("{error:+.4} in y")),
        ]
    });
    let table = columns(&Vec::from_iter(lines));
    format!("Largest residuals, measured less {}:\n{table}", report.best)
}

fn area_test(test: &AreaTest) -> String {
    let verdict = if test.consistent {
        "consistent, within"
    } else {
        "NOT consistent, beyond"
    };
    format!(
        "Area test at {:.2} °C: {:+.4} ({:+.4} with an ideal vapor); {verdict} ±{MAX_AREA}",
        test.temperature_c, test.area, test.ideal_vapor_area
    )
}
