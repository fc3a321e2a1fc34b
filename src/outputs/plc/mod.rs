//! A read-only Modbus TCP server, from which a PLC takes the composition.

mod map;
mod protocol;
mod settings;
#[cfg(test)]
mod tests;

use std::{
    collections::BTreeSet,
    io,
    net::{IpAddr, SocketAddr},
    sync::{Arc, Mutex},
    time::Duration,
};

use anyhow::Context as _;
use jiff::Timestamp;
use tokio::{
    io::{AsyncWriteExt, BufReader},
    net::{TcpListener, TcpStream},
    sync::watch,
    task::JoinHandle,
    time::{Instant, timeout},
};
use tracing::info;

use self::{
    protocol::Request,
    settings::{KEY, Settings},
};
use super::{Acceptor, Context, Outlet, Output, remote::locked};
use crate::{
    api::{OutputHealth, Service},
    config::{Config, Problem, Sections},
};

const HEARTBEAT_MILLISECONDS: u128 = 100;
/// A client that has asked within this time is not closed to make room for a new one.
const ACTIVE_FOR: Duration = Duration::from_secs(5);

pub(crate) struct Plc {
    settings: watch::Sender<Option<Arc<Settings>>>,
    /// The listener that `open` has claimed, until `run` takes it.
    first_listener: Mutex<Option<TcpListener>>,
    acceptor: Acceptor,
    started: Instant,
    heartbeat: Mutex<u16>,
    /// Every unit id that has been served. One that a reload removes goes on answering "not valid",
    /// since a PLC may keep its last values after an exception.
    known_units: Mutex<BTreeSet<u8>>,
}

/// Dropping it closes the connection.
struct Client {
    address: IpAddr,
    last_request: Arc<Mutex<Option<Instant>>>,
    task: JoinHandle<io::Result<()>>,
}

impl Drop for Client {
    fn drop(&mut self) {
        self.task.abort();
    }
}

impl Plc {
    fn current(&self) -> Option<Arc<Settings>> {
        self.settings.borrow().clone()
    }

    /// Serves until a reload changes the address.
    async fn serve(
        self: &Arc<Self>,
        listener: TcpListener,
        listen: SocketAddr,
        service: &Arc<dyn Service>,
    ) {
        info!(address = %listener.local_addr().unwrap_or(listen), "serving Modbus");
        let mut changes = self.settings.subscribe();
        let mut clients: Vec<Client> = Vec::new();
        while let Some(settings) = self.current().filter(|settings| settings.listen == listen) {
            clients.retain(|client| settings.allows(client.address));
            clients.truncate(settings.max_clients);
            let accepted = tokio::select! {
                biased;
                _ = changes.changed() => continue,
                accepted = listener.accept() => accepted,
            };
            if let Some((stream, peer)) = self.acceptor.note(accepted).await
                && settings.allows(peer.ip())
                && make_room(&mut clients, settings.max_clients)
            {
                let last_request = Arc::new(Mutex::new(None));
                let answering = self
                    .clone()
                    .answer(stream, service.clone(), last_request.clone());
                clients.push(Client {
                    address: peer.ip(),
                    last_request,
                    task: tokio::spawn(answering),
                });
            }
            // Lets this client's request be read before a flood of others can push it out.
            tokio::task::yield_now().await;
        }
    }

    async fn answer(
        self: Arc<Self>,
        stream: TcpStream,
        service: Arc<dyn Service>,
        last_request: Arc<Mutex<Option<Instant>>>,
    ) -> io::Result<()> {
        stream.set_nodelay(true)?;
        let mut stream = BufReader::with_capacity(512, stream);
        while let Some(idle_timeout) = self.current().map(|settings| settings.idle_timeout) {
            let request = timeout(idle_timeout, Request::read(&mut stream)).await??;
            *locked(&last_request) = Some(Instant::now());
            let registers = self.registers(request.unit_id(), &*service);
            timeout(
                idle_timeout,
                stream.write_all(&request.reply(registers.as_deref())),
            )
            .await??;
        }
        Ok(())
    }

