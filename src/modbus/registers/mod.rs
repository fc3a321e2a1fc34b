//! What to read from a meter, and how its words become a sample.

mod decode;
mod encoding;
mod image;
mod map;
mod plan;
mod profile;
mod sample;
mod setup;
mod status;
mod table;
mod variable;

pub(crate) use crate::api::Cause;
pub(crate) use encoding::{Encoding, Order};
pub(crate) use image::image;
pub(crate) use map::RegisterMap;
pub(crate) use plan::{Fallback, Function, Plan, Read};
pub(crate) use profile::{BAUDS, Parity, Profile};
pub(crate) use sample::{Disturbance, MassTotal, Outcome, Sample};
pub(crate) use setup::Setup;
pub(crate) use table::{MapError, RegistersTable};
pub(crate) use variable::{Measure, Variable};

#[cfg(test)]
mod tests;
