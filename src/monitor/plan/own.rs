//! What the monitor has found out by itself, and wants recorded.

use jiff::{Timestamp, tz::TimeZone};

use super::{Past, Plan};
use crate::{
    api::{Batch, EventKind},
    monitor::{Moment, Monitor},
};

impl Monitor {
    /// The next thing to record. It is offered again until the plan has been applied.
    pub(crate) fn own_plan(&self, now: Moment, zone: impl Fn() -> TimeZone) -> Option<Plan> {
        if let Some(plan) = self.plan_product_code(now, &zone) {
            return Some(plan);
        }
        let is_automatic = self.settings.is_automatic && !self.lacks_memory;
        let past = Past::none(TimeZone::UTC);
        if let Some(running) = &self.batch {
            let (mut batch, recorded) = (running.record().clone(), running.recorded());
            let mut plan = Plan::new(
                EventKind::BatchCorrected,
                &batch.name,
                String::new(),
                Vec::new(),
            );
            if let Some((kind, message)) = running.next_news() {
                (plan.kind, plan.message, plan.tells_news) = (*kind, message.clone(), true);
                self.put(&mut plan, batch, Some(recorded), Vec::new(), &past);
            } else if is_automatic && running.departure.is_some() {
                self.end_now(now, &mut batch);
                batch.journal.ended_itself = true;
                self.put(&mut plan, batch, Some(recorded), Vec::new(), &past);
                plan.kind = EventKind::BatchEnded;
                let batch = plan.batch()?;
                plan.message = format!(
                    "{}; the product left the tank at {:.0}",
                    self.result(batch),
                    batch.ended?
                );
            } else if batch != *recorded {
                plan.message = self.describe(&batch);
                self.put(&mut plan, batch, Some(recorded), Vec::new(), &past);
            } else {
                return None;
            }
            return Some(plan);
        }
        let vessel = self.vessel.as_ref().filter(|_| is_automatic)?;
        let ended = vessel.ended_batch.as_ref().map(|ended| ended.recorded());
        let (mut batch, before, since) = match (vessel.new_fill, ended) {
            (Some((fill, since)), _) => {
                let started = vessel.time(now, fill.seconds);
                let mut batch = self.new_batch(started.max(vessel.last_batch_end), &zone());
                batch.journal.started_itself = true;
                self.set_measured_extract(&mut batch, fill.wort?)
                    .then_some(())?;
                (batch, None, since)
            }
            (None, Some(ended)) if vessel.has_returned => {
                (reopened(ended), Some(ended), vessel.tank.since())
            }
            _ => return None,
        };
        for seen in &vessel.unclaimed {
            self.ledger(&mut batch).enter(*seen);
        }
        let (kind, message) = match before {
            None => (
                EventKind::BatchStarted,
                format!(
                    "the tank was filled at {:.0}; {}",
                    batch.started,
                    self.describe(&batch)
                ),
            ),
            Some(_) => (
                EventKind::BatchResumed,
                "the same product is back, so the batch carries on".to_owned(),
            ),
        };
        let mut plan = Plan::new(kind, &batch.name, message, Vec::new());
        let spans = vec![vessel.time(now, since)..Timestamp::MAX];
        self.put(&mut plan, batch, before, spans, &past);
        Some(Plan {
            course: None,
            claimed_steps: Some(vessel.unclaimed.len()),
            ..plan
        })
    }
}

fn reopened(ended: &Batch) -> Batch {
    let mut batch = ended.clone();
    (batch.ended, batch.journal.ended_itself) = (None, false);
    batch.journal.final_specific_gravity = None;
    batch
}
