//! What a request must pass before anyone asks who sent it.

use std::{
    net::{IpAddr, SocketAddr},
    sync::Mutex,
    time::Duration,
};

use http_body_util::{BodyExt, LengthLimitError, Limited};
use hyper::{
    HeaderMap, StatusCode, Uri,
    body::{Body, Bytes, Incoming},
    header,
    http::uri::Authority,
};
use tokio::time::{Instant, timeout};

use super::locked;
use crate::outputs::web::{WebSettings, connection::REQUEST_DEADLINE, machine_name};

const MAX_FAILURES: u32 = 10;
pub(super) const FAILURE_WINDOW: Duration = Duration::from_secs(60);

/// A refusal, before it is put as a page or as JSON.
pub(super) struct Refused(pub StatusCode, pub String);

impl Refused {
    pub(super) fn new(status: StatusCode, reason: impl Into<String>) -> Self {
        Self(status, reason.into())
    }
}

pub(super) fn header_text(headers: &HeaderMap, name: impl header::AsHeaderName) -> Option<&str> {
    Some(headers.get(name)?.to_str().unwrap_or_default())
}

/// Against DNS rebinding: another site can point a name of its own at this server, but not an
/// address, and not one of these names.
pub(super) fn check_host(headers: &HeaderMap, settings: &WebSettings) -> Result<(), Refused> {
    let authority =
        header_text(headers, header::HOST).and_then(|host| host.parse::<Authority>().ok());
    let host = authority
        .as_ref()
        .map_or("", Authority::host)
        .trim_end_matches('.');
    let (machine, of_url) = (machine_name(), settings.url.as_ref().and_then(Uri::host));
    let local = format!("{machine}.local");
    let own = ["localhost", &machine, &local].into_iter().chain(of_url);
    let mut names = own.chain(settings.hosts.iter().map(String::as_str));
    let is_address = host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
    if is_address || names.any(|name| name.eq_ignore_ascii_case(host)) {
        return Ok(());
    }
    let reason = format!(
        "this server does not answer to the name {host:?}; if it should, add it to `hosts` under [http]"
    );
    Err(Refused::new(StatusCode::FORBIDDEN, reason))
}

/// Against cross-site requests. A browser says where a POST comes from, and a script cannot change that.
pub(super) fn check_origin(headers: &HeaderMap, settings: &WebSettings) -> Result<(), Refused> {
    let is_own = match (
        header_text(headers, "sec-fetch-site"),
        header_text(headers, header::ORIGIN),
    ) {
        // Browsers send this over HTTPS and to loopback, and no proxy upsets it.
        (Some(site), _) => site == "same-origin",
        (None, Some(origin)) => origin.parse::<Uri>().is_ok_and(|origin| {
            let host =
                header_text(headers, header::HOST).and_then(|host| host.parse::<Authority>().ok());
            let is_of_host = origin.scheme().is_some() && origin.authority() == host.as_ref();
            let is_of_url = settings.url.as_ref().is_some_and(|url| {
                url.scheme() == origin.scheme() && url.authority() == origin.authority()
            });
            is_of_host || is_of_url
        }),
        // No browser sent it.
        (None, None) => true,
    };
    if is_own {
        return Ok(());
    }
    let reason = "nothing was done, because the request came from another site; behind a proxy, set `url` under [http]";
    Err(Refused::new(StatusCode::FORBIDDEN, reason))
}

pub(super) async fn read_body(body: Incoming, max_bytes: usize) -> Result<Bytes, Refused> {
    let too_large = || {
        let reason = format!("a request can be {max_bytes} bytes at most");
        Refused::new(StatusCode::PAYLOAD_TOO_LARGE, reason)
    };
    if body.size_hint().lower() > max_bytes as u64 {
        return Err(too_large());
    }
    match timeout(REQUEST_DEADLINE, Limited::new(body, max_bytes).collect()).await {
        Ok(Ok(body)) => Ok(body.to_bytes()),
        Ok(Err(error)) if error.is::<LengthLimitError>() => Err(too_large()),
        _ => Err(Refused::new(
            StatusCode::REQUEST_TIMEOUT,
            "the request did not arrive whole",
        )),
    }
}

/// Counts wrong tokens and links, from all clients together, since a proxy hides their addresses.
/// A right one always passes, so that a stranger cannot lock the cellar out.
#[derive(Default)]
pub(super) struct Failures(Mutex<Option<(Instant, u32)>>);

impl Failures {
    /// Gives the refusal of one more failed attempt.
    pub(super) fn note(&self, peer: SocketAddr, reason: &str) -> Refused {
        let mut window = locked(&self.0);
        window.take_if(|(since, _)| since.elapsed() >= FAILURE_WINDOW);
        let (_, count) = window.get_or_insert((Instant::now(), 0));
        if *count >= MAX_FAILURES {
            let reason = "there have been too many failed attempts; try again in a minute";
            return Refused::new(StatusCode::TOO_MANY_REQUESTS, reason);
        }
        *count += 1;
        tracing::warn!(from = %peer.ip(), "access refused: {reason}");
        Refused::new(StatusCode::UNAUTHORIZED, reason)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn failed_attempts_are_heard_again_after_the_window() {
        let failures = Failures::default();
        let fail = || failures.note("127.0.0.1:1".parse().unwrap(), "").0.as_u16();
        assert!((0..MAX_FAILURES).all(|_| fail() == 401));
        assert_eq!(fail(), 429);
        tokio::time::sleep(FAILURE_WINDOW).await;
        assert_eq!(fail(), 401);
    }
}
