//! One client's requests, answered in turn.

use std::{io, time::Duration};

use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::UnixStream,
    time::timeout,
};

use super::{MAX_COMMANDS, MAX_WATCHERS, Server, Service, peer, watch};
use crate::api::{Request, error_line, line};

const MAX_REQUEST_BYTES: usize = 4096;
/// How long a client may leave its answers unread.
const STALLED_AFTER: Duration = Duration::from_secs(30);

pub(super) async fn converse<S: Service>(stream: UnixStream, server: &Server<S>) -> io::Result<()> {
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
            answer(&request, stream, server).await?;
        }
        // A client that floods takes turns with the others.
        tokio::task::yield_now().await;
    }
}

async fn answer<S: Service>(
    request: &[u8],
    stream: &mut UnixStream,
    server: &Server<S>,
) -> io::Result<()> {
    let service = &*server.service;
    let refusal = match Request::parse(request) {
        Err(error) => error_line(error),
        Ok(Request::Status(selection)) => match service.snapshot().of(selection.meter.as_deref()) {
            Ok(snapshot) => return send(stream, &line(&snapshot)?).await,
            Err(error) => error_line(error),
        },
        Ok(Request::Watch(selection)) => {
            let meter = selection.meter.as_deref();
            match (service.snapshot().of(meter), server.watchers.try_acquire()) {
                (Ok(_), Ok(_place)) => return watch::stream(stream, service, meter).await,
                (Err(error), _) => error_line(error),
                (_, Err(_)) => error_line(format!("{MAX_WATCHERS} clients are watching already")),
            }
        }
        Ok(Request::Command { command, by }) => match server.commands.try_acquire() {
            Ok(_place) => {
                let actor = peer::actor(stream, by.as_ref().map(|name| &*name.0));
                // Nothing cancels this, so a command is never left half done.
                let reply = match service.execute(command, actor).await {
                    Ok(answer) => line(&answer)?,
                    Err(error) => error_line(error),
                };
                return send(stream, &reply).await;
            }
            Err(_) => error_line(format!("{MAX_COMMANDS} commands are waiting already")),
        },
    };
    send(stream, &refusal).await
}

pub(super) async fn send(stream: &mut UnixStream, bytes: &[u8]) -> io::Result<()> {
    timeout(STALLED_AFTER, stream.write_all(bytes)).await?
}
