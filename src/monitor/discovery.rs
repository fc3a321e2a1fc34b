//! What a running batch finds out by itself. It counts at once, and is recorded a moment later.

use jiff::Timestamp;

use super::{
    Moment,
    balance::Ledger,
    conversion::Extract,
    running::{RunningBatch, as_gravity},
    vessel::SeenStep,
};
use crate::{
    api::{Batch, EventKind, Goal, Milestone, Phase},
    liquid::{self, Model},
    units::Gravity,
};

/// Discoveries that may wait for a record that cannot be written.
const MAX_UNRECORDED: usize = 256;
/// A gravity this near the target has reached it.
const AT_TARGET: f64 = 0.0005;

#[derive(Debug, Clone, Copy)]
pub(super) enum Discovery {
    Extract(Extract),
    Step(SeenStep),
    Reached(Goal, Timestamp),
}

impl Discovery {
    /// Gives the event that tells of it.
    fn enter(self, model: &Model, batch: &mut Batch, time_scale: f64) -> (EventKind, String) {
        batch.journal.discoveries += 1;
        match self {
            Self::Extract(extract) => {
                if batch.original_extract_plato.is_none() {
                    batch.set_measured_extract(extract);
                }
                (EventKind::BatchCorrected, super::plan::describe(batch))
            }
            Self::Step(seen) => {
                if seen.step.change_kg_m3 > 0.0 {
                    // It may well ferment again.
                    (batch.journal.milestones).retain(|each| each.goal != Goal::Finished);
                }
                let words = Ledger {
                    model,
                    batch,
                    time_scale,
                }
                .enter(seen);
                (EventKind::BatchStepped, words)
            }
            Self::Reached(goal, time) => {
                let (milestones, reached) = (&mut batch.journal.milestones, Some(time));
                milestones.retain(|each| each.goal != goal);
                milestones.push(Milestone { goal, reached });
                let kind = match goal {
                    Goal::Fermenting => EventKind::BatchFermenting,
                    Goal::Gravity { .. } | Goal::Target => EventKind::BatchGravityReached,
                    Goal::Finished => EventKind::BatchFinished,
                };
                (kind, goal.to_string())
            }
        }
    }
}

impl RunningBatch {
    pub(super) fn discover(&mut self, now: Moment, discovery: Discovery, model: &Model) {
        if let Discovery::Step(seen) = discovery {
            self.follow_step(now, seen);
        }
        let mut record = self.record().clone();
        let (kind, mut message) = discovery.enter(model, &mut record, self.time_scale);
        if let (Discovery::Reached(Goal::Target | Goal::Finished, _), Some(gravity)) =
            (discovery, self.gravity)
        {
            message += &format!(", at {}", crate::api::in_both_units(gravity));
        }
        self.set_record(record);
        self.unrecorded.push_back((discovery, model.clone()));
        self.news.push_back((kind, message));
        if self.news.len() > MAX_UNRECORDED {
            self.news.pop_front();
            self.unrecorded.pop_front();
        }
    }

    /// Keeps a step from looking like fermentation, or like its end.
    pub(super) fn follow_step(&mut self, now: Moment, seen: SeenStep) {
        let age_at = |time| self.age(now) - now.seconds_since(time) * self.time_scale;
        let ages = age_at(seen.time)..age_at(seen.step.settled);
        self.tracker.step(ages, as_gravity(seen.step.change_kg_m3));
    }

    /// The next event that has not been recorded.
    pub(super) fn next_news(&self) -> Option<&(EventKind, String)> {
        self.news.front()
    }

    /// Takes the record's new copy, and enters again what was discovered while it was written.
    pub(super) fn set_recorded(&mut self, recorded: Batch) {
        let found = self.record().journal.discoveries;
        let missing = found.saturating_sub(recorded.journal.discoveries);
        self.unrecorded
            .drain(..self.unrecorded.len().saturating_sub(missing));
        let mut record = recorded.clone();
        for (discovery, model) in &self.unrecorded {
            discovery.enter(model, &mut record, self.time_scale);
        }
        self.recorded = recorded;
        self.set_record(record);
    }

    /// Notes the milestone that the batch has just passed, if any.
    pub(super) fn pass_milestones(&mut self, now: Moment, gravity: f64, model: &Model) {
        self.gravity = Some(gravity);
        let (batch, phase) = (self.record(), self.tracker.phase());
        let milestones = &batch.journal.milestones;
        let is_new = |goal: &Goal| {
            !(milestones.iter()).any(|each| each.goal == *goal && each.reached.is_some())
        };
        // After an addition, the rest before it still counts as done for a while.
        let is_settled = || {
            let last = batch.journal.additions.last();
            last.is_none_or(|last| now.seconds_since(last.time) * self.time_scale >= 2.0 * 86_400.0)
        };
        let has_reached = |goal: &Goal| match *goal {
            Goal::Fermenting => phase.is_some_and(|phase| phase != Phase::Lag),
            Goal::Gravity { specific_gravity } => {
                let original = batch.original_extract_plato.map(Gravity::Plato);
                gravity <= specific_gravity
                    && original.is_none_or(|it| liquid::specific_gravity(it) > specific_gravity)
            }
            Goal::Target => {
                (batch.target_specific_gravity).is_some_and(|target| gravity <= target + AT_TARGET)
            }
            Goal::Finished => phase == Some(Phase::Done) && is_settled(),
        };
        let chosen = milestones.iter().map(|each| each.goal);
        let mut goals = [Goal::Fermenting]
            .into_iter()
            .chain(chosen)
            .chain([Goal::Target, Goal::Finished]);
        if let Some(goal) = goals.find(|goal| is_new(goal) && has_reached(goal)) {
            self.discover(now, Discovery::Reached(goal, now.wall), model);
        }
    }
}

impl Batch {
    pub(super) fn set_measured_extract(&mut self, extract: Extract) {
        self.original_extract_plato = Some(extract.plato);
        self.original_extract_uncertainty_plato = Some(extract.uncertainty_plato);
        self.original_extract_measured = true;
    }

    /// The original gravity, as the tank counts it.
    pub(super) fn original_points(&self) -> Option<f64> {
        let [wort, water] = [self.original_extract_plato?, 0.0]
            .map(|plato| liquid::density_at_20c(Gravity::Plato(plato)).kg_m3());
        Some(wort - water)
    }

    /// Replaces the chosen gravities that it has yet to reach.
    pub(super) fn set_chosen_gravities(&mut self, gravities: &[f64]) {
        let milestones = &mut self.journal.milestones;
        milestones.retain(|each| each.reached.is_some());
        for &specific_gravity in gravities {
            let goal = Goal::Gravity { specific_gravity };
            if milestones.iter().all(|each| each.goal != goal) {
                milestones.push(Milestone {
                    goal,
                    reached: None,
                });
            }
        }
    }

    pub(super) fn has_times_of(&self, other: &Self) -> bool {
        let times = |batch: &Self| (batch.started, batch.ended, batch.journal.discarded);
        times(self) == times(other)
    }

    /// Whether a density means the same in both.
    pub(super) fn has_balance_of(&self, other: &Self) -> bool {
        self.original_extract_plato == other.original_extract_plato
            && self.original_extract_measured == other.original_extract_measured
            && self.product == other.product
            && self.journal.size == other.journal.size
            && self.journal.additions == other.journal.additions
    }
}
