//! Regression of the models to measurements.

pub(crate) mod density;
mod least_squares;
pub(crate) mod vle;
