//! Typed quantities and the ways people spell them.
//!
//! Every quantity parses from text that carries its unit:
//!
//! ```
//! use coriolisd::units::{Density, Temperature};
//!
//! let density: Density = "0.935 g/cm3".parse()?;
//! let temperature: Temperature = "68 °F".parse()?;
//! assert!((density.kg_m3() - 935.0).abs() < 1e-9);
//! assert!((temperature.celsius() - 20.0).abs() < 1e-9);
//! # Ok::<(), coriolisd::units::ParseError>(())
//! ```

mod amount;
mod composition;
mod convention;
mod duration;
mod physical;
mod spelling;
mod sugar;

pub(crate) use amount::Amount;
pub use composition::{Concentration, Gravity, MassFraction};
pub(crate) use composition::{ConcentrationUnit, GravityUnit};
pub(crate) use convention::Convention;
pub(crate) use duration::{Period, format_duration};
pub use physical::{Density, Pressure, Speed, Temperature, TemperatureDifference};
pub(crate) use physical::{
    DensityUnit, MassFlow, MassFlowUnit, MassUnit, PressureUnit, SpeedUnit, TemperatureUnit,
};
pub use spelling::ParseError;
pub(crate) use spelling::{Unit, deserialize_by_parsing, deserialize_from_str, split_quantity};
pub use sugar::SugarContent;

#[cfg(test)]
mod tests;
