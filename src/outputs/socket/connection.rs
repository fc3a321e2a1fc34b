//! One client's requests, answered in turn.

use std::{fmt::Display, io, time::Duration};

use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::UnixStream,
    time::timeout,
};

use super::{Context, MAX_COMMANDS, MAX_WATCHERS, Socket, peer, watch};
use crate::api::{Envelope, Refusal, Request};

const MAX_REQUEST_BYTES: usize = 4096;
/// How long a client may leave its answers unread.
const STALLED_AFTER: Duration = Duration::from_secs(30);

pub(super) async fn converse(
    stream: UnixStream,
    server: &Socket,
    context: &Context,
) -> io::Result<()> {
    let (mut reader, mut request) = (BufReader::with_capacity(1024, stream), Vec::new());
    loop {
        request.clear();
        let mut limited = (&mut reader).take(MAX_REQUEST_BYTES as u64 + 1);
        let length = tokio::select! {
            biased;
            length = limited.read_until(b'\n', &mut request) => length?,
            () = server.crowded.notified() => return Ok(()),
        };
        let stream = reader.get_mut();
        if length == 0 {
            return Ok(());
        }
        if length > MAX_REQUEST_BYTES {
            let refusal = format!("a request can be {MAX_REQUEST_BYTES} bytes at most");
            return send(stream, &error_line(refusal)).await;
        }
        if !request.trim_ascii().is_empty() {
            answer(&request, stream, server, context).await?;
        }
        // A client that floods takes turns with the others.
        tokio::task::yield_now().await;
    }
}

async fn answer(
    request: &[u8],
    stream: &mut UnixStream,
    server: &Socket,
    context: &Context,
) -> io::Result<()> {
    let Envelope {
        request,
        by,
        preview,
    } = match Envelope::parse(request) {
        Ok(envelope) => envelope,
        Err(error) => return send(stream, &error_line(error)).await,
    };
    let (place, busy) = match request {
        Request::GetStatus(_) => (None, String::new()),
        Request::Watch(_) => (
            Some(server.watchers.try_acquire()),
            format!("{MAX_WATCHERS} clients are watching already"),
        ),
        _ => (
            Some(server.commands.try_acquire()),
            format!("{MAX_COMMANDS} commands are waiting already"),
        ),
    };
    if let Some(Err(_)) = place {
        return send(stream, &error_line(busy)).await;
    }
    let actor = peer::actor(stream, by.as_ref().map(|name| &*name.0));
    if preview {
        let preview = context.service.preview(request, actor).await;
        return send(stream, &preview.map_or_else(error_line, |it| line(&it))).await;
    }
    // Nothing cancels this, so a command is never left half done.
    let line = match (
        context.service.execute(request.clone(), actor).await,
        request,
    ) {
        (Ok(_), Request::Watch(watch)) => {
            return watch::stream(stream, context, watch.meter.as_deref()).await;
        }
        (Ok(answer), _) => line(&answer),
        (Err(error), _) => error_line(error),
    };
    send(stream, &line).await
}

fn line(value: &impl serde::Serialize) -> Vec<u8> {
    // Our own types always serialize.
    let mut line = serde_json::to_vec(value).unwrap_or_default();
    line.push(b'\n');
    line
}

pub(super) fn error_line(error: impl Display) -> Vec<u8> {
    line(&Refusal::new(error))
}

pub(super) async fn send(stream: &mut UnixStream, bytes: &[u8]) -> io::Result<()> {
    timeout(STALLED_AFTER, stream.write_all(bytes)).await?
}
