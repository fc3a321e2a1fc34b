//! Fits a batch to the history that it covers, and the history to the batch.

use std::{ops::Range, sync::Arc};

use anyhow::{Result, bail, ensure};
use jiff::{SignedDuration, Timestamp, tz::TimeZone};

use super::Plan;
use crate::{
    api::{Batch, Change, Contents, HistoryPoint},
    monitor::{
        Moment, Monitor,
        balance::Ledger,
        tank::Level,
        vessel::{Departure, SeenStep, Survey},
    },
};

/// An unexplained step this shortly before the tank was emptied was the first of the cleaning.
const FIRST_CLEANING_SECONDS: f64 = 2.0 * 3600.0;
/// A client's clock may be this far ahead of the daemon's.
const CLOCK_SLACK: SignedDuration = SignedDuration::from_secs(2);

/// What the record holds of a meter, as far as a command needs it.
pub(crate) struct Past {
    /// Those that are not discarded.
    pub batches: Vec<Batch>,
    /// Thinned, oldest first, over the time that the command concerns.
    pub points: Vec<HistoryPoint>,
    /// In which a batch is named after its day.
    pub zone: TimeZone,
}

impl Past {
    pub(crate) fn none(zone: TimeZone) -> Self {
        Self {
            batches: Vec::new(),
            points: Vec::new(),
            zone,
        }
    }

    pub(super) fn check_times(&self, now: Moment, batch: &Batch) -> Result<()> {
        let (start, end) = (batch.started, batch.ended.unwrap_or(Timestamp::MAX));
        check_past(now, batch.ended.unwrap_or(start))?;
        ensure!(
            start <= end,
            "the batch would end at {end:.0}, before it starts at {start:.0}"
        );
        for other in self.batches.iter().filter(|other| other.id != batch.id) {
            let other_end = other.ended.unwrap_or(Timestamp::MAX);
            if other.started < end && start < other_end {
                let until = other
                    .ended
                    .map_or("now".to_owned(), |end| format!("{end:.0}"));
                bail!(
                    "that would overlap batch {}, {}, which runs from {:.0} to {until}; correct or \
                     discard that one first",
                    other.id,
                    other.name,
                    other.started
                );
            }
        }
        Ok(())
    }
}

pub(super) fn check_past(now: Moment, time: Timestamp) -> Result<()> {
    ensure!(
        time.duration_since(now.wall) <= CLOCK_SLACK,
        "{time:.0} is in the future"
    );
    Ok(())
}

impl Monitor {
    pub(super) fn ledger<'a>(&'a self, batch: &'a mut Batch) -> Ledger<'a> {
        Ledger {
            model: self.conversion.composer.model(),
            batch,
            time_scale: self.settings.time_scale,
        }
    }

    /// Sets the original extract from the wort, unless a person has given one.
    pub(super) fn set_measured_extract(&self, batch: &mut Batch, wort: Level) -> bool {
        let is_open = batch.original_extract_measured || batch.original_extract_plato.is_none();
        let extract = self.conversion.extract_of(wort);
        if is_open && let Some(extract) = extract {
            batch.set_measured_extract(extract);
        }
        is_open && extract.is_some()
    }

    /// Looks through the history that a batch now covers for its wort, its steps and its end.
    /// `before` has the times that it had. Gives when the meter held its product.
    pub(super) fn survey(
        &self,
        now: Moment,
        batch: &mut Batch,
        before: Option<&Batch>,
        past: &Past,
    ) -> Vec<Range<Timestamp>> {
        let mut journal = std::mem::take(&mut batch.journal);
        journal
            .additions
            .retain(|addition| batch.covers(addition.time));
        batch.journal = journal;
        if self.vessel.is_none() {
            return Vec::new();
        }
        let survey = Survey::of(now, self.settings.time_scale, &past.points, batch);
        let has_new_start = before.is_none_or(|before| before.started != batch.started);
        let was_covered = |time| before.is_some_and(|before| before.covers(time));
        let (earlier, later): (Vec<&SeenStep>, Vec<_>) = (survey.steps.iter())
            .filter(|seen| !was_covered(seen.time))
            .partition(|seen| before.is_some_and(|before| seen.time < before.started));
        let kept = std::mem::take(&mut batch.journal.additions);
        // The history may be coarser than what the meter saw, so it only fills in for a new batch.
        let has_new_wort = has_new_start
            && (before.is_some() || batch.original_extract_plato.is_none())
            && survey
                .wort
                .is_some_and(|wort| self.set_measured_extract(batch, wort));
        let mut ledger = self.ledger(batch);
        for seen in earlier {
            ledger.enter(*seen);
        }
        for addition in kept {
            if has_new_wort {
                ledger.reenter(addition);
            } else {
                ledger.batch.journal.additions.push(addition);
            }
        }
        for seen in later {
            ledger.enter(*seen);
        }
        let has_new_end = before.is_none_or(|before| before.ended != batch.ended);
        if batch.ended.is_none() {
            batch.journal.final_specific_gravity = None;
        }
        match survey.last {
            Some(last) if before.is_none() && survey.has_left => self.close(batch, last, true),
            Some(last) if has_new_end && batch.ended.is_some() => self.close(batch, last, false),
            None if has_new_end => batch.journal.final_specific_gravity = None,
            _ => {}
        }
        survey.spans
    }

