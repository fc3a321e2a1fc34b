//! The daemon's clock, which takes up a step of the machine's only together with all that it holds.

use std::{
    sync::{
        Arc, LazyLock,
        atomic::{AtomicI64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use jiff::Timestamp;
use rustix::time::{ClockId, clock_gettime};

use super::plant::Plant;
use crate::{
    api::{Event, EventKind},
    monitor::Moment,
    store::{ClockSetting, Clocks, MIN_STEP, TimeScales},
    units::format_duration,
};

/// The unit file sets this, since its sandbox hides the kernel's own.
const BOOT_ID_VARIABLE: &str = "CORIOLISD_BOOT_ID";

struct Clock {
    origin: Instant,
    /// What the wall clock showed at `origin`, in milliseconds, as of the last step followed.
    offset: AtomicI64,
    boot_id: Arc<str>,
}

static CLOCK: LazyLock<Clock> = LazyLock::new(|| {
    let wall = Timestamp::now();
    let given = std::env::var(BOOT_ID_VARIABLE)
        .ok()
        .filter(|id| !id.is_empty());
    // Without it, each start counts as a boot, and no earlier run's times follow a step.
    let own = || format!("process {} at {wall}", std::process::id());
    Clock {
        origin: Instant::now(),
        offset: AtomicI64::new(wall.as_millisecond()),
        boot_id: given.unwrap_or_else(own).into(),
    }
});

/// Between a step and [`Follower::look`], this goes on as if there had been none.
pub(super) fn now() -> Moment {
    let (elapsed, mut wall) = (CLOCK.origin.elapsed(), Timestamp::now());
    let expected = CLOCK.offset.load(Relaxed) + elapsed.as_millis() as i64;
    if (wall.as_millisecond() - expected).abs() >= MIN_STEP {
        wall = Timestamp::from_millisecond(expected).unwrap_or(wall);
    }
    Moment {
        seconds: elapsed.as_secs_f64(),
        wall,
    }
}

/// The machine's clocks at one moment, and the `offset` that they make.
fn read() -> (Clocks, i64) {
    // Unlike `Instant`, this also counts while the machine is suspended.
    let since_boot = || {
        let time = clock_gettime(ClockId::Boottime);
        time.tv_sec * 1000 + time.tv_nsec / 1_000_000
    };
    loop {
        let before = since_boot();
        let (elapsed, wall) = (CLOCK.origin.elapsed(), Timestamp::now().as_millisecond());
        // Otherwise the thread was held up between the readings.
        if since_boot() - before < 50 {
            let clocks = Clocks {
                wall,
                since_boot: before,
            };
            return (clocks, wall - elapsed.as_millis() as i64);
        }
    }
}

/// The clock as the record is told it at the start.
pub(super) fn setting(time_scales: TimeScales) -> ClockSetting {
    let (clocks, offset) = read();
    CLOCK.offset.store(offset, Relaxed);
    ClockSetting {
        boot_id: CLOCK.boot_id.clone(),
        clocks,
        time_scales,
    }
}

/// Follows steps of the wall clock.
#[derive(Default)]
pub(super) struct Follower {
    /// The running batches have yet to take their re-dated history from the record.
    must_recall: bool,
}

impl Follower {
    pub(super) async fn run(&mut self, plant: &Plant, every: Duration) {
        loop {
            tokio::time::sleep(every).await;
            self.look(plant).await;
        }
    }

    pub(super) async fn look(&mut self, plant: &Plant) {
        let has_jumped = has_jumped(plant);
        let can_recall = self.must_recall && plant.store.problem().is_none();
        if !has_jumped && !can_recall {
            return;
        }
        // This also keeps history points back until the batches' ages are right.
        let _lock = plant.command_lock.lock().await;
        if has_jumped {
            follow(plant);
        }
        // It is set first, since the wait may be cut short.
        self.must_recall = true;
        self.must_recall = recall(plant).await.is_err();
    }
}

/// Takes up a change that is too small to count as a step.
fn has_jumped(plant: &Plant) -> bool {
    let (clocks, offset) = read();
    if (offset - CLOCK.offset.load(Relaxed)).abs() >= MIN_STEP {
        return true;
    }
    CLOCK.offset.store(offset, Relaxed);
    plant.store.clock_step(clocks) != 0
}

/// Holds every meter, so that all that is stamped before this is re-dated, and nothing after it.
fn follow(plant: &Plant) {
    let meters = plant.meters();
    let mut states: Vec<_> = meters.iter().map(|meter| meter.hold()).collect();
    let scales = meters.iter().zip(&states);
    let scales =
        scales.map(|(meter, state)| (meter.name.clone(), state.monitor.settings().time_scale));
    let setting = setting(scales.collect());
    let step = plant.store.clock_step(setting.clocks);
    let times = plant.store.follow_clock(setting);
    plant.sinks.events.redate(&times);
    let behind = plant.store.clock_behind_seconds();
    for state in &mut states {
        state.monitor.redate(now(), &times, behind);
    }
    drop(states);
    if step == 0 {
        return tracing::info!("the machine was suspended, and that time now counts");
    }
    let direction = if step > 0 { "forward" } else { "back" };
    let size = format_duration(step.abs() as f64 / 1000.0);
    let effect = match times.step {
        0 => "that is within its drift, so earlier times stay",
        _ => "the times recorded since this boot move with it",
    };
    let message = format!("the clock was set {direction} by {size}; {effect}");
    let event = Event::new(
        now().wall,
        "".into(),
        EventKind::ClockStepped,
        "clock",
        message,
    );
    plant.sinks.events.publish(event, None);
}

async fn recall(plant: &Plant) -> anyhow::Result<()> {
    plant.store.sync().await?;
    for meter in plant.meters().iter() {
        let has_past = meter.read(|state, _| {
            let is_fermenter = state.monitor.settings().model.is_fermentation();
            state.is_restored && (is_fermenter || state.monitor.batch().is_some())
        });
        if !has_past {
            continue;
        }
        let memory = plant.memory(meter).await?;
        meter.change(|state, now| state.monitor.recall_course(now, &memory));
    }
    Ok(())
}
