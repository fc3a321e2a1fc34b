//! Streams readings to one client. One that falls behind skips to the present.

use std::{io, time::Duration};

use socket2::SockRef;
use tokio::{
    net::UnixStream,
    sync::broadcast::error::RecvError,
    time::{Instant, MissedTickBehavior, interval, sleep},
};

use super::{Context, connection::send};
use crate::api::Reading;

/// Readings that are already waiting share a write of about this size.
const WRITE_BYTES: usize = 32 * 1024;
/// When writes come this close together, readings are gathered for this long. Waking for each
/// reading of a large plant would cost the polling thread more than the reading did.
const GATHER: Duration = Duration::from_millis(2);
/// How often to see whether a client with nothing to receive is still there.
const LOOK_EVERY: Duration = Duration::from_secs(1);

/// Ends only with an error, when the client has gone or stalled.
pub(super) async fn stream(
    stream: &mut UnixStream,
    context: &Context,
    meter: Option<&str>,
) -> io::Result<()> {
    let add = |lines: &mut Vec<u8>, reading: &Reading| -> io::Result<()> {
        if meter.is_none() || meter == reading.meter.as_deref() {
            serde_json::to_writer(&mut *lines, reading)?;
            lines.push(b'\n');
        }
        Ok(())
    };
    let mut last_write = None::<Instant>;
    let mut look = interval(LOOK_EVERY);
    look.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        // Subscribed first, so that nothing falls between the present and what follows.
        let (mut readings, mut lines) = (context.readings.subscribe(), Vec::new());
        for meter in context.service.snapshot().meters {
            add(&mut lines, &meter.reading)?;
        }
        loop {
            if !lines.is_empty() && (readings.is_empty() || lines.len() >= WRITE_BYTES) {
                send(stream, &lines).await?;
                lines.clear();
                lines.shrink_to(2 * WRITE_BYTES);
                let is_busy = last_write.is_some_and(|last| last.elapsed() < GATHER);
                if is_busy && readings.is_empty() {
                    sleep(GATHER).await;
                }
                last_write = Some(Instant::now());
            }
            tokio::select! {
                biased;
                reading = readings.recv() => match reading {
                    Ok(reading) => add(&mut lines, &reading)?,
                    Err(RecvError::Lagged(_)) => break,
                    Err(RecvError::Closed) => return Err(io::ErrorKind::BrokenPipe.into()),
                },
                // End of input proves nothing: `echo … | socat` closes its half and reads on.
                _ = look.tick() => drop(SockRef::from(&*stream).send(&[])?),
            }
        }
    }
}
