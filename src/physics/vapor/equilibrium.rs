//! Bubble points, dew points and the azeotrope.

use super::{
    Error, Model, MoleFraction,
    pure::KPA_PER_MMHG,
    solve::{Search, fraction_where},
};
use crate::units::{Pressure, Temperature};

/// What is held fixed. The other of the two is found.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Condition {
    /// At this temperature.
    Temperature(Temperature),
    /// At this absolute pressure.
    Pressure(Pressure),
}

/// A liquid and a vapor in equilibrium.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Point {
    /// Of both phases. [`Model::extrapolation`] says whether the model was fitted there.
    pub temperature: Temperature,
    /// Of both phases.
    pub pressure: Pressure,
    /// Ethanol in the liquid.
    pub liquid: MoleFraction,
    /// Ethanol in the vapor.
    pub vapor: MoleFraction,
    /// The ratio of ethanol to water in the vapor, over that in the liquid.
    pub relative_volatility: f64,
    /// Ethanol's activity coefficient in the liquid.
    pub ethanol_activity_coefficient: f64,
    /// Water's activity coefficient in the liquid.
    pub water_activity_coefficient: f64,
}

impl Model {
    /// Where a liquid starts to boil.
    pub fn bubble_point(self, liquid: MoleFraction, at: Condition) -> Result<Point, Error> {
        self.point(at, |_| Ok(liquid.0))
    }

    /// Where a vapor starts to condense.
    pub fn dew_point(self, vapor: MoleFraction, at: Condition) -> Result<Point, Error> {
        let point = self.point(at, |kelvin| {
            if vapor.0 == 0.0 || vapor.0 == 1.0 {
                return Ok(vapor.0);
            }
            fraction_where(|liquid| Ok(self.saturation(liquid, kelvin)?.vapor > vapor.0))
        })?;
        Ok(Point { vapor, ..point })
    }

    /// The liquid whose vapor is as strong as itself, if the model has one at this condition.
    ///
    /// Below 200 mmHg (26.7 kPa) the composition is not to be trusted: the real azeotrope moves
    /// to pure ethanol and vanishes, which the default model fails to follow (section 6.6). The
    /// other models place it only roughly at any pressure, and Margules has none.
    pub fn azeotrope(self, at: Condition) -> Result<Option<Point>, Error> {
        // Without an azeotrope the bisection runs to a pure liquid, whose volatility is not 1.
        let point = self.point(at, |kelvin| {
            fraction_where(|liquid| Ok(self.saturation(liquid, kelvin)?.relative_volatility < 1.0))
        })?;
        Ok(((point.relative_volatility - 1.0).abs() < 1e-8).then_some(point))
    }

    /// Why an azeotrope deserves less trust than any other point at its temperature, if it does.
    pub(crate) fn azeotrope_doubt(self, azeotrope: &Point) -> Option<String> {
        if self != Self::default() {
            // Fitted over the whole range, the others stray by up to 0.05 in mole fraction.
            let default = Self::default();
            Some(format!(
                "{self} places the azeotrope only roughly, so prefer {default}"
            ))
        } else if azeotrope.pressure.kpa() < 200.0 * KPA_PER_MMHG {
            Some("the azeotrope is unreliable below 26.7 kPa, where the real one fades out".into())
        } else {
            None
        }
    }

    /// `liquid_at` gives the liquid that is wanted at a temperature in kelvin.
    fn point(
        self,
        condition: Condition,
        liquid_at: impl Fn(f64) -> Result<f64, Error>,
    ) -> Result<Point, Error> {
        let evaluate = |kelvin| {
            let liquid = liquid_at(kelvin)?;
            let saturation = self.saturation(liquid, kelvin)?;
            Ok((saturation.kpa, (liquid, saturation)))
        };
        let (temperature, pressure, (liquid, saturation)) = match condition {
            Condition::Temperature(temperature) => {
                let (kpa, found) = evaluate(self.limits().check(temperature)?)?;
                (temperature, Pressure::from_kpa(kpa), found)
            }
            Condition::Pressure(pressure) => {
                let mut search = Search::EXACT;
                let (temperature, found) =
                    search.run(self.limits(), absolute_kpa(pressure)?, evaluate)?;
                (temperature, pressure, found)
            }
        };
        let [ethanol, water] = self.activity(liquid, temperature.kelvin());
        Ok(Point {
            temperature,
            pressure,
            liquid: MoleFraction(liquid),
            vapor: MoleFraction(saturation.vapor),
            relative_volatility: saturation.relative_volatility,
            ethanol_activity_coefficient: ethanol,
            water_activity_coefficient: water,
        })
    }
}

/// The pressure in kPa, if it can be an absolute one.
pub(super) fn absolute_kpa(pressure: Pressure) -> Result<f64, Error> {
    let kpa = pressure.kpa();
    if kpa > 0.0 && kpa.is_finite() {
        Ok(kpa)
    } else {
        Err(Error::Input(format!(
            "an absolute pressure is above zero, and {pressure:.1} is not"
        )))
    }
}
