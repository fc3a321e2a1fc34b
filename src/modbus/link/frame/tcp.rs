//! Modbus TCP frames, which name their request by a transaction id.

use super::{EXCEPTION, Ledger, Progress, Search, too_wide};
use crate::modbus::{
    link::{Failure, Quirk},
    registers::{Cause, Read},
};

/// Transaction id, protocol id and length.
const PREFIX: usize = 6;
/// With the unit id, the function, and the byte count or the exception's code.
const HEADER: usize = PREFIX + 3;

pub(in crate::modbus::link) struct TcpSearch<'a> {
    request: &'a [u8],
    read: Read,
    /// Matches replies to requests, in place of the transaction id.
    pub ledger: Option<&'a mut Ledger>,
    pub ignores_length: bool,
    /// The connection is so new that a greeting may come before the reply.
    pub may_greet: bool,
    /// How many requests before this one got no reply, and may still get it.
    pub unanswered: u16,
    /// Bytes before this are not the reply.
    start: usize,
    has_skipped_bytes: bool,
    stray: Option<Failure>,
}

impl<'a> TcpSearch<'a> {
    /// With no tolerance for any departure from the standard.
    pub(in crate::modbus::link) fn new(request: &'a [u8], read: Read) -> Self {
        Self {
            request,
            read,
            ledger: None,
            ignores_length: false,
            may_greet: false,
            unanswered: 0,
            start: 0,
            has_skipped_bytes: false,
            stray: None,
        }
    }

    fn unit_id(&self) -> u8 {
        self.request.get(PREFIX).copied().unwrap_or_default()
    }

    /// Whether a whole frame answers the request. An error means that no other frame will.
    fn answers(&mut self, id: u16, body: [u8; 3]) -> Result<bool, Failure> {
        let (unit_id, read) = (self.unit_id(), self.read);
        if let Some(ledger) = &mut self.ledger {
            self.stray = ledger.take(unit_id, read, body).err();
            return Ok(self.stray.is_none());
        }
        let sent = self
            .request
            .first_chunk()
            .copied()
            .map_or(0, u16::from_be_bytes);
        if id != sent {
            self.stray = Some(if id != 0 && sent.wrapping_sub(id) <= self.unanswered {
                mismatch("a reply to another request")
            } else {
                Quirk::TransactionId.failure(format_args!(
                    "a reply with transaction id {id} instead of {sent}"
                ))
            });
            return Ok(false);
        }
        match body {
            [unit, ..] if unit != unit_id => Err(mismatch(&format!("a reply from unit {unit}"))),
            [_, code, _] if code == read.function as u8 | EXCEPTION => Ok(true),
            [_, code, _] if code != read.function as u8 => {
                Err(mismatch(&format!("a reply with function {code}")))
            }
            [_, _, bytes] if u16::from(bytes) == 2 * read.words() => Ok(true),
            [_, code, bytes] => Err(too_wide(read, code, bytes)
                .unwrap_or_else(|| mismatch("a reply of the wrong length"))),
        }
    }

    fn find(&mut self, bytes: &[u8]) -> Result<Progress, Failure> {
        loop {
            let rest = &bytes[self.start..];
            // An echo has all the marks of a reply but its length.
            if rest.starts_with(self.request) {
                return Err(mismatch("an echo of the request"));
            }
            if self.ignores_length && self.request.starts_with(rest) {
                return Ok(Progress::Waiting);
            }
            let Some(&[id_high, id_low, a, b, high, low, unit, code, count]) =
                rest.first_chunk::<HEADER>()
            else {
                return Ok(Progress::Waiting);
            };
            let length = 3 + if code & EXCEPTION == 0 {
                u16::from(count)
            } else {
                0
            };
            let stated = u16::from_be_bytes([high, low]);
            let has_length = stated == length || self.ignores_length;
            let is_ours = unit == self.unit_id() && code & !EXCEPTION == self.read.function as u8;
            let is_frame = [a, b] == [0, 0] && (is_ours || has_length && !self.has_skipped_bytes);
            if !is_frame {
                if !self.may_greet {
                    return Err(mismatch(NOT_MODBUS));
                }
                (self.start, self.has_skipped_bytes) = (self.start + 1, true);
                continue;
            }
            if !has_length {
                return Err(Quirk::Length.failure(format_args!(
                    "a reply whose length field says {stated} instead of {length}"
                )));
            }
            let Some((frame, after)) = rest.split_at_checked(PREFIX + usize::from(length)) else {
                return Ok(Progress::Waiting);
            };
            if !self.answers(u16::from_be_bytes([id_high, id_low]), [unit, code, count])? {
                self.start += frame.len();
                continue;
            }
            // With no checksum, a frame cut short and filled up by the next shows only in this.
            if self.could_start_frame(after) {
                return Ok(Progress::Found(self.start..self.start + frame.len()));
            }
            let seen = "a reply followed by stray bytes";
            return Err(if self.may_greet {
                Quirk::Greeting.failure(seen)
            } else {
                mismatch(seen)
            });
        }
    }

    /// The protocol id is 0, and the length is from 3 to 254.
    fn could_start_frame(&self, bytes: &[u8]) -> bool {
        let has_length = match bytes.get(4..) {
            _ if self.ignores_length => true,
            Some([high, low, ..]) => *high == 0 && (3..=254).contains(low),
            Some([high]) => *high == 0,
            _ => true,
        };
        has_length && bytes.iter().take(4).skip(2).all(|byte| *byte == 0)
    }
}

impl Search for TcpSearch<'_> {
    fn advance(&mut self, bytes: &[u8]) -> Progress {
        self.find(bytes).unwrap_or_else(Progress::Failed)
    }

    fn give_up(&self, bytes: &[u8]) -> Option<Failure> {
        let rest = &bytes[self.start..];
        if rest.is_empty()
            || self
                .stray
                .as_ref()
                .is_some_and(|stray| stray.quirk.is_some())
        {
            self.stray.clone()
        } else if self.has_skipped_bytes || !self.could_start_frame(rest) {
            Some(mismatch(NOT_MODBUS))
        } else {
            Some(Failure::new(Cause::Timeout, "only part of a reply"))
        }
    }
}

const NOT_MODBUS: &str = "bytes that are not Modbus TCP";

fn mismatch(what: &str) -> Failure {
    Failure::new(Cause::Mismatch, what)
}
