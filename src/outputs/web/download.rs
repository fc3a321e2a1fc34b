//! A meter's history as a CSV download. It is sent a page at a time, as the client takes it.

use std::{
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
};

use anyhow::{Result, anyhow, bail};
use http_body_util::Either;
use hyper::{
    StatusCode, Uri,
    body::{Body, Bytes, Frame},
    header::{CONTENT_DISPOSITION, HeaderValue},
};
use tokio::sync::{Semaphore, mpsc};

use super::reply::{Reply, reply, text};
use crate::{
    api::{Answer, Export, Service},
    tools::export::write_csv,
};

static DOWNLOADS: Semaphore = Semaphore::const_new(4);

/// The pages of a download. An error breaks the connection, so a short file cannot pass for whole.
pub(super) struct Pages(pub mpsc::Receiver<Result<Bytes>>);

impl Body for Pages {
    type Data = Bytes;
    type Error = anyhow::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>>>> {
        let page = self.0.poll_recv(context);
        page.map(|page| page.map(|page| page.map(Frame::data)))
    }
}

pub(super) async fn export(source: Arc<dyn Service>, meter: &str, uri: &Uri) -> Reply {
    let mut request = match request(meter, uri) {
        Ok(request) => request,
        Err(error) => return text(StatusCode::BAD_REQUEST, &format!("{error:#}")),
    };
    let Ok(permit) = DOWNLOADS.try_acquire() else {
        return text(
            StatusCode::SERVICE_UNAVAILABLE,
            "too many downloads are running; try again",
        );
    };
    let first = match next_page(&*source, &mut request).await {
        Ok(page) => page,
        Err(error) => {
            let status = match source.meter(meter) {
                Some(_) => StatusCode::SERVICE_UNAVAILABLE,
                None => StatusCode::NOT_FOUND,
            };
            return text(status, &format!("{error:#}"));
        }
    };
    let (sender, pages) = mpsc::channel(1);
    tokio::spawn(async move {
        let (_permit, mut page) = (permit, Ok(first));
        loop {
            let is_last = page.is_err() || request.after.is_none();
            if sender.send(page).await.is_err() || is_last {
                return;
            }
            page = next_page(&*source, &mut request).await;
        }
    });
    let mut response = reply(StatusCode::OK, "text/csv; charset=utf-8", "");
    // The record knows the meter, so its name has only letters, digits and `.`, `_` or `-`.
    if let Ok(value) = HeaderValue::from_str(&format!("attachment; filename=\"{meter}.csv\"")) {
        response.headers_mut().insert(CONTENT_DISPOSITION, value);
    }
    response.map(|_| Either::Right(Pages(pages)))
}

fn request(meter: &str, uri: &Uri) -> Result<Export> {
    let mut request = Export {
        meter: meter.to_owned(),
        from: None,
        to: None,
        every: None,
        after: None,
    };
    let time = |text: &str| {
        text.parse()
            .map_err(|_| anyhow!("give times as 2026-01-05T14:30:00Z"))
    };
    for (key, value) in form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes()) {
        match &*key {
            "from" => request.from = Some(time(&value)?),
            "to" => request.to = Some(time(&value)?),
            "every" => request.every = Some(value.parse()?),
            _ => bail!("the parameters are from, to and every"),
        }
    }
    request.range()?;
    Ok(request)
}

async fn next_page(source: &dyn Service, request: &mut Export) -> Result<Bytes> {
    let Answer::Export(page) = source
        .execute(request.clone().into(), String::new())
        .await?
    else {
        bail!("the answer is not an export");
    };
    let mut csv = Vec::new();
    write_csv(
        &mut csv,
        &request.meter,
        &page.history,
        request.after.is_none(),
    )?;
    request.after = page.next;
    Ok(csv.into())
}
