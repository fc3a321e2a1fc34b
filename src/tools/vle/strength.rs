//! Mole fractions to and from the strengths that distillers use.

use crate::{
    liquid::{Model, ModelOptions},
    units::{Concentration, MassFraction, Temperature},
    vapor::MoleFraction,
};

/// Holds the density model that volumes need.
pub(crate) struct Strengths(Model);

impl Strengths {
    pub fn new() -> anyhow::Result<Self> {
        Ok(Self(Model::new(&ModelOptions::default())?))
    }

    pub fn mole_fraction(&self, concentration: Concentration) -> anyhow::Result<MoleFraction> {
        Ok(match concentration {
            Concentration::MolePercent(percent) => MoleFraction::new(percent / 100.0)?,
            Concentration::MassPercent(percent) => {
                MoleFraction::from_mass(MassFraction::from_percent(percent))?
            }
            _ => MoleFraction::from_mass(self.0.mass_fraction(concentration, None)?)?,
        })
    }

    /// At 20 °C; of a vapor, once it is condensed.
    pub fn volume_percent(&self, fraction: MoleFraction) -> Option<f64> {
        let twenty = Temperature::from_celsius(20.0);
        let properties = self.0.properties(fraction.to_mass(), twenty)?;
        properties.ok()?.volume_percent
    }
}
