//! Composition of alcohol and water mixtures from density and temperature.
//!
//! [`liquid`] turns a density into a composition with a 95 % band, [`vapor`] gives the
//! vapor above it, and [`units`] holds the quantities both take. The rest of the crate is the
//! `coriolisd` program.

#![deny(unsafe_code)]
#![warn(missing_docs)]
// Nothing from outside may cause a panic, and `println!` panics on a closed pipe.
#![warn(clippy::unwrap_used, clippy::expect_used, clippy::panic)]
#![warn(clippy::print_stdout, clippy::print_stderr)]

pub mod units;

mod api;
mod chart;
mod cli;
mod config;
mod daemon;
mod modbus;
mod monitor;
mod outputs;
mod physics;
mod store;
#[cfg(test)]
mod testing;
mod tools;

#[doc(hidden)]
pub use cli::main;
pub use physics::{liquid, vapor};
