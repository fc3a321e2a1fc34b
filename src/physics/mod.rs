//! The models. Nothing here does I/O or reads a clock.

#[cfg(feature = "program")]
pub(crate) mod fit;
pub mod liquid;
pub(crate) mod numeric;
pub mod vapor;
