//! Which of the record's batches a running batch learns from, and when it must read them again.

use std::sync::Arc;

use jiff::Timestamp;

use super::{EarlierBatch, Moment, Monitor, running::measured};
use crate::{
    api::{Batch, Change, HistoryPoint, Ingredient, Substance},
    liquid,
    units::Gravity,
};

/// Older batches say little about today's malt and yeast.
const MAX_EARLIER_BATCHES: usize = 12;

/// What the running batch has read of the record.
#[derive(Debug, Clone, Default)]
pub(super) struct Lessons {
    pub product: Option<Arc<str>>,
    /// The batches that were read, whether or not they taught anything. `None` before any reading.
    ids: Option<Vec<i64>>,
    is_outdated: bool,
}

impl Lessons {
    pub(super) fn of(product: Option<Arc<str>>) -> Self {
        Self {
            product,
            ..Self::default()
        }
    }

    /// Whether the batch has a product whose earlier batches have not been read yet.
    pub(super) fn are_awaited(&self) -> bool {
        self.product.is_some() && self.ids.is_none()
    }
}

impl Monitor {
    /// The running batch's product, if its earlier batches must be read from the record.
    pub(crate) fn product_to_learn(&self) -> Option<Arc<str>> {
        let lessons = self.batch.as_ref()?.tracker().lessons();
        if self.settings.model.is_fermentation() && (lessons.are_awaited() || lessons.is_outdated) {
            lessons.product.clone()
        } else {
            None
        }
    }

    /// Gives the running batch what these batches of the record have taught.
    pub(crate) fn learn(&mut self, now: Moment, ids: Vec<i64>, earlier: Vec<EarlierBatch>) {
        if let Some(running) = &mut self.batch {
            let tracker = running.tracker_mut();
            let lessons = tracker.lessons_mut();
            (lessons.ids, lessons.is_outdated) = (Some(ids), false);
            tracker.set_earlier(earlier);
        }
        self.refresh(now);
    }

    /// Notes whether changes to any meter's batches touch what the running batch has learned.
    pub(crate) fn review_lessons(&mut self, changes: &[Change]) {
        let Some(running) = &mut self.batch else {
            return;
        };
        let lessons = running.tracker_mut().lessons_mut();
        for change in changes {
            if let Change::StartBatch(batch) | Change::UpdateBatch(batch) = change {
                let was_read = lessons.ids.iter().flatten().any(|id| *id == batch.id);
                let is_of_product = batch.ended.is_some() && batch.product == lessons.product;
                lessons.is_outdated |= was_read || is_of_product;
            }
        }
    }
}

/// The product's latest ended fermentations, out of batches that are listed newest first.
pub(crate) fn batches_to_learn_from(mut batches: Vec<Batch>, product: &str) -> Vec<Batch> {
    batches.retain(|batch| {
        batch.product.as_deref() == Some(product)
            && batch.ended.is_some()
            && batch.original_extract_plato.is_some()
    });
    batches.truncate(MAX_EARLIER_BATCHES);
    batches
}

impl EarlierBatch {
    /// Returns `None` if the batch teaches nothing.
    pub(crate) fn from_record(batch: &Batch, curve: &[HistoryPoint]) -> Option<Self> {
        // A top-up in the lag only revises the original extract, so the curve begins after it.
        let mut begins = Timestamp::MIN;
        for addition in &batch.journal.additions {
            let is_nothing = |each: &Ingredient| each.substance == Substance::Nothing;
            if addition.revised_from_plato.is_some() {
                begins = addition.step.map_or(addition.time, |step| step.settled);
            } else if addition.is_unexplained() || !addition.ingredients.iter().all(is_nothing) {
                return None;
            }
        }
        let points = curve.iter().filter(|point| point.time >= begins);
        let readings: Vec<_> = points.filter_map(measured).collect();
        let original = liquid::specific_gravity(Gravity::Plato(batch.original_extract_plato?));
        let earlier = Self::new(&readings).ok()?;
        earlier.is_seen_from(original).then_some(earlier)
    }
}
