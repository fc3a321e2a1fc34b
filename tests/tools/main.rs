//! The commands that need no daemon, run as a user runs them.

mod additions;
#[path = "../common/mod.rs"]
mod common;
mod conditions;
mod convert;
mod demo;
mod exports;
mod fit;
mod misreads;
mod props;
mod simulate;
mod vle;
mod workbooks;
