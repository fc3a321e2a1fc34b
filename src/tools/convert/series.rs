//! Finds the original extract of each tank or batch in a fermentation's log.

use anyhow::ensure;

use super::first_extract::{Point, Succession, Survey};
use crate::{
    api::Substance,
    liquid::{self, Model, Wort},
    monitor::LogBalance,
    tools::{
        Note,
        table::{MAX_SERIES, Series},
    },
    units::Gravity,
};

/// A log is read again after rows were found to be wrong, or batches to be one.
const MAX_PASSES: usize = 5;
const MAX_NOTES: usize = 20;
/// Batches whose logs start further apart than this do not share an original extract.
const MAX_SPREAD_PLATO: f64 = 0.5;

/// The batches of one log.
#[derive(Default)]
pub(crate) struct Batches {
    surveys: Vec<Survey>,
    /// For each series, its place in `surveys`. A batch that was moved or renamed has two series.
    batch_of: Vec<usize>,
    worts: Vec<Option<Wort>>,
    /// The user's original extract, which holds for every row.
    pub(super) given: Option<Wort>,
    /// What the user says that every step was made by.
    pub(super) added: Option<Substance>,
    /// For each batch that shows more than fermentation.
    balances: Vec<Option<LogBalance>>,
}

impl Batches {
    /// `read` gives every point with the number of its series, and may be called several times.
    pub(crate) fn survey(
        mut read: impl FnMut(&mut dyn FnMut(usize, Point)) -> anyhow::Result<()>,
    ) -> anyhow::Result<Self> {
        let mut batches = Self::default();
        for pass in 1..=MAX_PASSES {
            batches.surveys.iter_mut().for_each(Survey::restart);
            read(&mut |series, point| batches.add(series, point))?;
            if pass == MAX_PASSES {
                break;
            }
            let narrowed = batches.surveys.iter_mut().map(Survey::narrow);
            if narrowed.filter(|is_narrowed| *is_narrowed).count() == 0 && !batches.join() {
                break;
            }
        }
        Ok(batches)
    }

    fn add(&mut self, series: usize, point: Point) {
        while self.surveys.len() <= series {
            self.batch_of.push(self.surveys.len());
            self.surveys.push(Survey::default());
        }
        self.surveys[self.batch_of[series]].add(point);
    }

    /// Makes one batch of two series where the second goes on just where the first stopped.
    fn join(&mut self) -> bool {
        let mut is_joined = false;
        for later in self.numbers() {
            let goes_on = |&earlier: &usize| self.succession(earlier, later) == Succession::Certain;
            if let Some(earlier) = (0..self.surveys.len()).find(goes_on) {
                let (kept, dropped) = (self.batch_of[earlier], self.batch_of[later]);
                self.batch_of
                    .iter_mut()
                    .filter(|batch| **batch == dropped)
                    .for_each(|batch| *batch = kept);
                is_joined = true;
            }
        }
        is_joined
    }

    fn succession(&self, earlier: usize, later: usize) -> Succession {
        if earlier == later {
            return Succession::No;
        }
        self.surveys[earlier].succession(&self.surveys[later])
    }

    /// The first series of each batch that has rows.
    pub(crate) fn numbers(&self) -> Vec<usize> {
        (0..self.surveys.len())
            .filter(|&number| !self.surveys[number].is_empty())
            .collect()
    }

    pub(crate) fn survey_of(&self, number: usize) -> &Survey {
        &self.surveys[number]
    }

    /// Measures each batch's original extract, and says what was found.
    pub(crate) fn measure(&mut self, series: &Series, note: Note<'_>) {
        let numbers = self.numbers();
        self.worts = vec![None; self.surveys.len()];
        if numbers.is_empty() {
            note("the original extract is not known: no row has both a time and a gravity".into());
        }
        for (index, &number) in numbers.iter().enumerate() {
            let tell = |text: String| match (numbers.len(), index) {
                (1, _) => note(text),
                (_, ..MAX_NOTES) => note(format!("{}: {text}", series.name(number))),
                _ => {}
            };
            self.surveys[number].left_out().into_iter().for_each(&tell);
            match self.wort(number, series, numbers.len() > 1) {
                Ok(wort) => {
                    tell(self.surveys[number].describe(&wort));
                    self.worts[number] = Some(wort);
                }
                Err(why) => tell(format!("the original extract is not known: {why}")),
            }
        }
        if numbers.len() > MAX_NOTES {
            note(format!(
                "and so on, for {} tanks or batches in all",
                numbers.len()
            ));
        }
    }

