//! What to read from a meter, and how its words become a sample.

mod decode;
mod encoding;
mod image;
mod map;
mod plan;
mod profile;
mod quantity;
mod sample;
mod setup;
mod status;
mod table;

pub(crate) use crate::api::Cause;
pub(crate) use encoding::{Encoding, Order};
pub(crate) use image::image;
pub(crate) use map::RegisterMap;
pub(crate) use plan::{Fallback, Function, Plan, Read};
pub(crate) use profile::{BAUDS, Parity, Profile};
pub(crate) use quantity::{Measure, Quantity};
pub(crate) use sample::{Disturbance, Outcome, Sample};
pub(crate) use setup::Setup;
pub(crate) use table::{MapError, RegistersTable};

#[cfg(test)]
mod tests;
