//! Wires the parts together.
//!
//! One thread polls and does nothing else. A second serves HTTP and the socket and answers
//! signals, so that no client can delay a poll. The store has a third.

mod buses;
mod commands;
mod meter;
mod plant;
mod supervisor;
mod systemd;

use std::{
    net::SocketAddr,
    path::PathBuf,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    thread::{self, JoinHandle},
};

use anyhow::{Context, anyhow};
use tokio::{
    net::TcpListener,
    runtime,
    signal::unix::{SignalKind, signal},
    sync::Notify,
};

use self::{buses::Buses, plant::Plant, supervisor::Supervisor};
use crate::{
    config::Config,
    outputs::{socket, web},
    store::Store,
};

/// A running daemon.
pub(crate) struct Daemon {
    http_address: SocketAddr,
    stop: Arc<Notify>,
    thread: JoinHandle<()>,
}

impl Daemon {
    /// Listening on return, whether or not any meter answers. SIGHUP reloads `file`, and without
    /// one stops the daemon.
    pub(crate) fn start(config: Config, file: Option<PathBuf>) -> anyhow::Result<Self> {
        let runtime = runtime::Builder::new_current_thread()
            // One for scrapes and one for pages. Each thread keeps memory of its own.
            .max_blocking_threads(2)
            .enable_all()
            .build()?;
        let stop = Arc::new(Notify::new());
        let (life, http_address) = runtime.block_on(async {
            // The socket comes first: a second daemon must leave the record and the links alone.
            let socket = socket::Listener::bind(&config.socket)?;
            let web = TcpListener::bind(config.listen).await.with_context(|| {
                let address = config.listen;
                format!("cannot listen on {address}; change `listen` under [http]")
            })?;
            let (address, path) = (web.local_addr()?, config.socket.clone());
            // A limit on file size must fail a write, not end the process.
            drop(signal(SignalKind::from_raw(libc::SIGXFSZ))?);
            let store = Store::open(config.store.clone());
            let plant = Arc::new(Plant::new(store.clone()));
            let supervisor = Supervisor::start(plant.clone(), Buses::new()?, config, file).await?;
            let ending = supervisor::ending(stop.clone())?;
            tokio::spawn(web::serve(web, plant.clone(), store));
            tokio::spawn(socket::serve(socket, plant));
            tracing::info!(http = %address, socket = %path.display(), "listening");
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
