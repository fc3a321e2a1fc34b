//! What a person says about a batch, and a batch in words.

use std::{ops::RangeInclusive, sync::Arc};

use anyhow::{Result, bail, ensure};

use crate::{
    api::{Batch, BatchKey, HistoryPoint, wort_in_both_units},
    liquid::{self, Wort},
    monitor::{Monitor, Product},
    units::{Amount, Gravity},
};

/// From a very dry and strong wash to a very sweet wine.
pub(crate) const TARGET_GRAVITIES: RangeInclusive<f64> = 0.940..=1.200;

const MAX_MILESTONES: usize = 10;

/// What a person says about a batch. What is `None` stays as it is.
#[derive(Default)]
pub(crate) struct BatchTerms {
    pub name: Option<Arc<str>>,
    pub original_extract: Option<Gravity>,
    pub target_gravity: Option<Gravity>,
    pub reference: Option<ReferenceBatch>,
    /// Its target gravity counts if none is given.
    pub product: Option<Arc<Product>>,
    pub size: Option<Amount>,
    pub milestones: Option<Vec<Gravity>>,
}

/// An earlier batch to follow.
pub(crate) struct ReferenceBatch {
    pub batch: Batch,
    pub course: Vec<HistoryPoint>,
}

impl BatchTerms {
    pub(super) fn is_of_fermentation(&self) -> bool {
        self.original_extract.or(self.target_gravity).is_some()
            || self.reference.is_some()
            || self.size.is_some()
            || self.milestones.is_some()
    }

    pub(super) fn is_empty(&self) -> bool {
        !self.is_of_fermentation() && self.name.is_none() && self.product.is_none()
    }

    /// Gives the reference's course, if one is named.
    pub(crate) fn apply_to(self, batch: &mut Batch) -> Result<Option<Vec<HistoryPoint>>> {
        if let Some(name) = self.name {
            batch.name = name;
        }
        if let Some(original) = self.original_extract {
            let wort = Wort::new(original)?;
            ensure!(
                !matches!(original, Gravity::Plato(1.001..1.2)),
                "an original extract of {original} is next to nothing; for a gravity, write SG"
            );
            batch.original_extract_plato = Some(wort.original_extract_plato);
            batch.original_extract_uncertainty_plato = Some(wort.uncertainty_plato);
            batch.original_extract_measured = false;
        }
        if let Some(size) = self.size {
            ensure!(
                !size.is_share(),
                "a batch's size is a mass or a volume, such as \"10 hL\""
            );
            batch.journal.size = Some(size);
        }
        if let Some(gravities) = self.milestones {
            batch.set_chosen_gravities(&check_milestones(&gravities)?);
        }
        let mut target = self.target_gravity;
        if let Some(product) = self.product {
            batch.product = Some(product.name.clone());
            if let Some(ethanol_yield) = product.model.options().ethanol_yield {
                batch.ethanol_yield = Some(ethanol_yield.to_string());
            }
            target = target.or(product.target_gravity);
        }
        if let Some(target) = target {
            let gravity = liquid::specific_gravity(target);
            let (low, high) = TARGET_GRAVITIES.into_inner();
            ensure!(
                TARGET_GRAVITIES.contains(&gravity),
                "a target gravity of {target} is outside {low:.3} to {high:.3} SG"
            );
            batch.target_specific_gravity = Some(gravity);
        }
        if let (Some(plato), Some(target)) =
            (batch.original_extract_plato, batch.target_specific_gravity)
        {
            let start = liquid::specific_gravity(Gravity::Plato(plato));
            ensure!(
                target < start,
                "the target gravity, {target:.4} SG, must be below the original, {start:.4} SG"
            );
        }
        let Some(ReferenceBatch {
            batch: Batch { id, ended, .. },
            course,
        }) = self.reference
        else {
            return Ok(None);
        };
        ensure!(
            ended.is_some() && id != batch.id,
            "batch {id} cannot be the reference: that must be another batch, which has ended"
        );
        let gravities = course.iter().filter_map(|point| point.specific_gravity);
        ensure!(gravities.count() > 1, "batch {id} has no history to follow");
        batch.reference_id = Some(id);
        Ok(Some(course))
    }
}

