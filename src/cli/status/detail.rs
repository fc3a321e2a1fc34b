//! All that is known of one meter.

use super::words::{self, FAINT, STRONG};
use crate::{
    api::{AlarmReading, BatchReading, Field, Interval, Reading},
    cli::output,
    units::format_duration,
};

/// Labelled values. One that is not known has no row.
#[derive(Default)]
struct Rows(Vec<[String; 2]>);

impl Rows {
    fn text(&mut self, label: &str, text: Option<String>) {
        let label = format!("  {FAINT}{label}{FAINT:#}");
        self.0
            .extend(words::labelled(&label, &text.unwrap_or_default()));
    }

    fn number(&mut self, label: &str, value: Option<f64>, decimals: usize, unit: &str) {
        self.text(
            label,
            value.map(|value| format!("{value:.decimals$} {unit}")),
        );
    }
}

pub(super) fn render(reading: &Reading) -> String {
    let mut rows = Rows::default();
    composition(&mut rows, reading);
    fermentation(&mut rows, reading);
    flow(&mut rows, reading);
    vapor(&mut rows, reading);
    for alarm in &reading.alarms {
        let state = words::alarm(alarm).unwrap_or_else(|| quiet(alarm));
        rows.text("alarm", Some(state));
    }
    let (name, quality) = (words::name(reading), words::quality(reading.quality));
    let reason = reading.reason.as_ref().map(|reason| format!(": {reason}"));
    let (reason, rows) = (reason.unwrap_or_default(), output::columns(&rows.0));
    format!("{STRONG}{name}{STRONG:#}  {quality}{reason}\n{rows}")
}

fn composition(rows: &mut Rows, reading: &Reading) {
    rows.text(&reading.component, words::mass(reading, " %wt"));
    rows.text("at 20 °C", words::volume(reading, " %vol"));
    rows.number("US proof", reading.proof, 2, "");
    rows.number("density", reading.density_kg_m3, 2, "kg/m³");
    let offset = reading.calibration_offset_kg_m3;
    rows.text(
        "calibration",
        offset.map(|offset| format!("{offset:+.2} kg/m³, included")),
    );
    rows.number("temperature", reading.temperature_c, 2, "°C");
    rows.number("speed of sound", reading.sound_speed_m_s, 1, "m/s");
    rows.number("gas indicator", reading.gas_indicator, 1, "");
    let budget = reading.budget.map(|budget| {
        let sources = [
            ("density", Some(budget.density)),
            ("temperature", Some(budget.temperature)),
            ("model", Some(budget.model)),
            ("original extract", budget.original_extract),
            ("yield", budget.ethanol_yield),
        ];
        let shares = sources
            .iter()
            .filter_map(|&(source, share)| Some(format!("{source} {:.3}", share?)));
        shares.collect::<Vec<_>>().join(", ") + " %wt"
    });
    rows.text("standard uncertainty", budget);
    rows.text("model", Some(reading.model.to_string()));
    rows.text("last answer", reading.time.map(words::brief));
}

fn fermentation(rows: &mut Rows, reading: &Reading) {
    rows.text("batch", reading.batch.as_ref().map(words::batch));
    rows.number("gravity", reading.specific_gravity, 4, "SG");
    rows.number("original extract", reading.original_extract_plato, 2, "°P");
    rows.number("apparent extract", reading.apparent_extract_plato, 2, "°P");
    rows.number("real extract", reading.real_extract_plato, 2, "°P");
    rows.number(
        "apparent attenuation",
        reading.apparent_attenuation_percent,
        1,
        "%",
    );
    rows.number(
        "rate",
        reading.fermentation_rate_plato_per_day,
        2,
        "°P a day",
    );
    if let Some(batch) = &reading.batch {
        rows.number("target gravity", batch.target_specific_gravity, 4, "SG");
        forecast(rows, batch);
    }
}

fn forecast(rows: &mut Rows, batch: &BatchReading) {
    let withheld = batch.forecast_reason.as_ref();
    rows.text("forecast", withheld.map(|reason| format!("none: {reason}")));
    let Some(forecast) = batch.forecast else {
        return;
    };
    let mut row = |label, Interval { value, low, high }, digits: usize, unit: &str| {
        let range = words::styled(FAINT, format!("({low:.digits$}–{high:.digits$})"));
        rows.text(label, Some(format!("{value:.digits$} {unit} {range}")));
    };
    row("final gravity", forecast.final_specific_gravity, 4, "SG");
    row("final ethanol", forecast.final_volume_percent, 2, "%vol");
    let Interval { value, low, high } = forecast.seconds_to_finish;
    let left = words::hours(value).unwrap_or_else(|| "under an hour".to_owned());
    let low = words::hours(low).unwrap_or_else(|| "up".to_owned());
    let range = words::hours(high).map(|high| format!(" {FAINT}({low} to {high}){FAINT:#}"));
    rows.text("time to finish", Some(left + &range.unwrap_or_default()));
}

fn flow(rows: &mut Rows, reading: &Reading) {
    rows.number("mass flow", reading.mass_flow_kg_s, 4, "kg/s");
    let component = &reading.component;
    rows.number(
        &format!("{component} flow"),
        reading.component_mass_flow_kg_s,
        4,
        "kg/s",
    );
    let Some(totals) = reading.totals else {
        return;
    };
    rows.number("total", Some(totals.mass_kg), 1, "kg");
    let (kg, litres) = (totals.component_kg, totals.component_litres);
    rows.text(
        &format!("total {component}"),
        Some(format!("{kg:.1} kg, {litres:.1} L at 20 °C")),
    );
    rows.number(
        "total backward",
        Some(totals.reverse_mass_kg).filter(|kg| *kg > 0.0),
        1,
        "kg",
    );
    let (kg, time) = (
        totals.unmeasured_mass_kg,
        format_duration(totals.unmeasured_seconds),
    );
    rows.text(
        "without composition",
        Some(format!("{time}; {kg:.1} kg is known to have flowed")),
    );
}

fn vapor(rows: &mut Rows, reading: &Reading) {
    const ESTIMATE: &str = "(an estimate, and no safety instrument)";
    rows.number("pressure", reading.pressure_kpa, 1, "kPa");
    rows.number("boiling point", reading.boiling_point_c, 1, "°C");
    rows.number("margin to boiling", reading.boiling_margin_k, 1, "K");
    rows.number("vapor at the boil", reading.vapor_volume_percent, 1, "%vol");
    let headspace = format!("% of the lower flammable limit {ESTIMATE}");
    rows.number("headspace", reading.headspace_lfl_percent, 0, &headspace);
    rows.number(
        "flash point",
        reading.flash_point_c,
        0,
        &format!("°C {ESTIMATE}"),
    );
    rows.number(
        "ethanol lost",
        reading.ethanol_loss_g_per_kg_co2,
        2,
        "g for each kg of CO₂",
    );
    rows.text("vapor", reading.vapor_reason.clone());
}

/// An alarm that is not raised, with its limits.
fn quiet(alarm: &AlarmReading) -> String {
    let state = alarm.suppressed.map_or("clear", |_| "suppressed");
    let quantity = alarm.quantity.as_deref().and_then(Field::from_field);
    let limits = [("low", alarm.low), ("high", alarm.high)].into_iter();
    let limits =
        limits.filter_map(|(bound, limit)| Some(format!(", {bound} {}", quantity?.show(limit?))));
    format!(
        "{FAINT}{state}{FAINT:#} {}{}",
        alarm.name,
        limits.collect::<String>()
    )
}
