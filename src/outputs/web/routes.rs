//! Which request gets which answer.

use std::{borrow::Cow, net::SocketAddr, sync::Arc, time::Duration};

use hyper::{
    Method, Request, StatusCode, Uri,
    body::{Body, Incoming},
    header::{self, HeaderValue},
};
use jiff::Timestamp;
use percent_encoding::percent_decode_str;
use tokio::sync::Semaphore;

use super::{
    control::Control,
    page::{
        self, BatchRecord, BatchesPage, BatchesRecord, Frame, MeterPage, MeterRecord, Notice,
        Overview, Range, Report, Selection, Tails, Visitor,
    },
    reply::{Reply, html, json, reply, text},
};
use crate::{
    api::{Service, Status},
    outputs::{Context, Document},
};

/// A stalled disk must not keep live values off the page.
const RECORD_DEADLINE: Duration = Duration::from_secs(3);

/// A request for a page.
pub(super) struct Visit {
    pub uri: Uri,
    pub visitor: Visitor,
}

pub(super) struct Site {
    pub control: Arc<Control>,
    pub source: Arc<dyn Service>,
    documents: Arc<[Document]>,
    tails: Tails,
    /// One rendering at a time in each, so that a crowd at the page cannot delay a scrape.
    scrapes: Arc<Semaphore>,
    pages: Arc<Semaphore>,
}

