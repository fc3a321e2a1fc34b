//! What became of a file's rows.

use std::fmt;

use super::budget::Budget;
use crate::api::{Quality, Reading};

#[derive(Default)]
pub(crate) struct Summary {
    /// By quality, in the order of [`Quality::ALL`].
    tallies: [Tally; Quality::ALL.len()],
    budget: Budget,
}

#[derive(Default)]
struct Tally {
    rows: u64,
    /// The first line that had a reason, and that reason.
    first: Option<(u64, String)>,
}

impl Summary {
    pub(super) fn count(&mut self, line: u64, reading: &Reading) {
        let mut tallies = Quality::ALL.iter().zip(&mut self.tallies);
        if let Some((_, tally)) = tallies.find(|(quality, _)| **quality == reading.quality) {
            tally.rows += 1;
            if let (None, Some(reason)) = (&tally.first, &reading.reason) {
                tally.first = Some((line, reason.clone()));
            }
        }
        self.budget.add(reading);
    }

    /// Adds rows that come after these.
    pub(super) fn merge(&mut self, later: Self) {
        for (tally, later) in self.tallies.iter_mut().zip(later.tallies) {
            tally.rows += later.rows;
            tally.first = tally.first.take().or(later.first);
        }
        self.budget.merge(&later.budget);
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.tallies.iter().map(|tally| tally.rows).sum::<u64>() {
            0 => return write!(formatter, "the file has no rows below its header"),
            1 => write!(formatter, "1 row:")?,
            rows => write!(formatter, "{rows} rows:")?,
        }
        let tallies = Quality::ALL.iter().zip(&self.tallies);
        for (&quality, tally) in tallies.filter(|(_, tally)| tally.rows > 0) {
            write!(formatter, "\n  {} {}", tally.rows, quality.as_str())?;
            if quality == Quality::NoBatch {
                formatter.write_str(
                    ": for the ethanol, give the original extract, as in --original-extract \"12 P\"",
                )?;
            } else if let Some((line, reason)) = &tally.first {
                write!(formatter, ", first on line {line}: {reason}")?;
            }
        }
        match self.budget.describe() {
            Some(budget) => write!(formatter, "\n{budget}"),
            None => Ok(()),
        }
    }
}
