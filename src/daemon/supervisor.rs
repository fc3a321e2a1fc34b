//! The daemon's life: start, housekeeping, reload and stop.

use std::{
    io,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use anyhow::{Context, ensure};
use tokio::{
    signal::unix::{Signal, SignalKind, signal},
    sync::{Notify, mpsc},
    time::{sleep, timeout},
};
use tracing::{info, warn};

use super::{
    Settings,
    buses::Buses,
    commands::Caller,
    health::HealthAlarms,
    locked,
    plant::{Plant, ReloadReply},
    systemd,
};
use crate::{
    api::{Event, EventKind, Record, Service},
    config::Config,
};

/// The longest that a stale value goes unnoticed when nobody asks.
const TICK: Duration = Duration::from_secs(1);
const BUS_STOP_TIMEOUT: Duration = Duration::from_millis(500);
const CLOCK_STOP_TIMEOUT: Duration = Duration::from_millis(300);

pub(super) struct Supervisor {
    plant: Arc<Plant>,
    buses: Buses,
    file: Option<PathBuf>,
    state_dir: PathBuf,
    reloads: Reloads,
}

/// The two ways to ask for a reload.
pub(super) struct Reloads {
    pub hangup: Signal,
    pub requests: mpsc::Receiver<ReloadReply>,
}

impl Supervisor {
    pub(super) async fn start(
        plant: Arc<Plant>,
        buses: Buses,
        config: Config,
        file: Option<PathBuf>,
        reloads: Reloads,
    ) -> Self {
        let mut supervisor = Self {
            plant,
            buses,
            file,
            state_dir: config.store.directory.clone(),
            reloads,
        };
        supervisor.apply(config).await;
        supervisor
    }

    pub(super) async fn run(mut self, ending: impl Future<Output = ()>) {
        let plant = self.plant.clone();
        let mut alarms = HealthAlarms::default();
        alarms.update(&plant);
        self.report_ready();
        let mut clock = super::clock::Follower::default();
        // Side by side, so that neither a slow disk nor a reload holds up the others or the stop.
        tokio::select! {
            () = ending => {}
            () = self.serve_reloads() => {}
            () = keep_time(&plant, &mut alarms) => {}
            () = keep_record(&plant) => {}
            () = super::heap::keep_trimmed() => {}
            () = clock.run(&plant, TICK) => {}
        }
        systemd::stopping();
        let _ = timeout(BUS_STOP_TIMEOUT, self.buses.run(Vec::new())).await;
        let _ = timeout(CLOCK_STOP_TIMEOUT, clock.look(&plant)).await;
        for meter in plant.meters().iter() {
            meter.read(|state, now| meter.record(state, now));
        }
        plant.store.close();
        alarms.update(&plant);
        plant.outputs.stop().await;
        info!("stopped");
    }

    async fn apply(&mut self, config: Config) {
        for warning in config.warnings() {
            warn!("{warning}");
        }
        let plant = &self.plant;
        let history = &config.store;
        plant.store.set_history(history.period, history.retention);
        *locked(&plant.display) = config.display;
        plant.set_meters(&config.meters).await;
        let buses = config.buses.into_iter();
        let mut wanted: Vec<_> = buses.map(|bus| (bus, Vec::new())).collect();
        for (config, meter) in config.meters.into_iter().zip(plant.meters().iter()) {
            if let Some((bus, targets)) = wanted.iter_mut().find(|(bus, _)| bus.name == config.bus)
            {
                targets.push(meter.configure(config, &bus.link));
            }
        }
        wanted.retain(|(_, targets)| !targets.is_empty());
        self.buses.run(wanted).await;
        *locked(&plant.pulses) = self.buses.pulses();
    }

    /// Returns only on SIGHUP, if there is no file to read again.
    async fn serve_reloads(&mut self) {
        loop {
            let reply = tokio::select! {
                _ = self.reloads.hangup.recv() => None,
                Some(reply) = self.reloads.requests.recv() => Some(reply),
            };
            let Some(file) = self.file.clone() else {
                let Some(reply) = reply else { return };
                let _ = reply.send(Some("this daemon has no configuration file".to_owned()));
                continue;
            };
            systemd::reloading();
            let outcome = self.reload(&file).await;
            // An error's second line quotes the file, and a log entry is one line.
            let first_line = |error| {
                format!("{error:#}")
                    .lines()
                    .next()
                    .unwrap_or_default()
                    .to_owned()
            };
            let problem = outcome.err().map(first_line);
            let (kind, message) = match &problem {
                None => (
                    EventKind::Reloaded,
                    format!("meters: {}", self.plant.meters().len()),
                ),
                Some(problem) => (
                    EventKind::ReloadRefused,
                    format!("nothing has changed: {problem}"),
                ),
            };
            locked(&self.plant.reload_problem).clone_from(&problem);
            let event = Event::new(
                super::clock::now().wall,
                "".into(),
                kind,
                "configuration",
                message,
            );
            self.plant.sinks.events.publish(event, None);
            self.report_ready();
            if let Some(reply) = reply {
                let _ = reply.send(problem);
            }
        }
    }

    async fn reload(&mut self, file: &Path) -> anyhow::Result<()> {
        let path = file.to_owned();
        let Settings { site, outputs } =
            tokio::task::spawn_blocking(move || Settings::load(&path)).await??;
        let shown = file.display();
        ensure!(
            site.store.directory == self.state_dir,
            "{shown}: state_dir: changing it takes a restart"
        );
        self.plant
            .outputs
            .check_reload(&outputs)
            .with_context(|| shown.to_string())?;
        self.apply(site).await;
        self.plant.outputs.reload(outputs);
        Ok(())
    }

    fn report_ready(&self) {
        systemd::ready(&match &*locked(&self.plant.reload_problem) {
            Some(problem) => format!("The last reload was refused: {problem}"),
            None => format!("Meters: {}", self.plant.meters().len()),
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
async fn keep_time(plant: &Plant, alarms: &mut HealthAlarms) {
    let watchdog = systemd::watchdog();
    loop {
        let period = plant.store.period();
        let tick = watchdog
            .map_or(TICK, |limit| limit / 3)
            .min(TICK)
            .min(period);
        sleep(tick).await;
        // A point taken in the middle of a correction would escape it.
        let due_after = match plant.command_lock.try_lock() {
            Ok(_) => period - tick / 2,
            Err(_) => Duration::MAX,
        };
        for meter in plant.meters().iter() {
            meter.record_every(due_after);
        }
        alarms.update(plant);
        if watchdog.is_some() && plant.is_polling() {
            systemd::feed_watchdog();
        }
    }
}

/// Reads what could not be read at the start, and records what the monitors have found.
async fn keep_record(plant: &Plant) {
    loop {
        sleep(TICK.min(plant.store.period())).await;
        let meters = plant.meters();
        if plant.has_unrestored_meters() && plant.store.problem().is_none() {
            let _lock = plant.command_lock.lock().await;
            plant.restore(&meters).await;
        }
        if plant.store.problem().is_none() && plant.store.take_new_file() {
            let _lock = plant.command_lock.lock().await;
            plant.resume().await;
        }
        for meter in meters.iter() {
            // The record's trouble is reported where it is found.
            let _ = plant.teach(meter).await;
            Caller::daemon(plant).record_own_plan(meter).await;
        }
        Caller::daemon(plant).count_due_runs(&meters).await;
    }
}
