//! Ethanol's share of the moles.

use super::{
    Error,
    pure::{ETHANOL, WATER},
};
use crate::units::MassFraction;

/// Ethanol's share of the moles of ethanol and water, from 0 to 1.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub struct MoleFraction(pub(super) f64);

impl MoleFraction {
    /// From a value between 0 and 1.
    pub fn new(ratio: f64) -> Result<Self, Error> {
        check("mole", ratio).map(Self)
    }

    /// From ethanol's share of the mass.
    pub fn from_mass(fraction: MassFraction) -> Result<Self, Error> {
        let mass = check("mass", fraction.ratio())?;
        let ethanol = mass / ETHANOL.molar_mass;
        Ok(Self(ethanol / (ethanol + (1.0 - mass) / WATER.molar_mass)))
    }

    /// The value between 0 and 1.
    pub const fn ratio(self) -> f64 {
        self.0
    }

    /// Ethanol's share of the mass.
    pub fn to_mass(self) -> MassFraction {
        MassFraction::from_ratio(self.0 * ETHANOL.molar_mass / self.molar_mass())
    }

    /// The mixture's mean molar mass in g/mol.
    pub(super) fn molar_mass(self) -> f64 {
        self.average([ETHANOL.molar_mass, WATER.molar_mass])
    }

    /// The mean of a molar property of ethanol and of water.
    pub(super) fn average(self, [ethanol, water]: [f64; 2]) -> f64 {
        self.0 * ethanol + (1.0 - self.0) * water
    }
}

fn check(basis: &str, ratio: f64) -> Result<f64, Error> {
    if (0.0..=1.0).contains(&ratio) {
        // Drops the sign of -0.
        Ok(ratio.abs())
    } else {
        Err(Error::Input(format!(
            "a {basis} fraction lies between 0 and 1, and {ratio} does not"
        )))
    }
}
