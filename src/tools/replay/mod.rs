//! Plays a fermentation's log through the daemon's batch logic.

mod history;
mod log;

use std::{path::PathBuf, time::Duration};

use anyhow::{Context, anyhow, ensure};
use jiff::Timestamp;

use self::log::Log;
use crate::{
    api::{Batch, HistoryPoint, Reading, Severity},
    liquid::{Liquid, Model, ModelOptions, Wort, Yield},
    modbus::registers::Outcome,
    monitor::{AlarmChange, BatchLimits, BatchTerms, Moment, Monitor, MonitorSettings, Origin},
    tools::{Note, table},
    units::{Gravity, Pressure, format_duration},
};

pub(crate) struct Options {
    /// `-` is standard input.
    pub file: PathBuf,
    /// `None` takes it from the earliest rows.
    pub original_extract: Option<Gravity>,
    pub target_gravity: Option<Gravity>,
    /// The log of an earlier batch that this one should follow.
    pub reference: Option<PathBuf>,
    /// The logs of earlier batches of the same product.
    pub history: Vec<PathBuf>,
    /// Each of these three is the daemon's default unless given.
    pub corridor: Option<Gravity>,
    pub no_start_after: Option<Duration>,
    pub stall_after: Option<Duration>,
    pub ethanol_yield: Option<Yield>,
    pub head_pressure: Option<Pressure>,
    /// What made each step in the log.
    pub added: Option<crate::api::Substance>,
    /// How often a reading is shown while nothing changes.
    pub every: Duration,
    pub table: table::Options,
}

/// Gives `show` the batch's age in seconds, its reading and the alarms that changed, for each row
/// that is worth showing.
pub(crate) fn run(
    options: &Options,
    note: Note<'_>,
    mut show: impl FnMut(f64, &Reading, &[AlarmChange]) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let mut settings = options.settings()?;
    let mut log = Log::read(&options.file, &options.table, &settings.model, note)?;
    let wort = match options.original_extract {
        Some(extract) => Wort::new(extract).context("--original-extract")?,
        None => log.first_wort(options.added, note)?,
    };
    let started = log.start().timestamp().unwrap_or_else(|| {
        note("the log has no dates, so its times count from the start of 1970".into());
        Timestamp::UNIX_EPOCH
    });
    let start = Moment {
        seconds: 0.0,
        wall: started,
    };
    let reference = options.reference_history(&settings.model, started, note)?;
    let earlier = history::read(options, &settings.model, note)?;
    let extract = |(age, reading): (f64, Reading)| Some((age, reading.apparent_extract_plato?));
    settings.origin = Origin::of_log(&Vec::from_iter(log.gravities().filter_map(extract)));
    let mut monitor = Monitor::new(None, settings);
    monitor.start_batch(start, options.batch(wort, started)?, &reference);
    monitor.learn(start, Vec::new(), earlier);

    let (mut due, mut shown_phase) = (0.0, None);
    let mut samples = log.samples(wort).peekable();
    while let Some((age, sample)) = samples.next() {
        let now = Moment {
            seconds: age,
            wall: start.wall_after(age),
        };
        monitor.observe(now, &Outcome::Sample(sample));
        if let Some(added) = options.added {
            monitor.explain_steps(now, added);
        }
        let (changes, reading) = (monitor.take_changes(), monitor.reading());
        let phase = reading
            .batch
            .as_ref()
            .and_then(|batch| batch.phase)
            .or(shown_phase);
        if age < due && phase == shown_phase && changes.is_empty() && samples.peek().is_some() {
            continue;
        }
        let every = options.every.as_secs_f64().max(f64::EPSILON);
        (due, shown_phase) = (((age / every).floor() + 1.0) * every, phase);
        show(age, reading, &changes)?;
    }
    Ok(())
}

impl Options {
    fn settings(&self) -> anyhow::Result<MonitorSettings> {
        let options = ModelOptions {
            liquid: Liquid::Fermentation,
            ethanol_yield: self.ethanol_yield,
            head_pressure: self.head_pressure,
            ..ModelOptions::default()
        };
        let model = Model::new(&options)
            .map_err(|error| anyhow!("--{}: {error}", error.key.replace('_', "-")))?;
        let mut limits = BatchLimits::default();
        limits.no_start_after = self.no_start_after.unwrap_or(limits.no_start_after);
        limits.stall_after = self.stall_after.unwrap_or(limits.stall_after);
        if let Some(width) = self.corridor {
            limits.corridor_plato = BatchLimits::check_corridor(width)
                .map_err(|error| anyhow!("--corridor {error}"))?;
        }
        ensure!(
            limits.no_start_after.min(limits.stall_after) >= BatchLimits::MIN_TIME,
            "--no-start-after and --stall-after must be at least {}",
            format_duration(BatchLimits::MIN_TIME.as_secs_f64())
        );
        let mut settings = MonitorSettings::new(model, Duration::MAX);
        // Logged rows are too far apart and too coarse to show bubbles or a frozen sensor.
        (settings.gate.enabled, settings.frozen_after) = (false, None);
        settings.is_automatic = false;
        settings.alarms = limits.alarms(Severity::default());
        Ok(settings)
    }

    fn batch(&self, wort: Wort, started: Timestamp) -> anyhow::Result<Batch> {
        let name = self.file.file_stem().unwrap_or_default().to_string_lossy();
        let mut batch = Batch {
            original_extract_plato: Some(wort.original_extract_plato),
            original_extract_uncertainty_plato: Some(wort.uncertainty_plato),
            original_extract_measured: self.original_extract.is_none(),
            ..Batch::new("replay".into(), name.into(), started)
        };
        let terms = BatchTerms {
            target_gravity: self.target_gravity,
            ..BatchTerms::default()
        };
        terms.apply_to(&mut batch).context("--target-gravity")?;
        Ok(batch)
    }

    fn reference_history(
        &self,
        model: &Model,
        time: Timestamp,
        note: Note<'_>,
    ) -> anyhow::Result<Vec<HistoryPoint>> {
        let Some(path) = &self.reference else {
            return Ok(Vec::new());
        };
        let log = Log::read(path, &self.table, model, note).context("--reference")?;
        let points = log.gravities().map(|(age, reading)| HistoryPoint {
            batch_age_seconds: Some(age),
            temperature_c: reading.temperature_c.or(Some(20.0)),
            ..HistoryPoint::of(&reading, time)
        });
        Ok(points.collect())
    }
}
