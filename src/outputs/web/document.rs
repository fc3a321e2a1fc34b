//! Serves another output's document, such as the metrics. A long one is sent as it is made.

use std::sync::Arc;

use anyhow::anyhow;
use http_body_util::Either;
use hyper::StatusCode;
use tokio::sync::{Semaphore, mpsc};

use super::{
    download::Pages,
    reply::{Reply, reply},
    routes::{in_turn, shutting_down},
};
use crate::{
    api::Service,
    outputs::{Document, Parts},
};

const PAGE_BYTES: usize = 256 << 10;

/// The next page, and the parts after it if there may be any.
fn next_page(mut parts: Parts) -> (String, Option<Parts>) {
    let mut page = String::new();
    while page.len() < PAGE_BYTES {
        let Some(part) = parts.next() else {
            return (page, None);
        };
        if page.is_empty() {
            page = part;
        } else {
            page += &part;
        }
    }
    (page, Some(parts))
}

pub(super) async fn serve(
    document: Document,
    source: Arc<dyn Service>,
    lane: Arc<Semaphore>,
) -> Reply {
    let first = move || next_page((document.render)(source.snapshot()));
    let (mut page, mut rest) = match in_turn(&lane, first).await {
        None => return shutting_down(),
        Some((whole, None)) => return reply(StatusCode::OK, document.content_type, whole),
        Some(start) => start,
    };
    let (sender, pages) = mpsc::channel(1);
    tokio::spawn(async move {
        while sender.send(Ok(page.into())).await.is_ok() {
            let Some(parts) = rest else { return };
            let Some(next) = in_turn(&lane, move || next_page(parts)).await else {
                return drop(sender.send(Err(anyhow!("shutting down"))).await);
            };
            (page, rest) = next;
        }
    });
    reply(StatusCode::OK, document.content_type, "").map(|_| Either::Right(Pages(pages)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pages_hold_every_part_in_order() {
        let parts = || (0..9).map(|digit| digit.to_string().repeat(PAGE_BYTES / 4));
        let (mut pages, mut rest) = (Vec::new(), Some(Box::new(parts()) as Parts));
        while let Some(parts) = rest {
            let (page, after) = next_page(parts);
            pages.push(page);
            rest = after;
        }
        assert!(pages.len() == 3 && pages.concat() == String::from_iter(parts()));
    }
}
