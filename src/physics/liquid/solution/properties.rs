//! What follows from a known composition and temperature.

use serde::Serialize;
use serde_with::skip_serializing_none;

use super::{Solution, blend::Isotherms, published::Published, scale::Scale};
use crate::liquid::{
    Band, Refusal, barros,
    solver::Point,
    sound::{self, Part, SoundEstimates},
};

#[skip_serializing_none]
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub(crate) struct Properties {
    pub density_kg_m3: Option<f64>,
    /// The model's own standard uncertainty.
    pub density_uncertainty_kg_m3: Option<f64>,
    pub volume_percent: Option<f64>,
    pub proof: Option<f64>,
    pub mole_fraction: Option<f64>,
    pub second_solute_mass_percent: Option<f64>,
    pub density_20c_kg_m3: Option<f64>,
    pub density_kg_m3_per_mass_percent: Option<f64>,
    pub density_kg_m3_per_k: Option<f64>,
    pub molar_mass_g_mol: Option<f64>,
    pub molar_volume_cm3_mol: Option<f64>,
    pub excess_volume_cm3_mol: Option<f64>,
    /// The volume lost on mixing, as a share of the pure liquids' volumes.
    pub contraction_percent: Option<f64>,
    #[serde(flatten)]
    pub sound: Option<SoundEstimates>,
    pub barros: Option<BarrosProperties>,
    #[serde(skip)]
    pub extrapolated: Option<String>,
}

/// By the ternary polynomial, as published.
#[skip_serializing_none]
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub(crate) struct BarrosProperties {
    pub excess_volume_cm3_mol: f64,
    pub compressibility_change_per_tpa: f64,
    pub density_kg_m3: f64,
}

impl Solution {
    pub(in crate::physics::liquid) fn properties(
        &self,
        fraction: f64,
        celsius: f64,
    ) -> Result<Properties, Refusal> {
        let density = self.density(fraction, celsius)?;
        let (blend, at) = (&self.blend, self.blend.at(celsius));
        let point = |fraction| Point::on(|fraction| blend.density(&at, fraction), fraction);
        let best = point(fraction);
        let [weaker, stronger] = [-1e-3, 1e-3].map(|step| {
            point((fraction + step).clamp(*self.searched.start(), *self.searched.end()))
        });
        let [colder, warmer] =
            [-0.5, 0.5].map(|step| blend.density(&blend.at(celsius + step), fraction));
        let molar_mass = self.molar_mass(fraction);
        let has_pure_liquids = self.pure_density_20c().is_some() && !blend.has_sugar();
        let contraction =
            has_pure_liquids.then(|| (blend.ideal_volume(&at, fraction), 1000.0 / density));
        let exact = Band {
            value: fraction,
            low: fraction,
            high: fraction,
        };
        let by_volume = self.by_volume.as_ref().and_then(Scale::volume_percent);
        Ok(Properties {
            density_kg_m3: Some(density),
            density_uncertainty_kg_m3: Some(
                self.standard_error(&at, best, celsius)
                    .hypot(density - best.y),
            ),
            volume_percent: by_volume.map(|percent| percent(fraction)),
            proof: self.proof(fraction),
            mole_fraction: self.mole_fraction(fraction),
            second_solute_mass_percent: (blend.second())
                .map(|_| 100.0 * blend.second_fraction(fraction)),
            density_20c_kg_m3: self.density(fraction, 20.0).ok(),
            density_kg_m3_per_mass_percent: Some(weaker.slope_to(stronger) / 100.0),
            density_kg_m3_per_k: Some(warmer - colder),
            molar_mass_g_mol: molar_mass,
            molar_volume_cm3_mol: molar_mass.map(|mass| 1000.0 * mass / density),
            excess_volume_cm3_mol: (molar_mass.zip(contraction))
                .map(|(mass, (ideal, real))| mass * (real - ideal)),
            contraction_percent: contraction.map(|(ideal, real)| 100.0 * (1.0 - real / ideal)),
            sound: self.sound(&at, best, celsius),
            barros: self.barros(fraction, celsius),
            extrapolated: (self.coverage.check(celsius)?)
                .or_else(|| self.published?.outside_range(exact))
                .or_else(|| self.outside_data(exact, celsius)),
        })
    }

    fn sound(&self, at: &Isotherms, mixture: Point, celsius: f64) -> Option<SoundEstimates> {
        let blend = &self.blend;
        let (moles, masses) = (blend.molar(mixture.x)?.0, blend.molar_masses()?);
        let second = blend.second().map_or("water", |second| second.component());
        let pure = [
            (self.component(), blend.mix(at, 1.0, 0.0)),
            ("water", blend.mix(at, 0.0, 0.0)),
            (second, blend.mix(at, 0.0, 1.0)),
        ];
        let parts = [0, 1, 2].map(|index| Part {
            name: pure[index].0,
            mole_fraction: moles[index],
            molar_mass: masses[index],
            density: pure[index].1,
        });
        sound::estimate(&parts, mixture.y, celsius)
    }

    fn barros(&self, fraction: f64, celsius: f64) -> Option<BarrosProperties> {
        let is_the_pair = self.is_ethanol() && self.blend.second()?.component() == "2-propanol";
        if !is_the_pair || barros::COVERAGE.overshoot(celsius) > 1e-6 {
            return None;
        }
        let (moles, _) = self.blend.molar(fraction)?;
        Some(BarrosProperties {
            density_kg_m3: Published::Barros
                .density(&self.blend, fraction, celsius)
                .ok()?,
            excess_volume_cm3_mol: barros::excess_volume(moles, celsius),
            compressibility_change_per_tpa: barros::compressibility_change(moles, celsius),
        })
    }
}
