//! A component dissolved in water: every liquid but a fermentation.

mod blend;
mod build;
mod curve;
mod properties;
mod published;
mod scale;
mod sugar;
mod turns;

use std::ops::RangeInclusive;

pub(crate) use properties::Properties;

use self::{
    blend::{Blend, Isotherms},
    curve::SampleCurve,
    published::Published,
    scale::Scale,
    turns::Turns,
};
use super::{
    Band, Estimate, Measurement, Range, Refusal, Side, barros,
    coverage::Coverage,
    danahy,
    fitted::HotEthanol,
    pressure::{Compressibility, LinePressure},
    solver::{Point, nearest, root},
};
use crate::{
    physics::numeric::brief,
    units::{Concentration, Density},
};

/// Beyond the compositions that were fitted, the standard error grows by this many kg/m³ for each
/// unit of mass fraction.
const OVERSHOOT_ERROR: f64 = 20.0;
const MAX_OVERSHOOT_ERROR: f64 = 1.0;

#[derive(Debug)]
pub(super) struct Solution {
    /// The best curve there is. It gives every band and every refusal.
    blend: Blend,
    /// The published correlation that gives the value, if the user chose one.
    published: Option<Published>,
    /// The direct polynomial's range. Only ethanol has one.
    range: Option<Range>,
    side: Option<Side>,
    coverage: Coverage,
    /// The curve is [`HotEthanol`], and is used up to 100 °C.
    reaches_boiling: bool,
    /// The fractions that an answer can have.
    searched: RangeInclusive<f64>,
    turns: Turns,
    at_20c: Option<Scale>,
    by_volume: Option<Scale>,
    by_proof: Option<Scale>,
}

impl Solution {
    pub(super) fn component(&self) -> &str {
        self.blend.main.component()
    }

