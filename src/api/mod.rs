//! What every part of the program says to every other. Nothing here does I/O or reads a clock.

mod cause;
mod contents;
mod display;
mod envelope;
mod event;
mod field;
mod fields;
mod journal;
mod name;
mod policy;
mod reading;
mod records;
mod request;
mod service;
mod snapshot;
mod summary;
mod time;

pub(crate) use cause::*;
pub(crate) use contents::*;
pub(crate) use display::*;
pub(crate) use envelope::*;
pub(crate) use event::*;
pub(crate) use field::*;
pub(crate) use fields::*;
pub(crate) use journal::*;
pub(crate) use name::*;
pub(crate) use policy::*;
pub(crate) use reading::*;
pub(crate) use records::*;
pub(crate) use request::*;
pub(crate) use service::*;
pub(crate) use snapshot::*;
pub(crate) use summary::*;
