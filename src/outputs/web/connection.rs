//! Bounds on clients: how many, how long and how much.

use std::{convert::Infallible, net::SocketAddr, sync::Arc, time::Duration};

use http_body_util::{BodyExt, Either};
use hyper::{server::conn::http1, service::service_fn};
use hyper_util::rt::TokioIo;
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpStream,
    sync::watch,
    task::JoinHandle,
    time::Instant,
};
use tokio_rustls::TlsAcceptor;

use super::routes::Site;

pub(super) const MAX_CLIENTS: usize = 64;
/// Room for the cookies that a reverse proxy's login adds.
const MAX_HEADER_BYTES: usize = 32 * 1024;
/// For a new client to send its request.
pub(super) const REQUEST_DEADLINE: Duration = Duration::from_secs(5);
/// For an answer to be made; then again for the client to take it and send its next request.
pub(super) const ANSWER_DEADLINE: Duration = Duration::from_secs(20);

/// In the order in which clients are made to give up their place.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Silent,
    Answered,
    Waiting,
}

/// What a client is doing, and since when.
type Progress = (Stage, Instant);

struct Client {
    task: JoinHandle<()>,
    progress: watch::Receiver<Progress>,
}

impl Drop for Client {
    fn drop(&mut self) {
        self.task.abort();
    }
}

#[derive(Default)]
pub(super) struct Clients(Vec<Client>);

impl Clients {
    /// A newcomer always gets a place, so that idle connections cannot lock a scraper out.
    pub(super) fn admit(&mut self, stream: TcpStream, peer: SocketAddr, site: Arc<Site>) {
        self.0.retain(|client| !client.task.is_finished());
        if self.0.len() >= MAX_CLIENTS {
            self.make_room();
        }
        let (report, progress) = watch::channel((Stage::Silent, Instant::now()));
        let task = tokio::spawn(converse(stream, peer, site, report));
        self.0.push(Client { task, progress });
    }

    fn make_room(&mut self) {
        let progress = || {
            self.0
                .iter()
                .map(|client| *client.progress.borrow())
                .enumerate()
        };
        // The last few to arrive may simply not have been heard yet.
        let earlier = progress().take(MAX_CLIENTS * 3 / 4);
        if let Some((index, _)) = earlier.min_by_key(|(_, progress)| *progress) {
            self.0.remove(index);
        }
    }
}

/// A connection, with or without TLS.
trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}

impl<T: AsyncRead + AsyncWrite + Unpin + Send> Stream for T {}

async fn converse(
    stream: TcpStream,
    peer: SocketAddr,
    site: Arc<Site>,
    report: watch::Sender<Progress>,
) {
    let _ = stream.set_nodelay(true);
    let progress = report.subscribe();
    let stream: Box<dyn Stream> = match site.control.settings().tls.clone() {
        None => Box::new(stream),
        Some(tls) => {
            // The handshake counts toward the time that a client has for its request.
            let handshake = Box::pin(TlsAcceptor::from(tls).accept(stream));
            match tokio::time::timeout(REQUEST_DEADLINE, handshake).await {
                Ok(Ok(stream)) => Box::new(stream),
                _ => return,
            }
        }
    };
    let service = service_fn(|request| {
        let (site, report) = (site.clone(), report.clone());
        async move {
            report.send_replace((Stage::Waiting, Instant::now()));
            let response = site.answer(request, peer).await;
            report.send_replace((Stage::Answered, Instant::now()));
            // Each page of a download that the client takes gives it new time.
            let note_progress = move |frame| {
                report.send_replace((Stage::Answered, Instant::now()));
                frame
            };
            Ok::<_, Infallible>(response.map(|body| match body {
                Either::Left(whole) => Either::Left(whole),
                Either::Right(pages) => Either::Right(pages.map_frame(note_progress)),
            }))
        }
    });
    let connection = http1::Builder::new()
        .header_read_timeout(None)
        .half_close(true)
        .max_buf_size(MAX_HEADER_BYTES)
        .max_header_size(MAX_HEADER_BYTES)
        .serve_connection(TokioIo::new(stream), service);
    tokio::select! {
        _ = connection => {}
        () = overdue(progress) => {}
    }
}

/// Returns once a stage has outlasted its deadline. Bytes that trickle do not extend it.
async fn overdue(mut progress: watch::Receiver<Progress>) {
    loop {
        let deadline = match *progress.borrow_and_update() {
            (Stage::Silent, since) => since + REQUEST_DEADLINE,
            (Stage::Answered | Stage::Waiting, since) => since + ANSWER_DEADLINE,
        };
        if !matches!(
            tokio::time::timeout_at(deadline, progress.changed()).await,
            Ok(Ok(()))
        ) {
            return;
        }
    }
}