    /// Takes a batch's result from its last reading as product. With `ends_there` it also ends then.
    pub(super) fn close(&self, batch: &mut Batch, last: Departure, ends_there: bool) {
        let (mut time, mut kg_m3, mut celsius) =
            (last.time, last.level.kg_m3(), last.level.celsius);
        if ends_there {
            while let Some(addition) = batch.journal.additions.pop_if(|addition| {
                let seconds = time.duration_since(addition.time).as_secs_f64();
                addition.is_unexplained()
                    && seconds * self.settings.time_scale <= FIRST_CLEANING_SECONDS
            }) {
                (kg_m3, celsius) = (addition.density_kg_m3, addition.temperature_c);
                time = addition.time;
            }
            let told = batch.journal.additions.last().map(|addition| addition.time);
            batch.ended = Some(time.max(told.unwrap_or(batch.started)));
        }
        let conversion = self.conversion_with(&self.calibrations, Some(batch));
        let reading = conversion.compose_past(Some(Timestamp::MAX), kg_m3, celsius, true);
        batch.journal.final_specific_gravity = reading.specific_gravity;
    }

    /// The batch as the record has it. The caller's copy of a running one may be older or newer.
    pub(super) fn recorded<'a>(&'a self, stored: &'a Batch) -> &'a Batch {
        let running = self.batch.as_ref().map(|running| running.recorded());
        running
            .filter(|running| running.id == stored.id)
            .unwrap_or(stored)
    }

    /// Adds a new or changed batch to a plan, with all that follows for its history. Points within
    /// `spans` were product.
    pub(super) fn put(
        &self,
        plan: &mut Plan,
        mut batch: Batch,
        recorded: Option<&Batch>,
        spans: Vec<Range<Timestamp>>,
        past: &Past,
    ) {
        let conversion =
            self.conversion_with(&self.calibrations_after(&plan.changes), Some(&batch));
        let is_fermenter = self.vessel.is_some();
        if is_fermenter {
            conversion.set_result(&mut batch);
        }
        plan.changes.push(match recorded {
            Some(_) => Change::UpdateBatch(batch.clone()),
            None => Change::StartBatch(batch.clone()),
        });
        if recorded.is_some_and(|recorded| !recorded.has_balance_of(&batch)) {
            self.recompute(&mut plan.changes, &batch, false);
        }
        let Some((from, to)) = moved_times(&batch, recorded) else {
            return;
        };
        let (times, time_scale) = (batch.clone(), self.settings.time_scale);
        let has_own_composition = *conversion.composer.model() != self.settings.model;
        let relabel = move |point: &mut HistoryPoint| {
            if times.covers(point.time) {
                let seconds = point.time.duration_since(times.started).as_secs_f64();
                point.batch_age_seconds = Some(seconds.max(0.0) * time_scale);
                let is_open = matches!(
                    point.contents,
                    None | Some(Contents::Unknown | Contents::Water)
                );
                if is_open && is_fermenter && point.density_kg_m3.is_some() {
                    let is_product = spans.iter().any(|span| span.contains(&point.time));
                    point.contents = if is_product {
                        Some(Contents::Product)
                    } else {
                        point.contents
                    };
                }
            } else {
                (point.batch_id, point.batch_age_seconds) = (None, None);
            }
            if is_fermenter || (has_own_composition && times.covers(point.time)) {
                conversion.recompute(point);
            }
        };
        if batch.ended.is_none() {
            let mut course = past.points.clone();
            for point in &mut course {
                point.batch_id = Some(batch.id);
                relabel(point);
            }
            plan.course = Some(course);
        }
        plan.changes.push(Change::Relabel {
            meter: batch.meter,
            batch_id: batch.id,
            from,
            to,
            point: Arc::new(relabel),
        });
    }
}

/// The stretch of history whose points join or leave a batch, or change their age.
fn moved_times(batch: &Batch, before: Option<&Batch>) -> Option<(Timestamp, Timestamp)> {
    let end = |batch: &Batch| batch.ended.unwrap_or(Timestamp::MAX);
    let Some(before) = before else {
        return Some((batch.started, end(batch)));
    };
    if batch.has_times_of(before) {
        return None;
    }
    let keeps_start =
        batch.started == before.started && batch.journal.discarded == before.journal.discarded;
    let from = if keeps_start {
        end(batch).min(end(before))
    } else {
        batch.started.min(before.started)
    };
    Some((from, end(batch).max(end(before))))
}
