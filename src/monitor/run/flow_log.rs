//! Turns what passes through a meter into slices, and fills gaps from the meter's own totalizer.

use std::collections::VecDeque;

use jiff::{SignedDuration, Timestamp};

use super::{
    grader::Grader,
    meter_total::{Gap, MeterTotal},
};
use crate::{
    api::{Conditions, FlowCheckpoint, Interval, Redating, Slice, Tally},
    modbus::registers::{MassTotal, Sample},
};

/// Slices that may wait for the record. One that is dropped becomes a gap at the next recount.
const MAX_SLICES: usize = 20_000;
/// Values of the totalizer that may wait for the steps they belong to.
const MAX_TOTALS: usize = 8_192;
/// Steps this close together follow each other. The wall clock is not quite steady.
const MAX_JITTER: SignedDuration = SignedDuration::from_millis(50);
/// In a longer gap than this, it is not known when the bridged mass flowed.
const SHORT_GAP_SECONDS: f64 = 2.0;
/// A flow is not expected to start and stop again within a shorter gap than this.
const TRANSFER_SECONDS: f64 = 10.0;

/// What passed in one step of time.
#[derive(Debug, Clone, Copy)]
pub(super) struct Step {
    pub start: Timestamp,
    pub end: Timestamp,
    pub seconds: f64,
    /// Negative for flow backward, and `None` if the flow was not known.
    pub mass_kg: Option<f64>,
    pub timing_variance: f64,
    pub mass_percent: Option<Interval>,
    pub conditions: Option<Conditions>,
}

/// The totalizer at one poll, with the flow then.
#[derive(Debug, Clone, Copy)]
struct Polled {
    time: Timestamp,
    total: MassTotal,
    flow_kg_s: f64,
}

#[derive(Debug, Clone, Default)]
pub(super) struct FlowLog {
    slices: VecDeque<Slice>,
    /// Where the slices end. A gap that waits for the totalizer begins there.
    until: Option<Timestamp>,
    is_in_gap: bool,
    /// How long the flow has not been known.
    gap_seconds: f64,
    /// The last flow that was known, and the highest.
    flow_kg_s: f64,
    peak_kg_s: f64,
    /// Mass that was counted and is now in doubt. The next slice takes it into its band.
    pub doubted_kg: f64,
    total: MeterTotal,
    polled: VecDeque<Polled>,
}

impl FlowLog {
    pub(super) fn note_sample(&mut self, time: Timestamp, sample: &Sample) {
        let Some(total) = sample.mass_total else {
            return;
        };
        if self.polled.len() == MAX_TOTALS {
            self.polled.pop_front();
        }
        self.polled.push_back(Polled {
            time,
            total,
            flow_kg_s: sample.mass_flow.map_or(0.0, |flow| flow.kg_s().max(0.0)),
        });
    }

    pub(super) fn redate(&mut self, times: &Redating) {
        self.slices.iter_mut().for_each(|it| it.redate(times));
        times.shift_optional(&mut self.until);
        for polled in &mut self.polled {
            times.shift(&mut polled.time);
        }
    }

    pub(super) fn forget_meter_total(&mut self) {
        self.total = MeterTotal::default();
        self.polled.clear();
    }

    /// Gives the mass that the totalizer found in a gap, which is negative if it flowed backward.
    pub(super) fn count(&mut self, step: Step, grader: &Grader) -> f64 {
        let (start, end) = (to_millisecond(step.start), to_millisecond(step.end));
        let until = *self.until.get_or_insert(start);
        if start.duration_since(until) > MAX_JITTER {
            self.is_in_gap = true;
        } else if until.duration_since(start) > MAX_JITTER {
            // The clock was set back.
            self.until = Some(start);
        }
        let Some(mass_kg) = step.mass_kg else {
            self.is_in_gap = true;
            let polled = self.polled_at(step.end);
            if polled.is_none() && self.total.expected_kg().is_some() {
                return 0.0;
            }
            return self.close_gap(end, polled, grader);
        };
        let mut bridged_kg = 0.0;
        if self.is_in_gap {
            let polled = self.polled_at(step.start);
            bridged_kg = self.close_gap(start, polled, grader);
        }
        self.gap_seconds = 0.0;
        if step.seconds > 0.0 {
            self.flow_kg_s = mass_kg.max(0.0) / step.seconds;
            self.peak_kg_s = self.peak_kg_s.max(self.flow_kg_s);
        }
        self.total.count(mass_kg, step.timing_variance);
        if let Some(polled) = self.polled_at(step.end) {
            self.total.follow(polled.total, self.peak_kg_s);
        }
        let tally = Tally {
            timing_variance: step.timing_variance,
            ..grader.tally(mass_kg, step.seconds, step.mass_percent)
        };
        let mut slice = self.next_slice(end, tally, self.flow_kg_s, grader);
        slice.conditions = step.conditions;
        self.push(slice);
        bridged_kg
    }

