//! One HTTP request on a connection of its own.

use std::{error::Error, io, time::Duration};

use base64::{Engine, engine::general_purpose::STANDARD};
use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::{
    Method, Request, StatusCode,
    body::Incoming,
    client::conn::http1,
    header::{AUTHORIZATION, CONNECTION, CONTENT_TYPE, HOST, RETRY_AFTER, USER_AGENT},
};
use hyper_util::rt::TokioIo;
use jiff::{Timestamp, fmt::rfc2822::DateTimeParser};
use tokio::time::timeout;

use super::{Dialer, Failure, Login, Protocol, Remote, in_time};

pub(in crate::outputs) const HTTP: Protocol = Protocol {
    scheme: "http",
    port: 80,
    tls_port: 443,
};

const MAX_HEADER_BYTES: usize = 32 << 10;
const MAX_BODY_BYTES: usize = 8 << 10;
/// The status says whether the request was taken, so a slow body is not waited for.
const BODY_TIMEOUT: Duration = Duration::from_secs(1);
const MAX_RETRY_AFTER: Duration = Duration::from_secs(3600);
/// For a 429 that names no time, as ntfy's.
const USUAL_RETRY_AFTER: Duration = Duration::from_secs(5);

pub(in crate::outputs) struct Response {
    pub status: StatusCode,
    pub retry_after: Option<Duration>,
    /// Its start.
    pub body: Vec<u8>,
}

/// Posts `json` to `target`, or gets `target` if there is none.
pub(in crate::outputs) async fn send(
    dialer: &mut Dialer,
    remote: &Remote,
    target: &str,
    json: Option<String>,
) -> Result<Response, Failure> {
    let mut request = Request::builder()
        .uri(target)
        .header(HOST, &remote.authority)
        .header(USER_AGENT, concat!("coriolisd/", env!("CARGO_PKG_VERSION")))
        .header(CONNECTION, "close");
    if json.is_some() {
        request = request
            .method(Method::POST)
            .header(CONTENT_TYPE, "application/json");
    }
    if let Some(login) = &remote.login {
        request = request.header(AUTHORIZATION, authorization(login));
    }
    let request = request.body(Full::new(Bytes::from(json.unwrap_or_default())));
    let request = request.map_err(|_| Failure::refusal("the URL cannot be put in a request"))?;

    in_time(async {
        let stream = TokioIo::new(dialer.connect(remote).await?);
        let mut builder = http1::Builder::new();
        builder
            .max_buf_size(MAX_HEADER_BYTES)
            .title_case_headers(true);
        let (mut sender, connection) = builder.handshake(stream).await.map_err(explain)?;
        let exchange = async {
            let (head, rest) = sender
                .send_request(request)
                .await
                .map_err(explain)?
                .into_parts();
            let retry_after = head
                .headers
                .get(RETRY_AFTER)
                .and_then(|value| value.to_str().ok());
            let mut body = Vec::new();
            let _ = timeout(BODY_TIMEOUT, read_start(rest, &mut body)).await;
            Ok(Response {
                status: head.status,
                retry_after: retry_after.and_then(|text| time_to_wait(text, Timestamp::now())),
                body,
            })
        };
        tokio::pin!(exchange);
        tokio::select! {
            response = &mut exchange => return response,
            _ = connection => {}
        }
        // The connection has handed over the response or its error.
        exchange.await
    })
    .await
}

pub(super) fn authorization(login: &Login) -> String {
    match login {
        Login::Token(token) => format!("Bearer {token}"),
        Login::Password { username, password } => {
            format!(
                "Basic {}",
                STANDARD.encode(format!("{username}:{password}"))
            )
        }
    }
}

async fn read_start(mut body: Incoming, start: &mut Vec<u8>) {
    while start.len() < MAX_BODY_BYTES
        && let Some(Ok(frame)) = body.frame().await
    {
        start.extend_from_slice(&frame.into_data().unwrap_or_default());
    }
}

/// `Retry-After` is a number of seconds or a date.
pub(super) fn time_to_wait(text: &str, now: Timestamp) -> Option<Duration> {
    let wait = match text.trim().parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok()?,
        Err(_) => {
            let time = DateTimeParser::new().parse_timestamp(text).ok()?;
            time.duration_since(now).try_into().ok()?
        }
    };
    Some(wait.min(MAX_RETRY_AFTER))
}

fn explain(error: hyper::Error) -> Failure {
    let cause = error
        .source()
        .and_then(|cause| cause.downcast_ref::<io::Error>());
    if let Some(failure) = cause.and_then(super::tls::explain) {
        failure
    } else if error.is_parse() {
        Failure::passing("the answer is not HTTP; check the URL's scheme and port")
    } else {
        Failure::passing("the server closed the connection without an answer")
    }
}

impl Response {
    /// Whether the server took the request. Its own words are left out, as they may quote the URL.
    pub(in crate::outputs) fn outcome(&self) -> Result<(), Failure> {
        let reason = self.status.canonical_reason().unwrap_or("(unknown)");
        let answered = format!("the server answered {} {reason}", self.status.as_u16());
        let advice = match self.status.as_u16() {
            200..=299 => return Ok(()),
            status @ (408 | 425 | 429 | 500..) => {
                let usual = if status == 429 {
                    USUAL_RETRY_AFTER
                } else {
                    Duration::ZERO
                };
                return Err(Failure {
                    retry_after: self.retry_after.unwrap_or(usual),
                    ..Failure::passing(answered)
                });
            }
            300..=399 => "redirects are not followed, so give the new URL",
            401 | 403 => "check the token or password, and the URL",
            _ => "check the URL",
        };
        Err(Failure::refusal(format!("{answered}; {advice}")))
    }
}
