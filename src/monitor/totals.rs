//! Adds up what flows through a meter. What is not known is counted as such, never guessed.

use super::Moment;
use crate::api::Totals;

/// The flow at one sample.
#[derive(Debug, Clone, Copy)]
pub(super) struct Flow {
    /// Zero at or below the cutoff.
    pub kg_s: f64,
    /// The component's share by mass, if it was measured.
    pub share: Option<f64>,
}

#[derive(Debug, Default)]
pub(super) struct Totalizer {
    totals: Totals,
    /// The time counted up to, and the flow then if it was known.
    last: Option<(f64, Option<Flow>)>,
    started: Option<Moment>,
}

impl Totalizer {
    pub(super) fn totals(&self) -> Totals {
        self.totals
    }

    /// Counts the time up to `now` by the trapezoid rule. `None` says that the flow is not known.
    pub(super) fn advance(
        &mut self,
        now: Moment,
        flow: Option<Flow>,
        pure_kg_per_litre: Option<f64>,
    ) {
        self.started.get_or_insert(now);
        self.totals.counted_until = Some(now.wall);
        let Some((then, earlier)) = self.last.replace((now.seconds, flow)) else {
            return;
        };
        let (seconds, totals) = (now.seconds - then, &mut self.totals);
        let (Some(earlier), Some(later)) = (earlier, flow) else {
            totals.unmeasured_seconds += seconds;
            return;
        };
        for end in [earlier, later] {
            let mass = end.kg_s * seconds / 2.0;
            if mass <= 0.0 {
                totals.reverse_mass_kg -= mass;
                continue;
            }
            totals.mass_kg += mass;
            if let Some(share) = end.share {
                totals.component_kg += mass * share;
                totals.component_litres +=
                    pure_kg_per_litre.map_or(0.0, |pure| mass * share / pure);
            } else {
                totals.unmeasured_mass_kg += mass;
                totals.unmeasured_seconds += seconds / 2.0;
            }
        }
    }

    /// Stops counting while no flow is mapped, so that an old flow never bridges the gap.
    pub(super) fn pause(&mut self) {
        if let Some((_, flow)) = &mut self.last {
            *flow = None;
        }
    }

    /// Adds what an earlier run counted. The time between the two runs was not measured.
    pub(super) fn restore(&mut self, now: Moment, earlier: Totals) {
        let started = *self.started.get_or_insert(now);
        self.last.get_or_insert((now.seconds, None));
        let down_seconds = earlier
            .counted_until
            .map_or(0.0, |until| started.seconds_since(until).max(0.0));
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
