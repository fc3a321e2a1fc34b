//! Adds up what flows through a meter. What is not known is counted as such, never guessed.

use super::Moment;
use crate::{
    api::{Conditions, Interval, Totals},
    units::Density,
};

/// The flow at one sample.
#[derive(Debug, Clone, Copy)]
pub(super) struct Flow {
    /// Zero at or below the cutoff.
    pub kg_s: f64,
    /// The component's share, if it was measured.
    pub mass_percent: Option<Interval>,
    pub conditions: Option<Conditions>,
}

/// What passed through the meter in one slice of time. The slices follow each other without gaps.
#[derive(Debug, Clone, Copy)]
pub(super) struct Passage {
    pub seconds: f64,
    /// Negative for flow backward. `None` if the flow was not known.
    pub mass_kg: Option<f64>,
    /// Of the mass, in kg², since the flow may have changed at any time between two polls.
    pub timing_variance: f64,
    /// The component's share, if it was measured.
    pub mass_percent: Option<Interval>,
    pub conditions: Option<Conditions>,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Totalizer {
    totals: Totals,
    /// The time counted up to, and the flow then if it was known.
    last: Option<(f64, Option<Flow>)>,
    started: Option<Moment>,
    /// Up to when the earlier run counted.
    stopped: Option<jiff::Timestamp>,
}

impl Totalizer {
    pub(super) fn totals(&self) -> Totals {
        self.totals
    }

    /// What has passed since the last call. By the trapezoid rule, each end stands for half of the
    /// time. A `flow` of `None` is not known.
    pub(super) fn advance(&mut self, now: Moment, flow: Option<Flow>) -> Option<[Passage; 2]> {
        self.started.get_or_insert(now);
        self.totals.counted_until = Some(now.wall);
        let (then, earlier) = self.last.replace((now.seconds, flow))?;
        let seconds = (now.seconds - then) / 2.0;
        let ends = earlier.zip(flow).unzip();
        // A step in the flow puts the mass off by up to this, with any error as likely as another.
        let limit_kg = earlier
            .zip(flow)
            .map_or(0.0, |(from, to)| (to.kg_s - from.kg_s) * seconds);
        let both_kg_s = earlier
            .zip(flow)
            .map_or(0.0, |(from, to)| from.kg_s.abs() + to.kg_s.abs());
        // Each half takes its share, so that none falls outside the batch that has the flow.
        let share = |flow: Flow| flow.kg_s.abs() / both_kg_s.max(f64::MIN_POSITIVE);
        Some([ends.0, ends.1].map(|end| Passage {
            seconds,
            timing_variance: end.map_or(0.0, share) * limit_kg * limit_kg / 3.0,
            mass_kg: end.map(|flow| flow.kg_s * seconds),
            mass_percent: end.and_then(|flow| flow.mass_percent),
            conditions: end.and_then(|flow| flow.conditions),
        }))
    }

    /// `pure` is the density of the pure component at 20 °C.
    pub(super) fn count(&mut self, passage: &Passage, pure: Option<Density>) {
        let totals = &mut self.totals;
        match (passage.mass_kg, passage.mass_percent) {
            (None, _) => totals.unmeasured_seconds += passage.seconds,
            (Some(mass), _) if mass <= 0.0 => totals.reverse_mass_kg -= mass,
            (Some(mass), Some(percent)) => {
                let component = mass * percent.value / 100.0;
                totals.mass_kg += mass;
                totals.component_kg += component;
                totals.component_litres +=
                    pure.map_or(0.0, |pure| 1000.0 * component / pure.kg_m3());
            }
            (Some(mass), None) => {
                totals.mass_kg += mass;
                totals.unmeasured_mass_kg += mass;
                totals.unmeasured_seconds += passage.seconds;
            }
        }
    }

    /// Stops counting while no flow is mapped, so that an old flow never bridges the gap.
    pub(super) fn pause(&mut self) {
        if let Some((_, flow)) = &mut self.last {
            *flow = None;
        }
    }

    fn down_seconds(&self) -> f64 {
        let outage = self.started.zip(self.stopped);
        outage.map_or(0.0, |(started, stopped)| {
            started.seconds_since(stopped).max(0.0)
        })
    }

    /// The time between the two runs was read from the wall clock, so it changes with a step.
    pub(super) fn redate(&mut self, times: &crate::api::Redating) {
        let before = self.down_seconds();
        if let Some(started) = &mut self.started {
            times.shift(&mut started.wall);
        }
        times.shift_optional(&mut self.stopped);
        times.shift_optional(&mut self.totals.counted_until);
        self.totals.unmeasured_seconds += self.down_seconds() - before;
    }

    /// Adds what an earlier run counted. The time between the two runs was not measured.
    pub(super) fn restore(&mut self, now: Moment, earlier: Totals) {
        self.started.get_or_insert(now);
        self.last.get_or_insert((now.seconds, None));
        self.stopped = earlier.counted_until;
        let down_seconds = self.down_seconds();
        let totals = &mut self.totals;
        totals.mass_kg += earlier.mass_kg;
        totals.component_kg += earlier.component_kg;
        totals.component_litres += earlier.component_litres;
        totals.reverse_mass_kg += earlier.reverse_mass_kg;
        totals.unmeasured_mass_kg += earlier.unmeasured_mass_kg;
        totals.unmeasured_seconds += earlier.unmeasured_seconds + down_seconds;
        totals.counted_until.get_or_insert(now.wall);
    }
}
