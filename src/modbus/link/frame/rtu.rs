//! RTU frames, which do not say which request they answer.
//!
//! A reply shows only its unit, function and length: its shape. So we keep a ledger of the
//! requests that each unit may still answer. A unit answers in order, so a reply settles the
//! oldest request of its shape and all before it. A request is sent only when no other of its
//! shape is open, and then a late reply cannot be taken for it.

use std::{collections::VecDeque, time::Duration};

use crc::{CRC_16_MODBUS, Crc};
use tokio::time::Instant;

use super::{EXCEPTION, Progress, Search};
use crate::modbus::{
    link::Failure,
    registers::{Cause, Read},
};

static CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_MODBUS);

/// No reply is expected later than this, or after this many further unanswered requests.
const MEMORY: Duration = Duration::from_secs(120);
const MAX_OPEN: usize = 64;
/// How closely a second copy of a reply is expected to follow the first.
pub(in crate::modbus::link) const DUPLICATE_WINDOW: Duration = Duration::from_millis(10);

/// The requests that one unit has not been seen to answer, oldest first.
#[derive(Debug, Default)]
pub(in crate::modbus::link) struct Ledger {
    open: VecDeque<(Read, Instant)>,
    last_reply: Option<(Read, Vec<u16>, Instant)>,
}

pub(in crate::modbus::link) struct RtuSearch<'a> {
    request: &'a [u8],
    read: Read,
    ledger: &'a mut Ledger,
    /// Bytes before this have been dealt with.
    start: usize,
    stray: Option<Failure>,
}

impl Ledger {
    pub(in crate::modbus::link) fn open(&mut self, read: Read, now: Instant) {
        if self.open.len() == MAX_OPEN {
            self.open.pop_front();
        }
        self.open.push_back((read, now));
    }

    /// A read of another shape to make first, if a late reply could be taken for `read`'s.
    pub(in crate::modbus::link) fn marker_before(
        &mut self,
        read: Read,
        now: Instant,
    ) -> Option<Read> {
        self.open.retain(|(_, sent)| now - *sent < MEMORY);
        let mut open = self.open.iter();
        open.any(|(open, _)| (open.function, open.count) == (read.function, read.count))
            .then_some(Read {
                count: if read.count == 2 { 1 } else { 2 },
                address: read.address.min(u16::MAX - 1),
                ..read
            })
    }

    /// Whether `words` could be a second copy of the previous reply. To the same read an equal
    /// reply is usual, so then only one that follows closely is suspect.
    pub(in crate::modbus::link) fn could_be_duplicate(
        &self,
        read: Read,
        words: &[u16],
        now: Instant,
    ) -> bool {
        self.last_reply
            .as_ref()
            .is_some_and(|(last_read, last_words, at)| {
                last_words == words && (*last_read != read || now - *at <= DUPLICATE_WINDOW)
            })
    }

    pub(in crate::modbus::link) fn remember(&mut self, read: Read, words: &[u16], now: Instant) {
        self.last_reply = Some((read, words.to_vec(), now));
    }

    /// `count` is `None` for an exception, which could answer a request of any length.
    fn settle(&mut self, function: u8, count: Option<u16>) {
        let could_be = |(open, _): &(Read, Instant)| {
            open.function as u8 == function && count.is_none_or(|count| count == open.count)
        };
        if let Some(oldest) = self.open.iter().position(could_be) {
            self.open.drain(..=oldest);
        }
    }
}

impl<'a> RtuSearch<'a> {
    pub(in crate::modbus::link) fn new(
        request: &'a [u8],
        read: Read,
        ledger: &'a mut Ledger,
    ) -> Self {
        Self {
            request,
            read,
            ledger,
            start: 0,
            stray: None,
        }
    }

    /// Notes a sound frame, and says whether it is the one we wait for.
    fn take(&mut self, frame: &[u8]) -> bool {
        let (unit_id, function) = (frame[0], frame[1] & !EXCEPTION);
        let count = (frame[1] & EXCEPTION == 0).then_some(u16::from(frame[2] / 2));
        let what = if Some(&unit_id) == self.request.first() {
            self.ledger.settle(function, count);
            if function == self.read.function as u8 && count.is_none_or(|n| n == self.read.count) {
                return true;
            }
            "a reply to another request".into()
        } else {
            format!("a reply from unit {unit_id}")
        };
        self.stray = Some(Failure::new(Cause::Mismatch, what));
        false
    }

    fn looks_like_the_reply(&self, frame: &[u8]) -> bool {
        frame.get(..2) == self.request.get(..2) && u16::from(frame[2]) == 2 * self.read.count
    }
}

impl Search for RtuSearch<'_> {
    fn advance(&mut self, bytes: &[u8]) -> Progress {
        let mut progress = Progress::Waiting;
        let mut at = self.start;
        while at < bytes.len() {
            let rest = &bytes[at..];
            // Some RS-485 adapters hear their own request.
            if rest.starts_with(self.request) {
                at += self.request.len();
                self.start = at;
                continue;
            }
            match frame_length(rest).map(|length| rest.get(..length)) {
                _ if self.request.starts_with(rest) => break,
                Some(Some(frame)) if CRC.checksum(frame) == 0 => {
                    if self.take(frame) {
                        return Progress::Found(at..at + frame.len());
                    }
                    at += frame.len();
                    self.start = at;
                    continue;
                }
                Some(Some(frame)) if self.looks_like_the_reply(frame) => {
                    progress = Progress::Damaged;
                }
                // Its data, still arriving, must not be searched for a shorter frame.
                Some(None) if self.looks_like_the_reply(rest) => break,
                _ => {}
            }
            at += 1;
        }
        progress
    }

    fn give_up(&self, bytes: &[u8]) -> Option<Failure> {
        let rest = bytes.len() - self.start;
        let damaged = format_args!("{rest} bytes with no valid checksum");
        let damaged = (rest > 0).then(|| damaged.to_string());
        damaged
            .map(|what| Failure::new(Cause::Crc, what))
            .or(self.stray.clone())
    }
}

/// The length of the reply to a register read that would start here.
fn frame_length(bytes: &[u8]) -> Option<usize> {
    match *bytes {
        [_, 3 | 4, count, ..] if count % 2 == 0 => Some(5 + usize::from(count)),
        [_, 0x83 | 0x84, _, ..] => Some(5),
        _ => None,
    }
}
