//! Turns densities into compositions, for one measurement or a whole file.

mod budget;
pub(super) mod converter;
mod fields;
pub(crate) mod file;
pub(super) mod first_extract;
mod input;
mod pipeline;
pub(super) mod series;
mod settling;
pub(super) mod source;
mod steps;
mod summary;

pub(crate) use budget::Budget;
pub(crate) use converter::Converter;
