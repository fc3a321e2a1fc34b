//! What the outputs that call a server share: its address and secrets, TLS, HTTP, and failures.

pub(super) mod http;
mod keys;
#[cfg(test)]
mod tests;
mod tls;

use std::{
    io,
    net::{IpAddr, SocketAddr, ToSocketAddrs},
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

pub(super) use keys::{Keys, Login, Protocol, Remote, Secret, remote_table};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    time::timeout,
};

use crate::{
    api::OutputHealth,
    modbus::link::{self, BlockingCall},
};

/// For a whole exchange with a server.
pub(super) const TIMEOUT: Duration = Duration::from_secs(10);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(8);

/// Why a server was not reached, or what it refused. The text holds no secret, and stays the same
/// while the cause does.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Failure {
    pub text: String,
    /// Trying again will not help until someone changes something.
    pub is_refusal: bool,
    /// How long the server asked to be left alone.
    pub retry_after: Duration,
}

impl Failure {
    pub(super) fn passing(text: impl Into<String>) -> Self {
        Self {
            text: text.into(),
            is_refusal: false,
            retry_after: Duration::ZERO,
        }
    }

    pub(super) fn refusal(text: impl Into<String>) -> Self {
        Self {
            is_refusal: true,
            ..Self::passing(text)
        }
    }

    pub(super) fn silence() -> Self {
        Self::passing(format!("no answer within {} s", TIMEOUT.as_secs()))
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        tls::explain(&error)
            .unwrap_or_else(|| Self::passing(format!("the connection failed: {}", error.kind())))
    }
}

/// Gives up on an exchange after [`TIMEOUT`].
pub(super) async fn in_time<T>(
    exchange: impl Future<Output = Result<T, Failure>>,
) -> Result<T, Failure> {
    let outcome = timeout(TIMEOUT, exchange).await;
    outcome.unwrap_or_else(|_| Err(Failure::silence()))
}

/// The failure that stands, if any does.
#[derive(Default)]
pub(super) struct Trouble(Mutex<Option<Failure>>);

impl Trouble {
    pub(super) fn set(&self, failure: Option<Failure>) {
        *locked(&self.0) = failure;
    }

    pub(super) fn health(&self, name: &str) -> OutputHealth {
        let failure = locked(&self.0).clone();
        OutputHealth {
            name: name.to_owned(),
            retrying: failure.as_ref().is_some_and(|failure| !failure.is_refusal),
            problem: failure.map(|failure| failure.text),
        }
    }
}

/// The pause after `failures` tries in a row have failed. It doubles from `first` up to `max`.
pub(super) fn back_off(failures: u32, first: Duration, max: Duration) -> Duration {
    let factor = 2_u32.saturating_pow(failures.saturating_sub(1));
    first.saturating_mul(factor).min(max)
}

pub(super) trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

/// Opens connections. A name is looked up on a thread of its own, so that a slow name server
/// cannot take the threads that render scrapes.
#[derive(Default)]
pub(super) struct Dialer {
    /// The host and port of the lookup that may still be running.
    target: (String, u16),
    lookup: BlockingCall<io::Result<Vec<SocketAddr>>>,
}

impl Dialer {
    pub(super) async fn connect(&mut self, remote: &Remote) -> Result<Box<dyn Stream>, Failure> {
        let addresses = self.resolve(remote).await;
        let addresses =
            addresses.map_err(|_| Failure::passing("cannot look up the host's name"))?;
        let stream = link::connect(&addresses, CONNECT_TIMEOUT).await;
        let stream = stream
            .map_err(|error| Failure::passing(format!("cannot connect: {}", error.kind())))?;
        match &remote.tls {
            Some(tls) => Ok(Box::new(tls.connect(stream).await?)),
            None => Ok(Box::new(stream)),
        }
    }

    async fn resolve(&mut self, remote: &Remote) -> io::Result<Vec<SocketAddr>> {
        if let Ok(address) = remote.host.parse::<IpAddr>() {
            return Ok(vec![(address, remote.port).into()]);
        }
        let target = (remote.host.clone(), remote.port);
        if self.target != target {
            (self.target, self.lookup) = (target.clone(), BlockingCall::default());
        }
        let lookup = move || target.to_socket_addrs().map(Iterator::collect);
        self.lookup.run(lookup).await?
    }
}

pub(super) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
