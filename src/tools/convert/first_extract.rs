//! Measures a fermentation's original extract from the start of its log, as a batch does.

use std::{collections::VecDeque, ops::RangeInclusive};

use anyhow::{Context, bail, ensure};

use super::{
    series::both_scales,
    settling::{Earliest, Start},
    steps::Course,
};
use crate::{
    api::Substance,
    liquid::Wort,
    physics::numeric::{SIGMA_PER_MEDIAN, median},
    tools::table::Calendar,
    units::Gravity,
};

const HOUR_SECONDS: f64 = 3600.0;
/// A median of five is not moved by two wild readings.
pub(super) const MEDIAN_OF: usize = 5;
/// Later readings may already be lower.
const WITHIN_SECONDS: f64 = HOUR_SECONDS;
/// The end of summer time sets a clock back by less than this.
const MAX_STEP_BACK_SECONDS: f64 = 2.0 * HOUR_SECONDS;
/// Below this, a log most likely starts after the fermentation did.
pub(super) const MIN_PLATO: f64 = 5.0;
/// A log that falls by less could be of wort or of a sweet finished beer.
const MIN_FALL_PLATO: f64 = 1.0;
/// A lasting rise of more is a new batch, or sugar added to this one.
const MAX_RISE_PLATO: f64 = 3.0;
/// Even where sugar is said to have gone in, a larger rise may be new wort.
const MAX_SUGAR_PLATO: f64 = 5.3;
/// Two readings this far apart are not disturbed by the same bubble.
const LASTING_SECONDS: f64 = 6.0 * HOUR_SECONDS;
/// Readings of one liquid at one time agree within this.
const AGREEMENT_PLATO: f64 = 1.0;

/// One row's apparent extract.
#[derive(Clone, Copy)]
pub(crate) struct Point {
    /// `None` if the row's time cannot be read.
    pub seconds: Option<f64>,
    /// The row's position among the rows. Several rows may share a line.
    pub place: u64,
    pub line: u64,
    pub plato: f64,
}

/// A point that has a time.
#[derive(Clone, Copy)]
pub(super) struct Timed {
    pub seconds: f64,
    pub line: u64,
    pub plato: f64,
}

/// Whether one series goes on where another stopped.
#[derive(PartialEq)]
pub(super) enum Succession {
    Certain,
    Possible,
    No,
}

/// What the rows of one batch show, whether they run oldest or newest first.
#[derive(Default)]
pub(crate) struct Survey {
    /// An earlier reading of the log found times outside this range to be absurd.
    believable: Option<RangeInclusive<f64>>,
    /// An earlier reading of the log found that the hydrometer floats from here on.
    settled: Option<Timed>,
    seen: Seen,
}

#[derive(Default)]
struct Seen {
    calendar: Calendar,
    course: Course,
    earliest: Earliest,
    latest: Option<Timed>,
    /// In the file's order.
    recent: VecDeque<Timed>,
    times: Swings,
    extracts: Swings,
    smoothed: Swings,
    /// The largest lasting steps between neighboring rows.
    steps: Swings,
    timed: u64,
    zigzags: u64,
    /// The places of the rows that belong to the batch.
    places: Option<RangeInclusive<u64>>,
    unsettled: Option<RangeInclusive<u64>>,
    /// The rows with no usable time since the last that had one: their places and extracts.
    untimed: Option<(RangeInclusive<u64>, Swings)>,
    /// How many rows have an absurd date, and the line of the first.
    absurd: Option<(u64, u64)>,
}

impl Survey {
    /// Prepares for another reading of the log.
    pub(super) fn restart(&mut self) {
        self.seen = Seen::default();
    }

    pub(super) fn add(
        &mut self,
        Point {
            seconds,
            place,
            line,
            plato,
        }: Point,
    ) {
        let seen = &mut self.seen;
        match seconds {
            Some(seconds)
                if self
                    .believable
                    .as_ref()
                    .is_some_and(|range| !range.contains(&seconds)) =>
            {
                seen.absurd.get_or_insert((0, line)).0 += 1;
                seen.add_untimed(place, plato);
            }
            Some(seconds)
                if self
                    .settled
                    .is_some_and(|settled| seconds < settled.seconds) =>
            {
                extend(&mut seen.unsettled, place);
                // Water is no part of the batch, even if its original extract is given.
                if plato < crate::monitor::LogBalance::WATER_PLATO {
                    seen.course.add(seconds, plato);
                }
            }
            Some(seconds) => seen.add_timed(
                Timed {
                    seconds,
                    line,
                    plato,
                },
                place,
            ),
            None => seen.add_untimed(place, plato),
        }
    }

