//! Correlations that give their answer as published, with a band that includes their bias.
//!
//! The band comes from the better curve, and is stretched to take in the published value
//! (Phillips, Eberhardt and Parry, J. Res. NIST 102, 577, 1997).

use super::blend::Blend;
use crate::liquid::{
    Band, Range, Refusal,
    band::Found,
    barros,
    coverage::Coverage,
    danahy,
    solver::{Point, nearest, root},
};

/// A pinned range that is further off than this, outside itself, gives no answer.
const MAX_BIAS: f64 = 0.05;
/// The first quarter's polynomial turns round just above this density, in kg/m³.
const DENSEST: f64 = 1006.0;

#[derive(Debug, Clone, Copy)]
pub(super) enum Published {
    Polynomial(Range),
    RedlichKister,
    Barros,
}

impl Published {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Polynomial(_) => "polynomial",
            Self::RedlichKister => "redlich-kister-2018",
            Self::Barros => "barros",
        }
    }

    pub(super) fn coverage(self) -> Coverage {
        match self {
            Self::Polynomial(_) | Self::RedlichKister => danahy::COVERAGE,
            Self::Barros => barros::COVERAGE,
        }
    }

    pub(super) fn density(
        self,
        blend: &Blend,
        fraction: f64,
        celsius: f64,
    ) -> Result<f64, Refusal> {
        match self {
            Self::Polynomial(range) => {
                let near = blend.main.density(fraction, celsius);
                let curve = |density| danahy::direct(range, density, celsius);
                let ends = [near - 10.0, (near + 10.0).min(DENSEST)].map(|x| Point::on(curve, x));
                let found = root(curve, fraction, ends, Some(near));
                Ok(found.ok_or_else(|| outside(range, fraction))?.x)
            }
            Self::RedlichKister => Ok(danahy::redlich_kister(celsius)(fraction)),
            Self::Barros => {
                check_water(blend, fraction)?;
                Ok(barros_curve(blend, celsius)(fraction))
            }
        }
    }

    /// Puts this correlation's answer in place of the better one. Says why it is extrapolated, if
    /// its composition makes it so.
    #[inline(never)]
    pub(super) fn replace(
        self,
        found: &mut Found,
        blend: &Blend,
        (density, celsius): (f64, f64),
        direct: Option<f64>,
    ) -> Result<Option<String>, Refusal> {
        let better = found.fraction;
        let solve = |curve: &dyn Fn(f64) -> f64, ends: [f64; 2]| {
            nearest(curve, density, ends.map(|x| Point::on(curve, x)), direct).map(|root| root.x)
        };
        let value = match self {
            Self::Polynomial(_) => direct,
            Self::RedlichKister => solve(&danahy::redlich_kister(celsius), [0.0, 1.0]),
            Self::Barros => {
                check_water(blend, better.value)?;
                let ends =
                    [-0.1, 0.1].map(|step| (better.value + step).clamp(0.0, blend.max_fraction()));
                solve(&barros_curve(blend, celsius), ends)
            }
        };
        let value = value.ok_or_else(Refusal::no_solution)?;
        let bias = value - better.value;
        found.fraction.value = value;
        found.fraction.low = better.low.min(value);
        found.fraction.high = better.high.max(value);
        found.budget.model = found.budget.model.hypot(100.0 * bias);

        match self.outside_range(better) {
            Some(reason) if bias.abs() > MAX_BIAS => Err(Refusal::OutOfRange(reason)),
            reason => Ok(reason),
        }
    }

    /// Says so if a pinned range holds none of this band.
    pub(super) fn outside_range(self, band: Band) -> Option<String> {
        let Self::Polynomial(range) = self else {
            return None;
        };
        let fitted = danahy::fractions(range);
        (band.high < *fitted.start() || band.low > *fitted.end())
            .then(|| outside(range, band.value).to_string())
    }
}

fn outside(range: Range, fraction: f64) -> Refusal {
    Refusal::OutOfRange(format!(
        "about {:.0} %wt is outside the polynomial's range \"{range}\"",
        100.0 * fraction
    ))
}

fn check_water(blend: &Blend, fraction: f64) -> Result<(), Refusal> {
    match blend.molar(fraction) {
        Some(([_, water, _], _)) if water <= barros::MAX_WATER => Ok(()),
        _ => Err(Refusal::OutOfRange(format!(
            "Barros's polynomial does not hold above {} %mol water; use the default refinement",
            100.0 * barros::MAX_WATER
        ))),
    }
}

fn barros_curve(blend: &Blend, celsius: f64) -> impl Fn(f64) -> f64 {
    let at = blend.at(celsius);
    move |fraction| {
        blend.molar(fraction).map_or(f64::NAN, |(moles, mass)| {
            let excess = barros::excess_volume(moles, celsius) / mass;
            1000.0 / (blend.ideal_volume(&at, fraction) + excess)
        })
    }
}