    fn wort(&self, number: usize, series: &Series, has_others: bool) -> anyhow::Result<Wort> {
        ensure!(
            number < MAX_SERIES,
            "the log has more than the limit of {MAX_SERIES} tanks or batches"
        );
        ensure!(
            !has_others || !series.is_unnamed(number),
            "these rows do not say what they belong to"
        );
        let wort = self.surveys[number].wort(self.added)?;
        let goes_on = |&earlier: &usize| self.succession(earlier, number) != Succession::No;
        if let Some(earlier) = (0..self.surveys.len()).find(goes_on) {
            anyhow::bail!(
                "it starts where {} ends, so it may be the same batch; if it is, add --column \
                 batch=none, and if not, pick it with --only",
                series.name(earlier)
            );
        }
        Ok(wort)
    }

    /// Refuses one original extract for batches that plainly have several.
    pub(super) fn check_shared(&self, series: &Series, note: Note<'_>) -> anyhow::Result<()> {
        let numbers = self.numbers();
        let worts = numbers
            .iter()
            .flat_map(|&number| self.wort(number, series, true));
        let starts = Vec::from_iter(worts.map(|wort| wort.original_extract_plato));
        let lowest = starts.iter().copied().fold(f64::MAX, f64::min);
        let highest = starts.iter().copied().fold(f64::MIN, f64::max);
        ensure!(
            highest - lowest <= MAX_SPREAD_PLATO,
            "one --original-extract cannot suit batches that start from {lowest:.1} to {highest:.1} °P: {}",
            series.refusal(&numbers)
        );
        if numbers.len() > 1 {
            note(format!(
                "--original-extract is used for all {} tanks or batches in the log; --only picks one",
                numbers.len()
            ));
        }
        Ok(())
    }

    /// Looks for additions in each batch, and says what was found.
    pub(super) fn find_steps(&mut self, model: &Model, note: Note<'_>) {
        let mut told = 0;
        for (number, survey) in self.surveys.iter().enumerate() {
            let wort = self.given.or_else(|| *self.worts.get(number)?);
            let course = survey.check_single().ok().map(|()| survey.course());
            let balance = course
                .zip(wort)
                .and_then(|(course, wort)| course.balance(model, wort, self.added));
            for (seconds, what) in balance.iter().flat_map(|balance| &balance.additions) {
                told += 1;
                if told <= MAX_NOTES {
                    let day = (seconds - survey.course().first_seconds()) / 86_400.0;
                    let advice = if what.starts_with("unexplained") {
                        "; the band spans all that may have gone in, unless --added says what did"
                    } else {
                        ""
                    };
                    note(format!("an addition on day {day:.1}, {what}{advice}"));
                }
            }
            self.balances.push(balance);
        }
        if told == 0 && self.added.is_some() {
            note("no step was found, so --added changes nothing".to_owned());
        }
    }

    pub(super) fn has_steps(&self) -> bool {
        self.balances.iter().any(Option::is_some)
    }

    pub(super) fn balance_of(&self, series: usize) -> Option<&LogBalance> {
        self.balances.get(*self.batch_of.get(series)?)?.as_ref()
    }

    /// The wort of the row at this place in the file. The error says why the row is no measurement.
    pub(super) fn wort_at(&self, series: usize, place: u64) -> Result<Option<Wort>, String> {
        let (Some(&number), None) = (self.batch_of.get(series), self.given) else {
            return Ok(self.given);
        };
        let survey = &self.surveys[number];
        if survey.is_unsettled(place) {
            return Err("the gravity jumps after this row, so the hydrometer was not floating in the wort yet".into());
        }
        Ok(if survey.holds(place) {
            self.worts[number]
        } else {
            None
        })
    }
}

/// The gravity of a wort, in both scales.
pub(super) fn both_scales(wort: &Wort) -> String {
    let gravity = Gravity::Plato(wort.original_extract_plato);
    format!("{gravity:.2} ({:.4} SG)", liquid::specific_gravity(gravity))
}
