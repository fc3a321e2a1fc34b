//! The `batch replay` command.

use std::path::PathBuf;

use crate::{
    api::{EventKind, Reading},
    cli::{output, table_args::TableArgs},
    liquid::Yield,
    monitor::AlarmChange,
    tools::replay::{self, Options},
    units::{Gravity, Period, Pressure},
};

const DAY_SECONDS: f64 = 86_400.0;
const HEADER: [&str; 7] = [
    "DAY",
    "SG",
    "%VOL",
    "°P/DAY",
    "PHASE",
    "FINAL SG",
    "DAYS LEFT",
];

/// Play a fermentation's log through the batch logic, with no daemon
///
/// Shows the phase, forecast and alarms that a running daemon would have given at each age, knowing
/// only the rows up to then. The rows may come in any order. Nothing is stored, and --json
/// gives one reading a line.
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:
  coriolisd batch replay tilt.csv --target-gravity \"1.010 SG\"
  coriolisd batch replay tilt.csv --reference last-good.csv --every 1d
  coriolisd batch replay ipa-7.csv --history ipa-5.csv --history ipa-6.csv")]
pub(super) struct Args {
    /// A table with a time and a gravity or density; - is standard input
    file: PathBuf,
    /// Such as "12 P" or "1.048 SG" [default: from the earliest rows]
    #[arg(long, value_name = "Q", visible_alias = "og")]
    original_extract: Option<Gravity>,
    /// The gravity at which the batch should end [default: the usual end in --history]
    #[arg(long, value_name = "Q", allow_hyphen_values = true)]
    target_gravity: Option<Gravity>,
    /// The log of an earlier batch that this one should follow
    #[arg(long, value_name = "FILE")]
    reference: Option<PathBuf>,
    /// The log of an earlier batch of the same product, to learn from; repeatable
    #[arg(long, value_name = "FILE")]
    history: Vec<PathBuf>,
    /// How far the batch may stray from the reference, or else from --history [default: 1.5 P]
    #[arg(long, value_name = "Q")]
    corridor: Option<Gravity>,
    /// How long fermentation may take to start [default: 36h]
    #[arg(long, value_name = "TIME")]
    no_start_after: Option<Period>,
    /// How long the gravity may stand still above the target [default: 24h]
    #[arg(long, value_name = "TIME")]
    stall_after: Option<Period>,
    /// beer (the default), wine, sugar-wash, or grams of ethanol for each gram of extract
    #[arg(long = "yield", value_name = "YIELD")]
    ethanol_yield: Option<Yield>,
    /// The pressure above the batch, to correct a density for dissolved CO₂
    #[arg(long, value_name = "Q", allow_hyphen_values = true)]
    head_pressure: Option<Pressure>,
    /// What made each step in a fermentation's log: sugar, water or nothing
    #[arg(long, value_name = "WHAT")]
    added: Option<crate::api::Substance>,
    /// Show a reading this often, and whenever the phase or an alarm changes; 0s shows all
    #[arg(long, value_name = "TIME", default_value = "12h")]
    every: Period,

    #[command(flatten)]
    table: TableArgs,
}

pub(super) fn run(args: Args, json: bool) -> anyhow::Result<()> {
    let options = Options {
        file: args.file,
        original_extract: args.original_extract,
        target_gravity: args.target_gravity,
        reference: args.reference,
        history: args.history,
        corridor: args.corridor,
        no_start_after: args.no_start_after.map(|period| period.0),
        stall_after: args.stall_after.map(|period| period.0),
        ethanol_yield: args.ethanol_yield,
        head_pressure: args.head_pressure,
        added: args.added,
        every: args.every.0,
        table: args.table.options(),
    };
    if json {
        return replay::run(&options, &output::note, |_, reading, _| {
            Ok(output::print_json(reading)?)
        });
    }
    let (mut rows, mut alarms) = (vec![HEADER.map(String::from)], Vec::new());
    let mut has_target = false;
    replay::run(&options, &output::note, |age, reading, changes| {
        has_target |= (reading.batch.as_ref()).is_some_and(|b| b.target_specific_gravity.is_some());
        rows.push(row(age, reading));
        alarms.extend(changes.iter().map(|change| alarm_line(age, change)));
        Ok(())
    })?;
    if alarms.is_empty() {
        alarms.push("No alarm was raised.".to_owned());
    }
    if !has_target {
        alarms.push(
            "With no --target-gravity or --history, a stall is seen only under 55 % attenuation."
                .to_owned(),
        );
    }
    let (rows, alarms) = (output::columns(&rows), alarms.join("\n"));
    Ok(output::print(format_args!("{rows}\n\n{alarms}"))?)
}

fn row(age: f64, reading: &Reading) -> [String; 7] {
    let number = |value: Option<f64>, decimals: usize| {
        // Adding zero turns -0 into 0.
        let scale = 10f64.powi(decimals as i32);
        let rounded = value.map(|value| (value * scale).round() / scale + 0.0);
        rounded.map_or("-".to_owned(), |value| format!("{value:.decimals$}"))
    };
    let batch = reading.batch.as_ref();
    let forecast = batch.and_then(|batch| batch.forecast);
    let intervals = forecast.map(|forecast| {
        [
            (forecast.final_specific_gravity, 1.0, 3),
            (forecast.seconds_to_finish, DAY_SECONDS, 1),
        ]
        .map(|(interval, unit, decimals)| {
            let [value, low, high] =
                [interval.value, interval.low, interval.high].map(|each| each / unit);
            format!("{value:.decimals$} ({low:.decimals$} to {high:.decimals$})")
        })
    });
    let [gravity, left] = intervals.unwrap_or_else(|| ["-", "-"].map(String::from));
    let phase = batch.and_then(|batch| batch.phase);
    [
        number(Some(age / DAY_SECONDS), 1),
        number(reading.specific_gravity, 4),
        number(reading.volume_percent, 2),
        number(reading.fermentation_rate_plato_per_day, 2),
        phase
            .map_or(reading.quality.as_str(), |phase| phase.as_str())
            .to_owned(),
        gravity,
        left,
    ]
}

fn alarm_line(age: f64, change: &AlarmChange) -> String {
    let verb = match change.kind {
        EventKind::Raised => "raised",
        _ => "cleared",
    };
    let (day, name) = (age / DAY_SECONDS, &change.memory.name);
    format!("Day {day:.1}: {name} {verb}: {}", change.message)
}
