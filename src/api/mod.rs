//! What every part of the program says to every other. Nothing here does I/O or reads a clock.

mod quantity;
mod reading;
mod records;
mod request;
mod snapshot;
mod time;

pub(crate) use quantity::*;
pub(crate) use reading::*;
pub(crate) use records::*;
pub(crate) use request::*;
pub(crate) use snapshot::*;