    /// Finds rows to leave out. If there are some, the log must be read again.
    pub(super) fn narrow(&mut self) -> bool {
        if let Some(believable) = self.seen.calendar.believable() {
            self.believable = Some(believable);
        } else if self.settled.is_none()
            && self.seen.check_single().is_ok()
            && let Start::Later(point) = self.seen.earliest.start()
        {
            self.settled = Some(point);
        } else {
            return false;
        }
        true
    }

    pub(super) fn course(&self) -> &Course {
        &self.seen.course
    }

    pub(super) fn is_empty(&self) -> bool {
        self.seen.timed == 0 && self.seen.untimed.is_none()
    }

    /// Whether the row was logged before the hydrometer floated.
    pub(crate) fn is_unsettled(&self, place: u64) -> bool {
        self.seen
            .unsettled
            .as_ref()
            .is_some_and(|places| places.contains(&place))
    }

    /// Rows with no time at either end of the log may be of another batch, unless they agree with
    /// the row next to them.
    pub(super) fn holds(&self, place: u64) -> bool {
        let seen = &self.seen;
        let is_trailing = || {
            let mut trailing = seen.untimed.iter().zip(seen.recent.back());
            trailing.any(|((places, extracts), last)| {
                places.contains(&place) && extracts.agree_with(last.plato)
            })
        };
        seen.places
            .as_ref()
            .is_some_and(|places| places.contains(&place))
            || is_trailing()
    }

    /// Notes on the rows that were not believed.
    pub(crate) fn left_out(&self) -> Vec<String> {
        let absurd = self.seen.absurd.map(|(count, line)| {
            format!("a date far from all the others is ignored in {count} of the rows, the first on line {line}")
        });
        let unsettled = self.settled.map(|Timed { line, .. }| {
            format!(
                "the gravity jumps at line {line}, faster than any fermentation, so the earlier rows \
                 are taken as logged before the hydrometer floated in the wort")
        });
        absurd.into_iter().chain(unsettled).collect()
    }

    /// Refuses a log whose rows take turns between tanks.
    pub(crate) fn check_single(&self) -> anyhow::Result<()> {
        self.seen.check_single()
    }

    pub(super) fn succession(&self, later: &Self) -> Succession {
        let first = later.seen.earliest.points().next();
        let Some((end, start)) = self.seen.latest.zip(first) else {
            return Succession::No;
        };
        let (hours, fall) = (
            (start.seconds - end.seconds) / HOUR_SECONDS,
            end.plato - start.plato,
        );
        if hours <= 0.0 {
            Succession::No
        } else if hours <= 2.0 && fall.abs() <= AGREEMENT_PLATO / 2.0 {
            Succession::Certain
        } else if hours <= 48.0
            && (-AGREEMENT_PLATO..=AGREEMENT_PLATO + 0.2 * hours).contains(&fall)
        {
            Succession::Possible
        } else {
            Succession::No
        }
    }

    /// The error says why the log does not show one whole fermentation.
    pub(crate) fn wort(&self, added: Option<Substance>) -> anyhow::Result<Wort> {
        let seen = &self.seen;
        let earliest = seen.earliest.points().take(MEDIAN_OF);
        let Timed { seconds, line, .. } = earliest
            .clone()
            .next()
            .context("no row has both a time and a gravity")?;
        let earliest = earliest.filter(|early| early.seconds <= seconds + WITHIN_SECONDS);
        let extracts = earliest.map(|early| early.plato);
        let start = median(extracts.clone());
        let (fall, rise) = if seen.times.fall > seen.times.rise {
            (seen.extracts.rise, seen.smoothed.fall.max(seen.steps.fall))
        } else {
            (seen.extracts.fall, seen.smoothed.rise.max(seen.steps.rise))
        };
        let rise = seen
            .smoothed
            .extremes
            .map_or(rise, |(_, highest)| rise.max(highest - start));
        seen.check_single()?;
        ensure!(
            start >= MIN_PLATO,
            "the log starts at {start:.1} °P (line {line}), which looks like a finished fermentation"
        );
        ensure!(
            fall >= MIN_FALL_PLATO,
            "the log's gravity never falls, so it may be of wort or of finished beer"
        );
        ensure!(
            rise <= if added == Some(Substance::Sugar) {
                MAX_SUGAR_PLATO
            } else {
                MAX_RISE_PLATO
            },
            "the log's gravity rises by {rise:.1} °P, so it may hold several batches or added sugar"
        );
        if let Start::Unclear(Timed { line, .. }) = seen.earliest.start() {
            bail!(
                "the gravity drops at line {line}, faster than any fermentation, so the hydrometer was not floating freely before"
            );
        }

        let mut wort = Wort::new(Gravity::Plato(start))?;
        let scatter = SIGMA_PER_MEDIAN * median(extracts.map(|plato| (plato - start).abs()));
        wort.uncertainty_plato = wort.uncertainty_plato.hypot(scatter);
        Ok(wort)
    }

