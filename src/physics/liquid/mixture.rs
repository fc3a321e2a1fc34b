//! The one interface that a liquid offers to the solver.

use std::{fmt::Debug, ops::RangeInclusive};

/// Of water, in g/mol (IUPAC standard atomic weights, 2005).
pub(crate) const WATER_MOLAR_MASS: f64 = 18.015_28;

/// A mixture's coefficients at one temperature, in an order that only the mixture knows.
///
/// A sample needs many densities at its one temperature, so that part is worked out once.
pub(crate) type Isotherm = [f64; 24];

/// One component in water. Fractions are by mass, from 0 to 1, and densities in kg/m³.
pub(crate) trait Mixture: Debug + Send + Sync {
    /// The component, such as `glycerol`.
    fn component(&self) -> &str;

    /// The form of the curve, such as `redlich-kister`.
    fn curve(&self) -> &'static str;

    /// Of the component, in g/mol.
    fn molar_mass(&self) -> Option<f64>;

    /// The fractions that the data behind the curve cover.
    fn fractions(&self) -> RangeInclusive<f64>;

    /// The part of them that the data cover at one temperature.
    fn fractions_at(&self, _celsius: f64) -> RangeInclusive<f64> {
        self.fractions()
    }

    /// The temperatures that the data behind the curve cover, in °C.
    fn temperatures(&self) -> RangeInclusive<f64>;

    /// Everything that depends on temperature alone. Also asked for up to 10 K outside
    /// [`Self::temperatures`].
    fn isotherm(&self, celsius: f64) -> Isotherm;

    /// The density at a fraction from 0 to 1. Called about ten times for each sample.
    fn density_on(&self, isotherm: &Isotherm, fraction: f64) -> f64;

    /// The curve's own standard uncertainty at a point inside its ranges.
    fn standard_error(&self, fraction: f64, celsius: f64) -> f64;

    /// The density at one point.
    fn density(&self, fraction: f64, celsius: f64) -> f64 {
        self.density_on(&self.isotherm(celsius), fraction)
    }
}

/// The mole fraction of a component in water.
pub(crate) fn mole_fraction(mass_fraction: f64, molar_mass: f64) -> f64 {
    let scaled = mass_fraction * WATER_MOLAR_MASS;
    scaled / (scaled + (1.0 - mass_fraction) * molar_mass)
}

/// The mass fraction of a component in water.
pub(crate) fn mass_fraction(mole_fraction: f64, molar_mass: f64) -> f64 {
    let mass = mole_fraction * molar_mass;
    mass / (mass + (1.0 - mole_fraction) * WATER_MOLAR_MASS)
}
