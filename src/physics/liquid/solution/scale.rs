//! Percent by volume and proof, which are densities at fixed temperatures.

use super::blend::{Blend, Isotherms};

/// 60 °F, where US proof is defined (27 CFR 30.11).
pub(super) const PROOF_CELSIUS: f64 = (60.0 - 32.0) / 1.8;

/// A blend at one of those temperatures.
#[derive(Debug)]
pub(super) struct Scale {
    blend: Blend,
    at: Isotherms,
    /// The main component's own density there, if the data reach that far.
    pub pure: Option<f64>,
}

impl Scale {
    /// `None` if the blend is not known at this temperature.
    pub(super) fn new(blend: &Blend, celsius: f64) -> Option<Self> {
        let at = blend.at(celsius);
        let reaches_pure = *blend.main.fractions().end() > 0.98;
        let pure = Some(blend.mix(&at, 1.0, 0.0)).filter(|pure| reaches_pure && pure.is_finite());
        blend.coverage().reaches(celsius).then(|| Self {
            blend: blend.clone(),
            at,
            pure,
        })
    }

    pub(super) fn density(&self, fraction: f64) -> f64 {
        self.blend.density(&self.at, fraction)
    }

    /// Percent by volume against mass fraction.
    pub(super) fn volume_percent(&self) -> Option<impl Fn(f64) -> f64> {
        let pure = self.pure?;
        Some(move |fraction| (100.0 * fraction * (self.density(fraction) / pure)).min(100.0))
    }
}
