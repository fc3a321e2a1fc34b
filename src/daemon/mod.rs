//! Wires the parts together.
//!
//! One thread polls and does nothing else. A second runs the outputs and answers
//! signals, so that no client can delay a poll. The store has a third.

mod buses;
mod clock;
mod commands;
mod events;
mod health;
mod heap;
mod identity;
mod learning;
mod meter;
mod plant;
mod supervisor;
mod systemd;

use std::{
    net::SocketAddr,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    thread::{self, JoinHandle},
};

use anyhow::anyhow;
use tokio::{
    runtime::{self, Runtime},
    signal::unix::{Signal, SignalKind, signal},
    sync::{Notify, mpsc},
};

pub(crate) use self::heap::share_one_heap;
use self::{
    buses::Buses,
    plant::Plant,
    supervisor::{Reloads, Supervisor},
};
use crate::{
    config::{self, Config, ConfigError},
    outputs::{self, Outputs},
    store::Store,
};

/// All that a configuration file says. `run`, `check` and a reload read it the same way.
pub(crate) struct Settings {
    pub site: Config,
    pub outputs: outputs::Settings,
}

impl Settings {
    pub(crate) fn load(path: &Path) -> Result<Self, ConfigError> {
        Self::parse(&config::read_text(path)?, path)
    }

    pub(crate) fn parse(text: &str, path: &Path) -> Result<Self, ConfigError> {
        let (site, outputs) =
            config::parse_with(text, path, &outputs::keys(), outputs::Settings::read)?;
        Ok(Self { site, outputs })
    }
}

/// A daemon that has yet to read its settings. A SIGHUP from now on waits until it runs.
pub(crate) struct Startup {
    runtime: Runtime,
    hangup: Signal,
}

impl Startup {
    pub(crate) fn new() -> std::io::Result<Self> {
        let runtime = runtime::Builder::new_current_thread()
            // One for scrapes and one for pages. Each thread keeps memory of its own.
            .max_blocking_threads(2)
            .enable_all()
            .build()?;
        let hangup = runtime.block_on(async { signal(SignalKind::hangup()) })?;
        Ok(Self { runtime, hangup })
    }
}

/// A running daemon.
pub(crate) struct Daemon {
    http_address: SocketAddr,
    stop: Arc<Notify>,
    thread: JoinHandle<()>,
}

impl Daemon {
    /// Listening on return, whether or not any meter answers. SIGHUP reloads `file`, and without
    /// one stops the daemon.
    pub(crate) fn start(
        Startup { runtime, hangup }: Startup,
        Settings { site, outputs }: Settings,
        file: Option<PathBuf>,
    ) -> anyhow::Result<Self> {
        let stop = Arc::new(Notify::new());
        let (life, http_address) = runtime.block_on(async {
            // These come first, so that a second daemon leaves the record and the links alone.
            let outputs = Outputs::open(outputs)?;
            // A limit on file size must fail a write, not end the process.
            drop(signal(SignalKind::from_raw(libc::SIGXFSZ))?);
            let scales = site
                .meters
                .iter()
                .map(|meter| (meter.name.clone(), meter.monitor.time_scale));
            let store = Store::open_at(site.store.clone(), clock::setting(scales.collect()));
            let (asking, requests) = mpsc::channel(1);
            let plant = Arc::new(Plant::new(store, outputs, asking));
            let reloads = Reloads { hangup, requests };
            let supervisor =
                Supervisor::start(plant.clone(), Buses::new()?, site, file, reloads).await;
            let ending = supervisor::ending(stop.clone())?;
            let (outputs, sinks) = (&plant.outputs, &plant.sinks);
            outputs.start(plant.clone(), sinks.events.clone(), sinks.readings.clone());
            let (address, path) = (outputs.web.address(), outputs.socket.path().display());
            tracing::info!(http = %address, socket = %path, "listening");
            anyhow::Ok((supervisor.run(ending), address))
        })?;
        let thread = thread::Builder::new().name("serve".into()).spawn(move || {
            runtime.block_on(life);
            runtime.shutdown_background();
        })?;
        Ok(Self {
            http_address,
            stop,
            thread,
        })
    }

    pub(crate) fn http_address(&self) -> SocketAddr {
        self.http_address
    }

    /// Returns once a signal has stopped the daemon and the record is closed.
    pub(crate) fn wait(self) -> anyhow::Result<()> {
        let ended = self.thread.join();
        ended.map_err(|_| anyhow!("the daemon failed; this is a bug"))
    }

    pub(crate) fn stop(self) -> anyhow::Result<()> {
        self.stop.notify_one();
        self.wait()
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
