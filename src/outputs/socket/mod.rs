//! The Unix socket: one JSON object a line in each direction.

mod connection;
mod listener;
mod peer;
mod watch;

use std::{
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use anyhow::ensure;
use serde::Deserialize;
use tokio::{
    sync::{Notify, Semaphore},
    time::timeout,
};
use toml::Spanned;

use self::listener::Listener;
use super::{Acceptor, Context, Outlet, Output};
use crate::{
    api::OutputHealth,
    config::{self, Config, Problem, Sections, values},
};

/// `sun_path` holds 108 bytes with its terminator.
pub(crate) const MAX_PATH_BYTES: usize = 107;
const MAX_CLIENTS: usize = 64;
/// Of those, so that watchers and a stalled disk still leave room for `status`.
const MAX_WATCHERS: usize = 32;
const MAX_COMMANDS: usize = 16;

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct SocketTable {
    path: Option<Spanned<PathBuf>>,
}

pub(crate) struct Socket {
    listener: Listener,
    acceptor: Acceptor,
    watchers: Semaphore,
    commands: Semaphore,
    /// Makes the client that has been idle longest give up its place.
    crowded: Notify,
}

impl Socket {
    pub(crate) fn path(&self) -> &Path {
        &self.listener.path
    }
}

impl Output for Socket {
    const KEYS: &[&str] = &["socket"];
    type Settings = PathBuf;

    fn settings(file: &Sections<'_>, _: &Config) -> Result<PathBuf, Problem> {
        let given = file.get::<SocketTable>("socket")?.path;
        let path = values::path(&given, config::daemon_socket(file.folder), file.folder)?;
        match &given {
            Some(given) if path.as_os_str().len() > MAX_PATH_BYTES => Err(Problem::at(
                given,
                format_args!("a socket's whole path can be {MAX_PATH_BYTES} bytes at most"),
            )),
            _ => Ok(path),
        }
    }

    fn outlets(path: &PathBuf) -> Vec<Outlet> {
        vec![Outlet::new("socket", path.display())]
    }

    fn open(path: PathBuf) -> anyhow::Result<Self> {
        Ok(Self {
            listener: Listener::bind(&path)?,
            acceptor: Acceptor::default(),
            watchers: Semaphore::new(MAX_WATCHERS),
            commands: Semaphore::new(MAX_COMMANDS),
            crowded: Notify::new(),
        })
    }

    async fn run(self: Arc<Self>, context: Context) {
        let places = Arc::new(Semaphore::new(MAX_CLIENTS));
        loop {
            let Some(stream) = self.acceptor.note(self.listener.accept().await).await else {
                continue;
            };
            if places.available_permits() == 0 {
                self.crowded.notify_one();
            }
            let Ok(Ok(place)) =
                timeout(Duration::from_secs(1), places.clone().acquire_owned()).await
            else {
                let refusal = format!("the daemon is busy with {MAX_CLIENTS} other clients");
                let _ = stream.try_write(&connection::error_line(refusal));
                continue;
            };
            let (socket, context) = (self.clone(), context.clone());
            tokio::spawn(async move {
                // An error only says that the client has gone or stalled.
                let _ = connection::converse(stream, &socket, &context).await;
                drop(place);
            });
            // Lets this client's request be read before a flood of others can push it out.
            tokio::task::yield_now().await;
        }
    }

    fn check_reload(&self, path: &PathBuf) -> anyhow::Result<()> {
        ensure!(
            path == self.path(),
            "socket.path: changing it takes a restart"
        );
        Ok(())
    }

    fn health(&self) -> Vec<OutputHealth> {
        self.acceptor.health("socket")
    }

    async fn stop(&self) {
        self.listener.remove_file();
    }
}