/// Gives them as specific gravities.
pub(crate) fn check_milestones(gravities: &[Gravity]) -> Result<Vec<f64>> {
    ensure!(
        gravities.len() <= MAX_MILESTONES,
        "a batch takes at most {MAX_MILESTONES} milestones"
    );
    let (low, high) = TARGET_GRAVITIES.into_inner();
    let check = |gravity: &Gravity| {
        let ratio = liquid::specific_gravity(*gravity);
        ensure!(
            TARGET_GRAVITIES.contains(&ratio),
            "a milestone of {gravity} is outside {low:.3} to {high:.3} SG"
        );
        Ok(ratio)
    };
    gravities.iter().map(check).collect()
}

impl Monitor {
    pub(super) fn describe(&self, batch: &Batch) -> String {
        let product = batch.product.as_ref().map(|name| format!("product {name}"));
        match product {
            _ if self.vessel.is_none() => product.unwrap_or("no product".into()),
            Some(product) => format!("{product}, {}", describe(batch)),
            None => describe(batch),
        }
    }

    /// What an ended batch came to.
    pub(super) fn result(&self, batch: &Batch) -> String {
        let journal = &batch.journal;
        let band = journal
            .final_volume_percent_low
            .zip(journal.final_volume_percent_high);
        let show = |gravity| {
            self.settings
                .display
                .show(crate::api::Field::SpecificGravity, gravity)
        };
        match (
            journal.final_volume_percent,
            band,
            journal.final_specific_gravity.map(show),
        ) {
            _ if self.vessel.is_none() => self.describe(batch),
            (Some(percent), _, Some(gravity)) => format!("{percent:.2} %vol at {gravity}"),
            (None, Some((low, high)), Some(gravity)) => format!(
                "{low:.2} to {high:.2} %vol at {gravity}, until `batch add --at TIME` says what went in"
            ),
            (.., Some(gravity)) => format!("no ethanol figure, at {gravity}"),
            _ => "no ethanol figure, since the meter never showed its product".to_owned(),
        }
    }
}

/// What a batch starts from and aims at, in words.
pub(in crate::monitor) fn describe(batch: &Batch) -> String {
    let mut text = match batch.original_extract_plato {
        Some(plato) => {
            let how = if batch.original_extract_measured {
                "measured as "
            } else {
                ""
            };
            format!("original extract {how}{}", wort_in_both_units(plato))
        }
        None => "original extract not known yet".to_owned(),
    };
    if let Some(target) = batch.target_specific_gravity {
        text += &format!(", target {target:.4} SG");
    }
    if let Some(size) = batch.journal.size {
        text += &format!(", size {size}");
    }
    if let Some(id) = batch.reference_id {
        text += &format!(", following batch {id}");
    }
    text
}

/// The batch that a key means, among `batches`, which are newest first.
pub(crate) fn find_batch<'a>(batches: &'a [Batch], key: &BatchKey) -> Result<&'a Batch> {
    let (text, mut found): (String, Vec<_>) = match key {
        BatchKey::Id(id) => (
            id.to_string(),
            batches.iter().filter(|batch| batch.id == *id).collect(),
        ),
        BatchKey::Text(text) => {
            let text = text.trim();
            let id = text.trim_start_matches('#').parse().ok();
            let fits = |batch: &&Batch| Some(batch.id) == id || *batch.name == *text;
            (text.to_owned(), batches.iter().filter(fits).collect())
        }
    };
    if found.is_empty() && matches!(key, BatchKey::Text(_)) {
        found.extend(batches.iter().find(|batch| *batch.meter == *text));
    }
    match found[..] {
        [batch] => Ok(batch),
        [] => bail!("no batch has the id, name or meter {text:?}; see `coriolisd batch list`"),
        _ => {
            let ids: Vec<_> = found
                .iter()
                .map(|batch| format!("'#{}'", batch.id))
                .collect();
            bail!(
                "{text:?} fits several batches; give one of {}",
                ids.join(", ")
            )
        }
    }
}
