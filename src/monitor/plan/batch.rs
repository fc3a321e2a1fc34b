//! Starting, correcting and ending batches.

use anyhow::{Context, Result, bail, ensure};
use jiff::{Timestamp, tz::TimeZone};

use super::{Past, Plan, terms::BatchTerms};
use crate::{
    api::{Addition, Batch, EventKind, wort_in_both_units},
    monitor::{Moment, Monitor},
};

/// A `batch end` this early in a batch that started itself is meant for the batch before.
const LATE_END_SECONDS: f64 = 24.0 * 3600.0;
/// A hydrometer and the meter agree within this, which is two points.
const MAX_EXTRACT_MISMATCH_PLATO: f64 = 0.5;

/// What a person puts right, beside the terms.
#[derive(Default)]
pub(crate) struct Times {
    pub start: Option<Timestamp>,
    pub end: Option<Timestamp>,
    /// The batch has not ended after all.
    pub reopen: bool,
    /// The batch should not have been discarded.
    pub restore: bool,
}

impl Times {
    pub(crate) fn is_empty(&self) -> bool {
        self.start.or(self.end).is_none() && !self.reopen && !self.restore
    }

    /// The start and the end that a batch would have.
    pub(crate) fn span_of(&self, batch: &Batch) -> (Timestamp, Timestamp) {
        let end = if self.reopen {
            None
        } else {
            self.end.or(batch.ended)
        };
        (
            self.start.unwrap_or(batch.started),
            end.unwrap_or(Timestamp::MAX),
        )
    }
}

impl Monitor {
    /// When the liquid in a fermenter came, if a batch that starts now should begin then: the fill
    /// was seen, or else its wort was and no original extract is given.
    pub(crate) fn look_back(&self, now: Moment, has_extract: bool) -> Option<Timestamp> {
        let vessel = self.vessel.as_ref()?;
        let fill = vessel.tank.fill()?;
        let is_wort = !vessel.tank.is_too_light_for_wort() || fill.wort.is_some();
        let is_known = (fill.was_seen && is_wort) || (fill.wort.is_some() && !has_extract);
        is_known.then(|| vessel.time(now, fill.seconds))
    }

    /// Whether the running batch is one that nobody has claimed, and its product has gone.
    pub(crate) fn has_abandoned_batch(&self) -> bool {
        self.batch()
            .is_some_and(|batch| batch.journal.started_itself)
            && self
                .vessel
                .as_ref()
                .is_some_and(|vessel| vessel.tank.is_vacated())
    }

    /// Starts a batch, or adopts one that started itself.
    pub(crate) fn plan_batch_start(
        &self,
        now: Moment,
        terms: BatchTerms,
        at: Option<Timestamp>,
        past: &Past,
    ) -> Result<Plan> {
        let meter = self.meter_name();
        self.check_terms(&terms)?;
        if let Some(running) = self.batch() {
            let name = &running.name;
            ensure!(
                running.journal.started_itself,
                "{meter} is running {name:?}; end it first with `coriolisd batch end {meter}`, \
                 or change it with `coriolisd batch correct {meter}`"
            );
            let times = Times {
                start: at,
                ..Times::default()
            };
            let mut plan = self.correct(now, running, terms, times, past)?;
            plan.edit_batch(|batch| batch.journal.started_itself = false);
            plan.message = format!(
                "adopted the batch that began with the fill; {}",
                plan.message
            );
            return Ok(plan);
        }
        let last_end = past.batches.iter().filter_map(|batch| batch.ended).max();
        let fill = self.look_back(now, terms.original_extract.is_some());
        let fill = fill.filter(|fill| last_end.is_none_or(|end| *fill >= end));
        let mut batch = self.new_batch(at.or(fill).unwrap_or(now.wall), &past.zone);
        let reference = terms.apply_to(&mut batch)?;
        let mut plan = Plan::new(
            EventKind::BatchStarted,
            &batch.name,
            String::new(),
            Vec::new(),
        );
        if at.is_some() {
            past.check_times(now, &batch)?;
        }
        let is_earlier = at.or(fill).is_some();
        let wort = self
            .vessel
            .as_ref()
            .and_then(|vessel| vessel.tank.fill()?.sure_wort());
        if let (None, Some(_), Some(wort)) = (at, fill, wort) {
            self.set_measured_extract(&mut batch, wort);
        }
        let spans = if is_earlier {
            self.survey(now, &mut batch, None, past)
        } else {
            Vec::new()
        };
        plan.message = self.describe(&batch);
        if at.is_none() && is_earlier {
            plan.message += &format!("; it begins with the fill at {:.0}", batch.started);
        }
        if batch.ended.is_some() {
            plan.message += "; its product has left since, so it has ended too";
        }
        if self.vessel.is_some() && batch.original_extract_plato.is_none() {
            plan.message += &format!(": {}", self.why_no_extract());
        }
        self.put(&mut plan, batch, None, spans, past);
        Ok(Plan { reference, ..plan })
    }

    /// A running batch that is named after its meter and its day.
    pub(super) fn new_batch(&self, started: Timestamp, zone: &TimeZone) -> Batch {
        let (meter, day) = (
            self.meter_name(),
            started.to_zoned_datetime(zone.clone()).date(),
        );
        let mut batch = Batch::new(meter.clone(), format!("{meter} {day}").into(), started);
        batch.set_chosen_gravities(&self.settings.milestones);
        batch
    }

    /// `stored` is the batch as the record has it.
    pub(crate) fn plan_batch_correction(
        &self,
        now: Moment,
        stored: &Batch,
        terms: BatchTerms,
        times: Times,
        past: &Past,
    ) -> Result<Plan> {
        self.check_terms(&terms)?;
        ensure!(
            !terms.is_empty() || !times.is_empty(),
            "give what to correct: a name, a product, an original extract, a target gravity, a \
             reference, a size, milestones, a start or an end"
        );
        self.correct(now, stored, terms, times, past)
    }

