//! What a meter holds, and what that means for its reading and its batch.

use super::{
    Moment, Monitor,
    balance::Ledger,
    discovery::Discovery,
    latest::Checked,
    tank::{Fill, Finding, Level, Look},
    vessel::Vessel,
};
use crate::api::{Contents, Field, HistoryPoint, Memory, Phase, Purpose, Quality, Reading};

/// A density that has not settled this long after a step counts as no data.
const MAX_STEP_SECONDS: f64 = 3.0 * 3600.0;
/// A warning waits this long for the step of an addition that was told beforehand.
const AWAIT_STEP_SECONDS: f64 = 6.0 * 3600.0;
/// How long before its fill a batch may be started, with the last product still in the loop.
const EARLY_START_SECONDS: f64 = 2.0 * 3600.0;
/// Steps that are kept for a batch that has yet to be recorded.
const MAX_UNCLAIMED: usize = 32;

impl Monitor {
    fn is_pipe_empty(&self) -> bool {
        self.latest.checked().is_some_and(Checked::is_empty)
    }

    fn is_signaled_cleaning(&self) -> bool {
        (self.latest.sample()).is_some_and(|sample| sample.is_cleaning == Some(true))
    }

    /// Shows a new reading to the tank. Returns whether the reading must be worked out again.
    #[inline(never)]
    pub(super) fn watch_contents(&mut self, now: Moment, reading: &Reading) -> bool {
        let (is_empty, is_cleaning) = (self.is_pipe_empty(), self.is_signaled_cleaning());
        let (Some(vessel), Some(sample)) = (&mut self.vessel, self.latest.sample()) else {
            return false;
        };
        let offset_kg_m3 = self.conversion.offset_kg_m3().unwrap_or(0.0);
        let density = reading.usable(Purpose::Contents, Field::Density);
        vessel.tank.look(Look {
            seconds: vessel.seconds(now),
            kg_m3: density.map(|density| density.value),
            raw_kg_m3: density.map(|_| sample.density.kg_m3() + offset_kg_m3),
            gas_kg_m3: reading.gas_allowance_kg_m3.unwrap_or(0.0),
            offset_kg_m3,
            celsius: reading.temperature_c,
            is_empty,
            is_cleaning,
        });
        let has_changed = self.take_findings(now) | self.measure_extract(now);
        if has_changed {
            self.conversion = self.conversion_with(&self.calibrations, self.batch());
            self.alarms
                .iter_mut()
                .for_each(super::alarm::Alarm::forget_trend);
        }
        has_changed
    }

    /// Passes what the tank has found on to the batch. Returns whether there was anything.
    fn take_findings(&mut self, now: Moment) -> bool {
        let Some(vessel) = &mut self.vessel else {
            return false;
        };
        let (model, time_scale) = (&self.settings.model, self.settings.time_scale);
        let mut findings = vessel.tank.take_findings();
        // What looks like water or another liquid may be an addition that a person has told of.
        if let (Some(running), Some(step)) = (&self.batch, vessel.tank.doubted_step())
            && running.departure.is_none()
            && (running.record().journal.additions.last()).is_some_and(|last| last.step.is_none())
        {
            let batch = &mut running.record().clone();
            if (Ledger {
                model,
                batch,
                time_scale,
            })
            .awaits(vessel.seen(now, step).step)
            {
                vessel.tank.accept();
                findings.push(Finding::Stepped(step));
            }
        }
        for &finding in &findings {
            let running = self.batch.as_mut();
            match finding {
                Finding::Filled => {
                    vessel.new_fill = vessel.tank.fill().map(|fill| (fill, vessel.tank.since()));
                    vessel.unclaimed.clear();
                }
                Finding::Stepped(step) => {
                    let seen = vessel.seen(now, step);
                    match running {
                        Some(running) if running.departure.is_none() => {
                            // Wort that has yet to be measured is measured after the step.
                            let has_extract = running.record().original_extract_plato.is_some();
                            let has_begun = vessel.tank.fill().is_some_and(Fill::has_begun);
                            let last = running.record().journal.additions.last();
                            let has_step = (last.and_then(|last| last.step))
                                .is_some_and(|last| last.settled >= seen.time);
                            if (has_extract || has_begun) && (has_step || !seen.is_revision) {
                                running.discover(now, Discovery::Step(seen), model);
                            }
                        }
                        _ if vessel.unclaimed.len() < MAX_UNCLAIMED => vessel.unclaimed.push(seen),
                        _ => {}
                    }
                }
                Finding::Left(level) => {
                    (vessel.new_fill, vessel.has_returned) = (None, false);
                    vessel.unclaimed.clear();
                    let Some(running) = running else { continue };
                    // It was started a little early, on what its own wort has now pushed out.
                    let batch = running.record();
                    let seconds = level.seconds - vessel.seconds_at(now, batch.started);
                    if seconds < EARLY_START_SECONDS && vessel.tank.is_at(batch.original_points()) {
                        vessel.tank.announce(f64::INFINITY, batch.original_points());
                    } else {
                        running
                            .departure
                            .get_or_insert(vessel.departure(now, level));
                    }
                }
                Finding::Returned(level) => {
                    let has_batch = running.is_some();
                    if let Some(batch) = running.or(vessel.ended_batch.as_mut())
                        && batch
                            .departure
                            .is_some_and(|left| left.level.seconds == level.seconds)
                    {
                        (batch.departure, vessel.has_returned) = (None, !has_batch);
                    }
                }
            }
        }
        !findings.is_empty()
    }

