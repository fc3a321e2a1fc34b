//! Keeps the record's times right on a machine that boots with the wrong time.

mod redate;
mod tables;
mod timeline;

use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, Instant},
};

use rusqlite::{Connection, OptionalExtension};

use self::timeline::{Boot, Timeline};
pub(crate) use self::timeline::{Clocks, MIN_STEP};
use super::{
    Store,
    columns::{execute, select},
    error::{Result, StoreError},
    locked, milliseconds,
    writer::Message,
};
use crate::api::Redating;

/// How much faster than real time each meter's batches run.
pub(crate) type TimeScales = HashMap<Arc<str>, f64>;

/// What the record is told of the machine's clock.
#[derive(Debug, Clone)]
pub(crate) struct ClockSetting {
    /// The same for every daemon until the machine boots again.
    pub boot_id: Arc<str>,
    pub clocks: Clocks,
    pub time_scales: TimeScales,
}

/// The daemon's copy of the timeline. It follows a step at once, whatever the disk does.
pub(super) struct LiveClock {
    clocks: Clocks,
    timeline: Timeline,
}

impl LiveClock {
    pub(super) fn new(setting: &ClockSetting) -> Self {
        let (clocks, mut timeline) = (setting.clocks, Timeline::default());
        timeline.begin(&setting.boot_id, clocks, Default::default(), []);
        Self { clocks, timeline }
    }

    pub(super) fn adopt(&mut self, recorded: &RecordedClock) {
        self.timeline = recorded.timeline.clone();
        self.timeline.follow(self.clocks);
    }

    pub(super) fn behind_seconds(&self) -> f64 {
        self.timeline.behind() as f64 / 1000.0
    }
}

impl Store {
    /// By how many milliseconds the wall clock has been stepped since [`Self::follow_clock`].
    pub(crate) fn clock_step(&self, clocks: Clocks) -> i64 {
        locked(&self.shared.clock).timeline.step(clocks)
    }

    /// Re-dates all that was recorded before the call. The caller does the same to what it holds.
    pub(crate) fn follow_clock(&self, setting: ClockSetting) -> Arc<Redating> {
        let mut live = locked(&self.shared.clock);
        live.clocks = setting.clocks;
        let times = Arc::new(live.timeline.follow(setting.clocks).times);
        let _ = self.send(Message::Clock(setting, times.clone()), usize::MAX);
        times
    }

    pub(crate) fn clock_behind_seconds(&self) -> f64 {
        locked(&self.shared.clock).behind_seconds()
    }
}

/// The writer's copy, which agrees with the times in the file.
pub(super) struct RecordedClock {
    setting: ClockSetting,
    set_at: Instant,
    timeline: Timeline,
    /// The file has yet to follow `setting`.
    is_behind: bool,
}

impl RecordedClock {
    pub(super) fn new(setting: ClockSetting) -> Self {
        Self {
            setting,
            set_at: Instant::now(),
            timeline: Timeline::default(),
            is_behind: true,
        }
    }

    pub(super) fn set(&mut self, setting: ClockSetting) {
        (self.setting, self.set_at, self.is_behind) = (setting, Instant::now(), true);
    }

    fn clocks(&self) -> Clocks {
        let elapsed = milliseconds(self.set_at.elapsed());
        Clocks {
            wall: self.setting.clocks.wall + elapsed,
            since_boot: self.setting.clocks.since_boot + elapsed,
        }
    }

    /// Reads a file's timeline, and writes nothing.
    pub(super) fn load(&mut self, db: &Connection) -> Result<()> {
        let text: Option<String> = db.query_row("SELECT boots FROM clock", [], |row| row.get(0))?;
        let mut earlier: Vec<Boot> = text
            .and_then(|text| serde_json::from_str(&text).ok())
            .unwrap_or_default();
        let present = match earlier.pop() {
            Some(boot) => boot,
            // Format 1 kept no boots. What it wrote stays where it is.
            None => {
                let sql = "SELECT time FROM history ORDER BY id DESC LIMIT 1";
                let end = db
                    .query_row(sql, [], |row| row.get(0))
                    .optional()?
                    .unwrap_or(0);
                Boot {
                    start: end,
                    end,
                    ..Boot::default()
                }
            }
        };
        let times =
            select::<(i64, i64)>(db, "SELECT * FROM earlier_times", [], |row| row.try_into())?;
        self.timeline = Timeline {
            earlier,
            present,
            earlier_times: times.into_iter().collect(),
        };
        let (id, clocks) = (&self.setting.boot_id, self.setting.clocks);
        if *self.timeline.present.id != **id {
            self.timeline.begin(
                id,
                clocks,
                redate::last_rows(db)?,
                redate::changing_times(db)?,
            );
        }
        self.is_behind = true;
        Ok(())
    }

    /// Comes first in each transaction. Give the result to [`Self::committed`].
    pub(super) fn write(&mut self, db: &Connection, period: Duration) -> Result<Option<Followed>> {
        let clocks = self.clocks();
        if !self.is_behind {
            self.timeline.present.end = clocks.wall;
            write_boots(db, &self.timeline)?;
            return Ok(None);
        }
        let mut timeline = self.timeline.clone();
        let moves = timeline.follow(clocks);
        if moves.shifts.iter().any(|shift| *shift != 0) {
            write_earlier_times(db, &self.timeline)?;
            redate::apply(db, &timeline, &moves, &self.setting.time_scales, period)?;
        }
        write_earlier_times(db, &timeline)?;
        write_boots(db, &timeline)?;
        Ok(Some(Followed(timeline, moves.shifts)))
    }

    pub(super) fn committed(&mut self, Followed(timeline, shifts): Followed) {
        (self.timeline, self.is_behind) = (timeline, false);
        let seconds: Vec<_> = shifts
            .iter()
            .filter(|shift| **shift != 0)
            .map(|shift| format!("{:+} s", shift / 1000))
            .collect();
        if !seconds.is_empty() {
            let seconds = seconds.join(" and ");
            tracing::info!("what was recorded on a wrong clock has been moved by {seconds}");
        }
    }
}

/// A timeline that holds once its transaction is committed, and each boot's shift.
pub(super) struct Followed(Timeline, Vec<i64>);

fn write_boots(db: &Connection, timeline: &Timeline) -> Result<usize> {
    let boots: Vec<_> = timeline.earlier.iter().chain([&timeline.present]).collect();
    let text =
        serde_json::to_string(&boots).map_err(|error| StoreError::Rejected(error.to_string()))?;
    execute(db, "UPDATE clock SET boots = ?", [text])
}

fn write_earlier_times(db: &Connection, timeline: &Timeline) -> Result<()> {
    execute(db, "DELETE FROM earlier_times", [])?;
    for (time, boot) in &timeline.earlier_times {
        execute(db, "INSERT INTO earlier_times VALUES (?, ?)", [time, boot])?;
    }
    Ok(())
}
