//! Opens a link without ever blocking the thread that all buses share.

use std::{
    io,
    net::{IpAddr, SocketAddr, ToSocketAddrs},
    pin::Pin,
    thread,
    time::Duration,
};

use socket2::{SockRef, TcpKeepalive};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpStream,
    runtime::Handle,
    sync::oneshot,
    time::timeout,
};

use super::{BusSettings, Endpoint, Link, serial};

const KEEPALIVE: Duration = Duration::from_secs(30);

/// An open link.
pub(super) trait Stream: AsyncRead + AsyncWrite + Send + Unpin {
    /// Drops unsent bytes, which closing would wait for.
    fn discard_output(&self) {}
}

impl Stream for TcpStream {}

pub(super) type Dialing<'a> =
    Pin<Box<dyn Future<Output = Result<Box<dyn Stream>, String>> + Send + 'a>>;

/// Something that opens a link. The error says what to check.
pub(super) trait Dial: Send {
    fn dial<'a>(&'a mut self, settings: &'a BusSettings) -> Dialing<'a>;
}

/// Opens real sockets and ports.
#[derive(Default)]
pub(super) struct SystemDial {
    lookup: BlockingCall<io::Result<Vec<SocketAddr>>>,
    opening: BlockingCall<Result<Box<dyn Stream>, String>>,
}

/// A blocking call on a thread of its own, which shutdown does not wait for. If the caller gives
/// up, its next try waits for the same call, so a hung one never adds a second thread.
pub(crate) struct BlockingCall<T>(Option<oneshot::Receiver<T>>);

impl Dial for SystemDial {
    fn dial<'a>(&'a mut self, settings: &'a BusSettings) -> Dialing<'a> {
        Box::pin(async move {
            match &settings.link {
                Link::Tcp(endpoint) | Link::RtuOverTcp(endpoint) => {
                    let addresses = self.resolve(endpoint).await?;
                    let stream = connect(&addresses, settings.connect_timeout).await;
                    let stream = stream.map_err(|error| explain(&error))?;
                    Ok(Box::new(stream) as Box<dyn Stream>)
                }
                Link::Serial(line) => {
                    let (line, runtime) = (line.clone(), Handle::current());
                    let open = move || {
                        let _inside = runtime.enter();
                        serial::open(&line)
                    };
                    let opened = self.opening.run(open).await;
                    opened.map_err(|error| error.to_string())?
                }
            }
        })
    }
}

impl SystemDial {
    async fn resolve(&mut self, endpoint: &Endpoint) -> Result<Vec<SocketAddr>, String> {
        if let Ok(address) = endpoint.host.parse::<IpAddr>() {
            return Ok(vec![(address, endpoint.port).into()]);
        }
        let name = (endpoint.host.clone(), endpoint.port);
        let lookup = move || name.to_socket_addrs().map(Iterator::collect);
        let addresses = self.lookup.run(lookup).await.and_then(|found| found);
        addresses.map_err(|error| format!("{error}; check the host name"))
    }
}

/// Tries each address for its share of the time, so that a silent one does not hide the rest.
pub(crate) async fn connect(addresses: &[SocketAddr], limit: Duration) -> io::Result<TcpStream> {
    let mut error = io::ErrorKind::AddrNotAvailable.into();
    for address in addresses {
        match timeout(limit / addresses.len() as u32, TcpStream::connect(address)).await {
            Ok(Ok(stream)) => {
                stream.set_nodelay(true)?;
                let keepalive = TcpKeepalive::new().with_time(KEEPALIVE);
                SockRef::from(&stream).set_tcp_keepalive(&keepalive)?;
                return Ok(stream);
            }
            Ok(Err(refused)) => error = refused,
            Err(elapsed) => error = elapsed.into(),
        }
    }
    Err(error)
}

fn explain(error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::ConnectionRefused => "connection refused; check the port, that Modbus TCP \
            is switched on, and that no other client holds the device's only connection"
            .into(),
        io::ErrorKind::PermissionDenied => format!(
            "{error}; a firewall or the service's sandbox (`IPAddressAllow=`) refuses this address"
        ),
        _ => format!("{error}; check the address, the network and the device's power"),
    }
}

impl<T> Default for BlockingCall<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T: Send + 'static> BlockingCall<T> {
    pub(crate) async fn run(&mut self, call: impl FnOnce() -> T + Send + 'static) -> io::Result<T> {
        let receiver = match &mut self.0 {
            Some(receiver) => receiver,
            None => {
                let (sender, receiver) = oneshot::channel();
                let thread = thread::Builder::new().name("dial".into());
                thread.spawn(move || drop(sender.send(call())))?;
                self.0.insert(receiver)
            }
        };
        let result = receiver.await;
        self.0 = None;
        result.map_err(io::Error::other)
    }
}
