//! A fermenter's month: fills, second brews, bubbles, additions, cold crashes and cleaning.

mod month;
mod trial;
mod vat;

use std::{num::NonZero, ops::Range, thread};

use anyhow::anyhow;

use self::month::Month;
pub(crate) use self::trial::Score;
#[cfg(test)]
pub(crate) use self::vat::{Load, Vat};
use super::timeline::{End, Pipe, State, Timeline};
use crate::api::Contents;

/// The month that a seed gives, for a simulated meter to show.
pub(super) fn timeline(seed: u64, flow_kg_s: f64) -> Timeline {
    let month = Month::new(seed);
    let state = |truth: &month::Truth| State {
        density_kg_m3: truth.kg_m3,
        celsius: truth.celsius,
        flow_kg_s,
        pipe: match truth.contents {
            Contents::Empty => Pipe::Empty,
            _ if truth.vigor > 0.3 => Pipe::Gassy,
            _ => Pipe::Full,
        },
    };
    // Each state stands for its minute, so that one liquid is not blended into the next.
    let minutes = (0..).zip(&month.minutes).flat_map(|(minute, truth)| {
        [0.0, 59.999].map(|second| (60.0 * f64::from(minute) + second, state(truth)))
    });
    Timeline::new(
        state(&month.minutes[0]),
        minutes.skip(1).collect(),
        End::Stay,
    )
}

/// Scores the monitor on the months of these seeds, on all cores.
pub(crate) fn score(seeds: Range<u64>) -> anyhow::Result<Score> {
    let workers = thread::available_parallelism().map_or(1, NonZero::get) as u64;
    let work = |worker: u64| {
        // In runs of 7, so that each worker gets its share of every polling interval.
        let own = seeds.clone().filter(|seed| seed / 7 % workers == worker);
        own.map(|seed| trial::run(seed, None))
            .collect::<anyhow::Result<Vec<_>>>()
    };
    thread::scope(|scope| {
        let threads: Vec<_> = (0..workers)
            .map(|worker| scope.spawn(move || work(worker)))
            .collect();
        let mut total = Score::default();
        for thread in threads {
            let scores = thread
                .join()
                .map_err(|_| anyhow!("a month could not be scored"))?;
            scores?.into_iter().for_each(|score| total.add(score));
        }
        Ok(total)
    })
}

/// One figure of the score, with the least that is promised.
pub(crate) struct Figure {
    pub label: &'static str,
    pub percent: f64,
    pub target: Option<f64>,
}

impl Score {
    pub(crate) fn figures(&self) -> [Figure; 6] {
        let figure = |label, part: f64, whole: f64, target| Figure {
            label,
            percent: if whole > 0.0 {
                100.0 * part / whole
            } else {
                100.0
            },
            target,
        };
        [
            figure(
                "good readings that hold the truth",
                self.good_hours_holding_the_truth,
                self.good_hours,
                Some(95.0),
            ),
            figure(
                "batches found exactly once",
                self.batches_found_once.into(),
                (self.batches + self.batches_invented).into(),
                Some(98.0),
            ),
            figure(
                "time with a value, with no unexplained addition",
                self.plain_hours_with_a_value,
                self.plain_hours,
                Some(90.0),
            ),
            figure(
                "of that time with a needless question",
                self.plain_hours_with_a_question,
                self.plain_hours,
                None,
            ),
            figure(
                "bands that hold the truth after an unexplained addition",
                self.spanning_hours_holding_the_truth,
                self.spanning_hours,
                None,
            ),
            figure(
                "final results that hold the truth",
                self.results_holding_the_truth.into(),
                self.results.into(),
                None,
            ),
        ]
    }

    pub(crate) fn meets_targets(&self) -> bool {
        let is_met = |figure: &Figure| figure.target.is_none_or(|target| figure.percent >= target);
        self.good_readings_not_of_product == 0 && self.figures().iter().all(is_met)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_few_months_with_no_command_find_every_batch_and_call_nothing_else_good() {
        let mut score = Score::default();
        for seed in 0..4 {
            score.add(trial::run(seed, Some(120.0)).unwrap());
        }
        assert!(score.batches >= 8 && score.restarts > 0, "{score:?}");
        assert_eq!(score.batches_found_once, score.batches, "{score:?}");
        assert_eq!(
            (score.good_readings_not_of_product, score.batches_invented),
            (0, 0)
        );
    }
}
