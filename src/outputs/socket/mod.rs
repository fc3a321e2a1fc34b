//! The Unix socket: one JSON object a line, and the only way to change anything.

mod connection;
mod listener;
mod peer;
mod watch;

use std::{sync::Arc, time::Duration};

pub(crate) use listener::Listener;
use tokio::{
    sync::{Notify, Semaphore, broadcast},
    time::{sleep, timeout},
};

use crate::api::Reading;
use crate::api::{Answer, Command, Source, error_line};

const MAX_CLIENTS: usize = 64;
/// Of those, so that watchers and a stalled disk still leave room for `status`.
const MAX_WATCHERS: usize = 32;
const MAX_COMMANDS: usize = 16;

/// What the socket needs of the daemon.
pub(crate) trait Service: Source {
    /// Every new reading of every meter.
    fn readings(&self) -> broadcast::Receiver<Arc<Reading>>;
    fn execute(
        &self,
        command: Command,
        actor: String,
    ) -> impl Future<Output = anyhow::Result<Answer>> + Send;
}

struct Server<S> {
    service: Arc<S>,
    watchers: Semaphore,
    commands: Semaphore,
    /// Makes the client that has been idle longest give up its place.
    crowded: Notify,
}

/// Serves until the runtime ends, which removes the socket file.
pub(crate) async fn serve<S: Service>(listener: Listener, service: Arc<S>) {
    let server = Arc::new(Server {
        service,
        watchers: Semaphore::new(MAX_WATCHERS),
        commands: Semaphore::new(MAX_COMMANDS),
        crowded: Notify::new(),
    });
    let places = Arc::new(Semaphore::new(MAX_CLIENTS));
    loop {
        let Ok(stream) = listener.accept().await else {
            // Out of descriptors, most likely; trying again at once would spin.
            sleep(Duration::from_millis(100)).await;
            continue;
        };
        if places.available_permits() == 0 {
            server.crowded.notify_one();
        }
        let Ok(Ok(place)) = timeout(Duration::from_secs(1), places.clone().acquire_owned()).await
        else {
            let refusal = format!("the daemon is busy with {MAX_CLIENTS} other clients");
            let _ = stream.try_write(&error_line(refusal));
            continue;
        };
        let server = server.clone();
        tokio::spawn(async move {
            // A client that has gone or stalled is its own affair.
            let _ = connection::converse(stream, &server).await;
            drop(place);
        });
        // Lets the newcomer be heard before a flood of others can push it out.
        tokio::task::yield_now().await;
    }
}