    fn correct(
        &self,
        now: Moment,
        stored: &Batch,
        terms: BatchTerms,
        times: Times,
        past: &Past,
    ) -> Result<Plan> {
        let has_new_extract = terms.original_extract.is_some();
        let before = self.latest_of(stored);
        let mut batch = before.clone();
        let reference = terms.apply_to(&mut batch)?;
        ensure!(
            times.restore || !stored.journal.discarded,
            "batch {} was discarded; add --restore to bring it back",
            stored.id
        );
        ensure!(
            !(times.reopen && times.end.is_some()),
            "a batch cannot both end and reopen"
        );
        batch.journal.discarded = false;
        batch.started = times.start.unwrap_or(batch.started);
        if times.reopen || times.end.is_some() {
            (batch.ended, batch.journal.ended_itself) = (times.end, false);
        }
        let (mut spans, mut moves) = (Vec::new(), String::new());
        if !batch.has_times_of(before) {
            past.check_times(now, &batch)?;
            spans = self.survey(now, &mut batch, Some(before), past);
            moves = match batch.ended {
                Some(end) => format!("; from {:.0} to {end:.0}", batch.started),
                None => format!("; running since {:.0}", batch.started),
            };
        }
        let mut plan = Plan::new(
            EventKind::BatchCorrected,
            &batch.name,
            self.describe(&batch) + &moves,
            Vec::new(),
        );
        if batch.name != before.name {
            plan.message += &format!("; it was named {:?}", before.name);
        }
        if has_new_extract {
            plan.message += &compare_extracts(before, &batch);
        }
        if batch.original_extract_plato != before.original_extract_plato {
            self.undo_yields(&mut plan, batch.id);
        }
        self.put(&mut plan, batch, Some(self.recorded(stored)), spans, past);
        Ok(Plan {
            reference,
            vouches: times.reopen,
            ..plan
        })
    }

    /// Ends the running batch, or confirms the end of one that has ended itself.
    pub(crate) fn plan_batch_end(
        &self,
        now: Moment,
        at: Option<Timestamp>,
        past: &Past,
    ) -> Result<Plan> {
        let latest = past
            .batches
            .iter()
            .filter(|batch| batch.ended.is_some())
            .max_by_key(|batch| batch.ended);
        let unconfirmed = latest.filter(|batch| batch.journal.ended_itself);
        let is_late = |earlier: &Batch, running: &Batch| {
            let age = now.seconds_since(running.started) * self.settings.time_scale;
            let is_early = at.map_or(age < LATE_END_SECONDS, |at| at < running.started);
            running.journal.started_itself && !earlier.journal.started_itself && is_early
        };
        let stored = match (self.batch(), unconfirmed) {
            (Some(running), Some(earlier)) if is_late(earlier, running) => earlier,
            (Some(running), _) => running,
            (None, Some(earlier)) => earlier,
            (None, None) => bail!("{} has no batch running", self.meter_name()),
        };
        let mut batch = stored.clone();
        batch.journal.ended_itself = false;
        let mut plan = Plan::new(
            EventKind::BatchEnded,
            &batch.name,
            String::new(),
            Vec::new(),
        );
        let mut spans = Vec::new();
        if at.is_some() {
            batch.ended = at;
            past.check_times(now, &batch)?;
            spans = self.survey(now, &mut batch, Some(stored), past);
        } else if stored.ended.is_none() {
            self.end_now(now, &mut batch);
        }
        self.put(&mut plan, batch, Some(self.recorded(stored)), spans, past);
        plan.message = self.result(plan.batch().context("no batch has changed")?);
        if let Some(end) = stored.ended {
            plan.kind = EventKind::BatchCorrected;
            plan.message += &format!("; it had ended itself at {end:.0}");
        }
        Ok(plan)
    }

    /// Ends the running batch at its last reading as product.
    pub(super) fn end_now(&self, now: Moment, batch: &mut Batch) {
        batch.ended = Some(now.wall.max(batch.started));
        let Some(vessel) = &self.vessel else {
            return;
        };
        let left = self.batch.as_ref().and_then(|running| running.departure);
        let last = vessel
            .tank
            .last_product()
            .map(|level| vessel.departure(now, level));
        let has_gone =
            left.is_some() || vessel.tank.is_vacated() || vessel.tank.stepping_since().is_some();
        if let Some(last) = left.or(last) {
            self.close(batch, last, has_gone);
        }
    }

    pub(super) fn check_terms(&self, terms: &BatchTerms) -> Result<()> {
        ensure!(
            self.vessel.is_some() || !terms.is_of_fermentation(),
            "{} is not a fermenter; gravities, a reference and a size need liquid = \
             \"fermentation\" under [meter.model]",
            self.meter_name()
        );
        Ok(())
    }
}

/// What a person should know of an original extract that they have changed.
fn compare_extracts(before: &Batch, after: &Batch) -> String {
    let Some((was, is)) = before
        .original_extract_plato
        .zip(after.original_extract_plato)
    else {
        return String::new();
    };
    let mut words = format!("; the original extract was {}", wort_in_both_units(was));
    if before.original_extract_measured && (is - was).abs() > MAX_EXTRACT_MISMATCH_PLATO {
        words += ". That was the meter's own measurement, which yours does not fit; check it, since \
                  the ethanol rests on it";
    }
    let counts = |each: &Addition| each.revised_from_plato.is_none() && !each.is_dismissed();
    if after.journal.additions.iter().any(counts) {
        words += ". The batch's additions count on top of it, so give the wort from before them";
    }
    words
}
