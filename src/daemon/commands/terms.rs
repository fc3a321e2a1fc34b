//! What a batch starts from and aims at.

use std::ops::RangeInclusive;

use anyhow::ensure;

use crate::{
    api::Batch,
    liquid::{self, Wort},
    units::Gravity,
};

/// From a bone-dry wash to a very sweet wine.
const TARGET_GRAVITIES: RangeInclusive<f64> = 0.970..=1.200;

pub(super) fn set_gravities(
    batch: &mut Batch,
    original: Option<Gravity>,
    target: Option<Gravity>,
) -> anyhow::Result<()> {
    if let Some(original) = original {
        let wort = Wort::new(original)?;
        batch.original_extract_plato = Some(wort.original_extract_plato);
        batch.original_extract_uncertainty_plato = Some(wort.uncertainty_plato);
        batch.original_extract_measured = false;
    }
    if let Some(target) = target {
        let (gravity, (low, high)) = (
            liquid::specific_gravity(target),
            TARGET_GRAVITIES.into_inner(),
        );
        ensure!(
            TARGET_GRAVITIES.contains(&gravity),
            "a target gravity of {target} is outside {low:.3} to {high:.3} SG"
        );
        batch.target_specific_gravity = Some(gravity);
    }
    if let Some((plato, target)) = batch
        .original_extract_plato
        .zip(batch.target_specific_gravity)
    {
        let start = liquid::specific_gravity(Gravity::Plato(plato));
        ensure!(
            target < start,
            "the target gravity, {target:.4} SG, must be below the original, {start:.4} SG"
        );
    }
    Ok(())
}

/// In words, for an answer and the event history.
pub(super) fn terms(batch: &Batch) -> String {
    let mut terms = match batch.original_extract_plato {
        Some(plato) => {
            let gravity = liquid::specific_gravity(Gravity::Plato(plato));
            let how = if batch.original_extract_measured {
                "measured as "
            } else {
                ""
            };
            format!("original extract {how}{plato:.2} °P ({gravity:.4} SG)")
        }
        None => "original extract to be measured from the first steady readings".to_owned(),
    };
    terms.extend(
        batch
            .target_specific_gravity
            .map(|target| format!(", target {target:.4} SG")),
    );
    terms.extend(
        batch
            .reference_id
            .map(|id| format!(", following batch {id}")),
    );
    terms
}
