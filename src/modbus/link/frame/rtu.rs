//! RTU frames, found by their checksum among echoes and noise.

use crc::{CRC_16_MODBUS, Crc};

use super::{Ledger, Progress, Search};
use crate::modbus::{
    link::Failure,
    registers::{Cause, Read},
};

static CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_MODBUS);

pub(in crate::modbus::link) struct RtuSearch<'a> {
    request: &'a [u8],
    read: Read,
    ledger: &'a mut Ledger,
    /// Bytes before this have been dealt with.
    start: usize,
    stray: Option<Failure>,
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
        let unit_id = self.request.first().copied().unwrap_or_default();
        self.stray = self
            .ledger
            .take(unit_id, self.read, [frame[0], frame[1], frame[2]])
            .err();
        self.stray.is_none()
    }

    fn looks_like_the_reply(&self, frame: &[u8]) -> bool {
        frame.get(..2) == self.request.get(..2) && u16::from(frame[2]) == 2 * self.read.words()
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
                    if self
                        .stray
                        .as_ref()
                        .is_some_and(|stray| stray.quirk.is_some())
                    {
                        progress = Progress::Damaged;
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