    /// Gives a batch that has no original extract that of its wort, once the tank is sure of it.
    fn measure_extract(&mut self, now: Moment) -> bool {
        let is_wanted = self.batch.as_ref().is_some_and(|running| {
            running.record().original_extract_plato.is_none() && running.departure.is_none()
        });
        if !is_wanted {
            return false;
        }
        let extract = self
            .own_wort(now)
            .and_then(|wort| self.conversion.extract_of(wort));
        if let (Some(running), Some(extract)) = (&mut self.batch, extract) {
            running.discover(now, Discovery::Extract(extract), &self.settings.model);
        }
        extract.is_some()
    }

    /// The wort in the tank, unless it fermented before the running batch began.
    fn own_wort(&self, now: Moment) -> Option<Level> {
        let (vessel, batch) = (self.vessel.as_ref()?, self.batch()?);
        let fill = vessel.tank.fill()?;
        let wort = fill.sure_wort()?;
        let is_own = !fill.has_fermented || wort.seconds >= vessel.seconds_at(now, batch.started);
        (is_own && vessel.tank.contents() == Contents::Product).then_some(wort)
    }

    /// Says what the meter holds. Only product gives a fermenter a composition.
    pub(super) fn describe_contents(&self, reading: &mut Reading) {
        let is_signaled = self.is_signaled_cleaning();
        let has_left = self
            .batch
            .as_ref()
            .is_some_and(|running| running.departure.is_some());
        let contents = match self.vessel.as_ref().map(|vessel| vessel.tank.contents()) {
            _ if self.is_pipe_empty() => Contents::Empty,
            _ if is_signaled => Contents::Cleaning,
            Some(Contents::Cleaning) if self.latest.sample().is_some() => Contents::Cleaning,
            _ if reading.density_kg_m3.is_none() => Contents::Unknown,
            Some(Contents::Product) if has_left => Contents::Unknown,
            Some(contents) => contents,
            None => match reading.mass_percent.zip(reading.mass_percent_low) {
                Some((value, low)) if low <= 0.0 && value < 0.5 => Contents::Water,
                Some(_) => Contents::Product,
                None => Contents::Unknown,
            },
        };
        reading.contents = Some(contents);
        if is_signaled && contents == Contents::Cleaning {
            // The history tells the plant's signal from a hot liquid by its lack of a density.
            reading.density_kg_m3 = None;
        } else if contents == Contents::Product || reading.density_kg_m3.is_none() {
            return self.ask_for_extract(reading);
        } else if self.vessel.is_none() || self.batch.is_none() {
            return;
        }
        let is_idle = self.vessel.is_some() && self.batch.is_none();
        let quality = if is_idle {
            Quality::NoBatch
        } else {
            Quality::Invalid
        };
        if reading.quality == Quality::Held {
            reading.density_kg_m3 = None;
        }
        reading.withdraw_composition(quality, self.why_not_product(contents).to_owned());
        reading.withdraw_gravity();
    }

