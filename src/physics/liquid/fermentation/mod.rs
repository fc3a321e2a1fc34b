//! A fermenting liquid: water, ethanol and extract.
//!
//! One density fixes the two unknowns only with the batch's original extract. Sugar, water or spirit
//! that goes in later moves the batch to another original extract, which `blend` works out.

mod blend;
mod broth;
mod carbon_dioxide;
mod curve;
mod wort;

pub(crate) use blend::{Blend, Mixer};
pub use wort::{Wort, Yield};

use self::{
    broth::{Balance, Broth},
    curve::BatchCurve,
};
use super::{
    Estimate, Fermentation, Measurement, Refusal,
    band::{self, Curve},
    coverage::Coverage,
    density_at_20c,
    mixture::Mixture,
    oiml::{self, Oiml},
    plato,
    solver::{Point, root},
    sucrose::Sucrose,
    water,
};
use crate::{
    physics::numeric::brief,
    units::{Concentration, Density, Gravity, Pressure},
};

/// From beer about to freeze to the end of OIML R 22.
const COVERAGE: Coverage = Coverage::new(&(-5.0..=40.0));
/// A laboratory's standard uncertainty, as a mass fraction: 0.05 % vol.
const LABORATORY_ERROR: f64 = 4e-4;

/// The apparent gravity, which a density gives even without a batch.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Apparent {
    pub specific_gravity: f64,
    pub extract_plato: f64,
    pub density_20c: Density,
    pub plato_per_kg_m3: f64,
}

#[derive(Debug)]
pub(super) struct Fermenter {
    ethanol_yield: Yield,
    head_pressure: Option<Pressure>,
    /// At 20 °C and free of CO₂.
    flat: Broth,
}

impl Fermenter {
    pub(super) fn new(ethanol_yield: Yield, head_pressure: Option<Pressure>) -> Self {
        Self {
            ethanol_yield,
            head_pressure,
            flat: Broth::at(20.0, 0.0),
        }
    }

    fn broth(&self, celsius: f64) -> Broth {
        let saturation = |pressure| carbon_dioxide::saturation(pressure, celsius);
        Broth::at(celsius, self.head_pressure.map_or(0.0, saturation))
    }

    fn balance(&self, wort: &Wort) -> Result<Balance, Refusal> {
        let stated = self.ethanol_yield.ratio();
        let ethanol_yield = wort.measured_yield.map_or(stated, |(ratio, _)| ratio);
        let extract = wort.original_extract_plato;
        if !wort::EXTRACTS.contains(&extract) || !wort::YIELDS.contains(&ethanol_yield) {
            return Err(Refusal::OutOfRange(format!(
                "no fermentation has an original extract of {} °P and a yield of {}",
                brief(extract, 1),
                brief(ethanol_yield, 3)
            )));
        }
        Ok(Balance {
            original_extract: extract / 100.0,
            ethanol_yield,
        })
    }