impl Site {
    pub(super) fn new(context: Context, control: Arc<Control>) -> Self {
        let lane = || Arc::new(Semaphore::new(1));
        Self {
            control,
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

    pub(super) async fn answer(&self, request: Request<Incoming>, peer: SocketAddr) -> Reply {
        if self.control.settings().has_sign_in() {
            return Box::pin(self.answer_guarded(request, peer)).await;
        }
        let visit = Visit {
            uri: request.uri().clone(),
            visitor: Visitor::Reader,
        };
        self.read(&request, &visit).await
    }

    pub(super) fn has_document(&self, path: &str) -> bool {
        self.documents.iter().any(|document| document.path == path)
    }

    /// The routes that change nothing.
    pub(super) async fn read(&self, request: &Request<Incoming>, visit: &Visit) -> Reply {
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
            return super::document::serve(document, source, self.scrapes.clone()).await;
        }
        match uri.path().split('/').skip(1).collect::<Vec<_>>()[..] {
            ["healthz"] if source.is_polling() => text(StatusCode::OK, "ok"),
            ["healthz"] => text(StatusCode::SERVICE_UNAVAILABLE, "a poll loop has stopped"),
            ["api", "status"] => {
                self.render(move || json(&Status::from(source.snapshot())))
                    .await
            }
            [""] => self.overview(visit).await,
            ["meter", name] => {
                self.meter(visit, &percent_decode_str(name).decode_utf8_lossy())
                    .await
            }
            ["meter", name, "export.csv"] => {
                let name = percent_decode_str(name).decode_utf8_lossy();
                Box::pin(super::download::export(source, &name, uri)).await
            }
            ["batches"] => self.batches(visit).await,
            ["batch", id] => self.report(visit, id).await,
            _ => match uri.path().strip_prefix("/assets/").and_then(page::asset) {
                Some((content_type, content)) => reply(StatusCode::OK, content_type, content),
                None => {
                    self.notice(
                        visit,
                        StatusCode::NOT_FOUND,
                        "There is no such page.".into(),
                    )
                    .await
                }
            },
        }
    }

    async fn overview(&self, visit: &Visit) -> Reply {
        let selection = Selection {
            search: parameter(&visit.uri, "q").unwrap_or_default().into(),
            page: parameter(&visit.uri, "page")
                .and_then(|page| page.parse().ok())
                .unwrap_or(1),
        };
        let (source, tails) = (self.source.clone(), self.tails.clone());
        self.page(visit, StatusCode::OK, move |frame| {
            Overview::new(frame, source.snapshot().meters, &tails, selection)
        })
        .await
    }

    async fn meter(&self, visit: &Visit, name: &str) -> Reply {
        let Some(meter) = self.source.meter(name) else {
            return self
                .notice(
                    visit,
                    StatusCode::NOT_FOUND,
                    format!("No meter is named “{name}”."),
                )
                .await;
        };
        let range = match Range::parse(parameter(&visit.uri, "range").as_deref()) {
            Ok(range) => range,
            Err(reason) => return self.notice(visit, StatusCode::BAD_REQUEST, reason).await,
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
        self.page(visit, StatusCode::OK, move |frame| {
            MeterPage::new(frame, &meter, range, record, tail)
        })
        .await
    }

    async fn report(&self, visit: &Visit, id: &str) -> Reply {
        if let Ok(id) = id.parse()
            && let Ok(Some(run)) = in_time(page::RunRecord::read(self.source.record(), id)).await
        {
            let view = |frame| page::RunReport::new(frame, run);
            return self.page(visit, StatusCode::OK, view).await;
        }
        let record = match id.parse() {
            Ok(id) => in_time(BatchRecord::read(self.source.record(), id)).await,
            Err(_) => Ok(None),
        };
        match record {
            Ok(Some(record)) => {
                self.page(visit, StatusCode::OK, |frame| Report::new(frame, record))
                    .await
            }
            Ok(None) => {
                self.notice(
                    visit,
                    StatusCode::NOT_FOUND,
                    format!("No batch has the number {id}."),
                )
                .await
            }
            Err(error) => {
                let explanation = format!("The record cannot be read: {error}.");
                self.notice(visit, StatusCode::SERVICE_UNAVAILABLE, explanation)
                    .await
            }
        }
    }

    async fn batches(&self, visit: &Visit) -> Reply {
        let query = visit.uri.query().unwrap_or_default();
        let shown = form_urlencoded::parse(query.as_bytes()).filter(|(key, _)| key == "show");
        let shown = shown
            .filter_map(|(_, id)| id.parse().ok())
            .take(100)
            .collect();
        let search = parameter(&visit.uri, "q").unwrap_or_default().into();
        match in_time(BatchesRecord::read(self.source.record(), search, shown)).await {
            Ok(record) => {
                self.page(visit, StatusCode::OK, |frame| {
                    BatchesPage::new(frame, record)
                })
                .await
            }
            Err(error) => {
                let explanation = format!("The record cannot be read: {error}.");
                self.notice(visit, StatusCode::SERVICE_UNAVAILABLE, explanation)
                    .await
            }
        }
    }

    pub(super) async fn notice(
        &self,
        visit: &Visit,
        status: StatusCode,
        explanation: String,
    ) -> Reply {
        let title = status.canonical_reason().unwrap_or_default();
        self.page(visit, status, move |frame| Notice {
            frame,
            title,
            explanation,
        })
        .await
    }

    pub(super) async fn render(&self, work: impl FnOnce() -> Reply + Send + 'static) -> Reply {
        let reply = in_turn(&self.pages, work).await;
        reply.unwrap_or_else(shutting_down)
    }

    pub(super) async fn page<T: askama::Template>(
        &self,
        visit: &Visit,
        status: StatusCode,
        view: impl FnOnce(Frame) -> T + Send + 'static,
    ) -> Reply {
        let (source, uri) = (self.source.clone(), visit.uri.clone());
        let visitor = visit.visitor.clone();
        let frame = move || Frame::new(uri.path(), source.snapshot(), visitor, Timestamp::now());
        self.render(move || html(status, &view(frame()))).await
    }
}

pub(super) fn parameter<'a>(uri: &'a Uri, name: &str) -> Option<Cow<'a, str>> {
    let mut pairs = form_urlencoded::parse(uri.query()?.as_bytes());
    pairs.find(|(key, _)| key == name).map(|(_, value)| value)
}

pub(super) async fn in_time<T>(
    reading: impl Future<Output = anyhow::Result<T>>,
) -> anyhow::Result<T> {
    tokio::time::timeout(RECORD_DEADLINE, reading)
        .await
        .unwrap_or_else(|_| Err(anyhow::anyhow!("the disk is not keeping up; try again")))
}

/// Does slow work off the thread that also serves the socket. `None` while the daemon stops.
pub(super) async fn in_turn<T: Send + 'static>(
    lane: &Arc<Semaphore>,
    work: impl FnOnce() -> T + Send + 'static,
) -> Option<T> {
    let turn = lane.clone().acquire_owned().await;
    let working = tokio::task::spawn_blocking(move || {
        let _turn = turn;
        work()
    });
    working.await.ok()
}

pub(super) fn shutting_down() -> Reply {
    text(StatusCode::SERVICE_UNAVAILABLE, "shutting down")
}
