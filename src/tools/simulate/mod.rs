//! A simulated plant behind a real Modbus server.
//!
//! A [`Scenario`] or a log gives a [`Timeline`] of what is in the pipe. An [`Instrument`] measures
//! it, with noise and bubbles, and a [`Server`] holds the result in a vendor's registers.

pub(crate) mod cellar;
mod configuration;
pub(crate) mod demo;
mod fault;
mod ferment;
mod instrument;
mod line;
mod replay;
mod scenario;
mod server;
mod service;
mod start;
mod timeline;

pub(crate) use fault::{Fault, FaultKind};
pub(crate) use ferment::{DAY_SECONDS, Ferment};
pub(crate) use instrument::Instrument;
pub(crate) use scenario::{Product, Scenario};
pub(crate) use server::{Link, Server};
pub(crate) use service::{Plant, Unit};
pub(crate) use start::{Options, start};
pub(crate) use timeline::Timeline;

#[cfg(test)]
mod tests;