    pub(super) fn name(&self) -> &'static str {
        (self.published).map_or(self.blend.main.curve(), Published::name)
    }

    fn is_ethanol(&self) -> bool {
        self.range.is_some()
    }

    pub(super) fn pure_density_20c(&self) -> Option<f64> {
        self.by_volume.as_ref()?.pure
    }

    /// The mixture's mean, in g/mol.
    pub(super) fn molar_mass(&self, fraction: f64) -> Option<f64> {
        Some(self.blend.molar(fraction)?.1)
    }

    pub(super) fn caveat(&self) -> Option<String> {
        if matches!(self.published, Some(Published::Barros)) {
            return Some(format!(
                "Barros's polynomial holds only up to {} %mol water, and has not been checked \
                 against measurements; the band allows for that",
                100.0 * barros::MAX_WATER
            ));
        }
        if self.blend.has_sugar() {
            let caveat = "no measurements back the model of sugar in a spirit; the band allows \
                          ±1 %vol for each 150 g/L";
            return Some(caveat.to_owned());
        }
        if self.blend.is_checked() {
            return None;
        }
        let second = self.blend.second()?;
        Some(format!(
            "{} with {} has not been checked against measurements; the band allows for that",
            self.component(),
            second.component()
        ))
    }

    pub(super) fn solve(&self, measurement: &Measurement) -> Result<Estimate, Refusal> {
        let (density, celsius) = (measurement.density.kg_m3(), measurement.celsius());
        let outside_temperatures = self.coverage.check(celsius)?;
        let direct = match self.range {
            Some(range) if self.blend.is_binary() && danahy::COVERAGE.reaches(celsius) => {
                Some(danahy::direct(range, density, celsius).clamp(0.0, 1.0))
            }
            _ => None,
        };
        let mut found = SampleCurve::new(self, measurement).find(direct)?;
        let density_20c = (self.at_20c.as_ref())
            .map(|scale| scale.density(found.fraction.value) + found.residual)
            .filter(|density| density.is_finite());
        let outside_data = self.outside_data(found.fraction, celsius);
        let outside_range = match self.published {
            Some(published) => {
                published.replace(&mut found, &self.blend, (density, celsius), direct)?
            }
            None => None,
        };
        let band = found.fraction;
        let by_volume = self.by_volume.as_ref().and_then(Scale::volume_percent);
        Ok(Estimate {
            mass_percent: band.map(|fraction| 100.0 * fraction),
            volume_percent: by_volume.map(|percent| band.map(percent)),
            proof: self.proof(band.value),
            mole_fraction: self.mole_fraction(band.value),
            density_20c: density_20c.map(Density::from_kg_m3),
            polynomial_mass_percent: direct.map(|fraction| 100.0 * fraction),
            budget: found.budget,
            extrapolated: outside_temperatures.or(outside_range).or(outside_data),
            fermentation: None,
        })
    }

    pub(super) fn sugar_fraction(&self, fraction: f64) -> f64 {
        self.blend.sugar_fraction(fraction)
    }

    /// The compressibility of a composition.
    pub(super) fn compressibility(&self, fraction: f64, celsius: f64) -> Compressibility {
        let sugar = self.blend.sugar_fraction(fraction);
        let alcohols = (fraction + self.blend.second_fraction(fraction)) / (1.0 - sugar);
        if self.is_ethanol() && self.blend.second().is_none() {
            Compressibility::ethanol(alcohols, celsius).with_sugar(sugar)
        } else if self.is_simple_alcohol() {
            Compressibility::like_ethanol(alcohols, celsius)
        } else {
            Compressibility::like_water(celsius)
        }
    }

    fn is_simple_alcohol(&self) -> bool {
        ["ethanol", "methanol", "1-propanol", "2-propanol"].contains(&self.component())
    }

    /// The compressibility of whichever composition has this density in the line.
    pub(super) fn compressibility_at(
        &self,
        density: f64,
        celsius: f64,
        line: LinePressure,
    ) -> Compressibility {
        if !self.is_simple_alcohol() {
            return Compressibility::like_water(celsius);
        }
        let at = self.blend.at(celsius);
        let curve = |fraction| {
            let ratio = self.compressibility(fraction, celsius).density_ratio(line);
            self.blend.density(&at, fraction) * ratio
        };
        let ends = [self.searched.start(), self.searched.end()].map(|end| Point::on(curve, *end));
        let fraction = nearest(curve, density, ends, None).map_or(0.0, |root| root.x);
        self.compressibility(fraction, celsius)
    }

    fn proof(&self, fraction: f64) -> Option<f64> {
        Some(2.0 * self.by_proof.as_ref()?.volume_percent()?(fraction))
    }

    fn mole_fraction(&self, fraction: f64) -> Option<f64> {
        Some(self.blend.molar(fraction)?.0[0])
    }

    /// The best curve's own standard error at one of its points, in kg/m³.
    fn standard_error(&self, at: &Isotherms, point: Point, celsius: f64) -> f64 {
        let extrapolation = if self.reaches_boiling && celsius > self.coverage.warmest {
            HotEthanol::extrapolation_error(celsius - self.coverage.warmest)
        } else {
            self.coverage.extrapolation_error(celsius)
        };
        self.blend.standard_error(at, point, celsius)
            + extrapolation
            + (OVERSHOOT_ERROR * self.overshoot(point.x, celsius)).min(MAX_OVERSHOOT_ERROR)
    }

    /// How far a composition lies outside the data at this temperature.
    fn overshoot(&self, fraction: f64, celsius: f64) -> f64 {
        let total = fraction + self.blend.second_fraction(fraction);
        let (weakest, strongest) = self.blend.main.fractions_at(celsius).into_inner();
        (weakest - total).max(total - strongest).max(0.0)
    }

    fn outside_data(&self, band: Band, celsius: f64) -> Option<String> {
        if self.overshoot(band.value, celsius) > 1e-4 {
            let (weakest, strongest) = self.blend.main.fractions_at(celsius).into_inner();
            return Some(format!(
                "at {celsius:.1} °C the model's data cover only {:.1} to {:.1} %wt",
                100.0 * weakest,
                100.0 * strongest
            ));
        }
        // A thermometer may be wrong by a kelvin.
        let strongest = band.high + self.blend.second_fraction(band.high);
        let is_frozen = self.is_ethanol() && celsius + 1.0 < ethanol_freezing_point(strongest);
        is_frozen.then(|| {
            format!(
                "a mixture this dilute freezes above {celsius:.1} °C, so none was measured there"
            )
        })
    }

    pub(super) fn density(&self, fraction: f64, celsius: f64) -> Result<f64, Refusal> {
        self.coverage.check(celsius)?;
        if !self.searched.contains(&fraction) {
            return Err(self.unreached(&format!("{} %wt", brief(100.0 * fraction, 2))));
        }
        let density = match self.published {
            Some(published) => published.density(&self.blend, fraction, celsius)?,
            None => self.blend.density(&self.blend.at(celsius), fraction),
        };
        if !density.is_finite() {
            return Err(Refusal::no_solution());
        }
        Ok(density)
    }

    pub(super) fn mass_fraction(&self, amount: Concentration) -> Result<f64, Refusal> {
        let (target, measure): (f64, &dyn Fn(f64) -> Option<f64>) = match amount {
            Concentration::MassPercent(percent) => (percent / 100.0, &Some),
            Concentration::VolumePercent(percent) => (percent, &|fraction| {
                Some(self.by_volume.as_ref()?.volume_percent()?(fraction))
            }),
            Concentration::Proof(proof) => (proof, &|fraction| self.proof(fraction)),
            Concentration::MolePercent(percent) => {
                (percent / 100.0, &|fraction| self.mole_fraction(fraction))
            }
        };
        let curve = |fraction| measure(fraction).unwrap_or(f64::NAN);
        let ends = [self.searched.start(), self.searched.end()].map(|end| Point::on(curve, *end));
        if ends.iter().any(|end| end.y.is_nan()) {
            return Err(Refusal::OutOfRange(format!(
                "{amount} is not defined for {}; use %wt",
                self.component()
            )));
        }
        // Shares that add up to 100 % should not fail by a rounding error.
        let is_top = (target - ends[1].y).abs() <= 1e-6 * target;
        let found = match amount {
            _ if is_top => Some(ends[1].x),
            Concentration::MassPercent(_) => Some(target).filter(|x| self.searched.contains(x)),
            _ => root(curve, target, ends, None).map(|root| root.x),
        };
        found.ok_or_else(|| self.unreached(&amount.to_string()))
    }

    fn unreached(&self, amount: &str) -> Refusal {
        let fitted = self.blend.main.fractions();
        Refusal::OutOfRange(format!(
            "{amount} is outside this model's {:.1} to {:.1} %wt of {}",
            100.0 * fitted.start(),
            100.0 * fitted.end().min(self.blend.max_fraction()),
            self.component()
        ))
    }
}

/// In °C. Within 0.6 K of the CRC Handbook's freezing points up to 30 % by mass.
fn ethanol_freezing_point(fraction: f64) -> f64 {
    -fraction * (35.0 + 108.0 * fraction)
}
