//! Reads meters over Modbus.

pub(crate) mod link;
pub(crate) mod registers;
