//! `POST /api/command`: one socket request, with a bearer token.

use std::sync::Arc;

use hyper::{Request, StatusCode, body::Incoming};

use super::{
    Client,
    guard::{Refused, read_body},
};
use crate::{
    api::{Envelope, Service},
    outputs::web::{
        reply::{Reply, json},
        routes::Site,
    },
};

/// As on the socket.
const MAX_REQUEST_BYTES: usize = 4096;

/// The work of the cellar. What looks after the daemon itself is left to the socket, as is any
/// command that is added later, until it is named here.
fn is_offered(command: &str) -> bool {
    let topic = command.split('-').next().unwrap_or_default();
    matches!(
        topic,
        "status"
            | "events"
            | "ack"
            | "shelve"
            | "unshelve"
            | "batch"
            | "calibrate"
            | "calibration"
            | "export"
            | "notify"
    )
}

impl Site {
    pub(super) async fn command(
        &self,
        request: Request<Incoming>,
        client: Client,
    ) -> Result<Reply, Refused> {
        // A cookie is not enough here, since a browser sends it without being asked.
        let Some(name) = client.bearer else {
            let reason =
                "give a token from `coriolisd access add NAME` as `Authorization: Bearer TOKEN`";
            return Err(self.control.failures.note(client.peer, reason));
        };
        let body = read_body(request.into_body(), MAX_REQUEST_BYTES).await?;
        let refused = |error| Refused::new(StatusCode::BAD_REQUEST, format!("{error:#}"));
        let Envelope {
            request,
            by,
            preview,
        } = Envelope::parse(&body).map_err(refused)?;
        if !is_offered(request.name()) {
            let reason = format!(
                "{} can be given only on the daemon's socket",
                request.name()
            );
            return Err(Refused::new(StatusCode::FORBIDDEN, reason));
        }
        let actor = match by {
            Some(by) if by.0 != name => format!("{} ({name})", by.0),
            _ => name,
        };
        if preview {
            let preview =
                self.to_the_end(|service| async move { service.preview(request, actor).await });
            return Ok(json(&preview.await?.map_err(refused)?));
        }
        let answer =
            self.to_the_end(|service| async move { service.execute(request, actor).await });
        let answer = answer.await?.map_err(refused)?;
        Ok(self.render(move || json(&answer)).await)
    }

    /// Runs a command in a task of its own, so that it is finished even if the client goes away.
    pub(super) async fn to_the_end<F: Future<Output: Send> + Send + 'static>(
        &self,
        work: impl FnOnce(Arc<dyn Service>) -> F,
    ) -> Result<F::Output, Refused> {
        let unavailable = |reason| Refused::new(StatusCode::SERVICE_UNAVAILABLE, reason);
        let place = self.control.commands.clone().try_acquire_owned();
        let place = place
            .map_err(|_| unavailable("nothing was done, because too many commands are waiting"))?;
        let work = work(self.source.clone());
        let task = tokio::spawn(async move {
            let _place = place;
            work.await
        });
        task.await
            .map_err(|_| unavailable("the daemon is stopping"))
    }
}
