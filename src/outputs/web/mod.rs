//! The read-only HTTP server: the page, health, status, and other outputs' documents.

mod connection;
mod download;
mod page;
mod reply;
mod routes;
#[cfg(test)]
mod tests;

use std::{
    net::{Ipv4Addr, SocketAddr},
    sync::Arc,
};

use anyhow::{Context as _, ensure};
use serde::Deserialize;
use tokio::net::TcpListener;
use toml::Spanned;

use self::{connection::Clients, routes::Site};
use super::{Acceptor, Context, Output};
use crate::{
    api::OutputHealth,
    config::{Config, Problem, Sections, values::Text},
};

const DEFAULT_PORT: u16 = 10790;

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct HttpTable {
    listen: Option<Spanned<Text>>,
}

pub(crate) struct WebSettings {
    pub listen: SocketAddr,
}

pub(crate) struct Web {
    settings: WebSettings,
    listener: TcpListener,
    acceptor: Acceptor,
}

impl Web {
    /// With the real port, if the settings left it to the system.
    pub(crate) fn address(&self) -> SocketAddr {
        self.listener.local_addr().unwrap_or(self.settings.listen)
    }

    /// Dropping the future ends the connections.
    async fn accept(&self, site: &Arc<Site>) {
        let mut clients = Clients::default();
        loop {
            if let Some((stream, _)) = self.acceptor.note(self.listener.accept().await).await {
                clients.admit(stream, site.clone());
            }
            // Lets this client's request be read before a flood of others can push it out.
            tokio::task::yield_now().await;
        }
    }
}

impl Output for Web {
    const KEYS: &[&str] = &["http"];
    type Settings = WebSettings;

    fn settings(file: &Sections<'_>, _: &Config) -> Result<WebSettings, Problem> {
        let mut listen = (Ipv4Addr::LOCALHOST, DEFAULT_PORT).into();
        if let Some(given) = file.get::<HttpTable>("http")?.listen {
            let text = given
                .get_ref()
                .0
                .trim()
                .replacen("localhost:", "127.0.0.1:", 1);
            let message = format!("must be an IP address and a port, such as \"{listen}\"");
            listen = text.parse().map_err(|_| Problem::at(&given, message))?;
        }
        Ok(WebSettings { listen })
    }

    fn open(settings: WebSettings) -> anyhow::Result<Self> {
        let address = settings.listen;
        let listener = std::net::TcpListener::bind(address)
            .with_context(|| format!("cannot listen on {address}; change `listen` under [http]"))?;
        listener.set_nonblocking(true)?;
        Ok(Self {
            settings,
            listener: TcpListener::from_std(listener)?,
            acceptor: Acceptor::default(),
        })
    }

    async fn run(self: Arc<Self>, context: Context) {
        let site = Arc::new(Site::new(context));
        tokio::join!(self.accept(&site), site.follow_meters());
    }

    fn check_reload(&self, settings: &WebSettings) -> anyhow::Result<()> {
        ensure!(
            settings.listen == self.settings.listen,
            "http.listen: changing it takes a restart"
        );
        Ok(())
    }

    fn health(&self) -> Vec<OutputHealth> {
        self.acceptor.health("http")
    }
}
