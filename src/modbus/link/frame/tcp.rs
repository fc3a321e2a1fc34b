//! Modbus TCP frames, which name their request by a transaction id.

use super::{EXCEPTION, Progress, Search};
use crate::modbus::{
    link::Failure,
    registers::{Cause, Read},
};

/// Transaction id, protocol id and length.
const PREFIX: usize = 6;

pub(in crate::modbus::link) struct TcpSearch<'a> {
    request: &'a [u8],
    read: Read,
    /// Frames before this answered other requests.
    start: usize,
}

impl<'a> TcpSearch<'a> {
    pub(in crate::modbus::link) fn new(request: &'a [u8], read: Read) -> Self {
        Self {
            request,
            read,
            start: 0,
        }
    }

    fn fits(&self, body: &[u8]) -> Result<(), String> {
        let (function, bytes) = (self.read.function as u8, 2 * usize::from(self.read.count));
        match *body {
            [unit_id, ..] if Some(&unit_id) != self.request.get(PREFIX) => {
                Err(format!("a reply from unit {unit_id}"))
            }
            [_, code, _] if code == function | EXCEPTION => Ok(()),
            [_, code, ..] if code != function => Err(format!("a reply with function {code}")),
            [_, _, count, ref data @ ..] if data.len() == bytes && usize::from(count) == bytes => {
                Ok(())
            }
            _ => Err("a reply of the wrong length".into()),
        }
    }
}

impl Search for TcpSearch<'_> {
    fn advance(&mut self, bytes: &[u8]) -> Progress {
        let mismatch = |what: &str| Progress::Failed(Failure::new(Cause::Mismatch, what));
        loop {
            let rest = &bytes[self.start..];
            if !could_start_frame(rest) {
                return mismatch("bytes that are not Modbus TCP");
            }
            let length = rest.get(PREFIX - 1).map(|body| PREFIX + usize::from(*body));
            let Some((frame, after)) = length.and_then(|length| rest.split_at_checked(length))
            else {
                return Progress::Waiting;
            };
            if frame.get(..2) != self.request.get(..2) {
                self.start += frame.len();
                continue;
            }
            // With no checksum, a frame cut short and filled up by the next shows only in this.
            if !could_start_frame(after) {
                return mismatch("a reply followed by stray bytes");
            }
            return match self.fits(&frame[PREFIX..]) {
                Ok(()) => Progress::Found(self.start..self.start + frame.len()),
                Err(what) => mismatch(&what),
            };
        }
    }

    fn give_up(&self, bytes: &[u8]) -> Option<Failure> {
        if bytes.len() > self.start {
            Some(Failure::new(Cause::Timeout, "only part of a reply"))
        } else {
            (self.start > 0).then(|| Failure::new(Cause::Mismatch, "a reply to another request"))
        }
    }
}

/// The protocol id is 0, and the length is from 3 to 254.
fn could_start_frame(bytes: &[u8]) -> bool {
    bytes.iter().take(PREFIX - 1).skip(2).all(|byte| *byte == 0)
        && bytes
            .get(PREFIX - 1)
            .is_none_or(|length| (3..=254).contains(length))
}
