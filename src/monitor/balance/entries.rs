//! Enters steps and ingredients into a batch's additions, and matches the two.

use anyhow::{Context, Result, bail, ensure};
use jiff::Timestamp;

use super::{Balance, Fit, Pour};
use crate::{
    api::{Addition, Batch, DensityStep, Ingredient, Substance, wort_in_both_units},
    liquid::Model,
    monitor::tank::Level,
};

const HOUR: f64 = 3600.0;
const MAX_ADDITIONS: usize = 100;
const MAX_INGREDIENTS: usize = 8;
/// A person's word and a step are of one addition if they are no further apart than this.
const SAME_ADDITION_SECONDS: f64 = 6.0 * HOUR;
/// Steps the same way are one if they follow each other this closely, as sugar dissolves.
const SAME_STEP_SECONDS: f64 = 3.0 * HOUR;
/// A step that is taken back within this time was gas or a fault.
const TAKEN_BACK_SECONDS: f64 = 24.0 * HOUR;
/// With no more ethanol than this (a fall of about 1 °P), a batch is in its lag.
const LAG_ETHANOL: f64 = 0.0045;

/// A concentrate may be diluted to any wort, but what is lighter still is another liquid.
const MIN_WORT_PLATO: f64 = 7.5;

/// A batch whose additions are being changed.
pub(crate) struct Ledger<'a> {
    pub model: &'a Model,
    pub batch: &'a mut Batch,
    pub time_scale: f64,
}

