//! Batches that a PLC starts and ends through the product register.

use jiff::{Timestamp, tz::TimeZone};

use super::{BatchTerms, Past, Plan};
use crate::{
    api::{Batch, Change, EventKind},
    monitor::{Moment, Monitor},
};

/// The product register, and what its last change still asks for.
#[derive(Clone, Default)]
pub(in crate::monitor) struct ProductCode {
    last: Option<u32>,
    /// Stands for the batch that is wanted until it has been recorded. Its product is `None` if
    /// the PLC wants no batch.
    pub wanted: Option<Box<Batch>>,
}

impl Monitor {
    /// Only a change of the code counts, so a person can still start and end batches.
    pub(in crate::monitor) fn follow_product_code(&mut self, now: Moment, code: u32) {
        if self.product_code.last == Some(code) || self.lacks_memory {
            return;
        }
        let is_first = self.product_code.last.replace(code).is_none();
        if is_first && self.batch().is_some_and(|it| !it.journal.started_itself) {
            return;
        }
        let mut products = self.settings.products.iter();
        let product = products.find(|product| product.code == Some(code.into()));
        self.product_code.wanted = Some(Box::new(Batch {
            id: i64::MAX,
            product: product.map(|product| product.name.clone()),
            ..Batch::new(self.meter_name(), "".into(), now.wall)
        }));
        self.rebase(now);
    }

    /// Forgets what the PLC asked for once it is so.
    pub(in crate::monitor) fn settle_product_code(&mut self) {
        let Some(wanted) = &self.product_code.wanted else {
            return;
        };
        let is_settled = match (&wanted.product, self.batch()) {
            (Some(name), _) if self.settings.product(name).is_none() => true,
            (Some(_), running) => running.is_some_and(|it| it.product == wanted.product),
            (None, running) => running.is_none() || self.vessel.is_some(),
        };
        if is_settled {
            self.product_code.wanted = None;
        }
    }

    /// The batch whose product is in force. On a line, the PLC's choice counts at once.
    pub(in crate::monitor) fn batch_in_force(&self) -> Option<&Batch> {
        match &self.product_code.wanted {
            Some(wanted) if self.vessel.is_none() => Some(wanted),
            _ => self.batch(),
        }
    }

    /// The next step toward what the PLC asked for. A fermenter's batches follow its tank, so
    /// there the code only names the product.
    pub(super) fn plan_product_code(
        &self,
        now: Moment,
        zone: &dyn Fn() -> TimeZone,
    ) -> Option<Plan> {
        let wanted = self.product_code.wanted.as_deref()?;
        let terms = BatchTerms {
            product: self.settings.product_of(Some(wanted)).cloned(),
            ..BatchTerms::default()
        };
        let past = Past::none(zone());
        // The clock may have been set back since the change.
        let time = |earliest| Some(wanted.started.min(now.wall).max(earliest));
        let mut plan = match (self.batch(), &self.vessel) {
            (None, Some(_)) => return None,
            (Some(running), Some(_)) => {
                self.plan_batch_correction(now, running, terms, Default::default(), &past)
            }
            (Some(running), None) => self.plan_batch_end(now, time(running.started), &past),
            (None, None) => self.plan_batch_start(now, terms, time(Timestamp::MIN), &past),
        }
        .ok()?;
        for change in &mut plan.changes {
            match change {
                Change::StartBatch(batch) => batch.journal.started_itself = true,
                Change::UpdateBatch(batch) if plan.kind == EventKind::BatchEnded => {
                    batch.journal.ended_itself = true;
                }
                _ => {}
            }
        }
        plan.message += &format!("; the PLC's product code is {}", self.product_code.last?);
        Some(plan)
    }
}
