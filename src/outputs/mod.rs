//! Renderers of the one snapshot.

mod prometheus;
mod snapshot;
pub(crate) mod socket;
pub(crate) mod web;

pub(crate) use snapshot::{Health, LinkStats, MeterSnapshot, Snapshot, Source, UnknownMeter};