    fn curve<'a>(&self, measurement: &'a Measurement) -> Result<BatchCurve<'a>, Refusal> {
        let wort = measurement.wort.as_ref().ok_or(Refusal::NoBatch)?;
        let stated_error = self.ethanol_yield.standard_uncertainty();
        Ok(BatchCurve {
            measurement,
            broth: if measurement.referred_to_20c {
                self.flat.clone()
            } else {
                self.broth(measurement.celsius())
            },
            balance: self.balance(wort)?,
            extract_error: wort.uncertainty_plato / 100.0,
            yield_error: wort.measured_yield.map_or(stated_error, |(_, error)| error),
            is_yield_measured: wort.measured_yield.is_some(),
            is_sugar_wash: self.ethanol_yield == Yield::SUGAR_WASH,
        })
    }

    #[inline(never)]
    pub(super) fn solve(&self, measurement: &Measurement) -> Result<Estimate, Refusal> {
        let curve = self.curve(measurement)?;
        let extrapolated = COVERAGE.check(measurement.celsius())?;
        let (balance, density) = (curve.balance, measurement.density.kg_m3());
        let ends = [0.0, balance.most_ethanol()].map(|ethanol| curve.point(ethanol));
        let found = band::invert(&curve, density, ends, None)?
            .ok_or_else(|| impossible(density, ends, balance))?;

        let ethanol = found.fraction.value;
        let density_20c = self.flat.density(balance, ethanol) + found.residual;
        let specific_gravity = density_20c / water::density(20.0);
        let apparent_extract_plato = plato(Gravity::Specific(specific_gravity));
        let real_extract_plato = 100.0 * balance.extract(ethanol).max(0.0);
        let attenuation = |plato: f64| (100.0 - plato / balance.original_extract).max(0.0);
        let volume_per_mass = 100.0 * density_20c / oiml::PURE_AT_20C;
        let volume_percent = found.fraction.map(|ethanol| ethanol * volume_per_mass);
        Ok(Estimate {
            mass_percent: found.fraction.map(|ethanol| 100.0 * ethanol),
            volume_percent: Some(volume_percent),
            density_20c: Some(Density::from_kg_m3(density_20c)),
            budget: found.budget,
            extrapolated,
            fermentation: Some(Fermentation {
                specific_gravity,
                apparent_extract_plato,
                real_extract_plato,
                apparent_attenuation_percent: attenuation(apparent_extract_plato),
                real_attenuation_percent: attenuation(real_extract_plato),
            }),
            ..Estimate::default()
        })
    }

    pub(super) fn density(&self, ethanol: f64, celsius: f64, wort: &Wort) -> Result<f64, Refusal> {
        COVERAGE.check(celsius)?;
        let balance = self.balance(wort)?;
        if !(0.0..=balance.most_ethanol()).contains(&ethanol) {
            return Err(too_strong(balance));
        }
        Ok(self.broth(celsius).density(balance, ethanol))
    }

    pub(super) fn mass_fraction(&self, amount: Concentration, wort: &Wort) -> Result<f64, Refusal> {
        let balance = self.balance(wort)?;
        let curve = |ethanol| ethanol * self.flat.density(balance, ethanol);
        let ends = [0.0, balance.most_ethanol()].map(|ethanol| Point::on(curve, ethanol));
        let ethanol = match amount {
            Concentration::MassPercent(percent) => Some(percent / 100.0),
            Concentration::VolumePercent(percent) => {
                root(curve, percent / 100.0 * oiml::PURE_AT_20C, ends, None).map(|root| root.x)
            }
            _ => {
                let reason = "give a fermentation's ethanol in %wt or %vol";
                return Err(Refusal::OutOfRange(reason.to_owned()));
            }
        };
        ethanol
            .filter(|ethanol| (0.0..=ends[1].x).contains(ethanol))
            .ok_or_else(|| too_strong(balance))
    }

    /// Takes the liquid as sugar in water, or as ethanol in water if it is lighter than water.
    pub(super) fn apparent(&self, density: f64, celsius: f64) -> Option<Apparent> {
        if !(-15.0..=105.0).contains(&celsius) {
            return None;
        }
        let broth = self.broth(celsius);
        let flat = density - broth.carbonation(1.0);
        let sucrose = Sucrose::at(celsius, water::density(celsius));
        let density_20c = if flat >= sucrose.water {
            let extract = sucrose.fraction(flat);
            (extract < 0.85).then(|| self.flat.sucrose.density(extract))?
        } else {
            // Relative to water, so that OIML's drift in hot liquid cancels.
            let curve = |ethanol| Oiml.density_on(&broth.spirit, ethanol) - broth.sucrose.water;
            let ends = [0.0, 0.4].map(|ethanol| Point::on(curve, ethanol));
            let ethanol = root(curve, flat - sucrose.water, ends, None)?.x;
            Oiml.density_on(&self.flat.spirit, ethanol)
        };
        let specific_gravity = density_20c / self.flat.sucrose.water;
        let extract_plato = plato(Gravity::Specific(specific_gravity));
        let at = |plato| density_at_20c(Gravity::Plato(plato)).kg_m3();
        Some(Apparent {
            specific_gravity,
            extract_plato,
            density_20c: Density::from_kg_m3(density_20c),
            plato_per_kg_m3: 1.0 / (at(extract_plato + 0.5) - at(extract_plato - 0.5)),
        })
    }

    /// `None` with too little ethanol to tell, or when no possible yield gives the result.
    pub(super) fn yield_from(
        &self,
        result: Concentration,
        measurement: &Measurement,
    ) -> Option<(f64, f64)> {
        let density_20c = self.solve(measurement).ok()?.density_20c?.kg_m3();
        let ethanol = match result {
            Concentration::MassPercent(percent) => percent / 100.0,
            Concentration::VolumePercent(percent) => {
                percent / 100.0 * oiml::PURE_AT_20C / density_20c
            }
            _ => return None,
        };
        let BatchCurve { broth, balance, .. } = self.curve(measurement).ok()?;
        let with = |ethanol_yield| Balance {
            ethanol_yield,
            ..balance
        };
        let curve = |ethanol_yield| broth.density(with(ethanol_yield), ethanol);
        let ends = [wort::YIELDS.start(), wort::YIELDS.end()].map(|end| Point::on(curve, *end));
        let density = measurement.density.kg_m3();
        let found = root(curve, density, ends, None)?;
        // The meter's and the extract's errors are left out: the band counts them itself.
        let shifted = broth.density(with(found.x), ethanol + LABORATORY_ERROR);
        let error = ((shifted - density) / found.slope).abs();
        (0.01..=with(found.x).most_ethanol())
            .contains(&ethanol)
            .then_some((found.x, error))
    }
}

fn impossible(density: f64, [fresh, dry]: [Point; 2], balance: Balance) -> Refusal {
    let (measured, plato) = (brief(density, 1), 100.0 * balance.original_extract);
    Refusal::OutOfRange(if density > fresh.y {
        format!(
            "{measured} kg/m³ is denser than unfermented wort of {plato:.1} °P ({:.1} kg/m³); \
             check the original extract",
            fresh.y
        )
    } else {
        format!(
            "{measured} kg/m³ is lighter than a {plato:.1} °P batch with no extract left \
             ({:.1} kg/m³); check for gas, and the original extract",
            dry.y
        )
    })
}

fn too_strong(balance: Balance) -> Refusal {
    Refusal::OutOfRange(format!(
        "{:.1} °P gives from 0 to {:.2} %wt of ethanol",
        100.0 * balance.original_extract,
        100.0 * balance.most_ethanol()
    ))
}
