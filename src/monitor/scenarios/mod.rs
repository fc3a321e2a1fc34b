//! Seeded plants played through the real monitor and judged against their known truth.
//!
//! Each test prints what it measured: `cargo test --lib monitor::scenarios -- --nocapture`.

mod additions;
mod batch_alarms;
mod brewery;
mod bubbles;
mod days;
mod drift;
mod fermentation;
mod fills;
mod lasting_gas;
mod learning;
mod moving_liquid;
mod rig;
mod sensors;

pub(super) use rig::*;
