//! Additions and notes, and splitting and discarding batches.

use anyhow::{Context, Result, anyhow, bail, ensure};
use jiff::{SignedDuration, Timestamp};

use super::{Past, Plan, rework::check_past, terms::BatchTerms};
use crate::{
    api::{AddToBatch, Addition, Batch, EventKind, Ingredient, Note, NoteBatch, Substance},
    liquid::{self, Blend},
    monitor::{Moment, Monitor},
    units::{Concentration, Gravity},
};

const MAX_NOTES: usize = 500;
/// A step this near a split is the change from one batch to the next.
const SPLIT_STEP_SECONDS: f64 = 3.0 * 3600.0;

impl Monitor {
    /// The batch that ran at a time. With no time, the running or else the latest one.
    fn batch_at<'a>(
        &'a self,
        now: Moment,
        at: Option<Timestamp>,
        past: &'a Past,
    ) -> Result<&'a Batch> {
        let meter = self.meter_name();
        let Some(time) = at else {
            let latest = past.batches.iter().max_by_key(|batch| batch.started);
            return self
                .batch()
                .or(latest)
                .with_context(|| format!("{meter} has no batch"));
        };
        check_past(now, time)?;
        let found = past.batches.iter().find(|batch| batch.covers(time));
        let found = found.with_context(|| {
            format!("{meter} had no batch at {time:.0}; see `coriolisd batch list`")
        })?;
        Ok(self.latest_of(found))
    }

    pub(crate) fn plan_batch_addition(
        &self,
        now: Moment,
        request: &AddToBatch,
        past: &Past,
    ) -> Result<Plan> {
        let meter = self.meter_name();
        let vessel = self.vessel.as_ref();
        let vessel = vessel
            .with_context(|| format!("{meter} is not a fermenter, so it takes no additions"))?;
        let stored = self.batch_at(now, request.at, past)?;
        let (mut batch, ingredients) = (stored.clone(), ingredients(request)?);
        let message = if request.undo {
            ensure!(ingredients.is_empty(), "give either what went in, or undo");
            format!("took back {}", self.ledger(&mut batch).undo(request.at)?)
        } else {
            ensure!(
                batch.original_extract_plato.is_some(),
                "the batch's original extract is not known yet, so there is no balance to add to; \
                 give it with `batch correct {meter} --original-extract`"
            );
            let before = match request.at {
                None => vessel
                    .tank
                    .last_product()
                    .map(|level| (level.kg_m3(), level.celsius)),
                Some(time) => liquid_at(time, &batch, past),
            };
            let fresh =
                liquid::density_at_20c(Gravity::Plato(batch.original_extract_plato.unwrap_or(0.0)));
            let (density_kg_m3, temperature_c) = before.unwrap_or((fresh.kg_m3(), 20.0));
            let stepless = Addition {
                time: now.wall,
                density_kg_m3,
                temperature_c,
                step: None,
                ingredients,
                revised_from_plato: None,
                forced: request.force,
            };
            let mut ledger = self.ledger(&mut batch);
            let index = ledger.enter_ingredients(stepless, request.at)?;
            let outcome = ledger.outcome(index);
            let time = batch.journal.additions[index].time;
            ensure!(
                batch.covers(time),
                "{meter} has no batch running, and its last one has no step that this explains; \
                 give the time with --at"
            );
            format!("at {time:.0}, {outcome}")
        };
        let mut plan = Plan::new(EventKind::BatchAdded, &batch.name, message, Vec::new());
        self.undo_yields(&mut plan, batch.id);
        self.put(
            &mut plan,
            batch,
            Some(self.recorded(stored)),
            Vec::new(),
            past,
        );
        Ok(plan)
    }

    pub(crate) fn plan_batch_note(
        &self,
        now: Moment,
        request: &NoteBatch,
        past: &Past,
    ) -> Result<Plan> {
        let stored = self.batch_at(now, request.at, past)?;
        let mut batch = stored.clone();
        let message = if request.undo {
            format!("took back {}", remove_note(&mut batch, request.at)?)
        } else {
            self.add_note(&mut batch, request, request.at.unwrap_or(now.wall))?
        };
        let mut plan = Plan::new(EventKind::BatchNoted, &batch.name, message, Vec::new());
        self.put(
            &mut plan,
            batch,
            Some(self.recorded(stored)),
            Vec::new(),
            past,
        );
        Ok(plan)
    }

    /// Gives the note in words.
    fn add_note(&self, batch: &mut Batch, request: &NoteBatch, time: Timestamp) -> Result<String> {
        let text = request.text.as_ref().context("give the note's `text`")?;
        let notes = &mut batch.journal.notes;
        ensure!(
            notes.len() < MAX_NOTES,
            "a batch takes at most {MAX_NOTES} notes"
        );
        let specific_gravity = request.gravity.map(liquid::specific_gravity);
        if let Some((gravity, ratio)) = request.gravity.zip(specific_gravity) {
            let (low, high) = if self.vessel.is_some() {
                (0.9, 1.25)
            } else {
                (0.5, 2.0)
            };
            ensure!(
                (low..=high).contains(&ratio),
                "a gravity of {gravity} is outside {low} to {high} SG"
            );
        }
        let note = Note {
            time,
            text: text.0.clone(),
            specific_gravity,
        };
        let words = note.to_string();
        notes.insert(notes.partition_point(|each| each.time <= time), note);
        Ok(words)
    }

    /// Makes two batches of one. `terms` are those of the second.
    pub(crate) fn plan_batch_split(
        &self,
        now: Moment,
        stored: &Batch,
        at: Option<Timestamp>,
        terms: BatchTerms,
        past: &Past,
    ) -> Result<Plan> {
        self.check_terms(&terms)?;
        let whole = self.latest_of(stored);
        let unexplained = whole
            .journal
            .additions
            .iter()
            .rfind(|addition| addition.is_unexplained());
        let time = at.or(unexplained.map(|addition| addition.time));
        let time = time
            .context("the batch has no unexplained step to split it at; give the time with --at")?;
        check_past(now, time)?;
        ensure!(
            whole.covers(time) && time > whole.started,
            "{time:.0} is not within batch {}, which began at {:.0}",
            whole.id,
            whole.started
        );
        // The step that the new fill made belongs to neither.
        let mut whole = whole.clone();
        let is_the_change = |addition: &Addition| {
            let seconds = addition.time.duration_since(time).as_secs_f64().abs();
            addition.ingredients.is_empty()
                && seconds * self.settings.time_scale <= SPLIT_STEP_SECONDS
        };
        let change = whole
            .journal
            .additions
            .iter()
            .find(|addition| is_the_change(addition));
        let end = change.map_or(time, |addition| time.min(addition.time));
        let settled = change
            .and_then(|addition| addition.step)
            .map(|step| step.settled);
        whole
            .journal
            .additions
            .retain(|addition| !is_the_change(addition));

        let mut second = self.new_batch(time, &past.zone);
        second.ended = whole.ended;
        second.journal.ended_itself = whole.journal.ended_itself;
        let mut first = whole.clone();
        first.ended = Some(
            end.saturating_sub(SignedDuration::from_millis(1))?
                .max(first.started),
        );
        first.journal.ended_itself = false;
        let later = first.journal.notes.partition_point(|note| note.time < time);
        second.journal.notes = first.journal.notes.split_off(later);
        second.journal.additions = whole.journal.additions.clone();
        let reference = terms.apply_to(&mut second)?;
        let mut spans = self.survey(now, &mut first, Some(&whole), past);
        let mut plan = Plan::new(
            EventKind::BatchSplit,
            &first.name,
            String::new(),
            Vec::new(),
        );
        self.put(&mut plan, first, Some(self.recorded(stored)), spans, past);
        let first_result = self.result(plan.batch().context("no batch has changed")?);

        // Its wort is looked for once the step has settled. Its later steps are known, unless the
        // whole batch had given up on the tank.
        second.started = settled.unwrap_or(time).max(time);
        let has_left = self
            .batch
            .as_ref()
            .is_some_and(|it| it.record().id == whole.id && it.departure.is_some());
        let known = Batch {
            ended: if has_left { Some(whole.started) } else { None },
            ..whole
        };
        spans = self.survey(now, &mut second, Some(&known), past);
        second.started = time;
        plan.message = format!(
            "batch {} ends at {time:.0} with {first_result}, and {} begins",
            stored.id, second.name
        );
        if self.vessel.is_some() {
            plan.message += &format!(": {}", self.describe(&second));
        }
        self.put(&mut plan, second, None, spans, past);
        Ok(Plan { reference, ..plan })
    }

    /// Takes a batch out of the lists. Its readings stay in the meter's history.
    pub(crate) fn plan_batch_discard(
        &self,
        now: Moment,
        stored: &Batch,
        past: &Past,
    ) -> Result<Plan> {
        ensure!(
            !stored.journal.discarded,
            "batch {} has been discarded already",
            stored.id
        );
        let mut batch = self.latest_of(stored).clone();
        if batch.ended.is_none() {
            self.end_now(now, &mut batch);
        }
        (batch.journal.discarded, batch.journal.ended_itself) = (true, false);
        let message = format!(
            "its readings stay in the history, and `batch correct {} --restore` brings it back",
            batch.id
        );
        let mut plan = Plan::new(EventKind::BatchDiscarded, &batch.name, message, Vec::new());
        self.put(
            &mut plan,
            batch,
            Some(self.recorded(stored)),
            Vec::new(),
            past,
        );
        Ok(plan)
    }
}