    /// The totalizer's value at this time, if it was polled then. Older values are dropped.
    fn polled_at(&mut self, time: Timestamp) -> Option<Polled> {
        let mut last = None;
        let age = |polled: &Polled| time.duration_since(polled.time).as_secs_f64();
        while self.polled.front().is_some_and(|first| age(first) > -2e-4) {
            last = self.polled.pop_front();
        }
        last.filter(|polled| age(polled) < 2e-3)
    }

    #[cold]
    fn close_gap(&mut self, end: Timestamp, polled: Option<Polled>, grader: &Grader) -> f64 {
        self.is_in_gap = false;
        let start = self.until.unwrap_or(end);
        let seconds = end.duration_since(start).as_secs_f64().max(0.0);
        self.gap_seconds += seconds;
        let after_kg_s = polled.map_or(0.0, |polled| polled.flow_kg_s);
        let gap = Gap {
            seconds,
            likely_kg_s: self.flow_kg_s.midpoint(after_kg_s),
            peak_kg_s: self.peak_kg_s.max(after_kg_s),
        };
        let bridge = self.total.bridge(polled.map(|polled| polled.total), gap);
        let mut tally = Tally::default();
        if let Some(bridge) = bridge {
            tally = grader.tally(bridge.mass_kg, seconds, None);
            if tally.mass_kg > 0.0 {
                tally.misplaced_kg = bridge.error_kg;
            }
        }
        if bridge.is_none_or(|bridge| bridge.is_partial) {
            // What flowed after a reset took at least this long. A flow above the highest says
            // nothing of the time.
            let least = tally.mass_kg / gap.peak_kg_s;
            tally.unknown_seconds = if least < seconds { least } else { 0.0 };
            tally.gap_seconds = seconds - tally.unknown_seconds;
        }
        let mut peak_kg_s = self.flow_kg_s.max(after_kg_s);
        // A whole transfer can hide in a gap, so with no flow before it the meter's highest counts.
        if self.flow_kg_s == 0.0 && tally.gap_seconds > 0.0 && self.gap_seconds > TRANSFER_SECONDS {
            peak_kg_s = gap.peak_kg_s;
        }
        let mut slice = self.next_slice(end, tally, peak_kg_s, grader);
        if tally.mass_kg > 0.0 && seconds > SHORT_GAP_SECONDS {
            slice.steps = 0;
        }
        self.push(slice);
        bridge.map_or(0.0, |bridge| bridge.mass_kg)
    }

    fn next_slice(
        &mut self,
        end: Timestamp,
        mut tally: Tally,
        peak: f64,
        grader: &Grader,
    ) -> Slice {
        // The band is two standard deviations.
        tally.timing_variance += (std::mem::take(&mut self.doubted_kg) / 2.0).powi(2);
        let start = self.until.unwrap_or(end);
        let end = *self.until.insert(end.max(start));
        Slice {
            peak_kg_s: peak,
            counted_as: grader.counted_as.clone(),
            ..Slice::new(start, end, tally)
        }
    }

    fn push(&mut self, slice: Slice) {
        if self.slices.back_mut().is_some_and(|last| last.join(&slice)) {
            return;
        }
        if self.slices.len() == MAX_SLICES {
            self.slices.pop_front();
        }
        self.slices.push_back(slice);
    }

    /// Whether any slice that waits would change a total.
    pub(super) fn has_news(&self) -> bool {
        let is_news = |slice: &Slice| !slice.is_idle() || slice.tally.gap_seconds > 0.0;
        self.slices.iter().any(is_news)
    }

    pub(super) fn take_slices(&mut self) -> Vec<Slice> {
        std::mem::take(&mut self.slices).into()
    }

    pub(super) fn checkpoint(&self) -> Option<FlowCheckpoint> {
        Some(FlowCheckpoint {
            time: self.until?,
            meter_total_kg: self.total.expected_kg(),
            flow_kg_s: self.flow_kg_s,
            peak_kg_s: self.peak_kg_s,
        })
    }

    /// Carries on from an earlier start of the daemon. The time since then is a gap.
    pub(super) fn restore(&mut self, earlier: FlowCheckpoint) {
        self.peak_kg_s = self.peak_kg_s.max(earlier.peak_kg_s);
        let Some(first) = self.slices.front() else {
            (self.until, self.is_in_gap) = (Some(earlier.time), true);
            self.flow_kg_s = earlier.flow_kg_s;
            self.total = MeterTotal::starting_at(earlier.meter_total_kg);
            return;
        };
        // The record has opened late, and counting has begun without it.
        if earlier.time < first.start {
            let gap = Slice::gap(earlier.time, first.start);
            self.slices.push_front(gap);
        }
    }
}

/// The record keeps no finer times.
fn to_millisecond(time: Timestamp) -> Timestamp {
    Timestamp::from_millisecond(time.as_millisecond()).unwrap_or(time)
}