    fn why_not_product(&self, contents: Contents) -> &'static str {
        let has_left = self
            .batch
            .as_ref()
            .is_some_and(|running| running.departure.is_some());
        let is_stepping =
            (self.vessel.as_ref()).is_some_and(|it| it.tank.stepping_since().is_some());
        match contents {
            Contents::Unknown if has_left => "the batch's product has left the tank; end the batch",
            Contents::Unknown if is_stepping => {
                "the density has changed as fermentation cannot, and is not steady yet"
            }
            _ => contents.reason(),
        }
    }

    /// Says why a running batch has no original extract.
    fn ask_for_extract(&self, reading: &mut Reading) {
        if reading.quality == Quality::NoBatch && self.batch.is_some() && !self.lacks_memory {
            reading.reason = Some(self.why_no_extract().to_owned());
        }
    }

    pub(super) fn why_no_extract(&self) -> &'static str {
        let Some(tank) = self.vessel.as_ref().map(|vessel| &vessel.tank) else {
            return "";
        };
        if tank.fill().is_some_and(|fill| fill.has_fermented) {
            "the liquid was already fermenting, so it cannot show its original extract; give that \
             with `batch correct --original-extract`"
        } else if tank.is_too_light_for_wort()
            && !matches!(tank.contents(), Contents::Water | Contents::Cleaning)
        {
            "the liquid is light enough to be a finished batch, so it is not taken for wort; give \
             its original extract with `batch correct --original-extract`"
        } else {
            "the original extract is being measured, which takes 45 minutes of unfermented wort at \
             rest; or give it with `batch correct --original-extract`"
        }
    }

    /// Whether a fermenter has good cause to give no composition, so that `no-data` stays quiet.
    pub(super) fn is_between_products(&self, now: Moment) -> bool {
        let (Some(vessel), Some(_)) = (&self.vessel, self.latest.sample()) else {
            return false;
        };
        let Some(running) = &self.batch else {
            return true;
        };
        if let Some(since) = vessel.tank.stepping_since() {
            return vessel.seconds(now) - since <= MAX_STEP_SECONDS;
        }
        // A loop that runs dry in mid-fermentation is a fault. After it, that is the transfer.
        let is_over = matches!(
            running.tracker().phase(),
            Some(Phase::Finishing | Phase::Done)
        );
        self.settings.is_automatic
            && vessel.tank.is_vacated()
            && (is_over || running.departure.is_some())
    }

    /// Whether a fermentation goes on whose fill was not seen. One whose batch was ended does not count.
    pub(super) fn is_fermenting_with_no_batch(&self, now: Moment) -> bool {
        let (Some(vessel), None) = (&self.vessel, &self.batch) else {
            return false;
        };
        let is_new = |fill: Fill| vessel.time(now, fill.seconds) > vessel.last_batch_end;
        self.settings.is_automatic
            && !self.lacks_memory
            && vessel.new_fill.is_none()
            && !vessel.has_returned
            && vessel.tank.last_product().is_some()
            && (vessel.tank.fill()).is_some_and(|fill| fill.has_fermented && is_new(fill))
    }

    /// What the running batch needs to be told, if anything. `None` with no batch to judge.
    pub(super) fn open_question(&self, now: Moment) -> Option<String> {
        let additions = &self.batch()?.journal.additions;
        let (_, why) = self.conversion.balance.latest()?.doubt.as_ref()?;
        let is_awaited = |index: usize| {
            let age = now.seconds_since(additions[index].time) * self.settings.time_scale;
            additions[index].step.is_none() && age < AWAIT_STEP_SECONDS
        };
        let is_open = |index: usize| {
            let is_misfit = self
                .conversion
                .balance
                .fit(index)
                .is_some_and(|fit| !fit.is_good);
            additions[index].is_unexplained()
                || (is_misfit && !additions[index].forced && !is_awaited(index))
        };
        (0..additions.len())
            .any(is_open)
            .then(|| format!("{why}. What went in? Say so with `batch add`"))
    }

    /// Tells the tank that a person has started the running batch.
    pub(super) fn announce_batch(&mut self, now: Moment) {
        if let (Some(vessel), Some(running)) = (&mut self.vessel, &self.batch) {
            let batch = running.record();
            vessel.tank.announce(
                vessel.seconds_at(now, batch.started),
                batch.original_points(),
            );
        }
    }

    /// Brings a new tank up to date from the record: first the running batch's course, which is
    /// taken on trust, and then whatever came after it.
    pub(super) fn recall_contents(&mut self, now: Moment, memory: &Memory) {
        let (course, recent) = (&memory.batch_history, &memory.recent_history);
        if self.vessel.is_none() {
            return;
        }
        let mut vessel = Vessel::new(self.settings.origin, self.settings.time_scale);
        vessel.last_batch_end = memory.last_batch_end.unwrap_or(vessel.last_batch_end);
        let batch = self.batch();
        let first_recent = recent.first().map(|point| point.time);
        let older = course
            .iter()
            .filter(|point| first_recent.is_none_or(|time| point.time < time));
        let points: Vec<_> = older.chain(recent).collect();
        let is_of_batch = |point: &HistoryPoint| {
            point.is_of_course() && batch.is_some_and(|batch| point.batch_id == Some(batch.id))
        };
        let mut known = None;
        for point in points.iter().filter(|point| is_of_batch(point)) {
            vessel.tank.recall(vessel.look_of(now, point));
            known = Some(point.time);
        }
        // A step may have been recorded before any point after it was.
        if let Some(last) = batch.and_then(|batch| batch.journal.additions.last())
            && let Some(step) = last.step.filter(|step| Some(step.settled) > known)
        {
            vessel.tank.recall(Look {
                seconds: vessel.seconds_at(now, step.settled),
                kg_m3: Some(last.density_kg_m3 + step.change_kg_m3),
                celsius: Some(last.temperature_c),
                offset_kg_m3: self.conversion.offset_kg_m3().unwrap_or(0.0),
                ..Look::default()
            });
            known = Some(step.settled);
        }
        let announced = batch
            .filter(|_| known.is_none())
            .map(|batch| batch.original_points());
        self.vessel = Some(Box::new(vessel));
        for point in points
            .iter()
            .filter(|point| Some(point.time) > known && point.quality != Quality::Stale)
        {
            if let Some(vessel) = &mut self.vessel {
                vessel.tank.look(vessel.look_of(now, point));
                if announced.is_some() {
                    vessel.tank.take_findings();
                }
            }
            self.take_findings(now);
        }
        if let Some(vessel) = &mut self.vessel {
            vessel.tank.doubt_time();
            if let Some(points) = announced {
                vessel.tank.announce(f64::INFINITY, points);
            }
        }
    }
}
