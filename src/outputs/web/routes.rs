//! Which request gets which answer.

use std::{borrow::Cow, sync::Arc, time::Duration};

use hyper::{
    Method, Request, StatusCode, Uri,
    body::{Body, Incoming},
    header::{self, HeaderValue},
};
use jiff::Timestamp;
use percent_encoding::percent_decode_str;
use tokio::sync::Semaphore;

use super::{
    page::{
        self, BatchRecord, Frame, MeterPage, MeterRecord, Notice, Overview, Range, Report,
        Selection, Tails,
    },
    reply::{Reply, html, json, reply, text},
};
use crate::{
    api::{Service, Status},
    outputs::{Context, Document},
};

/// A stalled disk must not keep live values off the page.
const RECORD_DEADLINE: Duration = Duration::from_secs(3);

pub(super) struct Site {
    source: Arc<dyn Service>,
    documents: Arc<[Document]>,
    tails: Tails,
    /// One rendering at a time in each, so that a crowd at the page cannot delay a scrape.
    scrapes: Arc<Semaphore>,
    pages: Arc<Semaphore>,
}

impl Site {
    pub(super) fn new(context: Context) -> Self {
        let lane = || Arc::new(Semaphore::new(1));
        Self {
            source: context.service,
            documents: context.documents,
            tails: Tails::default(),
            scrapes: lane(),
            pages: lane(),
        }
    }

    pub(super) async fn follow_meters(&self) {
        self.tails.follow(&*self.source).await;
    }

    pub(super) async fn answer(&self, request: Request<Incoming>) -> Reply {
        if !matches!(*request.method(), Method::GET | Method::HEAD) {
            let mut refusal = text(
                StatusCode::METHOD_NOT_ALLOWED,
                "this server is read-only: use GET or HEAD",
            );
            refusal
                .headers_mut()
                .insert(header::ALLOW, HeaderValue::from_static("GET, HEAD"));
            return refusal;
        }
        if !request.body().is_end_stream() {
            return text(
                StatusCode::PAYLOAD_TOO_LARGE,
                "a request may not have a body",
            );
        }
        let (source, uri) = (self.source.clone(), request.uri());
        if let Some(&document) = self.documents.iter().find(|it| it.path == uri.path()) {
            let body = move || (document.render)(&source.snapshot());
            return render(&self.scrapes, move || {
                reply(StatusCode::OK, document.content_type, body())
            })
            .await;
        }
        match uri.path().split('/').skip(1).collect::<Vec<_>>()[..] {
            ["healthz"] if source.is_polling() => text(StatusCode::OK, "ok"),
            ["healthz"] => text(StatusCode::SERVICE_UNAVAILABLE, "a poll loop has stopped"),
            ["api", "status"] => {
                render(&self.pages, move || json(&Status::from(source.snapshot()))).await
            }
            [""] => self.overview(uri).await,
            ["meter", name] => {
                self.meter(uri, &percent_decode_str(name).decode_utf8_lossy())
                    .await
            }
            ["meter", name, "export.csv"] => {
                let name = percent_decode_str(name).decode_utf8_lossy();
                Box::pin(super::download::export(source, &name, uri)).await
            }
            ["batch", id] => self.report(uri, id).await,
            _ => match uri.path().strip_prefix("/assets/").and_then(page::asset) {
                Some((content_type, content)) => reply(StatusCode::OK, content_type, content),
                None => {
                    self.notice(uri, StatusCode::NOT_FOUND, "There is no such page.".into())
                        .await
                }
            },
        }
    }

    async fn overview(&self, uri: &Uri) -> Reply {
        let selection = Selection {
            search: parameter(uri, "q").unwrap_or_default().into(),
            page: parameter(uri, "page")
                .and_then(|page| page.parse().ok())
                .unwrap_or(1),
        };
        let (source, tails) = (self.source.clone(), self.tails.clone());
        self.page(uri, StatusCode::OK, move |frame| {
            Overview::new(frame, source.snapshot().meters, &tails, selection)
        })
        .await
    }

    async fn meter(&self, uri: &Uri, name: &str) -> Reply {
        let Some(meter) = self.source.meter(name) else {
            return self
                .notice(
                    uri,
                    StatusCode::NOT_FOUND,
                    format!("No meter is named “{name}”."),
                )
                .await;
        };
        let range = match Range::parse(parameter(uri, "range").as_deref()) {
            Ok(range) => range,
            Err(reason) => return self.notice(uri, StatusCode::BAD_REQUEST, reason).await,
        };
        let record = in_time(MeterRecord::read(
            self.source.record(),
            &meter,
            range,
            Timestamp::now(),
        ))
        .await;
        // The disk may have taken a while.
        let meter = self.source.meter(name).unwrap_or(meter);
        let tail = (
            self.tails.of(name, &meter.reading, Timestamp::now()),
            self.source.record().period(),
        );
        self.page(uri, StatusCode::OK, move |frame| {
            MeterPage::new(frame, &meter, range, record, tail)
        })
        .await
    }

    async fn report(&self, uri: &Uri, id: &str) -> Reply {
        if let Ok(id) = id.parse()
            && let Ok(Some(run)) = in_time(page::RunRecord::read(self.source.record(), id)).await
        {
            let view = |frame| page::RunReport::new(frame, run);
            return self.page(uri, StatusCode::OK, view).await;
        }
        let record = match id.parse() {
            Ok(id) => in_time(BatchRecord::read(self.source.record(), id)).await,
            Err(_) => Ok(None),
        };
        match record {
            Ok(Some(record)) => {
                self.page(uri, StatusCode::OK, |frame| Report::new(frame, record))
                    .await
            }
            Ok(None) => {
                self.notice(
                    uri,
                    StatusCode::NOT_FOUND,
                    format!("No batch has the number {id}."),
                )
                .await
            }
            Err(error) => {
                let explanation = format!("The record cannot be read: {error}.");
                self.notice(uri, StatusCode::SERVICE_UNAVAILABLE, explanation)
                    .await
            }
        }
    }

    async fn notice(&self, uri: &Uri, status: StatusCode, explanation: String) -> Reply {
        let title = status.canonical_reason().unwrap_or_default();
        self.page(uri, status, move |frame| Notice {
            frame,
            title,
            explanation,
        })
        .await
    }

    async fn page<T: askama::Template>(
        &self,
        uri: &Uri,
        status: StatusCode,
        view: impl FnOnce(Frame) -> T + Send + 'static,
    ) -> Reply {
        let (source, uri) = (self.source.clone(), uri.clone());
        let frame = move || Frame::new(uri.path(), source.snapshot(), Timestamp::now());
        render(&self.pages, move || html(status, &view(frame()))).await
    }
}

fn parameter<'a>(uri: &'a Uri, name: &str) -> Option<Cow<'a, str>> {
    let mut pairs = form_urlencoded::parse(uri.query()?.as_bytes());
    pairs.find(|(key, _)| key == name).map(|(_, value)| value)
}

async fn in_time<T>(reading: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    tokio::time::timeout(RECORD_DEADLINE, reading)
        .await
        .unwrap_or_else(|_| Err(anyhow::anyhow!("the disk is not keeping up; try again")))
}

/// Does slow work off the thread that also serves the socket.
async fn render(lane: &Arc<Semaphore>, work: impl FnOnce() -> Reply + Send + 'static) -> Reply {
    let turn = lane.clone().acquire_owned().await;
    let rendering = tokio::task::spawn_blocking(move || {
        let _turn = turn;
        work()
    });
    rendering
        .await
        .unwrap_or_else(|_| text(StatusCode::SERVICE_UNAVAILABLE, "shutting down"))
}
