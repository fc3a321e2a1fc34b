//! What runs with no daemon. Each tool takes an options type of its own.

pub(crate) mod simulate;
pub(crate) mod table;
