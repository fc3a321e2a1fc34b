//! A batch's additions, notes, hand samples and milestones, on its chart and in a list.

use jiff::Timestamp;

use super::{
    Frame,
    batch::DAY,
    facts::{Fact, Facts},
    figures::{capitalized, number},
};
use crate::{
    api::{Batch, Calibration, HistoryPoint},
    chart::Chart,
};

/// Each kind's name in the legend, and its style. A milestone is only listed.
const MARKS: [(&str, &str); 3] = [(ADDITION, "second"), (SAMPLE, "third"), (NOTE, "fourth")];
const ADDITION: &str = "Addition";
const SAMPLE: &str = "Hand sample";
const NOTE: &str = "Note";

struct Entry {
    time: Timestamp,
    kind: &'static str,
    text: String,
    /// Its day and gravity, if the batch has a course to place it on.
    place: Option<(f64, f64)>,
}

#[derive(Default)]
pub(super) struct Journal(Vec<Entry>);

impl Journal {
    pub(super) fn new(
        batch: &Batch,
        course: &[HistoryPoint],
        calibrations: &[Calibration],
    ) -> Self {
        let course: Vec<_> = course.iter().filter(|point| point.is_of_course()).collect();
        // The batch's clock may run faster than the wall's, so days come from the course.
        let pace = course.last().and_then(|last| {
            let seconds = last.time.duration_since(batch.started).as_secs_f64();
            (seconds > 0.0).then_some(last.batch_age_seconds? / seconds)
        });
        let entry = |time: Timestamp, kind, text, gravity: Option<f64>| {
            let next = course
                .iter()
                .find(|point| point.time >= time)
                .or(course.last());
            let day =
                pace.map(|pace| time.duration_since(batch.started).as_secs_f64() * pace / DAY);
            let place = day.zip(gravity.or(next.and_then(|point| point.specific_gravity)));
            Entry {
                time,
                kind,
                text,
                place,
            }
        };
        let journal = &batch.journal;
        let additions =
            (journal.additions.iter()).map(|it| entry(it.time, ADDITION, it.to_string(), None));
        let notes = journal.notes.iter().map(|note| {
            let kind = if note.specific_gravity.is_some() {
                SAMPLE
            } else {
                NOTE
            };
            entry(note.time, kind, note.to_string(), note.specific_gravity)
        });
        let samples = (calibrations.iter())
            .filter(|each| !each.undone && batch.covers(each.time))
            .map(|each| {
                entry(
                    each.time,
                    SAMPLE,
                    format!("Calibrated from {}", each.reference),
                    None,
                )
            });
        let milestones = (journal.milestones.iter()).filter_map(|each| {
            Some(entry(
                each.reached?,
                "Milestone",
                capitalized(&each.goal.to_string()),
                None,
            ))
        });
        let mut entries: Vec<_> = additions
            .chain(notes)
            .chain(samples)
            .chain(milestones)
            .collect();
        entries.sort_by_key(|entry| entry.time);
        Self(entries)
    }

    /// Adds the marks to a chart of gravity against days.
    pub(super) fn mark(&self, mut chart: Chart) -> Chart {
        for (kind, style) in MARKS {
            let own = self.0.iter().filter(|entry| entry.kind == kind);
            let places: Vec<_> = own.filter_map(|entry| entry.place).collect();
            if !places.is_empty() {
                chart = chart.points(kind, places).styled(style);
            }
        }
        chart
    }

    pub(super) fn facts(&self, frame: &Frame) -> Facts {
        let fact = |entry: &Entry| Fact {
            name: match entry.place {
                Some((day, _)) => format!("{}, day {}", entry.kind, number(day, 1)),
                None => entry.kind.to_owned(),
            },
            value: entry.text.clone(),
            detail: Some(frame.clock.full(entry.time)),
        };
        Facts(self.0.iter().map(fact).collect())
    }
}
