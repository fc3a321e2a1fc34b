//! Finds the reply to one request among the bytes that a link delivers. No I/O.

mod ledger;
mod rtu;
mod tcp;

use std::ops::Range;

pub(super) use ledger::{DUPLICATE_WINDOW, Ledger};
pub(super) use rtu::RtuSearch;
pub(super) use tcp::TcpSearch;

use super::{Failure, Quirk};
use crate::modbus::registers::Read;

/// Set in the function code of an exception reply.
const EXCEPTION: u8 = 0x80;

/// A search through the bytes received since a request was sent.
pub(super) trait Search {
    /// Looks at all of those bytes; called again each time they grow.
    fn advance(&mut self, bytes: &[u8]) -> Progress;

    /// Why nothing was found.
    fn give_up(&self, bytes: &[u8]) -> Option<Failure>;
}

#[derive(Debug, PartialEq)]
pub(super) enum Progress {
    Found(Range<usize>),
    Waiting,
    /// What looks like the reply came damaged, so there is little point in waiting long.
    Damaged,
    Failed(Failure),
}

/// The failure for a reply that has four bytes for each register of `read`, if it has.
fn too_wide(read: Read, code: u8, bytes: u8) -> Option<Failure> {
    if read.is_wide || code != read.function as u8 || u16::from(bytes) != 4 * read.count {
        return None;
    }
    let seen = format!(
        "a reply with {bytes} bytes of data instead of {}",
        bytes / 2
    );
    Some(Quirk::WideRegisters.failure(seen))
}
