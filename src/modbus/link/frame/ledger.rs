//! Matches replies that do not say which request they answer, as in RTU.
//!
//! A reply shows only its unit, function and length: its shape. So we keep a ledger of the
//! requests that each unit may still answer. A unit answers in order, so a reply settles the
//! oldest request of its shape and all before it. A request is sent only when no other of its
//! shape is open, and then a late reply cannot be taken for it.

use std::{collections::VecDeque, time::Duration};

use tokio::time::Instant;

use super::{EXCEPTION, too_wide};
use crate::modbus::{
    link::Failure,
    registers::{Cause, Read},
};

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
    /// The last reply was twice as long as its request asked for.
    seems_wide: bool,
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
        open.any(|(open, _)| (open.function, open.words()) == (read.function, read.words()))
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

    /// Notes a sound reply, given from its unit id on. An error says why it is not the answer to
    /// `read`, which this ledger's unit was asked.
    pub(super) fn take(
        &mut self,
        unit_id: u8,
        read: Read,
        [unit, code, bytes]: [u8; 3],
    ) -> Result<(), Failure> {
        if unit != unit_id {
            return Err(Failure::new(
                Cause::Mismatch,
                format_args!("a reply from unit {unit}"),
            ));
        }
        // An exception could answer a request of any length.
        let could_answer = |read: Read| {
            read.function as u8 == code & !EXCEPTION
                && (code & EXCEPTION != 0 || u16::from(bytes) == 2 * read.words())
        };
        let oldest = self.open.iter().position(|(open, _)| could_answer(*open));
        if let Some(oldest) = oldest {
            self.open.drain(..=oldest);
        }
        if could_answer(read) {
            self.seems_wide = false;
            return Ok(());
        }
        // A late reply to a longer read is no sign of wide registers.
        if (self.seems_wide || oldest.is_none())
            && let Some(failure) = too_wide(read, code, bytes)
        {
            self.seems_wide = true;
            return Err(failure);
        }
        Err(Failure::new(Cause::Mismatch, "a reply to another request"))
    }
}
