//! Reads registers, one request at a time. Words that it returns answer that very request.

use std::{collections::BTreeMap, time::Duration};

use tokio::time::Instant;

use super::{
    BusSettings, Failure, Quirk,
    codec::Codec,
    dial::{Dial, SystemDial},
    frame::{DUPLICATE_WINDOW, Ledger, RtuSearch, TcpSearch},
    timer::Timer,
    wire::Wire,
};
use crate::modbus::registers::{Cause, Read};

/// A serial port is reopened after this many failures in a row, in case its adapter is wedged.
const FAILURES_BEFORE_REOPENING: u32 = 5;
const MAX_MARKERS: usize = 4;
/// Enough to see each quirk twice.
const MAX_QUIRK_TRIES: u8 = 8;

pub(crate) struct Client {
    pub(super) wire: Wire,
    codec: Codec,
    request: Vec<u8>,
    /// By unit id. They outlive connections, as a gateway's serial side does.
    ledgers: BTreeMap<u8, Ledger>,
    failures_in_a_row: u32,
    /// How often to repeat a request that got no answer. Polling does not: its next poll is near.
    pub(crate) repeats: u8,
    /// The last failure that repeating the request cured.
    pub(crate) cured: Option<Failure>,
    /// Whether to change the settings for a quirk that shows twice in a row. Only `probe` does.
    pub(crate) adapts: bool,
    /// The first failure of each quirk that it has adapted to.
    pub(crate) adapted: Vec<Failure>,
    /// The quirk behind the last failed read.
    pub(super) last_quirk: Option<Quirk>,
    /// Requests in a row that got no reply.
    unanswered: u16,
}

impl Client {
    /// Must be called on a tokio runtime. The link is opened by the first read.
    pub(crate) fn new(settings: BusSettings) -> Self {
        Self::with_dial(settings, Box::<SystemDial>::default(), Timer::new())
    }

    pub(super) fn with_dial(settings: BusSettings, dial: Box<dyn Dial>, timer: Timer) -> Self {
        Self {
            codec: Codec::new(settings.link.is_rtu()),
            wire: Wire::new(settings, dial, timer),
            request: Vec::new(),
            ledgers: BTreeMap::new(),
            failures_in_a_row: 0,
            repeats: 0,
            cured: None,
            adapts: false,
            adapted: Vec::new(),
            last_quirk: None,
            unanswered: 0,
        }
    }

    pub(crate) fn settings(&self) -> &BusSettings {
        &self.wire.settings
    }

    /// Describes the text that the device sent when it was last connected to, if any.
    pub(crate) fn greeting(&self) -> Option<&str> {
        self.wire.greeting.as_deref()
    }

    pub(crate) async fn read(&mut self, unit_id: u8, read: Read) -> Result<Vec<u16>, Failure> {
        let (mut retries, mut repeats) = (self.settings().busy_retries, self.repeats);
        let (mut lost, mut suspected, mut quirk_tries) = (None, None, 0);
        loop {
            let result = if self.settings().has_transaction_ids() {
                self.transact(unit_id, read).await
            } else {
                self.read_without_id(unit_id, read).await
            };
            self.last_quirk = result.as_ref().err().and_then(|failure| failure.quirk);
            if self.adapts
                && quirk_tries < MAX_QUIRK_TRIES
                && let (Err(failure), Some(quirk)) = (&result, self.last_quirk)
            {
                if suspected == Some(quirk) {
                    self.adapt(quirk, failure);
                    if quirk == Quirk::WideRegisters {
                        return result;
                    }
                }
                (suspected, quirk_tries) = (Some(quirk), quirk_tries + 1);
                continue;
            }
            let is_answer = result.as_ref().err().is_none_or(Failure::is_answer);
            if is_answer && lost.is_some() {
                self.cured = lost.take();
            }
            match result {
                Err(failure) if !is_answer && repeats > 0 => {
                    (repeats, lost) = (repeats - 1, Some(failure));
                }
                Err(failure) if failure.cause == Cause::Busy && retries > 0 => {
                    retries -= 1;
                    self.wire.timer.sleep(self.wire.settings.busy_wait).await;
                }
                Err(mut failure) => {
                    if !matches!(failure.cause, Cause::Connect | Cause::Disconnected) {
                        failure.reason = format!("unit {unit_id}, {read}: {}", failure.reason);
                    }
                    return Err(failure);
                }
                words => return words,
            }
        }
    }

    fn adapt(&mut self, quirk: Quirk, failure: &Failure) {
        quirk.tolerate(&mut self.wire.settings);
        if !self.adapted.iter().any(|known| known.quirk == Some(quirk)) {
            self.adapted.push(failure.clone());
        }
    }

