//! Renderers of the one snapshot.

mod prometheus;
pub(crate) mod socket;
pub(crate) mod web;
