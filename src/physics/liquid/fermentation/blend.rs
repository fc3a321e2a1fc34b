//! What is poured into a fermentation, and what the mixture amounts to.
//!
//! Every liquid of water, ethanol and extract lies on exactly one line of Balling's balance. So an
//! addition only moves a batch to another original extract: that of the wort which would have
//! fermented to the mixture.

use super::{
    Fermenter, Wort,
    broth::{Balance, Broth},
};
use crate::liquid::{
    mixture::Mixture,
    oiml::{self, Oiml},
    solver::{Point, nearest},
};

/// The sucrose table ends here, so a mixture with more extract has no density.
const MAX_EXTRACT: f64 = 0.85;

/// Mass fractions of ethanol and extract in water.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Blend {
    pub ethanol: f64,
    pub extract: f64,
}

impl Blend {
    pub(crate) const SUGAR: Self = Self::wort(100.0);
    pub(crate) const WATER: Self = Self::wort(0.0);

    pub(crate) const fn wort(plato: f64) -> Self {
        Self {
            ethanol: 0.0,
            extract: plato / 100.0,
        }
    }

    pub(crate) const fn spirit(mass_percent: f64) -> Self {
        Self {
            ethanol: mass_percent / 100.0,
            extract: 0.0,
        }
    }

    /// The spirit of this strength by volume at 20 °C.
    pub(crate) fn spirit_by_volume(percent: f64) -> Self {
        let isotherm = Oiml.isotherm(20.0);
        let curve = |ethanol| ethanol * Oiml.density_on(&isotherm, ethanol) / oiml::PURE_AT_20C;
        Self::spirit(100.0 * solve(curve, percent / 100.0, 1.0))
    }

    /// With `share` kilograms of `other` for each kilogram of this.
    pub(crate) fn with(self, other: Self, share: f64) -> Self {
        Self {
            ethanol: (self.ethanol + share * other.ethanol) / (1.0 + share),
            extract: (self.extract + share * other.extract) / (1.0 + share),
        }
    }
}

/// One batch's liquids at one temperature.
pub(crate) struct Mixer {
    broth: Broth,
    ethanol_yield: f64,
}

impl Fermenter {
    pub(crate) fn mixer(&self, wort: &Wort, celsius: f64) -> Option<Mixer> {
        Some(Mixer {
            broth: self.broth(celsius),
            ethanol_yield: self.balance(wort).ok()?.ethanol_yield,
        })
    }
}

impl Mixer {
    /// The kilograms of wort that ferment to one kilogram of the blend.
    pub(crate) fn wort_per_kg(&self, blend: Blend) -> f64 {
        1.0 + blend.ethanol * (1.0 / self.ethanol_yield - 1.0)
    }

    /// The extract of that wort, in °P.
    pub(crate) fn original_extract(&self, blend: Blend) -> f64 {
        100.0 * (blend.extract + blend.ethanol / self.ethanol_yield) / self.wort_per_kg(blend)
    }

    fn balance(&self, plato: f64) -> Balance {
        Balance {
            original_extract: plato / 100.0,
            ethanol_yield: self.ethanol_yield,
        }
    }

    /// In kg/m³.
    pub(crate) fn density(&self, blend: Blend) -> f64 {
        let blend = Blend {
            extract: blend.extract.min(MAX_EXTRACT),
            ..blend
        };
        let balance = self.balance(self.original_extract(blend));
        self.broth.density(balance, blend.ethanol)
    }

    /// What a wort has become once it has this density, or the nearest that it can become.
    pub(crate) fn fermented(&self, plato: f64, kg_m3: f64) -> Blend {
        let balance = self.balance(plato);
        let curve = |ethanol| self.broth.density(balance, ethanol);
        let ethanol = solve(curve, kg_m3, balance.most_ethanol());
        Blend {
            ethanol,
            extract: balance.extract(ethanol).max(0.0),
        }
    }

    /// The liquid that holds this much ethanol and has this density, or the nearest to it.
    pub(crate) fn holding(&self, ethanol: f64, kg_m3: f64) -> Blend {
        let curve = |extract| self.density(Blend { ethanol, extract });
        let extract = solve(curve, kg_m3, 0.7 * (1.0 - ethanol));
        Blend { ethanol, extract }
    }

    /// How much of `other`, up to `max_share`, brings the blend nearest to this density.
    pub(crate) fn share_for(&self, blend: Blend, other: Blend, kg_m3: f64, max_share: f64) -> f64 {
        // The density is nearly straight in the mass fraction, which suits the solver.
        let share = |fraction: f64| fraction / (1.0 - fraction);
        let curve = |fraction| self.density(blend.with(other, share(fraction)));
        share(solve(curve, kg_m3, max_share / (1.0 + max_share)))
    }
}

/// Where from 0 to `end` a curve comes nearest to `target`.
fn solve(curve: impl Fn(f64) -> f64, target: f64, end: f64) -> f64 {
    let ends = [0.0, end].map(|x| Point::on(&curve, x));
    nearest(&curve, target, ends, None).map_or(0.0, |root| root.x)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{liquid::Yield, units::Gravity};

    fn mixer() -> Mixer {
        let wort = Wort::new(Gravity::Plato(12.0)).unwrap();
        let fermenter = Fermenter::new(Yield::BEER, None);
        fermenter.mixer(&wort, 20.0).unwrap()
    }

    #[test]
    fn a_fermented_wort_keeps_its_original_extract() {
        let mixer = mixer();
        let beer = mixer.fermented(12.0, 1007.524);
        assert!((beer.ethanol - 0.03987).abs() < 2e-5 && (beer.extract - 0.0427).abs() < 5e-5);
        assert!((mixer.original_extract(beer) - 12.0).abs() < 1e-9);
        assert!((mixer.holding(beer.ethanol, 1007.524).extract - beer.extract).abs() < 1e-6);
    }

    #[test]
    fn sugar_counts_the_same_before_and_after_fermenting() {
        let mixer = mixer();
        let beer = mixer.fermented(12.0, 1012.0);
        // 25 kg of sugar on 1,000 kg of wort, which has lost its CO₂ and yeast by then.
        let late = beer.with(Blend::SUGAR, 0.025 * mixer.wort_per_kg(beer));
        let expected = 100.0 * (120.0 + 25.0) / 1025.0;
        assert!((mixer.original_extract(late) - expected).abs() < 1e-9);
    }

    #[test]
    fn the_amount_follows_from_the_step() {
        let mixer = mixer();
        let beer = mixer.fermented(12.0, 1012.0);
        for other in [Blend::SUGAR, Blend::WATER, Blend::spirit_by_volume(96.0)] {
            let after = mixer.density(beer.with(other, 0.05));
            assert!((mixer.share_for(beer, other, after, 1.0) - 0.05).abs() < 1e-5);
        }
        assert!((Blend::spirit_by_volume(47.395).ethanol - 0.4).abs() < 1e-5);
    }
}
