//! Starting, correcting and ending batches.

use std::{ops::RangeInclusive, sync::Arc};

use anyhow::{Context, Result, bail, ensure};

use super::Plan;
use crate::{
    api::{Batch, BatchKey, Change, EventKind, HistoryPoint},
    liquid::{self, Wort},
    monitor::{Moment, Monitor, Product},
    units::Gravity,
};

/// From a very dry and strong wash to a very sweet wine.
pub(crate) const TARGET_GRAVITIES: RangeInclusive<f64> = 0.940..=1.200;

/// What a person says about a batch. What is `None` stays as it is.
#[derive(Default)]
pub(crate) struct BatchTerms {
    pub name: Option<Arc<str>>,
    pub original_extract: Option<Gravity>,
    pub target_gravity: Option<Gravity>,
    pub reference: Option<ReferenceBatch>,
    /// Its target gravity counts if none is given.
    pub product: Option<Arc<Product>>,
}

/// An earlier batch to follow.
pub(crate) struct ReferenceBatch {
    pub batch: Batch,
    pub course: Vec<HistoryPoint>,
}

impl Monitor {
    pub(crate) fn plan_batch_start(&self, now: Moment, terms: BatchTerms) -> Result<Plan> {
        let meter = self.meter_name();
        self.ensure_terms_fit(&terms)?;
        if let Some(Batch { name, .. }) = self.batch() {
            bail!("{meter} is running {name:?}; end it first with `coriolisd batch end {meter}`");
        }
        let mut batch = Batch::new(meter.clone(), meter, now.wall);
        let reference = terms.apply_to(&mut batch)?;
        let changes = vec![Change::StartBatch(batch.clone())];
        let plan = Plan::new(
            EventKind::BatchStarted,
            &batch.name,
            self.describe(&batch),
            changes,
        );
        Ok(Plan { reference, ..plan })
    }

    /// `stored` is the batch as the record has it.
    pub(crate) fn plan_batch_correction(&self, stored: &Batch, terms: BatchTerms) -> Result<Plan> {
        self.ensure_terms_fit(&terms)?;
        let gravity = terms.original_extract.or(terms.target_gravity);
        ensure!(
            terms.name.is_some()
                || gravity.is_some()
                || terms.reference.is_some()
                || terms.product.is_some(),
            "give what to correct: a name, a product, an original extract, a target gravity or a reference"
        );
        let has_new_extract = terms.original_extract.is_some();
        let mut batch = self.latest_of(stored).clone();
        let reference = terms.apply_to(&mut batch)?;
        let mut plan = Plan::new(
            EventKind::BatchCorrected,
            &batch.name,
            self.describe(&batch),
            Vec::new(),
        );
        if has_new_extract && let Some(was) = stored.original_extract_plato {
            plan.message += &format!("; the original extract was {was:.2} °P");
        }
        if batch.original_extract_plato != stored.original_extract_plato {
            self.undo_yields(&mut plan, batch.id);
        }
        self.update(&mut plan, batch, stored);
        Ok(Plan { reference, ..plan })
    }

    pub(crate) fn plan_batch_end(&self, now: Moment) -> Result<Plan> {
        let meter = self.meter_name();
        let running = self
            .batch
            .as_ref()
            .with_context(|| format!("{meter} has no batch running"))?;
        let mut batch = running.record().clone();
        batch.ended = Some(now.wall.max(batch.started));
        let (reading, quality) = (self.reading(), self.reading().quality.as_str());
        let result = match (reading.volume_percent, reading.specific_gravity) {
            (Some(percent), Some(gravity)) => {
                format!("{percent:.2} %vol at {gravity:.4} SG ({quality})")
            }
            _ if !self.settings.model.is_fermentation() => self.describe(&batch),
            _ => format!("no ethanol figure at the end ({quality})"),
        };
        let mut plan = Plan::new(EventKind::BatchEnded, &batch.name, result, Vec::new());
        self.update(&mut plan, batch, running.recorded());
        Ok(plan)
    }

    /// What the monitor has found out by itself and wants recorded. It is asked again until the
    /// plan has been applied.
    pub(crate) fn own_plan(&self) -> Option<Plan> {
        let running = self.batch.as_ref()?;
        let batch = running.record();
        if batch == running.recorded() {
            return None;
        }
        let mut plan = Plan::new(
            EventKind::BatchCorrected,
            &batch.name,
            self.describe(batch),
            Vec::new(),
        );
        self.update(&mut plan, batch.clone(), running.recorded());
        Some(plan)
    }

    /// The monitor's copy of a running batch may be newer than the record's.
    pub(super) fn latest_of<'a>(&'a self, stored: &'a Batch) -> &'a Batch {
        self.batch()
            .filter(|running| running.id == stored.id)
            .unwrap_or(stored)
    }

    /// A new original extract or product also rewrites the batch's history.
    fn update(&self, plan: &mut Plan, batch: Batch, stored: &Batch) {
        let extract = |batch: &Batch| {
            (
                batch.original_extract_plato,
                batch.original_extract_measured,
                batch.product.clone(),
            )
        };
        if extract(&batch) != extract(stored) {
            self.recompute(&mut plan.changes, &batch, false);
        }
        plan.changes.insert(0, Change::UpdateBatch(batch));
    }

    fn describe(&self, batch: &Batch) -> String {
        let product = batch.product.as_ref().map(|name| format!("product {name}"));
        match product {
            _ if !self.settings.model.is_fermentation() => product.unwrap_or("no product".into()),
            Some(product) => format!("{product}, {}", describe(batch)),
            None => describe(batch),
        }
    }

    fn ensure_terms_fit(&self, terms: &BatchTerms) -> Result<()> {
        let gravity = terms.original_extract.or(terms.target_gravity);
        ensure!(
            self.settings.model.is_fermentation()
                || (gravity.is_none() && terms.reference.is_none()),
            "{} is not a fermenter; gravities and a reference need liquid = \"fermentation\" under [meter.model]",
            self.meter_name()
        );
        Ok(())
    }
}

impl BatchTerms {
    /// Gives the reference's course, if one is named.
    pub(crate) fn apply_to(self, batch: &mut Batch) -> Result<Option<Vec<HistoryPoint>>> {
        if let Some(name) = self.name {
            batch.name = name;
        }
        if let Some(original) = self.original_extract {
            let wort = Wort::new(original)?;
            batch.original_extract_plato = Some(wort.original_extract_plato);
            batch.original_extract_uncertainty_plato = Some(wort.uncertainty_plato);
            batch.original_extract_measured = false;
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

/// What a batch starts from and aims at, in words.
fn describe(batch: &Batch) -> String {
    let mut text = match batch.original_extract_plato {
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
    if let Some(target) = batch.target_specific_gravity {
        text += &format!(", target {target:.4} SG");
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
            let ids: Vec<_> = found.iter().map(|batch| format!("#{}", batch.id)).collect();
            bail!(
                "{text:?} fits several batches; give one of {}",
                ids.join(", ")
            )
        }
    }
}
