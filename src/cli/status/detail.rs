//! All that is known of one meter.

use super::words::{self, FAINT, STRONG};
use crate::{
    api::{
        AlarmReading, BatchReading, BudgetReading, DisplayUnits, Field, Group, Interval, Reading,
        Readout,
    },
    cli::output,
};

/// Labelled values. One that is not known has no row.
struct Rows {
    cells: Vec<[String; 2]>,
    units: DisplayUnits,
}

impl Rows {
    fn text(&mut self, label: &str, text: Option<String>) {
        let label = format!("  {FAINT}{label}{FAINT:#}");
        self.cells
            .extend(words::labelled(&label, &text.unwrap_or_default()));
    }

    fn fields(&mut self, reading: &Reading, groups: &[Group]) {
        for field in groups.iter().flat_map(|group| Field::of_group(*group)) {
            self.text(
                &self.units.label(field, &reading.component),
                words::field(reading, field, self.units),
            );
        }
    }
}

pub(super) fn render(reading: &Reading, units: DisplayUnits) -> String {
    use Group::*;
    let mut rows = Rows {
        cells: Vec::new(),
        units,
    };
    rows.fields(reading, &[Composition, Ethanol, State, Sound, Instrument]);
    rows.text("standard uncertainty", reading.budget.map(budget));
    rows.text(
        "contents",
        reading.contents.map(|it| it.as_str().to_owned()),
    );
    rows.text("model", Some(reading.model.to_string()));
    rows.text("last answer", reading.time.map(words::brief));
    rows.text("batch", reading.batch.as_deref().map(words::batch));
    rows.fields(reading, &[Fermentation, Progress]);
    if let Some(batch) = &reading.batch {
        let target = batch.target_specific_gravity;
        rows.text(
            "target gravity",
            target.map(|it| units.show(Field::SpecificGravity, it)),
        );
        forecast(&mut rows, batch);
        rows.text("cut", batch.cut.as_deref().map(str::to_owned));
        rows.text(
            "batch so far",
            batch.totals.as_ref().map(ToString::to_string),
        );
    }
    rows.fields(reading, &[Flow, Vapor]);
    rows.text("vapor", reading.vapor_reason.clone());
    for alarm in &reading.alarms {
        let state =
            words::alarm(alarm, reading, units).unwrap_or_else(|| quiet(alarm, reading, units));
        rows.text("alarm", Some(state));
    }
    let (name, quality) = (words::name(reading), words::quality(reading.quality));
    let reason = reading.reason.as_ref().map(|reason| format!(": {reason}"));
    let (reason, rows) = (reason.unwrap_or_default(), output::columns(&rows.cells));
    format!("{STRONG}{name}{STRONG:#}  {quality}{reason}\n{rows}")
}

fn budget(budget: BudgetReading) -> String {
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
}

fn forecast(rows: &mut Rows, batch: &BatchReading) {
    let learned = batch.earlier_batches.map(|count| match count {
        1 => "1 earlier batch".to_owned(),
        _ => format!("{count} earlier batches"),
    });
    rows.text("learned from", learned);
    let withheld = batch.forecast_reason.as_ref();
    rows.text("forecast", withheld.map(|reason| format!("none: {reason}")));
    let Some(forecast) = batch.forecast else {
        return;
    };
    let gravity = rows.units.readout(Field::SpecificGravity);
    let mut row = |label, band, readout: Readout| {
        let Interval { value, low, high } = readout.interval(band);
        let (digits, unit) = (readout.decimals, readout.unit);
        let range = words::styled(FAINT, format!("({low:.digits$}–{high:.digits$})"));
        rows.text(label, Some(format!("{value:.digits$} {unit} {range}")));
    };
    row("final gravity", forecast.final_specific_gravity, gravity);
    row(
        "final ethanol",
        forecast.final_volume_percent,
        Readout::of(Field::VolumePercent),
    );
    let Interval { value, low, high } = forecast.seconds_to_finish;
    let left = words::hours(value).unwrap_or_else(|| "under an hour".to_owned());
    let low = words::hours(low).unwrap_or_else(|| "up".to_owned());
    let range = words::hours(high).map(|high| format!(" {FAINT}({low} to {high}){FAINT:#}"));
    rows.text("time to finish", Some(left + &range.unwrap_or_default()));
}

/// An alarm that is not raised, with its limits.
fn quiet(alarm: &AlarmReading, reading: &Reading, units: DisplayUnits) -> String {
    let state = match (alarm.suppressed, alarm.blind) {
        (Some(_), _) => "suppressed",
        (_, Some(_)) => "cannot be judged",
        _ => "clear",
    };
    let quantity = alarm.quantity.as_deref().and_then(Field::named);
    let readout = quantity.map(|field| units.readout_for(field, reading));
    let limits = [("low", alarm.low), ("high", alarm.high)].into_iter();
    let limits =
        limits.filter_map(|(bound, limit)| Some(format!(", {bound} {}", readout?.show(limit?))));
    format!(
        "{FAINT}{state}{FAINT:#} {}{}",
        alarm.name,
        limits.collect::<String>()
    )
}
