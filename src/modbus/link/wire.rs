//! Bytes on a link: connecting, keeping silence, and every deadline.

use std::{io, time::Duration};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    time::Instant,
};

use super::{
    BusSettings, Failure,
    dial::{Dial, Stream},
    frame::{Progress, Search},
    quirk,
    timer::Timer,
};
use crate::{modbus::registers::Cause, units::format_duration};

/// Room for an echo, a few late replies and the one we want.
const BUFFER_BYTES: usize = 1024;
const MIN_RECONNECT_WAIT: Duration = Duration::from_millis(100);
const MAX_RECONNECT_WAIT: Duration = Duration::from_secs(5);
/// A device that greets a new connection does so within this time.
const GREETING_WINDOW: Duration = Duration::from_secs(2);

pub(super) struct Wire {
    pub settings: BusSettings,
    pub timer: Timer,
    /// How many times the link has been opened.
    pub connections: u64,
    /// How long that took the last time, with the pause after it.
    pub connect_time: Duration,
    /// Describes the text that this connection began with, if it did.
    pub greeting: Option<String>,
    /// A network connection has sent nothing yet.
    is_unheard: bool,
    connected_at: Instant,
    dial: Box<dyn Dial>,
    stream: Option<Box<dyn Stream>>,
    outage: Option<Outage>,
    received: Vec<u8>,
    /// Nothing may be sent before this.
    quiet_until: Instant,
}

struct Outage {
    failure: Failure,
    wait: Duration,
    retry_at: Instant,
}

impl Wire {
    pub(super) fn new(settings: BusSettings, dial: Box<dyn Dial>, timer: Timer) -> Self {
        Self {
            settings,
            timer,
            connections: 0,
            connect_time: Duration::ZERO,
            greeting: None,
            is_unheard: false,
            connected_at: Instant::now(),
            dial,
            stream: None,
            outage: None,
            received: Vec::with_capacity(BUFFER_BYTES),
            quiet_until: Instant::now(),
        }
    }

    pub(super) fn is_open(&self) -> bool {
        self.stream.is_some()
    }

    pub(super) fn is_new(&self) -> bool {
        self.connected_at.elapsed() < GREETING_WINDOW
    }

    pub(super) fn close(&mut self) {
        if let Some(stream) = self.stream.take() {
            stream.discard_output();
        }
    }

    /// Sends nothing for at least `duration` from now.
    pub(super) fn keep_quiet(&mut self, duration: Duration) {
        self.quiet_until = self.quiet_until.max(Instant::now() + duration);
    }

    /// Returns with the link open, silent and drained.
    pub(super) async fn prepare(&mut self) -> Result<(), Failure> {
        if self.is_open() {
            match self.drain().await {
                // Devices close idle connections. That costs no poll.
                Err(failure) if failure.cause == Cause::Disconnected => {}
                drained => return drained,
            }
        }
        self.connect().await?;
        self.drain().await
    }

    /// Sends a request, and returns the frame that `search` finds to be its reply.
    pub(super) async fn exchange(
        &mut self,
        request: &[u8],
        reply_bytes: u32,
        search: &mut (impl Search + Send),
    ) -> Result<&[u8], Failure> {
        let (link, timeout) = (&self.settings.link, self.settings.timeout);
        let gap = link.silence().max(self.settings.request_gap);
        let on_the_wire = link.wire_time(request.len() as u32 + reply_bytes);
        let mut deadline = Instant::now() + timeout + on_the_wire;
        self.send(request, deadline).await?;
        let found = loop {
            if self.received.len() >= BUFFER_BYTES || !self.receive(deadline).await? {
                break Err(search.give_up(&self.received).unwrap_or_else(|| {
                    let timeout = format_duration(timeout.as_secs_f64());
                    Failure::new(Cause::Timeout, format_args!("no reply within {timeout}"))
                }));
            }
            match search.advance(&self.received) {
                Progress::Found(frame) => break Ok(frame),
                Progress::Failed(failure) => break Err(failure),
                Progress::Waiting => {}
                Progress::Damaged => {
                    deadline = deadline.min(Instant::now() + self.settings.guard_time);
                }
            }
        };
        self.keep_quiet(gap);
        found.map(|frame| &self.received[frame])
    }

    async fn connect(&mut self) -> Result<(), Failure> {
        let start = Instant::now();
        if let Some(outage) = self
            .outage
            .as_ref()
            .filter(|outage| start < outage.retry_at)
        {
            return Err(outage.failure.clone());
        }
        let dialing = self.dial.dial(&self.settings);
        let deadline = start + self.settings.connect_timeout;
        let dialed = self.timer.before(deadline, dialing).await;
        let late = || Err("timed out; check the address, the network and the power".into());
        match dialed.unwrap_or_else(late) {
            Ok(stream) => {
                (self.stream, self.outage) = (Some(stream), None);
                self.connections += 1;
                (self.greeting, self.connected_at) = (None, Instant::now());
                self.is_unheard = !self.settings.link.is_serial();
                self.connect_time = start.elapsed() + self.settings.pause_after_connect;
                self.keep_quiet(self.settings.pause_after_connect);
                Ok(())
            }
            Err(why) => {
                let link = &self.settings.link;
                let failure =
                    Failure::new(Cause::Connect, format_args!("cannot open {link}: {why}"));
                let wait = self
                    .outage
                    .as_ref()
                    .map_or(MIN_RECONNECT_WAIT, |last| last.wait * 2);
                let wait = wait.min(MAX_RECONNECT_WAIT);
                self.outage = Some(Outage {
                    failure: failure.clone(),
                    wait,
                    retry_at: Instant::now() + wait,
                });
                Err(failure)
            }
        }
    }

    /// Discards input until the line has been silent for long enough. On a quiet socket this
    /// makes no system call.
    async fn drain(&mut self) -> Result<(), Failure> {
        let give_up = self.quiet_until.max(Instant::now()) + self.settings.timeout;
        loop {
            self.received.clear();
            if !self.receive(self.quiet_until).await? {
                return Ok(());
            }
            self.keep_quiet(self.settings.link.silence());
            if Instant::now() > give_up {
                return Err(Failure::new(Cause::Crc, "the line is never silent"));
            }
        }
    }

    /// Never flushes: on a serial port that blocks until the last bit has left.
    async fn send(&mut self, request: &[u8], deadline: Instant) -> Result<(), Failure> {
        let sent = match &mut self.stream {
            Some(stream) => self.timer.before(deadline, stream.write_all(request)).await,
            None => None,
        };
        let sent = sent.unwrap_or_else(|| Err(io::ErrorKind::TimedOut.into()));
        sent.map_err(|error| self.lose(error))
    }

    /// Adds to `received`. False at the deadline.
    async fn receive(&mut self, deadline: Instant) -> Result<bool, Failure> {
        let Some(stream) = &mut self.stream else {
            return Ok(false);
        };
        let reading = stream.read_buf(&mut self.received);
        match self.timer.before(deadline, reading).await {
            None => Ok(false),
            Some(Ok(0)) => Err(self.lose("closed by the other end")),
            Some(Ok(_)) => {
                if self.is_unheard {
                    (self.greeting, self.is_unheard) = (quirk::greeting(&self.received), false);
                }
                Ok(true)
            }
            Some(Err(error)) => Err(self.lose(error)),
        }
    }

    fn lose(&mut self, why: impl std::fmt::Display) -> Failure {
        self.close();
        let link = &self.settings.link;
        Failure::new(Cause::Disconnected, format_args!("lost {link}: {why}"))
    }
}

impl Drop for Wire {
    fn drop(&mut self) {
        self.close();
    }
}
