//! The gravity of a wine that has fermented dry, from the mass balance.

use crate::{
    liquid::{self, Measurement, Model, Wort, Yield},
    units::{Gravity, Temperature},
};

/// The acids, glycerol and salts that stay in a dry wine, in g/L. See docs/theory/forecasts.md.
const DRY_EXTRACT_G_L: f64 = 21.0;
/// Ordinary wine yeasts stop near this much ethanol, so a richer must may end sweet.
const MAX_DRY_VOLUME_PERCENT: f64 = 15.0;

/// Returns `None` for anything but a wine that its yeast can be expected to finish.
pub(in crate::monitor) fn dry_gravity(model: &Model, wort: Wort) -> Option<f64> {
    if model.options().ethanol_yield != Some(Yield::WINE) {
        return None;
    }
    let extract_and_ethanol = |gravity: f64| {
        let density = liquid::density_at_20c(Gravity::Specific(gravity));
        let mut measurement = Measurement::new(density, Temperature::from_celsius(20.0));
        measurement.wort = Some(wort);
        measurement.referred_to_20c = true;
        let estimate = model.solve(&measurement).ok()?;
        let extract = estimate.fermentation?.real_extract_plato / 100.0 * density.kg_m3();
        Some((extract, estimate.volume_percent?.value))
    };
    // The extract is very nearly a straight line in the gravity over this range.
    let (near, far) = (1.0, 1.004);
    let ((extract, ethanol), (far_extract, far_ethanol)) =
        (extract_and_ethanol(near)?, extract_and_ethanol(far)?);
    let steps = (DRY_EXTRACT_G_L - extract) / (far_extract - extract);
    let final_ethanol = ethanol + steps * (far_ethanol - ethanol);
    (final_ethanol <= MAX_DRY_VOLUME_PERCENT).then_some(near + steps * (far - near))
}
