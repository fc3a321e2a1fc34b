//! What a model is given.

use super::{Wort, band::Errors};
use crate::units::{Density, Pressure, Temperature, TemperatureDifference};

/// This far from the temperature of a calibration, the data sheet's density limit is back in full.
const CALIBRATION_FADES_OVER_KELVIN: f64 = 30.0;

/// A density at a temperature.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// The liquid's density.
    pub density: Density,
    /// The liquid's temperature.
    pub temperature: Temperature,
    /// How far the two may be off.
    pub uncertainty: Uncertainty,
    /// What a fermentation started from.
    pub wort: Option<Wort>,
    /// The density came from SG or °P: it is the one at 20 °C, free of CO₂.
    pub referred_to_20c: bool,
    /// The absolute pressure in the meter, if it is measured. NaN says that this measurement was
    /// lost, which widens the band.
    pub pressure: Option<Pressure>,
    /// The last pressure that was measured, which stands in for a lost one.
    pub(crate) last_pressure: Option<Pressure>,
    /// The standard error that reducing the density to one atmosphere has added, in kg/m³.
    pub(super) pressure_error: f64,
}

impl Measurement {
    /// With the default uncertainty and no wort.
    pub fn new(density: Density, temperature: Temperature) -> Self {
        Self {
            density,
            temperature,
            uncertainty: Uncertainty::default(),
            wort: None,
            referred_to_20c: false,
            pressure: None,
            last_pressure: None,
            pressure_error: 0.0,
        }
    }

    /// The temperature that the density belongs to.
    pub(super) fn celsius(&self) -> f64 {
        if self.referred_to_20c {
            20.0
        } else {
            self.temperature.celsius()
        }
    }

    /// The meter's errors, in a liquid whose density changes so much with temperature.
    pub(super) fn errors(&self, kg_m3_per_kelvin: f64) -> Errors {
        let stated = &self.uncertainty;
        let (calibration, share_of_limit) = stated.calibration.map_or((0.0, 1.0), |(error, at)| {
            let distance = (self.temperature.celsius() - at.celsius()).abs();
            (error, (distance / CALIBRATION_FADES_OVER_KELVIN).min(1.0))
        });
        let kelvin = if self.referred_to_20c {
            0.0
        } else {
            stated.temperature.kelvin()
        };
        Errors {
            density_limit: share_of_limit * stated.density.kg_m3().abs(),
            temperature_limit: (kg_m3_per_kelvin * kelvin).abs(),
            calibration,
            pressure: self.pressure_error,
            ..Errors::default()
        }
    }
}

/// How far a meter may be off. The default is a data sheet's 0.5 kg/m³ and 1 K.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Uncertainty {
    density: Density,
    temperature: TemperatureDifference,
    calibration: Option<(f64, Temperature)>,
}

impl Uncertainty {
    /// From a data sheet's limits. Any error inside them is taken as equally likely.
    pub const fn from_data_sheet(density: Density, temperature: TemperatureDifference) -> Self {
        Self {
            density,
            temperature,
            calibration: None,
        }
    }

    /// After a density calibration with this standard uncertainty, made at this temperature.
    ///
    /// It replaces the density limit, which returns in proportion over the next 30 K, since an
    /// offset does not correct a meter's drift with temperature. The temperature limit stays:
    /// calibrating density does not correct the thermometer.
    #[must_use]
    pub const fn calibrated(self, standard: Density, at: Temperature) -> Self {
        Self {
            calibration: Some((standard.kg_m3(), at)),
            ..self
        }
    }
}

impl Default for Uncertainty {
    fn default() -> Self {
        Self::from_data_sheet(
            Density::from_kg_m3(0.5),
            TemperatureDifference::from_kelvin(1.0),
        )
    }
}
