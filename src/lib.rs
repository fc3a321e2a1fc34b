//! Composition of alcohol and water mixtures from density and temperature.
//!
//! [`liquid`] turns a density into a composition with a 95 % band, [`vapor`] gives the
//! vapor above it, and [`units`] holds the quantities both take. The rest of the crate is the
//! `coriolisd` program, which `default-features = false` leaves out. A crate that embeds the
//! program through `coriolisd::main` needs the default feature, `program`.

#![deny(unsafe_code)]
#![warn(missing_docs)]
// Nothing from outside may cause a panic, and `println!` panics on a closed pipe.
#![warn(clippy::unwrap_used, clippy::expect_used, clippy::panic)]
#![warn(clippy::print_stdout, clippy::print_stderr)]
// The models have private parts that only the program calls.
#![cfg_attr(not(feature = "program"), allow(dead_code, unused_imports))]

pub mod units;

#[cfg(feature = "program")]
mod api;
#[cfg(feature = "program")]
mod chart;
#[cfg(feature = "program")]
mod cli;
#[cfg(feature = "program")]
mod config;
#[cfg(feature = "program")]
mod daemon;
#[cfg(feature = "program")]
mod modbus;
#[cfg(feature = "program")]
mod monitor;
#[cfg(feature = "program")]
mod outputs;
mod physics;
#[cfg(feature = "program")]
mod store;
#[cfg(test)]
mod testing;
#[cfg(feature = "program")]
mod tools;

#[cfg(feature = "program")]
#[doc(hidden)]
pub use cli::main;
pub use physics::{liquid, vapor};
