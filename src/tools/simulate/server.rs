//! Puts a plant on a link, with tokio-modbus's servers.

use std::{
    future::ready,
    io,
    net::{Ipv4Addr, SocketAddr},
    sync::Arc,
    thread::{self, JoinHandle},
    time::Duration,
};

use tokio::{
    net::{TcpListener, TcpStream},
    sync::Semaphore,
};
use tokio_modbus::server::{rtu_over_tcp, tcp};
use tokio_serial::{SerialPort, SerialStream};

use super::{Plant, line};

const MAX_CLIENTS: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Link {
    Tcp(SocketAddr),
    RtuOverTcp(SocketAddr),
    /// A pseudo-terminal, wired to an RTU server on a free loopback port.
    Pty,
}

/// Serves on its own thread for as long as the process lives.
#[derive(Debug)]
pub(crate) struct Server {
    /// `HOST:PORT`, or the path of the pty.
    pub address: String,
    thread: JoinHandle<io::Result<()>>,
}

impl Server {
    /// The server is listening when this returns.
    pub(crate) fn start(link: Link, plant: Arc<Plant>) -> io::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let listener = runtime.block_on(TcpListener::bind(match link {
            Link::Tcp(address) | Link::RtuOverTcp(address) => address,
            Link::Pty => (Ipv4Addr::LOCALHOST, 0).into(),
        }))?;
        let bound = listener.local_addr()?;
        let pty = runtime.block_on(async { (link == Link::Pty).then(SerialStream::pair) });
        let pty = pty.transpose()?;
        let path = pty.as_ref().and_then(|(_, port)| port.name());

        let work = async move {
            let serving = serve(listener, plant, !matches!(link, Link::Tcp(_)));
            match pty {
                // Holding the client's end open keeps ours readable between clients.
                Some((ours, _theirs)) => tokio::try_join!(serving, wire(ours, bound)).map(drop),
                None => serving.await,
            }
        };
        let thread = thread::Builder::new().name("simulator".into());
        Ok(Self {
            address: path.unwrap_or_else(|| bound.to_string()),
            thread: thread.spawn(move || runtime.block_on(work))?,
        })
    }

    /// Returns only if the link fails.
    pub(crate) fn wait(self) -> io::Result<()> {
        let result = self.thread.join();
        result.unwrap_or_else(|_| Err(io::Error::other("the server stopped")))
    }
}

async fn serve(listener: TcpListener, plant: Arc<Plant>, is_rtu: bool) -> io::Result<()> {
    let permits = Arc::new(Semaphore::new(MAX_CLIENTS));
    let accept = |client: TcpStream, _| {
        let admitted = Arc::clone(&permits).try_acquire_owned().ok().map(|place| {
            let (near, far) = tokio::io::duplex(line::BUFFER_BYTES);
            let carried = Arc::clone(&plant);
            tokio::spawn(async move {
                let _place = place;
                line::carry(client, near, &carried, is_rtu).await
            });
            (Arc::clone(&plant), far)
        });
        ready(Ok(admitted))
    };
    // A client that sends nonsense loses its connection, and there is nothing more to do.
    if is_rtu {
        (rtu_over_tcp::Server::new(listener).serve(&accept, drop)).await
    } else {
        tcp::Server::new(listener).serve(&accept, drop).await
    }
}

/// Joins the pty to the server, afresh whenever noise has made the server hang up.
async fn wire(pty: SerialStream, server: SocketAddr) -> io::Result<()> {
    let (mut requests, mut replies) = tokio::io::split(pty);
    loop {
        let stream = TcpStream::connect(server).await?;
        stream.set_nodelay(true)?;
        let (mut from_server, mut to_server) = stream.into_split();
        let _ = tokio::select! {
            ended = tokio::io::copy(&mut requests, &mut to_server) => ended,
            ended = tokio::io::copy(&mut from_server, &mut replies) => ended,
        };
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
}
