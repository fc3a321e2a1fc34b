//! The density of water, ethanol and extract, tied together by a mass balance.

use super::carbon_dioxide;
use crate::liquid::{
    mixture::{Isotherm, Mixture},
    oiml::Oiml,
    sucrose::Sucrose,
};

/// Balling's 0.9565 g of CO₂ for each gram of ethanol, in g/L for each unit of mass fraction.
const CARBON_DIOXIDE_MADE: f64 = 956.5;

/// Extract that is used leaves as CO₂ and yeast, or stays as ethanol.
#[derive(Debug, Clone, Copy)]
pub(super) struct Balance {
    /// As a mass fraction.
    pub original_extract: f64,
    pub ethanol_yield: f64,
}

impl Balance {
    /// The mass fraction of extract that is left beside this much ethanol.
    pub(super) fn extract(self, ethanol: f64) -> f64 {
        let used = ethanol / self.ethanol_yield;
        self.original_extract * (1.0 + used - ethanol) - used
    }

    /// The mass fraction of ethanol once no extract is left.
    pub(super) fn most_ethanol(self) -> f64 {
        self.original_extract / (self.original_extract - self.extract(1.0))
    }
}

/// Fermenting liquids at one temperature and head pressure.
#[derive(Debug, Clone)]
pub(super) struct Broth {
    pub spirit: Isotherm,
    pub sucrose: Sucrose,
    /// Of CO₂, in g/L.
    pub saturation: f64,
}

impl Broth {
    pub(super) fn at(celsius: f64, saturation: f64) -> Self {
        let spirit = Oiml.isotherm(celsius);
        Self {
            sucrose: Sucrose::at(celsius, Oiml.density_on(&spirit, 0.0)),
            spirit,
            saturation,
        }
    }

    /// The extract takes the same room in ethanol and water as sucrose does in water.
    pub(super) fn density(&self, balance: Balance, ethanol: f64) -> f64 {
        let extract = balance.extract(ethanol);
        let solvent = 1.0 - extract;
        let volume = solvent / Oiml.density_on(&self.spirit, ethanol / solvent)
            + (1.0 / self.sucrose.density(extract) - solvent / self.sucrose.water);
        1.0 / volume + self.carbonation(ethanol)
    }

    /// What dissolved CO₂ adds, in kg/m³. Fresh wort holds only as much as its yeast has made.
    pub(super) fn carbonation(&self, ethanol: f64) -> f64 {
        carbon_dioxide::DENSITY_PER_DISSOLVED * self.saturation.min(CARBON_DIOXIDE_MADE * ethanol)
    }
}
