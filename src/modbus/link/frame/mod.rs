//! Finds the reply to one request among the bytes that a link delivers. No I/O.

mod rtu;
mod tcp;

use std::ops::Range;

pub(super) use rtu::{DUPLICATE_WINDOW, Ledger, RtuSearch};
pub(super) use tcp::TcpSearch;

use super::Failure;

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
