//! The HTTP server: the page and its controls, health, status, and other outputs' documents.

mod connection;
mod control;
mod document;
mod download;
mod forms;
mod page;
mod reply;
mod routes;
mod settings;
#[cfg(test)]
mod tests;

use std::{net::SocketAddr, sync::Arc};

use anyhow::{Context as _, ensure};
use tokio::net::TcpListener;

pub(crate) use self::settings::WebSettings;
use self::{
    connection::Clients,
    control::{Control, People},
    routes::Site,
};
use super::{Acceptor, Context, Outlet, Output};
use crate::{
    api::OutputHealth,
    config::{Config, Problem, Sections},
};

pub(crate) struct Web {
    control: Arc<Control>,
    listener: TcpListener,
    acceptor: Acceptor,
}

impl Web {
    /// With the real port, if the settings left it to the system.
    pub(crate) fn address(&self) -> SocketAddr {
        self.listener
            .local_addr()
            .unwrap_or(self.control.settings().listen)
    }

    /// The page as people reach it, with no `/` at its end.
    pub(crate) fn url(&self) -> String {
        let (settings, address) = (self.control.settings(), self.address());
        let scheme = if settings.tls.is_some() {
            "https"
        } else {
            "http"
        };
        match &settings.url {
            Some(url) => url.to_string().trim_end_matches('/').to_owned(),
            None if address.ip().is_unspecified() => {
                format!("{scheme}://{}:{}", machine_name(), address.port())
            }
            None => format!("{scheme}://{address}"),
        }
    }

    /// Why a sign-in link may not work on a phone.
    pub(crate) fn link_advice(&self) -> Option<&'static str> {
        let (settings, address) = (self.control.settings(), self.address().ip());
        if !settings.has_sign_in() {
            Some("First set `control = true` under [http], and reload")
        } else if settings.url.is_none() && (address.is_loopback() || address.is_unspecified()) {
            Some("If a phone cannot reach this address, set `url` under [http]")
        } else {
            None
        }
    }

    pub(crate) fn people(&self) -> &Arc<People> {
        &self.control.people
    }

    /// Dropping the future ends the connections.
    async fn accept(&self, site: &Arc<Site>) {
        let mut clients = Clients::default();
        loop {
            if let Some((stream, peer)) = self.acceptor.note(self.listener.accept().await).await {
                clients.admit(stream, peer, site.clone());
            }
            // Lets this client's request be read before a flood of others can push it out.
            tokio::task::yield_now().await;
        }
    }
}

impl Output for Web {
    const KEYS: &[&str] = &["http"];
    type Settings = WebSettings;

    fn settings(file: &Sections<'_>, site: &Config) -> Result<WebSettings, Problem> {
        WebSettings::read(file, site)
    }

    fn outlets(settings: &WebSettings) -> Vec<Outlet> {
        vec![Outlet::server("http", settings.listen)]
    }

    fn open(settings: WebSettings) -> anyhow::Result<Self> {
        let address = settings.listen;
        let listener = std::net::TcpListener::bind(address)
            .with_context(|| format!("cannot listen on {address}; change `listen` under [http]"))?;
        listener.set_nonblocking(true)?;
        Ok(Self {
            control: Control::new(settings, listener.local_addr()?.port())?.into(),
            listener: TcpListener::from_std(listener)?,
            acceptor: Acceptor::default(),
        })
    }

    async fn run(self: Arc<Self>, context: Context) {
        let site = Arc::new(Site::new(context, self.control.clone()));
        tokio::join!(self.accept(&site), site.follow_meters());
    }

    fn check_reload(&self, settings: &WebSettings) -> anyhow::Result<()> {
        ensure!(
            settings.listen == self.control.settings().listen,
            "http.listen: changing it takes a restart"
        );
        Ok(())
    }

    fn reload(&self, settings: WebSettings) {
        self.control.reload(settings);
    }

    fn health(&self) -> Vec<OutputHealth> {
        let mut health = self.acceptor.health("http");
        for server in health.iter_mut().filter(|it| it.problem.is_none()) {
            server.problem = self.control.problem();
        }
        health
    }
}

fn machine_name() -> String {
    rustix::system::uname().nodename().to_string_lossy().into()
}
