//! The `batch replay` command.

mod log;

use std::{path::PathBuf, time::Duration};

use anyhow::{Context, anyhow, bail, ensure};
use jiff::Timestamp;

use self::log::Log;
use crate::{
    api::{Batch, EventKind, HistoryPoint, Reading},
    cli::output,
    liquid::{self, Liquid, Model, ModelOptions, Wort, Yield},
    modbus::registers::Outcome,
    monitor::{AlarmChange, AlarmSettings, BatchRule, Moment, Monitor, MonitorSettings, Rule},
    tools::table,
    units::{Gravity, Period, Pressure, format_duration},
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
  coriolisd batch replay tilt.csv --reference last-good.csv --every 1d")]
pub(super) struct Args {
    /// A table with a time and a gravity or density; - is standard input
    file: PathBuf,
    /// Such as "12 P" or "1.048 SG" [default: from the earliest rows]
    #[arg(long, value_name = "Q")]
    original_extract: Option<Gravity>,
    /// The gravity at which the batch should end; the stall alarm needs it
    #[arg(long, value_name = "Q", allow_hyphen_values = true)]
    target_gravity: Option<Gravity>,
    /// The log of an earlier batch that this one should follow
    #[arg(long, value_name = "FILE")]
    reference: Option<PathBuf>,
    /// How far the batch may stray from the reference
    #[arg(long, value_name = "Q", default_value = "1.5 P")]
    corridor: Gravity,
    /// How long fermentation may take to start
    #[arg(long, value_name = "TIME", default_value = "36h")]
    no_start_after: Period,
    /// How long the gravity may stand still above the target
    #[arg(long, value_name = "TIME", default_value = "24h")]
    stall_after: Period,
    /// beer (the default), wine, sugar-wash, or grams of ethanol for each gram of extract
    #[arg(long = "yield", value_name = "YIELD")]
    ethanol_yield: Option<Yield>,
    /// The pressure above the batch, to correct a density for dissolved CO₂
    #[arg(long, value_name = "Q", allow_hyphen_values = true)]
    head_pressure: Option<Pressure>,
    /// Show a reading this often, and whenever the phase or an alarm changes; 0s shows all
    #[arg(long, value_name = "TIME", default_value = "12h")]
    every: Period,

    #[command(flatten)]
    table: table::Options,
}

pub(super) fn run(args: Args, json: bool) -> anyhow::Result<()> {
    let settings = args.settings()?;
    let mut log = Log::read(&args.file, &args.table, &settings.model)?;
    let wort = match args.original_extract {
        Some(extract) => Wort::new(extract).context("--original-extract")?,
        None => log.first_wort()?,
    };
    let started = log.start().timestamp().unwrap_or_else(|| {
        output::note("the log has no dates, so its times count from the start of 1970");
        Timestamp::UNIX_EPOCH
    });
    let start = Moment {
        seconds: 0.0,
        wall: started,
    };
    let reference = args.reference_history(&settings.model, started)?;
    let mut monitor = Monitor::new(None, settings);
    monitor.start_batch(start, args.batch(wort, started)?, &reference);

    let (mut rows, mut alarms) = (vec![HEADER.map(String::from)], Vec::new());
    let (mut due, mut shown_phase) = (0.0, None);
    let mut samples = log.samples(wort).peekable();
    while let Some((age, sample)) = samples.next() {
        let now = Moment {
            seconds: age,
            wall: start.wall_after(age),
        };
        monitor.observe(now, &Outcome::Sample(sample));
        let (changes, reading) = (monitor.take_changes(), monitor.reading());
        let phase = reading
            .batch
            .as_ref()
            .and_then(|batch| batch.phase)
            .or(shown_phase);
        if age < due && phase == shown_phase && changes.is_empty() && samples.peek().is_some() {
            continue;
        }
        let every = args.every.0.as_secs_f64().max(f64::EPSILON);
        (due, shown_phase) = (((age / every).floor() + 1.0) * every, phase);
        if json {
            output::print_json(reading)?;
        } else {
            rows.push(row(age, reading));
            alarms.extend(changes.iter().map(|change| alarm_line(age, change)));
        }
    }
    if !json {
        if alarms.is_empty() {
            alarms.push("No alarm was raised.".to_owned());
        }
        if args.target_gravity.is_none() {
            alarms.push("A stall is looked for only with --target-gravity.".to_owned());
        }
        output::print(format_args!(
            "{}\n\n{}",
            output::columns(&rows),
            alarms.join("\n")
        ))?;
    }
    Ok(())
}

impl Args {
    fn settings(&self) -> anyhow::Result<MonitorSettings> {
        let options = ModelOptions {
            liquid: Liquid::Fermentation,
            ethanol_yield: self.ethanol_yield,
            head_pressure: self.head_pressure,
            ..ModelOptions::default()
        };
        let model = Model::new(&options)
            .map_err(|error| anyhow!("--{}: {error}", error.key.replace('_', "-")))?;
        let Gravity::Plato(width_plato @ 0.1..=20.0) = self.corridor else {
            bail!("--corridor must be from 0.1 to 20 °P");
        };
        let (within, quiet_for) = (self.no_start_after.0, self.stall_after.0);
        let hour = Duration::from_secs(3600);
        ensure!(
            within.min(quiet_for) >= hour,
            "--no-start-after and --stall-after must be at least {}",
            format_duration(hour.as_secs_f64())
        );
        let mut settings = MonitorSettings::new(model, Duration::MAX);
        // Logged rows are too far apart and too coarse to show bubbles.
        settings.gate.enabled = false;
        settings.alarms = [
            ("no-start", BatchRule::NoStart { within }),
            ("stalled", BatchRule::Stalled { quiet_for }),
            ("corridor", BatchRule::Corridor { width_plato }),
        ]
        .map(|(name, rule)| AlarmSettings::new(name, Rule::Batch(rule)))
        .into();
        Ok(settings)
    }

    fn batch(&self, wort: Wort, started: Timestamp) -> anyhow::Result<Batch> {
        if let Some(target) = self.target_gravity {
            let original = wort.original_extract_plato;
            ensure!(
                (-15.0..original).contains(&liquid::plato(target)),
                "--target-gravity: {target} is not between -15 °P and the original extract of {original:.1} °P"
            );
        }
        Ok(Batch {
            id: 0,
            meter: "replay".into(),
            name: self
                .file
                .file_stem()
                .unwrap_or_default()
                .to_string_lossy()
                .into(),
            started,
            ended: None,
            original_extract_plato: Some(wort.original_extract_plato),
            original_extract_uncertainty_plato: Some(wort.uncertainty_plato),
            original_extract_measured: self.original_extract.is_none(),
            target_specific_gravity: self.target_gravity.map(liquid::specific_gravity),
            reference_id: None,
        })
    }

    fn reference_history(
        &self,
        model: &Model,
        time: Timestamp,
    ) -> anyhow::Result<Vec<HistoryPoint>> {
        let Some(path) = &self.reference else {
            return Ok(Vec::new());
        };
        let log = Log::read(path, &self.table, model).context("--reference")?;
        let points = log.gravities().map(|(age, reading)| HistoryPoint {
            batch_age_seconds: Some(age),
            temperature_c: reading.temperature_c.or(Some(20.0)),
            ..HistoryPoint::of(&reading, time)
        });
        Ok(points.collect())
    }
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
