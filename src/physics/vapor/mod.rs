//! The vapor above ethanol and water: boiling points, flammability and heat.
//!
//! The default [`Model`] is that of Maiorella, Blanch and Wilke, "Ethanol/water, physical and
//! chemical properties for separation process design", report LBL-14220 (1982). Equation and
//! table numbers in this module are that report's unless another source is named. Pairs of
//! values are in the order ethanol, water.
//!
//! ```
//! use coriolisd::units::Pressure;
//! use coriolisd::vapor::{Condition, Model, MoleFraction};
//!
//! let liquid = MoleFraction::new(0.1)?;
//! let point = Model::default().bubble_point(liquid, Condition::Pressure(Pressure::ATMOSPHERE))?;
//! assert!((point.temperature.kelvin() - 359.37).abs() < 0.005);
//! assert!((point.vapor.ratio() - 0.4415).abs() < 0.00005);
//! # Ok::<(), coriolisd::vapor::Error>(())
//! ```

mod congener;
mod correlation;
mod equilibrium;
mod error;
mod fraction;
mod headspace;
mod heat;
mod live;
mod model;
mod pure;
mod solute;
mod solve;
mod uniquac;
mod virial;

pub(crate) use congener::Congener;
pub(crate) use correlation::{Correlation, Equation};
pub use equilibrium::{Condition, Point};
pub use error::Error;
pub use fraction::MoleFraction;
pub use headspace::flash_point;
pub use heat::{ThermalProperties, dilution_temperature_rise, thermal_properties};
pub(crate) use live::Live;
pub use model::Model;
pub(crate) use model::{Gas, measured_activity};
pub(crate) use solute::Solute;

#[cfg(test)]
mod tests;
