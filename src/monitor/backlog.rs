//! Samples that the gate holds back wait here, so that those that were liquid are judged and counted.

use super::{Moment, Monitor, gate::Verdict, latest::Checked, totals::Flow};
use crate::api::{Field, Purpose, Reading, Redating};

/// When it is full, the oldest sample is counted as being of unknown strength.
const MAX_WAITING: usize = 1024;

/// A moment whose flow has not been counted yet.
#[derive(Clone)]
pub(super) struct Waiting {
    at: Moment,
    flow: Option<Flow>,
    /// The sample, while it may yet turn out to be liquid.
    held: Option<Box<Checked>>,
}

impl Monitor {
    /// Counts the flow up to `now`, or queues it behind what is undecided. `reading` is `None`
    /// while the meter is silent.
    pub(super) fn note_flow(&mut self, now: Moment, reading: Option<&Reading>) {
        let flow = reading.and_then(|reading| self.flow_of(reading));
        let checked = self.latest.checked();
        let held =
            checked.filter(|it| it.verdict != Verdict::Pass && it.jump.is_none() && !it.is_empty());
        if held.is_none() && self.backlog.is_empty() {
            return self.count_flow(now, flow);
        }
        let held = held.map(|checked| Box::new(checked.clone()));
        self.backlog.push_back(Waiting {
            at: now,
            flow,
            held,
        });
        self.count_backlog(if reading.is_some() {
            self.gate.undecided_since()
        } else {
            f64::INFINITY
        });
    }

    /// Takes the samples from `since` on as liquid.
    #[cold]
    pub(super) fn release(&mut self, now: Moment, since: f64) {
        for index in 0..self.backlog.len() {
            let waiting = &mut self.backlog[index];
            let Some(mut checked) = waiting.held.take_if(|checked| checked.at.seconds >= since)
            else {
                continue;
            };
            checked.verdict = Verdict::Pass;
            let mut reading = checked.reading(&self.conversion);
            self.backlog[index].flow = self.flow_of(&reading);
            self.judge_late(now, &checked, &mut reading);
        }
    }

    /// Counts what has waited, up to the first sample from `undecided_since` on that is still held.
    #[cold]
    pub(super) fn count_backlog(&mut self, undecided_since: f64) {
        while let Some(first) = self.backlog.front() {
            let (at, flow) = (first.at, first.flow);
            if first.held.is_some()
                && at.seconds >= undecided_since
                && self.backlog.len() < MAX_WAITING
            {
                return;
            }
            self.backlog.pop_front();
            self.count_flow(at, flow);
        }
        self.backlog.shrink_to_fit();
    }

    pub(super) fn redate_backlog(&mut self, times: &Redating) {
        for waiting in &mut self.backlog {
            times.shift(&mut waiting.at.wall);
            if let Some(checked) = &mut waiting.held {
                checked.at = waiting.at;
            }
        }
    }

    fn flow_of(&self, reading: &Reading) -> Option<Flow> {
        let kg_s = reading.mass_flow_kg_s?;
        Some(Flow {
            kg_s: if self.shows_no_flow(reading) {
                0.0
            } else {
                kg_s
            },
            mass_percent: reading.usable(Purpose::Totals, Field::MassPercent),
            conditions: self.conditions_of(reading),
        })
    }

    fn count_flow(&mut self, now: Moment, flow: Option<Flow>) {
        if self.settings.flow_cutoff.is_none() {
            return self.totalizer.pause();
        }
        if let Some(passages) = self.totalizer.advance(now, flow) {
            self.count_passages(now, passages);
        }
    }

    pub(super) fn shows_no_flow(&self, reading: &Reading) -> bool {
        let known = reading.mass_flow_kg_s.zip(self.settings.flow_cutoff);
        known.is_some_and(|(flow, cutoff)| flow.abs() <= cutoff.kg_s())
    }
}