    /// They all come from one reading.
    fn registers(&self, unit_id: u8, service: &dyn Service) -> Option<Vec<u16>> {
        let settings = self.current()?;
        if !locked(&self.known_units).contains(&unit_id) {
            return None;
        }
        let Some(meter) = settings
            .meters
            .get(&unit_id)
            .and_then(|name| service.meter(name))
        else {
            return Some(map::registers(
                &Default::default(),
                0,
                Timestamp::now(),
                settings.floats,
            ));
        };
        // It counts time and not polls, so that one watchdog suits every poll interval.
        let mut heartbeat = locked(&self.heartbeat);
        if service.is_polling() {
            *heartbeat = (self.started.elapsed().as_millis() / HEARTBEAT_MILLISECONDS) as u16;
        }
        Some(map::registers(
            &meter.reading,
            *heartbeat,
            Timestamp::now(),
            settings.floats,
        ))
    }
}

/// Says whether there is room for one more. A PLC that restarts leaves its old connection open, so
/// an idle client gives way, and first one that has never asked anything.
fn make_room(clients: &mut Vec<Client>, max_clients: usize) -> bool {
    clients.retain(|client| !client.task.is_finished());
    if clients.len() < max_clients {
        return true;
    }
    let last_requests = clients.iter().map(|client| *locked(&client.last_request));
    match last_requests.zip(0..).min() {
        Some((last, index)) if last.is_none_or(|last| last.elapsed() >= ACTIVE_FOR) => {
            clients.remove(index);
            true
        }
        _ => false,
    }
}

fn bind(address: SocketAddr) -> io::Result<TcpListener> {
    let listener = std::net::TcpListener::bind(address)?;
    listener.set_nonblocking(true)?;
    TcpListener::from_std(listener)
}

fn claim(address: SocketAddr) -> anyhow::Result<TcpListener> {
    let hint = if address.port() < 1024 {
        ", since a port below 1024 needs a privilege"
    } else {
        ""
    };
    bind(address)
        .with_context(|| format!("cannot listen on {address}; change `listen` under [{KEY}]{hint}"))
}

impl Output for Plc {
    const KEYS: &[&str] = &[KEY];
    type Settings = Option<Settings>;

    fn settings(file: &Sections<'_>, site: &Config) -> Result<Option<Settings>, Problem> {
        settings::read(file, site)
    }

    fn outlets(settings: &Option<Settings>) -> Vec<Outlet> {
        Vec::from_iter(settings.iter().map(|it| Outlet::server(KEY, it.listen)))
    }

    fn open(settings: Option<Settings>) -> anyhow::Result<Self> {
        let listener = settings.as_ref().map(|settings| claim(settings.listen));
        let plc = Self {
            settings: watch::Sender::new(None),
            first_listener: Mutex::new(listener.transpose()?),
            acceptor: Acceptor::default(),
            started: Instant::now(),
            heartbeat: Mutex::default(),
            known_units: Mutex::default(),
        };
        plc.reload(settings);
        Ok(plc)
    }

    async fn run(self: Arc<Self>, context: Context) {
        let mut changes = self.settings.subscribe();
        loop {
            let Some(listen) = self.current().map(|settings| settings.listen) else {
                let _ = changes.changed().await;
                continue;
            };
            let claimed = locked(&self.first_listener).take();
            if let Some(listener) = self
                .acceptor
                .note(claimed.map_or_else(|| bind(listen), Ok))
                .await
            {
                self.serve(listener, listen, &context.service).await;
            }
        }
    }

    /// A port that the server holds now cannot be tried out. If it then fails, the health says so.
    fn check_reload(&self, settings: &Option<Settings>) -> anyhow::Result<()> {
        if let Some(Settings { listen, .. }) = settings
            && self
                .current()
                .is_none_or(|old| old.listen.port() != listen.port())
        {
            claim(*listen)?;
        }
        Ok(())
    }

    fn reload(&self, settings: Option<Settings>) {
        locked(&self.known_units)
            .extend(settings.iter().flat_map(|settings| settings.meters.keys()));
        self.settings.send_replace(settings.map(Arc::new));
    }

    fn health(&self) -> Vec<OutputHealth> {
        if self.current().is_none() {
            return Vec::new();
        }
        self.acceptor.health(KEY)
    }
}