/// Removes the latest note, or the one nearest to `at`.
fn remove_note(batch: &mut Batch, at: Option<Timestamp>) -> Result<Note> {
    let notes = &mut batch.journal.notes;
    let distance = |index: &usize| {
        notes[*index]
            .time
            .duration_since(at.unwrap_or(Timestamp::MAX))
            .abs()
    };
    let index = (0..notes.len())
        .rev()
        .min_by_key(distance)
        .context("the batch has no note")?;
    Ok(notes.remove(index))
}

/// The density and temperature of a batch's last reading before a time, or else of its first after.
fn liquid_at(time: Timestamp, batch: &Batch, past: &Past) -> Option<(f64, f64)> {
    let course =
        || (past.points.iter()).filter(|point| point.is_of_course() && batch.covers(point.time));
    let point = course()
        .rfind(|point| point.time <= time)
        .or(course().next())?;
    point.density_kg_m3.zip(point.temperature_c)
}

fn ingredients(request: &AddToBatch) -> Result<Vec<Ingredient>> {
    let extract = || {
        let extract = request
            .extract
            .context("wort and fruit need their extract, such as \"12 P\"")?;
        let plato = liquid::plato(extract);
        ensure!(
            (0.0..=85.0).contains(&plato),
            "an extract of {extract} is outside 0 to 85 °P"
        );
        Ok(plato)
    };
    let strength = || match request.strength {
        Some(Concentration::MassPercent(percent)) => Ok(percent),
        Some(Concentration::VolumePercent(percent)) => {
            Ok(100.0 * Blend::spirit_by_volume(percent).ethanol)
        }
        // Proof is taken at 60 °F, which makes no difference here.
        Some(Concentration::Proof(proof)) => {
            Ok(100.0 * Blend::spirit_by_volume(proof / 2.0).ethanol)
        }
        _ => Err(anyhow!("a spirit needs its strength in %vol, %wt or proof")),
    };
    match (request.wort, request.fruit) {
        (Some(_), Some(_)) => {
            bail!("wort and fruit each have their own extract; add them one at a time")
        }
        (None, None) if request.extract.is_some() => bail!("an extract goes with wort or fruit"),
        _ => {}
    }
    ensure!(
        request.strength.is_none() || request.spirit.is_some(),
        "a strength goes with a spirit"
    );
    let mut all = Vec::new();
    let mut add = |amount: Option<_>, substance: &dyn Fn() -> Result<Substance>| -> Result<()> {
        if amount.is_some() {
            all.push(Ingredient {
                substance: substance()?,
                amount,
            });
        }
        Ok(())
    };
    add(request.sugar, &|| Ok(Substance::Sugar))?;
    add(request.water, &|| Ok(Substance::Water))?;
    add(request.wort, &|| {
        Ok(Substance::Wort {
            extract_plato: extract()?,
        })
    })?;
    add(request.fruit, &|| {
        Ok(Substance::Fruit {
            extract_plato: extract()?,
        })
    })?;
    add(request.spirit, &|| {
        Ok(Substance::Spirit {
            mass_percent: strength()?,
        })
    })?;
    if request.nothing {
        ensure!(all.is_empty(), "give either what went in, or nothing");
        all.push(Ingredient {
            substance: Substance::Nothing,
            amount: None,
        });
    }
    Ok(all)
}