    /// The note that goes with a measured wort.
    pub(crate) fn describe(&self, wort: &Wort) -> String {
        let line = self
            .seen
            .earliest
            .points()
            .next()
            .map_or(0, |first| first.line);
        format!(
            "the original extract is taken as {}, from the earliest readings (line {line}); if \
             fermentation began before the log, there is more ethanol than shown, so give \
             --original-extract",
            both_scales(wort)
        )
    }
}

impl Seen {
    fn add_untimed(&mut self, place: u64, plato: f64) {
        let (places, extracts) = self
            .untimed
            .get_or_insert((place..=place, Swings::default()));
        *places = *places.start()..=place;
        extracts.add(plato);
    }

    fn add_timed(&mut self, point: Timed, place: u64) {
        if let Some((places, extracts)) = self.untimed.take()
            && extracts.agree_with(point.plato)
        {
            extend(&mut self.places, *places.start());
        }
        extend(&mut self.places, place);
        self.timed += 1;
        self.course.add(point.seconds, point.plato);
        self.calendar.add(point.seconds, place);
        self.earliest.add(point);
        if self
            .latest
            .is_none_or(|latest| point.seconds >= latest.seconds)
        {
            self.latest = Some(point);
        }
        self.times.add(point.seconds);
        self.extracts.add(point.plato);
        if self.recent.len() == MEDIAN_OF {
            self.recent.pop_front();
        }
        self.recent.push_back(point);
        let recent = &*self.recent.make_contiguous();
        if recent.len() == MEDIAN_OF {
            self.smoothed
                .add(median(recent.iter().map(|point| point.plato)));
        }
        if let [.., a, b, c] = recent {
            let (first, second) = (b.plato - a.plato, c.plato - b.plato);
            let turns = first * second < 0.0 && first.abs() > AGREEMENT_PLATO;
            self.zigzags +=
                u64::from((turns || b.seconds == c.seconds) && second.abs() > AGREEMENT_PLATO);
        }
        // In a log with few rows, the median would hide a whole batch.
        if let [.., a, b, c, d] = recent
            && (b.seconds - a.seconds)
                .abs()
                .min((d.seconds - c.seconds).abs())
                >= LASTING_SECONDS
        {
            if c.plato - a.plato > MAX_RISE_PLATO && d.plato - b.plato > MAX_RISE_PLATO {
                self.steps.rise = self.steps.rise.max(c.plato - b.plato);
            }
            if a.plato - c.plato > MAX_RISE_PLATO && b.plato - d.plato > MAX_RISE_PLATO {
                self.steps.fall = self.steps.fall.max(b.plato - c.plato);
            }
        }
    }

    fn check_single(&self) -> anyhow::Result<()> {
        const ADVICE: &str = "name the column that tells them apart with --column batch=NAME";
        ensure!(
            self.times.fall.min(self.times.rise) <= MAX_STEP_BACK_SECONDS,
            "the log's times run both forward and back, so it may hold several batches; {ADVICE}"
        );
        ensure!(
            self.zigzags < 3 || 3 * self.zigzags < self.timed,
            "the log's gravity jumps back and forth, so it may hold several tanks; {ADVICE}"
        );
        Ok(())
    }
}

fn extend(places: &mut Option<RangeInclusive<u64>>, place: u64) {
    *places = Some(places.as_ref().map_or(place, |places| *places.start())..=place);
}

/// The most that a series rises and falls from any earlier value.
#[derive(Default)]
struct Swings {
    extremes: Option<(f64, f64)>,
    rise: f64,
    fall: f64,
}

impl Swings {
    fn add(&mut self, value: f64) {
        let (lowest, highest) = self.extremes.unwrap_or((value, value));
        self.rise = self.rise.max(value - lowest);
        self.fall = self.fall.max(highest - value);
        self.extremes = Some((lowest.min(value), highest.max(value)));
    }

    fn agree_with(&self, plato: f64) -> bool {
        self.extremes.is_some_and(|(lowest, highest)| {
            (plato - lowest).max(highest - plato) <= AGREEMENT_PLATO
        })
    }
}
