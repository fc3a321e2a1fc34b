//! Density to composition and back.
//!
//! ```
//! use coriolisd::liquid::{Measurement, Model, ModelOptions};
//!
//! let model = Model::new(&ModelOptions::default())?;
//! let measurement = Measurement::new("935.145 kg/m3".parse()?, "20 degC".parse()?);
//! let ethanol = model.solve(&measurement)?.mass_percent;
//! assert!((ethanol.value - 40.0).abs() < 0.03);
//! assert!(ethanol.low < 40.0 && 40.0 < ethanol.high);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`ModelOptions`] picks another liquid or curve. A fermentation also needs its [`Wort`]:
//!
//! ```
//! use coriolisd::liquid::{Liquid, Measurement, Model, ModelOptions, Refusal, Wort};
//!
//! let model = Model::new(&ModelOptions::new(Liquid::Fermentation))?;
//! let mut beer = Measurement::new("1007.5 kg/m3".parse()?, "20 degC".parse()?);
//! assert_eq!(model.solve(&beer), Err(Refusal::NoBatch));
//!
//! beer.wort = Some(Wort::new("12 P".parse()?)?);
//! let by_volume = model.solve(&beer)?.volume_percent.ok_or("no % vol")?;
//! assert!((by_volume.value - 5.09).abs() < 0.01);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The liquid is taken to be free of gas. It is at one atmosphere, unless
//! [`ModelOptions::line_pressure`] or [`Measurement::pressure`] says otherwise.

mod acoustics;
mod band;
mod barros;
mod coverage;
mod danahy;
mod estimate;
mod fermentation;
pub(crate) mod fitted;
mod measurement;
pub(crate) mod mixture;
mod model;
pub(crate) mod oiml;
mod options;
mod pressure;
mod solution;
mod solver;
mod sound;
#[cfg(feature = "program")]
pub(crate) mod strength;
mod sucrose;
#[cfg(test)]
mod tests;
pub(crate) mod water;

pub use acoustics::Acoustics;
pub use estimate::{Band, Budget, Estimate, Fermentation, Refusal};
pub(crate) use fermentation::{Apparent, Blend, Mixer};
pub use fermentation::{Wort, Yield};
pub use measurement::{Measurement, Uncertainty};
pub use model::Model;
pub use options::{
    CustomLiquid, Liquid, ModelError, ModelOptions, Range, Refine, SecondSolute, Side,
};
pub(crate) use solution::Properties;
pub(crate) use sucrose::referred_density;
pub use sucrose::{density_at_20c, plato, specific_gravity};
pub use water::water_density;