    /// How long the next request will be held up by the last failure.
    pub(super) fn recovery_time(&self) -> Duration {
        let settings = self.settings();
        settings.guard_time * u32::from(!settings.has_transaction_ids())
            + self.wire.connect_time * u32::from(!self.wire.is_open())
    }

    async fn read_without_id(&mut self, unit_id: u8, read: Read) -> Result<Vec<u16>, Failure> {
        let mut words = self.transact_alone(unit_id, read).await?;
        if self
            .ledger(unit_id)
            .could_be_duplicate(read, &words, Instant::now())
        {
            // If it was one, the true reply is still to come.
            self.ledger(unit_id).open(read, Instant::now());
            words = self.transact_alone(unit_id, read).await?;
        }
        self.ledger(unit_id).remember(read, &words, Instant::now());
        Ok(words)
    }

    fn ledger(&mut self, unit_id: u8) -> &mut Ledger {
        self.ledgers.entry(unit_id).or_default()
    }

    /// First makes sure that the unit owes no reply of the same shape.
    async fn transact_alone(&mut self, unit_id: u8, read: Read) -> Result<Vec<u16>, Failure> {
        for _ in 0..MAX_MARKERS {
            let Some(marker) = self.ledger(unit_id).marker_before(read, Instant::now()) else {
                return self.transact(unit_id, read).await;
            };
            match self.transact(unit_id, marker).await {
                Err(failure) if !failure.is_answer() => return Err(failure),
                _ => {}
            }
        }
        Err(Failure::new(
            Cause::Mismatch,
            "replies are still out of step",
        ))
    }

    async fn transact(&mut self, unit_id: u8, read: Read) -> Result<Vec<u16>, Failure> {
        let result = self.exchange(unit_id, read).await;
        match result.as_ref().map_err(|failure| failure.cause) {
            Ok(_) => (self.failures_in_a_row, self.unanswered) = (0, 0),
            Err(Cause::Exception | Cause::Busy | Cause::Gateway) => {
                (self.failures_in_a_row, self.unanswered) = (0, 0);
                // A second copy of an exception would pass for the reply to anything.
                if !self.settings().has_transaction_ids() {
                    self.wire.keep_quiet(DUPLICATE_WINDOW);
                }
            }
            Err(Cause::Connect) => {}
            Err(_) => self.recover(unit_id, read),
        }
        result
    }

    async fn exchange(&mut self, unit_id: u8, read: Read) -> Result<Vec<u16>, Failure> {
        self.wire.prepare().await?;
        let call = self.codec.call(unit_id, read, &mut self.request);
        let (request, reply_bytes) = (&self.request, 5 + 2 * u32::from(read.words()));
        let frame = if self.wire.settings.link.is_rtu() {
            let ledger = self.ledgers.entry(unit_id).or_default();
            ledger.open(read, Instant::now());
            let mut search = RtuSearch::new(request, read, ledger);
            self.wire.exchange(request, reply_bytes, &mut search).await
        } else {
            let mut search = TcpSearch::new(request, read);
            search.ignores_length = self.wire.settings.ignore_length;
            (search.may_greet, search.unanswered) = (self.wire.is_new(), self.unanswered);
            if self.wire.settings.ignore_transaction_id {
                let ledger = self.ledgers.entry(unit_id).or_default();
                ledger.open(read, Instant::now());
                search.ledger = Some(ledger);
            }
            self.wire.exchange(request, reply_bytes, &mut search).await
        };
        let result = frame.and_then(|frame| call.finish(frame));
        match result {
            // The greeting was skipped, but no reply came: the device may not listen that early.
            Err(Failure {
                cause: Cause::Mismatch | Cause::Crc,
                quirk: None,
                ..
            }) if self.wire.is_new() && self.wire.greeting.is_some() => {
                let greeting = self.wire.greeting.as_deref().unwrap_or_default();
                Err(Quirk::Greeting.failure(format_args!("{greeting}, and no reply")))
            }
            result => result,
        }
    }

    /// After a failure nothing is known about what the link still holds.
    #[cold]
    fn recover(&mut self, unit_id: u8, read: Read) {
        self.unanswered = self.unanswered.saturating_add(1);
        if self.settings().ignore_transaction_id {
            // No checksum guards the unit id of the late reply, so every unit is wary of it.
            for (_, ledger) in self.ledgers.iter_mut().filter(|(id, _)| **id != unit_id) {
                ledger.open(read, Instant::now());
            }
        }
        let settings = &self.wire.settings;
        let (is_serial, guard_time) = (settings.link.is_serial(), settings.guard_time);
        if !settings.has_transaction_ids() {
            self.wire.keep_quiet(guard_time);
        }
        self.failures_in_a_row += 1;
        if !is_serial || self.failures_in_a_row >= FAILURES_BEFORE_REOPENING {
            self.failures_in_a_row = 0;
            self.wire.close();
        }
    }
}
