//! The steps in a whole log, found by the tank and the balance that the daemon uses.

use std::{ops::Range, sync::Arc};

use jiff::Timestamp;

use super::{
    Moment, Monitor,
    balance::{Balance, Ledger, Stage},
    tank::{Finding, Look, Origin, WEAK_WORT_POINTS},
    vessel::Vessel,
};
use crate::{
    api::{Batch, Contents, Ingredient, Substance},
    liquid::{self, Model, Wort},
    units::Gravity,
};

const START: Moment = Moment {
    seconds: 0.0,
    wall: Timestamp::UNIX_EPOCH,
};

/// Times are in seconds, on the log's own scale.
pub(crate) struct LogBalance {
    /// Each with the time that it begins at.
    stages: Vec<(f64, Arc<Stage>)>,
    /// When the rows are not of the batch, and why.
    gaps: Vec<(Range<f64>, &'static str)>,
    /// When each addition was, and what was made of it.
    pub additions: Vec<(f64, String)>,
}

impl LogBalance {
    /// Water reads less than this.
    pub(crate) const WATER_PLATO: f64 = 0.3;

    /// `points` are times with apparent extracts, oldest first. `added` is what every step was
    /// made by, if a person has said so. `None` if the log shows nothing but fermentation.
    pub(crate) fn of(
        model: &Model,
        wort: Wort,
        points: &[(f64, f64)],
        added: Option<Substance>,
    ) -> Option<Self> {
        // A meter's log may begin with the water that stood in the loop before the fill.
        let weak_wort = liquid::plato(Gravity::Specific(1.0 + WEAK_WORT_POINTS / 1000.0));
        let fill = (points.iter().position(|(_, plato)| *plato > weak_wort))
            .filter(|_| points[0].1 < Self::WATER_PLATO);
        let points = &points[fill.unwrap_or(0)..];
        let &(first, _) = points.first()?;
        let mut batch = Batch {
            original_extract_plato: Some(wort.original_extract_plato),
            original_extract_uncertainty_plato: Some(wort.uncertainty_plato),
            ..Batch::new(Arc::default(), Arc::default(), START.wall)
        };
        let mut vessel = Vessel::new(Origin::of_log(points), 1.0);
        vessel.tank.announce(f64::INFINITY, batch.original_points());
        let mut gaps = Vec::from_iter(fill.map(|_| (f64::NEG_INFINITY..first, BEFORE_FILL)));
        let mut gap = None;
        'rows: for &(seconds, plato) in points {
            let contents = vessel.tank.look(Look {
                seconds: seconds - first,
                kg_m3: Some(liquid::density_at_20c(Gravity::Plato(plato)).kg_m3()),
                celsius: Some(20.0),
                ..Look::default()
            });
            let mut end = seconds;
            for finding in vessel.tank.take_findings() {
                match finding {
                    Finding::Stepped(step) => {
                        let batch = &mut batch;
                        Ledger {
                            model,
                            batch,
                            time_scale: 1.0,
                        }
                        .enter(vessel.seen(START, step));
                        // The rows since the step settled are of the batch, as is now known.
                        end = first + vessel.tank.since();
                    }
                    Finding::Left(_) => {
                        gap = Some((gap.map_or(seconds, |(from, _)| from), LEFT));
                        break 'rows;
                    }
                    _ => {}
                }
            }
            match contents {
                Contents::Product => gaps.extend(gap.take().map(|(from, why)| (from..end, why))),
                Contents::Water => gap = Some((gap.map_or(seconds, |(from, _)| from), RINSE)),
                _ => _ = gap.get_or_insert((seconds, JUMP)),
            }
        }
        gaps.extend(gap.map(|(from, why)| (from..f64::INFINITY, why)));
        batch.explain_steps(added);
        let balance = Balance::new(model, &batch, batch.wort(None));
        // A step's time is cut to the millisecond, so it is never after its first row.
        let seconds = |time: Timestamp| first + time.as_duration().as_secs_f64() - 0.001;
        let additions = batch.journal.additions.iter();
        let additions: Vec<_> = additions
            .map(|each| (seconds(each.time), each.to_string()))
            .collect();
        let stages = balance.stages().iter();
        let stages = stages
            .map(|stage| (seconds(stage.from), Arc::new(stage.clone())))
            .collect();
        (!additions.is_empty() || !gaps.is_empty()).then_some(Self {
            stages,
            gaps,
            additions,
        })
    }

    /// The error says why a row of this time is not of the batch.
    pub(crate) fn stage_at(&self, seconds: Option<f64>) -> Result<Arc<Stage>, &'static str> {
        let seconds = match seconds {
            Some(seconds) => seconds,
            None if self.additions.is_empty() => f64::NEG_INFINITY,
            None => {
                return Err("the row has no time, so it may be from before or after an addition");
            }
        };
        let place = self.gaps.partition_point(|(gap, _)| gap.end <= seconds);
        if let Some((_, why)) = self
            .gaps
            .get(place)
            .filter(|(gap, _)| gap.contains(&seconds))
        {
            return Err(why);
        }
        let stage = self
            .stages
            .iter()
            .rfind(|(from, _)| *from <= seconds)
            .or(self.stages.first());
        stage.map(|(_, stage)| stage.clone()).ok_or(JUMP)
    }
}

const JUMP: &str =
    "the gravity has changed as fermentation cannot, and the next rows do not bear it out";
const BEFORE_FILL: &str = "the tank had not been filled with the batch's wort yet";
const RINSE: &str = "the gravity has jumped to that of water, so the batch is taken to have left";
const LEFT: &str = "the batch has left, so its original extract does not hold for this row";

impl Batch {
    /// Says of each unexplained step that it was made by as much of `added` as it takes.
    fn explain_steps(&mut self, added: Option<Substance>) {
        let told = added.map(|substance| Ingredient {
            substance,
            amount: None,
        });
        for addition in self
            .journal
            .additions
            .iter_mut()
            .filter(|each| each.is_unexplained())
        {
            addition.ingredients.extend(told);
        }
    }
}

impl Monitor {
    /// Does so for a replayed batch, which is in no record.
    pub(crate) fn explain_steps(&mut self, now: Moment, added: Substance) {
        let Some(running) = &mut self.batch else {
            return;
        };
        if running
            .record()
            .journal
            .additions
            .iter()
            .any(|each| each.is_unexplained())
        {
            let mut record = running.record().clone();
            record.explain_steps(Some(added));
            running.set_record(record);
            self.rebase(now);
        }
    }
}
