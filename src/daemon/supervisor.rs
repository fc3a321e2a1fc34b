//! The daemon's life: start, housekeeping, reload and stop.

use std::{
    io,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use anyhow::bail;
use tokio::{
    signal::unix::{Signal, SignalKind, signal},
    sync::Notify,
    time::{sleep, timeout},
};
use tracing::{error, info, warn};

use super::{buses::Buses, commands, locked, plant::Plant, systemd};
use crate::{
    api::Source,
    config::{self, Config},
};

/// The longest that a stale value goes unnoticed when nobody asks.
const TICK: Duration = Duration::from_secs(1);
const BUS_STOP_TIMEOUT: Duration = Duration::from_millis(500);

pub(super) struct Supervisor {
    plant: Arc<Plant>,
    buses: Buses,
    file: Option<PathBuf>,
    /// The configuration at the start, without its buses and meters.
    site: Config,
    hangup: Signal,
}

impl Supervisor {
    pub(super) async fn start(
        plant: Arc<Plant>,
        buses: Buses,
        config: Config,
        file: Option<PathBuf>,
    ) -> io::Result<Self> {
        let mut supervisor = Self {
            plant,
            buses,
            file,
            site: Config {
                buses: Vec::new(),
                meters: Vec::new(),
                ..config.clone()
            },
            hangup: signal(SignalKind::hangup())?,
        };
        supervisor.apply(config).await;
        Ok(supervisor)
    }

    pub(super) async fn run(mut self, ending: impl Future<Output = ()>) {
        let plant = self.plant.clone();
        self.report_ready();
        // Side by side, so that neither a slow disk nor a reload holds up the others or the stop.
        tokio::select! {
            () = ending => {}
            () = self.reload_on_hangup() => {}
            () = keep_time(&plant) => {}
            () = keep_record(&plant) => {}
        }
        systemd::stopping();
        let _ = timeout(BUS_STOP_TIMEOUT, self.buses.run(Vec::new())).await;
        for slot in plant.slots().iter() {
            slot.read(|state, now| slot.record(state, now));
        }
        plant.store.close();
        info!("stopped");
    }

    async fn apply(&mut self, config: Config) {
        for warning in config.warnings() {
            warn!("{warning}");
        }
        let plant = &self.plant;
        let history = &config.store;
        plant.store.set_history(history.period, history.retention);
        plant.set_meters(&config.meters).await;
        let buses = config.buses.into_iter();
        let mut wanted: Vec<_> = buses.map(|bus| (bus, Vec::new())).collect();
        for (meter, slot) in config.meters.into_iter().zip(plant.slots().iter()) {
            if let Some((bus, targets)) = wanted.iter_mut().find(|(bus, _)| bus.name == meter.bus) {
                targets.push(slot.configure(meter, &bus.link));
            }
        }
        wanted.retain(|(_, targets)| !targets.is_empty());
        self.buses.run(wanted).await;
        *locked(&plant.pulses) = self.buses.pulses();
    }

    /// Returns only if there is no file to read again.
    async fn reload_on_hangup(&mut self) {
        while let (Some(()), Some(file)) = (self.hangup.recv().await, self.file.clone()) {
            systemd::reloading();
            let problem = match self.load(&file).await {
                Ok(config) => {
                    self.apply(config).await;
                    info!(meters = self.plant.slots().len(), "reloaded");
                    None
                }
                Err(error) => {
                    // Its second line quotes the file, and a log entry is one line.
                    let error = error.to_string();
                    let problem = error.lines().next().unwrap_or_default();
                    error!("reload refused, so nothing has changed: {problem}");
                    Some(problem.to_owned())
                }
            };
            *locked(&self.plant.reload_problem) = problem;
            self.report_ready();
        }
    }

    async fn load(&self, file: &Path) -> anyhow::Result<Config> {
        let path = file.to_owned();
        let config = tokio::task::spawn_blocking(move || config::load(&path)).await??;
        let site = &self.site;
        for (key, is_same) in [
            ("state_dir", config.store.directory == site.store.directory),
            ("http.listen", config.listen == site.listen),
            ("socket.path", config.socket == site.socket),
        ] {
            if !is_same {
                bail!("{}: {key}: changing it takes a restart", file.display());
            }
        }
        Ok(config)
    }

    fn report_ready(&self) {
        systemd::ready(&match &*locked(&self.plant.reload_problem) {
            Some(problem) => format!("The last reload was refused: {problem}"),
            None => format!("Meters: {}", self.plant.slots().len()),
        });
    }
}

/// Ready on SIGTERM, SIGINT or `stop`. The signals are caught from this call on.
pub(super) fn ending(stop: Arc<Notify>) -> io::Result<impl Future<Output = ()>> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
            () = stop.notified() => {}
        }
    })
}

/// Withdraws stale values, takes history points and feeds the watchdog.
async fn keep_time(plant: &Plant) {
    let watchdog = systemd::watchdog();
    loop {
        let period = plant.store.period();
        let tick = watchdog
            .map_or(TICK, |limit| limit / 3)
            .min(TICK)
            .min(period);
        sleep(tick).await;
        // A point taken in the middle of a correction would escape it.
        let due_after = match plant.turn.try_lock() {
            Ok(_) => period - tick / 2,
            Err(_) => Duration::MAX,
        };
        for slot in plant.slots().iter() {
            slot.record_every(due_after);
        }
        if watchdog.is_some() && plant.is_polling() {
            systemd::feed_watchdog();
        }
    }
}

/// Reads what could not be read at the start, and saves what the monitors have measured.
async fn keep_record(plant: &Plant) {
    loop {
        sleep(TICK).await;
        let slots = plant.slots();
        if plant.has_unrestored_meters() && plant.store.problem().is_none() {
            let _turn = plant.turn.lock().await;
            plant.restore(&slots).await;
        }
        for slot in slots.iter() {
            commands::save_measured_extract(plant, slot).await;
        }
    }
}
