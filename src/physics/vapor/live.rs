//! The vapor values of a meter, sample by sample.

use super::{
    Error, Model, MoleFraction,
    equilibrium::absolute_kpa,
    headspace::{carried_off, find_flash_point, flammable_limit_percent},
    model::{LIMITS, UNIQUAC_FITTED},
    solve::Search,
};
use crate::units::{MassFraction, Pressure, Temperature};

/// A last step this short leaves a temperature within 0.005 K of the exact solution.
const LAST_STEP_K: f64 = 0.03;
/// Extract is counted as sucrose or maltose.
const EXTRACT_G_PER_MOL: f64 = 342.3;

/// What the vapor model says of one sample.
#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct LiveValues {
    pub boiling_point_c: Option<f64>,
    pub boiling_margin_k: Option<f64>,
    /// Of the vapor at the boiling point.
    pub vapor_mass_percent: Option<f64>,
    /// At the liquid's own temperature and pressure.
    pub headspace_lfl_percent: Option<f64>,
    /// At one atmosphere, whatever the liquid's pressure.
    pub flash_point_c: Option<f64>,
    /// Only when there is an extract.
    pub ethanol_loss_g_per_kg_co2: Option<f64>,
    /// Why values are missing or extrapolated.
    pub reason: Option<String>,
}

type Inputs = (MassFraction, Option<MassFraction>, Temperature, Pressure);

/// Follows one meter. Each search starts from its last answer and is checked against the new
/// sample, so the past saves work but never decides a value.
#[derive(Debug, Clone)]
pub(crate) struct Live {
    boiling: Search,
    flash: Search,
    last: Option<(Inputs, LiveValues)>,
}

impl Default for Live {
    fn default() -> Self {
        Self {
            boiling: Search::within(LAST_STEP_K),
            flash: Search::within(LAST_STEP_K),
            last: None,
        }
    }
}

impl Live {
    /// `ethanol` and `extract` are shares of the whole liquid; only a fermenter has an extract.
    pub fn update(
        &mut self,
        ethanol: MassFraction,
        extract: Option<MassFraction>,
        temperature: Temperature,
        pressure: Pressure,
    ) -> LiveValues {
        let inputs = (ethanol, extract, temperature, pressure);
        if let Some((last_inputs, values)) = &self.last
            && *last_inputs == inputs
        {
            return values.clone();
        }
        let mut values = LiveValues::default();
        if let Err(error) = self.fill(&mut values, inputs) {
            values.explain(&error.to_string());
        }
        self.last = Some((inputs, values.clone()));
        values
    }

    fn fill(&mut self, values: &mut LiveValues, inputs: Inputs) -> Result<(), Error> {
        let (ethanol, extract, temperature, pressure) = inputs;
        let (liquid, volatile_share) = without_extract(ethanol, extract)?;

        let flash_point = find_flash_point(&mut self.flash, liquid)?;
        values.flash_point_c = flash_point.map(Temperature::celsius);
        if flash_point.is_none() {
            values.explain("the liquid is too weak to have a flash point");
        }

        let kpa = absolute_kpa(pressure)?;
        let saturation_at = |kelvin| {
            let mut saturation = Model::default().saturation(liquid.0, kelvin)?;
            saturation.kpa *= volatile_share;
            Ok::<_, Error>(saturation)
        };
        let boiling = self.boiling.run(LIMITS, kpa, |kelvin| {
            saturation_at(kelvin).map(|saturation| (saturation.kpa, saturation.vapor))
        });
        match boiling {
            Ok((boiling_point, vapor)) => {
                let margin = boiling_point.celsius() - temperature.celsius();
                values.boiling_point_c = Some(boiling_point.celsius());
                values.boiling_margin_k = margin.is_finite().then_some(margin);
                values.vapor_mass_percent = Some(MoleFraction(vapor).to_mass().percent());
                if !UNIQUAC_FITTED.contains(boiling_point) {
                    values.explain("the boiling point is extrapolated outside 25 to 110 °C");
                }
            }
            Err(error) => values.explain(&format!("no boiling point at this pressure: {error}")),
        }

        let saturation = match LIMITS.check(temperature) {
            Ok(kelvin) => saturation_at(kelvin)?,
            Err(error) => return Err(Error::Input(format!("no headspace values: {error}"))),
        };
        values.headspace_lfl_percent = Some(flammable_limit_percent(saturation, kpa));
        values.ethanol_loss_g_per_kg_co2 = extract.and_then(|_| carried_off(saturation, kpa));
        if saturation.kpa >= kpa {
            values.explain("the liquid is at or above its boiling point");
        }
        if !UNIQUAC_FITTED.contains(temperature) {
            values.explain("the headspace is extrapolated outside 25 to 110 °C");
        }
        if flash_point.is_some_and(|point| !UNIQUAC_FITTED.contains(point)) {
            values.explain("the flash point is extrapolated below 25 °C");
        }
        Ok(())
    }
}

impl LiveValues {
    fn explain(&mut self, why: &str) {
        match &mut self.reason {
            Some(reason) => reason.extend(["; ", why]),
            None => self.reason = Some(why.to_owned()),
        }
    }
}

/// The ethanol and water alone, and their share of all the moles (for Raoult's law).
fn without_extract(
    ethanol: MassFraction,
    extract: Option<MassFraction>,
) -> Result<(MoleFraction, f64), Error> {
    // Noise takes the estimate of a dry ferment, or of pure water, a little below zero.
    let settle = |ratio: f64| {
        if (-0.02..=1.02).contains(&ratio) {
            ratio.clamp(0.0, 1.0)
        } else {
            ratio
        }
    };
    let extract = settle(extract.map_or(0.0, MassFraction::ratio));
    if !(0.0..=0.6).contains(&extract) {
        return Err(Error::Input(
            "the vapor model covers 0 to 60 % extract".to_owned(),
        ));
    }
    let share = settle(ethanol.ratio() / (1.0 - extract));
    let liquid = MoleFraction::from_mass(MassFraction::from_ratio(share))?;
    let volatile = (1.0 - extract) / liquid.molar_mass();
    Ok((liquid, volatile / (volatile + extract / EXTRACT_G_PER_MOL)))
}