impl Ledger<'_> {
    fn balance(&self) -> Balance {
        Balance::new(self.model, self.batch, self.batch.wort(None))
    }

    /// On the batch's clock.
    fn seconds_between(&self, one: Timestamp, other: Timestamp) -> f64 {
        one.duration_since(other).as_secs_f64().abs() * self.time_scale
    }

    /// How an addition would fit if it stood in the place of the one at `index`.
    fn fit_with(&self, index: usize, addition: Addition) -> Option<Fit> {
        let mut batch = self.batch.clone();
        batch.journal.additions[index] = addition;
        Balance::new(self.model, &batch, batch.wort(None)).fit(index)
    }

    /// Enters a step that the meter saw. Gives what was made of it, in words.
    pub(crate) fn enter_step(
        &mut self,
        time: Timestamp,
        after: Level,
        step: DensityStep,
    ) -> String {
        let seen = Addition {
            time,
            density_kg_m3: after.kg_m3() - step.change_kg_m3,
            temperature_c: after.celsius,
            step: Some(step),
            ingredients: Vec::new(),
            revised_from_plato: None,
            forced: false,
        };
        let words = seen.step_in_words().unwrap_or_default();
        if self.take_back(&seen) {
            return format!("{words}, back to where it was, so nothing went in");
        }
        let index = self.join_to_earlier(&seen).unwrap_or_else(|| {
            self.batch.journal.additions.push(seen);
            self.batch.journal.additions.len() - 1
        });
        self.conclude(index, &words)
    }

    /// Puts the last step right by `revision`, after the meter has measured it better.
    pub(crate) fn revise_step(&mut self, after: Level, revision: DensityStep) -> String {
        let Some(mut last) = self.batch.journal.additions.pop() else {
            return String::new();
        };
        if let Some(step) = &mut last.step {
            step.change_kg_m3 += revision.change_kg_m3;
            step.error_kg_m3 = revision.error_kg_m3;
            last.density_kg_m3 = after.kg_m3() - step.change_kg_m3;
        }
        if last.ingredients.is_empty() {
            self.unrevise(&last);
            last.revised_from_plato = None;
        }
        let words = last.step_in_words().unwrap_or_default();
        self.batch.journal.additions.push(last);
        let index = self.batch.journal.additions.len() - 1;
        self.conclude(index, &format!("measured again, {words}"))
    }

    /// What follows from the step of an addition, which `words` tell of.
    fn conclude(&mut self, index: usize, words: &str) -> String {
        if !self.batch.journal.additions[index].ingredients.is_empty() {
            return format!("{words}: {}", self.outcome(index));
        }
        match self.revise_extract(index) {
            Some(plato) => {
                format!(
                    "{words} in the lag, so the original extract is now {}",
                    wort_in_both_units(plato)
                )
            }
            None => format!("{words}, which fermentation cannot do; what went in?"),
        }
    }

    /// Enters an addition again, after the batch's beginning has changed.
    pub(crate) fn reenter(&mut self, mut addition: Addition) {
        let may_revise =
            addition.revised_from_plato.take().is_some() || addition.ingredients.is_empty();
        self.batch.journal.additions.push(addition);
        if may_revise {
            self.revise_extract(self.batch.journal.additions.len() - 1);
        }
    }

    /// Whether the latest addition was told, has shown no step, and would make this one.
    pub(crate) fn awaits(&self, step: DensityStep) -> bool {
        let Some(last) = self
            .batch
            .journal
            .additions
            .last()
            .filter(|last| last.step.is_none())
        else {
            return false;
        };
        let index = self.batch.journal.additions.len() - 1;
        let is_timely = last.time >= step.settled
            || self.seconds_between(last.time, step.settled) <= SAME_ADDITION_SECONDS;
        let stepped = Addition {
            step: Some(step),
            ..last.clone()
        };
        is_timely
            && self.balance().fit(index).is_some_and(|fit| !fit.is_good)
            && self.fit_with(index, stepped).is_some_and(|fit| fit.is_good)
    }

    fn take_back(&mut self, seen: &Addition) -> bool {
        let Some((last, (earlier, step))) = (self.batch.journal.additions.last())
            .and_then(|last| Some((last, last.step.zip(seen.step)?)))
        else {
            return false;
        };
        let left = (earlier.change_kg_m3 + step.change_kg_m3).abs();
        let is_taken_back = last.ingredients.is_empty()
            && self.seconds_between(seen.time, last.time) <= TAKEN_BACK_SECONDS
            && left <= (0.2 * step.change_kg_m3.abs()).max(0.5);
        if is_taken_back && let Some(last) = self.batch.journal.additions.pop() {
            self.unrevise(&last);
        }
        is_taken_back
    }

    fn unrevise(&mut self, addition: &Addition) {
        if let Some(plato) = addition.revised_from_plato {
            self.batch.original_extract_plato = Some(plato);
        }
    }

    /// Gives the step to an addition that was told before it showed, or that has gone on since.
    fn join_to_earlier(&mut self, seen: &Addition) -> Option<usize> {
        let index = self.batch.journal.additions.len().checked_sub(1)?;
        let (last, step) = (&self.batch.journal.additions[index], seen.step?);
        let expected = self.balance().fit(index).map(|fit| fit.expected);
        let mut joined = last.clone();
        let is_joined = match last.step {
            None => {
                (joined.time, joined.step) = (seen.time, seen.step);
                (joined.density_kg_m3, joined.temperature_c) =
                    (seen.density_kg_m3, seen.temperature_c);
                (self.seconds_between(seen.time, last.time) <= SAME_ADDITION_SECONDS
                    || (step.settled..=Timestamp::MAX).contains(&last.time))
                    && expected.is_none_or(|expected| expected * step.change_kg_m3 > 0.0)
            }
            Some(earlier) => {
                let change_kg_m3 = earlier.change_kg_m3 + step.change_kg_m3;
                let error_kg_m3 = earlier.error_kg_m3 + step.error_kg_m3;
                joined.step = Some(DensityStep {
                    change_kg_m3,
                    error_kg_m3,
                    ..step
                });
                let miss = |change: f64| expected.map(|expected| (expected - change).abs());
                last.revised_from_plato.is_none()
                    && self.seconds_between(seen.time, earlier.settled) <= SAME_STEP_SECONDS
                    && earlier.change_kg_m3 * step.change_kg_m3 > 0.0
                    && (last.is_unexplained() || miss(change_kg_m3) < miss(earlier.change_kg_m3))
            }
        };
        if !is_joined && index + 1 < MAX_ADDITIONS {
            return None;
        }
        self.batch.journal.additions[index] = joined;
        Some(index)
    }

    /// With next to no ethanol to dilute, it does not matter what went in: the new density tells
    /// the new original extract, which is given.
    fn revise_extract(&mut self, index: usize) -> Option<f64> {
        let balance = self.balance();
        let (stage, addition) = (
            balance.stages.get(index)?,
            &self.batch.journal.additions[index],
        );
        let pour = Pour::new(self.model, stage, addition)?;
        let (mixer, plato) = (&pour.mixer, stage.wort.original_extract_plato);
        let extract_at = |ethanol, kg_m3| mixer.original_extract(mixer.holding(ethanol, kg_m3));
        let (before, after) = (
            addition.density_kg_m3,
            addition.density_kg_m3 + pour.change(),
        );
        let ethanol = pour.before(stage.range()[1]).ethanol;
        // A person may have given the extract that the two brews would come to.
        let is_as_given = !self.batch.original_extract_measured
            && index == 0
            && (extract_at(0.0, after) - plato).abs() <= 0.3
            && self.seconds_between(addition.time, self.batch.started) <= 24.0 * HOUR;
        if is_as_given {
            self.batch.journal.additions[index].revised_from_plato = Some(extract_at(0.0, before));
            return Some(plato);
        }
        // The ethanol was diluted by anything from nothing to a half.
        let revised = extract_at(0.7 * ethanol, after);
        if ethanol > LAG_ETHANOL
            || revised < (0.5 * plato).min(MIN_WORT_PLATO)
            || !(1.0..=50.0).contains(&revised)
        {
            return None;
        }
        let error = (extract_at(ethanol, after) - revised) / 3f64.sqrt();
        self.batch.journal.additions[index].revised_from_plato = Some(plato);
        self.batch.original_extract_plato = Some(revised);
        self.batch.original_extract_measured = true;
        self.batch.original_extract_uncertainty_plato =
            Some(stage.wort.uncertainty_plato.hypot(error));
        Some(revised)
    }

    /// Enters what a person says went in. `stepless` is where it goes if no step fits, and `at`
    /// limits the search to the steps near that time. Gives the addition's index.
    pub(crate) fn enter_ingredients(
        &mut self,
        mut stepless: Addition,
        at: Option<Timestamp>,
    ) -> Result<usize> {
        let told = stepless.ingredients.clone();
        self.check(&told)?;
        let is_near = |addition: &Addition| {
            let time = at.unwrap_or(stepless.time);
            let is_near = self.seconds_between(addition.time, time) <= SAME_ADDITION_SECONDS;
            let is_recent = self.seconds_between(addition.time, time) <= TAKEN_BACK_SECONDS;
            is_near || (at.is_none() && (addition.revised_from_plato.is_none() || is_recent))
        };
        // Each way to enter it, with a rank: the lowest is taken, and of those the latest.
        let mut ways = Vec::new();
        let balance = self.balance();
        for (index, addition) in self.batch.journal.additions.iter().enumerate().rev() {
            let is_open = addition.ingredients.is_empty();
            let is_misfit = !addition.forced && balance.fit(index).is_some_and(|fit| !fit.is_good);
            // "Nothing went in" may have been said too soon.
            let is_dismissed = addition.is_dismissed()
                && told[0].amount.is_some()
                && self.seconds_between(addition.time, at.unwrap_or(stepless.time))
                    <= TAKEN_BACK_SECONDS;
            if !is_near(addition) || !(is_open || is_misfit || is_dismissed) {
                continue;
            }
            let kept = if is_dismissed {
                &[]
            } else {
                &addition.ingredients[..]
            };
            let beside = [kept, &told].concat();
            for (ingredients, is_instead) in [(beside, false), (told.clone(), true)] {
                let is_repeated = ingredients == addition.ingredients;
                let entered = Addition {
                    ingredients,
                    forced: stepless.forced,
                    ..addition.clone()
                };
                let change = addition.step.map_or(0.0, |step| step.change_kg_m3);
                let rank = match self.fit_with(index, entered.clone()) {
                    _ if entered.ingredients.len() > MAX_INGREDIENTS => continue,
                    _ if is_repeated && stepless.forced => 0.0,
                    Some(fit) if fit.is_good && addition.step.is_some() => {
                        1.0 + f64::from(is_instead)
                    }
                    Some(fit) if is_open && (at.is_some() || fit.expected * change > 0.0) => {
                        3.0 + (fit.expected - change).abs() / (fit.expected.abs() + change.abs())
                    }
                    None if is_open => 3.0,
                    _ => continue,
                };
                ways.push((rank, index, entered));
            }
        }
        if let Some((_, index, mut entered)) = ways.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)) {
            if told[0].substance == Substance::Nothing {
                self.unrevise(&entered);
                entered.revised_from_plato = None;
            }
            self.batch.journal.additions[index] = entered;
            return Ok(index);
        }
        ensure!(
            told.iter().all(|ingredient| ingredient.amount.is_some()),
            "the batch has no step that waits for an explanation"
        );
        ensure!(
            self.batch.journal.additions.len() < MAX_ADDITIONS,
            "a batch takes at most {MAX_ADDITIONS} additions"
        );
        stepless.time = at.unwrap_or(stepless.time);
        let index =
            (self.batch.journal.additions).partition_point(|each| each.time <= stepless.time);
        self.batch.journal.additions.insert(index, stepless);
        Ok(index)
    }

    fn check(&self, ingredients: &[Ingredient]) -> Result<()> {
        ensure!(
            !ingredients.is_empty(),
            "say what went in: sugar, water, wort, fruit, spirit or nothing"
        );
        for Ingredient { substance, amount } in ingredients {
            let Some(amount) = amount else {
                continue;
            };
            if *substance == Substance::Sugar && amount.is_volume() {
                bail!("give dry sugar by its mass, and a syrup as wort with its extract");
            }
            let batch_kg = match self.batch.journal.size {
                _ if amount.is_share() => 1.0,
                Some(size) => size.kg(1000.0, 1000.0),
                None => bail!(
                    "{amount} means nothing without the batch's size; give that with `batch correct \
                     {} --size`, or give a share such as \"25 g/kg\"",
                    self.batch.meter
                ),
            };
            ensure!(
                amount.kg(1000.0, 1000.0) <= 20.0 * batch_kg,
                "{amount} is more than 20 times the batch"
            );
        }
        Ok(())
    }

    /// Takes back what was said of the latest addition, or of the one nearest to `at`. Gives it in
    /// words. A step that the meter saw stays, unexplained.
    pub(crate) fn undo(&mut self, at: Option<Timestamp>) -> Result<String> {
        let told = (self.batch.journal.additions.iter().enumerate())
            .filter(|(_, addition)| !addition.ingredients.is_empty());
        let distance = |time: Timestamp| time.duration_since(at.unwrap_or(Timestamp::MAX)).abs();
        let (index, _) = (told.min_by_key(|(_, addition)| distance(addition.time)))
            .context("nothing has been added to this batch")?;
        let addition = &mut self.batch.journal.additions[index];
        let words = if addition.is_dismissed() {
            "the word that nothing went in".to_owned()
        } else {
            addition.to_string()
        };
        (addition.ingredients, addition.forced) = (Vec::new(), false);
        if addition.step.is_none() {
            self.batch.journal.additions.remove(index);
        }
        Ok(words)
    }

    /// How a told addition fits its step, and what follows from it, in words.
    pub(crate) fn outcome(&self, index: usize) -> String {
        let (balance, addition) = (self.balance(), &self.batch.journal.additions[index]);
        let mut words = addition.to_string();
        let Some(Fit { expected, is_good }) = balance.fit(index) else {
            return words;
        };
        words += &match (addition.step, is_good) {
            (Some(step), true) => {
                format!(", which fits the step of {:+.1} kg/m³", step.change_kg_m3)
            }
            (None, true) => ", too little to show as a step (if it went in at another time, `--undo` it and give `--at`)".to_owned(),
            (Some(step), false) => format!(
                ", which does not fit the step: it should change the density by {expected:+.1} kg/m³, \
                 and the meter saw {:+.1}",
                step.change_kg_m3
            ),
            (None, false) => format!(
                ", which does not fit any step so far: it should change the density by \
                 {expected:+.1} kg/m³, and the meter has shown no such step"
            ),
        };
        if !is_good && !addition.forced && addition.revised_from_plato.is_none() {
            words += "; the band spans both until they agree, or the amount is given again with \
                      --force; --undo takes an amount back";
        } else if let Some(stage) = balance
            .stages
            .get(index + 1)
            .filter(|stage| stage.doubt.is_none())
        {
            let plato = stage.wort.original_extract_plato;
            words += &format!(
                "; the batch now ferments as a wort of {} would",
                wort_in_both_units(plato)
            );
        }
        words
    }
}
