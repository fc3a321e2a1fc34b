//! What runs with no daemon. Each tool takes an options type of its own, and prints nothing.

pub(crate) mod convert;
pub(crate) mod destination;
pub(crate) mod export;
pub(crate) mod fit;
pub(crate) mod probe;
pub(crate) mod props;
pub(crate) mod replay;
pub(crate) mod simulate;
pub(crate) mod table;
pub(crate) mod text;
pub(crate) mod vle;

/// Receives the messages that a tool has for the user while it works.
pub(crate) type Note<'a> = &'a dyn Fn(String);
