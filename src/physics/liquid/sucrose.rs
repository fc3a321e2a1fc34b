//! Sucrose in water, which defines degrees Plato and stands in for a wort's extract.

use super::{
    mixture::Mixture,
    oiml::Oiml,
    solver::{Point, nearest},
    water,
};
use crate::{
    physics::numeric::polynomial,
    units::{Density, Gravity, Temperature},
};

/// Row j, column i multiplies τʲ · wⁱ⁺¹, where τ = (t − 20 °C) / 100 K. The sum is what sucrose
/// adds to water's density. Bubník, Kadlec, Urban and Bruhns, Sugar Technologists Manual (1995).
const COEFFICIENTS: [[f64; 6]; 5] = [
    [385.1761, 135.3705, 40.9299, -3.9646, 13.4853, -17.2890],
    [-46.2720, -7.1720, 1.1597, 5.1126, 17.5254, 0.0],
    [59.7712, 7.2491, 12.3630, -35.4791, 0.0, 0.0],
    [-47.2207, -21.6977, 27.6301, 0.0, 0.0, 0.0],
    [18.3184, 12.3081, 0.0, 0.0, 0.0, 0.0],
];

/// Sucrose solutions at one temperature.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sucrose {
    pub water: f64,
    terms: [f64; 6],
}

impl Sucrose {
    /// The solutions in water of this density.
    pub(super) fn at(celsius: f64, water: f64) -> Self {
        let tau = (celsius - 20.0) / 100.0;
        let terms =
            std::array::from_fn(|power| polynomial(&COEFFICIENTS.map(|row| row[power]), tau));
        Self { water, terms }
    }

    fn at_20c() -> Self {
        Self {
            water: water::density(20.0),
            terms: COEFFICIENTS[0],
        }
    }

    pub(super) fn density(&self, fraction: f64) -> f64 {
        self.water + fraction * polynomial(&self.terms, fraction)
    }

    /// The fraction with this density: negative below water's, as brewers extend the scale.
    /// It stops at −1 and 1, where the curve is still rising.
    pub(super) fn fraction(&self, density: f64) -> f64 {
        let curve = |fraction| self.density(fraction);
        let linear = (density - self.water) / self.terms[0];
        let start = linear * (1.0 - linear * self.terms[1] / self.terms[0]);
        let ends = [-1.0, 1.0].map(|fraction| Point::on(curve, fraction));
        nearest(curve, density, ends, Some(start)).map_or(f64::NAN, |root| root.x)
    }
}

/// The density that a gravity stands for, and the temperature at which the liquid has it.
pub(crate) fn referred_density(gravity: Gravity) -> (Density, Temperature) {
    match gravity {
        Gravity::SpecificAt {
            ratio,
            liquid,
            water,
        } => (
            Density::from_kg_m3(ratio * water::density(water.celsius())),
            liquid,
        ),
        _ => (density_at_20c(gravity), Temperature::from_celsius(20.0)),
    }
}

/// Moves a density to 20 °C, as a wort's if it is above water's and as a spirit's if it is below.
fn corrected_to_20c(kg_m3: f64, celsius: f64) -> f64 {
    let water = water::density(celsius);
    if kg_m3 >= water {
        let sucrose = Sucrose::at(celsius, water);
        let fraction = sucrose.fraction(kg_m3);
        return kg_m3 + Sucrose::at_20c().density(fraction) - sucrose.density(fraction);
    }
    let curve = |fraction| Oiml.density(fraction, celsius);
    let ends = [0.0, 1.0].map(|fraction| Point::on(curve, fraction));
    let fraction = nearest(curve, kg_m3, ends, None).map_or(f64::NAN, |root| root.x);
    kg_m3 + Oiml.density(fraction, 20.0) - curve(fraction)
}

/// The density at 20 °C that a gravity stands for.
///
/// A gravity at another temperature, such as 60/60 °F, is taken to be of extract in water if it is
/// above water's, and of ethanol in water if it is below.
pub fn density_at_20c(gravity: Gravity) -> Density {
    let sucrose = Sucrose::at_20c();
    Density::from_kg_m3(match gravity {
        // Beyond ±100 °P the polynomial turns back, so an absurd value would look plausible.
        Gravity::Plato(plato) => sucrose.density((plato / 100.0).clamp(-1.0, 1.0)),
        Gravity::Specific(ratio) => ratio * sucrose.water,
        Gravity::SpecificAt { .. } => {
            let (density, at) = referred_density(gravity);
            corrected_to_20c(density.kg_m3(), at.celsius())
        }
    })
}

/// A gravity as specific gravity, 20/20 °C.
pub fn specific_gravity(gravity: Gravity) -> f64 {
    match gravity {
        Gravity::Specific(ratio) => ratio,
        _ => density_at_20c(gravity).kg_m3() / water::density(20.0),
    }
}

/// A gravity in degrees Plato.
pub fn plato(gravity: Gravity) -> f64 {
    match gravity {
        Gravity::Plato(plato) => plato,
        _ => 100.0 * Sucrose::at_20c().fraction(density_at_20c(gravity).kg_m3()),
    }
}
