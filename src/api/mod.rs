//! What every part of the program says to every other. Nothing here does I/O or reads a clock.

mod cause;
mod field;
mod reading;
mod records;
mod request;
mod snapshot;
mod summary;
mod time;

pub(crate) use cause::*;
pub(crate) use field::*;
pub(crate) use reading::*;
pub(crate) use records::*;
pub(crate) use request::*;
pub(crate) use snapshot::*;
pub(crate) use summary::*;
