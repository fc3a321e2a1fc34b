//! The read-only HTTP server: metrics, health, status and the page.

mod connection;
mod page;
mod reply;
mod routes;
#[cfg(test)]
mod tests;

use std::{sync::Arc, time::Duration};

use tokio::net::TcpListener;

use self::{connection::Clients, routes::Site};
use crate::api::Source;
use crate::store::Store;

/// Serves until it is dropped, which also ends its connections.
pub(crate) async fn serve(listener: TcpListener, source: Arc<dyn Source>, store: Store) {
    let site = Arc::new(Site::new(source, store));
    tokio::join!(accept(listener, &site), site.follow_meters());
}

async fn accept(listener: TcpListener, site: &Arc<Site>) {
    let mut clients = Clients::default();
    loop {
        match listener.accept().await {
            Ok((stream, _)) => clients.admit(stream, site.clone()),
            // Out of descriptors, most likely; trying again at once would spin.
            Err(_) => tokio::time::sleep(Duration::from_millis(100)).await,
        }
        // Lets the newcomer be heard before a flood of others can push it out.
        tokio::task::yield_now().await;
    }
}
