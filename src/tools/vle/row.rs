//! One equilibrium, as `vle` reports it.

use std::collections::BTreeMap;

use serde::Serialize;

use super::Strengths;
use crate::{
    units::Concentration,
    vapor::{Congener, Error, Model, Point, Solute},
};

const ABOUT_SOLUTES: &str = "the solutes change the vapor only: the temperature, the pressure and \
    the activity coefficients are those without them";
const ABOUT_CONGENERS: &str =
    "the congeners' volatilities are estimates, good to a factor of about two";

#[serde_with::skip_serializing_none]
#[derive(Debug, Serialize)]
pub(crate) struct Row {
    pub model: &'static str,
    /// `good`, or `extrapolated` with a reason.
    pub quality: &'static str,
    pub reason: Option<String>,
    pub temperature_c: f64,
    pub pressure_kpa: f64,
    pub liquid_mole_fraction: f64,
    pub vapor_mole_fraction: f64,
    pub liquid_mass_percent: f64,
    pub vapor_mass_percent: f64,
    pub liquid_volume_percent: Option<f64>,
    pub vapor_volume_percent: Option<f64>,
    pub relative_volatility: f64,
    pub ethanol_activity_coefficient: f64,
    pub water_activity_coefficient: f64,
    pub ln_enhancement: Option<f64>,
    pub solute_free_vapor_mole_fraction: Option<f64>,
    /// Each one's volatility over ethanol's.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub congeners: BTreeMap<&'static str, f64>,
    /// What holds however good the quality is.
    pub caveat: Option<String>,
}

impl Row {
    pub fn new(model: Model, point: &Point, strengths: &Strengths) -> Self {
        let mut row = Self {
            model: model.name(),
            quality: "good",
            reason: None,
            temperature_c: point.temperature.celsius(),
            pressure_kpa: point.pressure.kpa(),
            liquid_mole_fraction: point.liquid.ratio(),
            vapor_mole_fraction: point.vapor.ratio(),
            liquid_mass_percent: point.liquid.to_mass().percent(),
            vapor_mass_percent: point.vapor.to_mass().percent(),
            liquid_volume_percent: strengths.volume_percent(point.liquid),
            vapor_volume_percent: strengths.volume_percent(point.vapor),
            relative_volatility: point.relative_volatility,
            ethanol_activity_coefficient: point.ethanol_activity_coefficient,
            water_activity_coefficient: point.water_activity_coefficient,
            ln_enhancement: None,
            solute_free_vapor_mole_fraction: None,
            congeners: BTreeMap::new(),
            caveat: None,
        };
        row.doubt(model.extrapolation(point.temperature));
        row
    }

    pub fn doubt(&mut self, reasons: impl IntoIterator<Item = String>) {
        let all = self.reason.take().into_iter().chain(reasons);
        self.reason = all.reduce(|earlier, next| format!("{earlier}; {next}"));
        if self.reason.is_some() {
            self.quality = "extrapolated";
        }
    }

    pub fn caution(&mut self, caveat: &str) {
        let earlier = self.caveat.take().map(|earlier| earlier + "; ");
        self.caveat = Some(earlier.unwrap_or_default() + caveat);
    }

    pub fn add_solutes(
        &mut self,
        point: &Point,
        solutes: &[(Solute, Concentration)],
        strengths: &Strengths,
    ) -> Result<(), Error> {
        let salted = point.salted(solutes)?;
        self.solute_free_vapor_mole_fraction = Some(point.vapor.ratio());
        self.ln_enhancement = Some(salted.ln_enhancement);
        self.relative_volatility = salted.relative_volatility;
        self.vapor_mole_fraction = salted.vapor.ratio();
        self.vapor_mass_percent = salted.vapor.to_mass().percent();
        self.vapor_volume_percent = strengths.volume_percent(salted.vapor);
        self.caution(ABOUT_SOLUTES);
        self.doubt(salted.extrapolated);
        Ok(())
    }

    pub fn add_congeners(&mut self, point: &Point) -> Result<(), Error> {
        for congener in Congener::ALL {
            let volatility = congener.volatility(point)?;
            self.congeners.insert(congener.name, volatility);
        }
        self.caution(ABOUT_CONGENERS);
        self.doubt(Congener::extrapolation(point));
        Ok(())
    }
}
