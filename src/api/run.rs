//! What has flowed through a line, in slices of time, and its sums for a batch and its cuts.

use std::{ops::AddAssign, sync::Arc};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::Totals;

/// Cutting a slice at any time may misplace about this share of one step's mass. A poll makes
/// two steps, one for the sample at each end.
const MAX_MASS_DRIFT: f64 = 0.4;
/// The same for the component, whose changes also decide what is out of specification.
const MAX_COMPONENT_DRIFT: f64 = 0.01;

/// Flow that goes backward for this share of its forward mass is noise.
const IDLE_REVERSE_SHARE: f64 = 0.2;

/// Declares a struct of amounts that add up and can be divided.
macro_rules! amounts {
    ($(#[$doc:meta])* $name:ident { $($(#[$about:meta])* $field:ident,)+ }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
        #[serde(default)]
        pub(crate) struct $name { $($(#[$about])* pub $field: f64,)+ }

        impl $name {
            pub(crate) const NAMES: [&str; [$(stringify!($field)),+].len()] =
                [$(stringify!($field)),+];

            pub(crate) fn to_array(self) -> [f64; Self::NAMES.len()] {
                [$(self.$field),+]
            }

            pub(crate) fn from_array([$($field),+]: [f64; Self::NAMES.len()]) -> Self {
                Self { $($field),+ }
            }

            pub(crate) fn times(self, factor: f64) -> Self {
                Self::from_array(self.to_array().map(|amount| amount * factor))
            }
        }

        impl AddAssign for $name {
            fn add_assign(&mut self, other: Self) {
                $(self.$field += other.$field;)+
            }
        }
    };
}

amounts!(
    /// Sums over a stretch of time. Errors are summed like the amounts, because the errors of one
    /// meter do not average out.
    Tally {
        /// Forward flow.
        mass_kg,
        /// The limit of its error.
        mass_error_kg,
        /// In kg². It is not known when between two polls the flow changed. These errors do average out.
        timing_variance,
        /// The error of bridged gaps: the totalizer's steps, and mass that may belong elsewhere.
        misplaced_kg,
        reverse_kg,
        /// The part of the mass whose strength is not known.
        unknown_kg,
        out_of_spec_kg,
        component_kg,
        /// The same at the two ends of the composition's band.
        component_low_kg,
        component_high_kg,
        /// At 20 °C, of the mass whose strength is known. A plain spirit has no need of them.
        litres,
        litres_error,
        /// Time with flow of unknown strength.
        unknown_seconds,
        /// Time in which not even the flow is known.
        gap_seconds,
    }
);

/// What the meter measured in a slice, from which its strength can be worked out again.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Conditions {
    /// With the meter's offset of that time.
    pub density_kg_m3: f64,
    pub is_calibrated: bool,
    pub temperature_c: f64,
    pub pressure_kpa: Option<f64>,
}

/// The product that a strength was worked out for, and the id of its laboratory correction.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct CountedAs {
    pub product: Option<Arc<str>>,
    pub correction: Option<i64>,
}

/// A stretch of time with a steady flow of one strength, so that it can be cut anywhere.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Slice {
    pub start: Timestamp,
    pub end: Timestamp,
    pub tally: Tally,
    /// The highest flow in it, or at the ends of a gap.
    pub peak_kg_s: f64,
    pub conditions: Option<Conditions>,
    pub counted_as: CountedAs,
    /// How many steps were joined to make it. It is 0 for a long gap that was bridged.
    pub steps: u32,
    /// How far its mass and its component have strayed from a steady flow, in kg.
    pub drift: [f64; 2],
}

impl Slice {
    /// A slice with flow is at most this long.
    pub(crate) const MAX_MILLISECONDS: i64 = 300_000;

    pub(crate) fn new(start: Timestamp, end: Timestamp, tally: Tally) -> Self {
        Self {
            start,
            end,
            tally,
            peak_kg_s: 0.0,
            conditions: None,
            counted_as: CountedAs::default(),
            steps: 1,
            drift: [0.0; 2],
        }
    }

    /// A time of which nothing is known.
    pub(crate) fn gap(start: Timestamp, end: Timestamp) -> Self {
        let mut gap = Self::new(start, end, Tally::default());
        gap.tally.gap_seconds = gap.seconds();
        gap
    }

    /// Follows a step of the clock. A gap that began in an earlier boot changes its length.
    pub(crate) fn redate(&mut self, times: &super::Redating) {
        times.shift(&mut self.start);
        self.end = times.apply(self.end).max(self.start);
        if self.tally.gap_seconds > 0.0 {
            self.tally.gap_seconds = self.seconds();
        }
    }

    /// Whether it has no flow, or only the noise of a meter around its zero.
    pub(crate) fn is_idle(&self) -> bool {
        self.tally.reverse_kg >= IDLE_REVERSE_SHARE * self.tally.mass_kg
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.end.duration_since(self.start).as_secs_f64()
    }

    /// Joins the next slice to this one, if the two together are still steady.
    pub(crate) fn join(&mut self, next: &Self) -> bool {
        let (own, other) = (self.tally, next.tally);
        if self.end != next.start
            || self.counted_as != next.counted_as
            || self.is_bridged()
            || next.is_bridged()
            || (own.gap_seconds > 0.0) != (other.gap_seconds > 0.0)
        {
            return false;
        }
        let drift = if self.is_idle_with(next) {
            [0.0; 2]
        } else if let Some(drift) = self.drift_with(next) {
            drift
        } else {
            return false;
        };
        if let (Some(mean), Some(new)) = (&mut self.conditions, next.conditions)
            && other.mass_kg > 0.0
        {
            let weight = other.mass_kg / (own.mass_kg + other.mass_kg);
            let mix = |mean: f64, new: f64| mean + weight * (new - mean);
            mean.density_kg_m3 = mix(mean.density_kg_m3, new.density_kg_m3);
            mean.temperature_c = mix(mean.temperature_c, new.temperature_c);
            if let (Some(mean), Some(new)) = (&mut mean.pressure_kpa, new.pressure_kpa) {
                *mean = mix(*mean, new);
            }
        }
        self.tally += other;
        self.peak_kg_s = self.peak_kg_s.max(next.peak_kg_s);
        self.steps = self.steps.saturating_add(next.steps).min(u32::MAX / 2);
        (self.end, self.drift) = (next.end, drift);
        true
    }

    /// Its mass is the meter's own total for a long gap, and may have flowed at any time in it.
    fn is_bridged(&self) -> bool {
        self.steps == 0
    }

    /// Whether the two together are idle, and no real flow begins in the next.
    fn is_idle_with(&self, next: &Self) -> bool {
        let (own, other) = (self.tally, next.tally);
        let rate = |slice: &Self| {
            (slice.tally.mass_kg + slice.tally.reverse_kg) / slice.seconds().max(1e-3)
        };
        own.reverse_kg + other.reverse_kg >= IDLE_REVERSE_SHARE * (own.mass_kg + other.mass_kg)
            && rate(next) <= 10.0 * rate(self)
    }

    /// The drift of the two together, or `None` if they are not one steady flow.
    fn drift_with(&self, next: &Self) -> Option<[f64; 2]> {
        let (own, other) = (self.tally, next.tally);
        let kind = |slice: &Self| (slice.tally.unknown_kg > 0.0, slice.conditions.is_some());
        if own.mass_kg <= 0.0 || other.mass_kg <= 0.0 || kind(self) != kind(next) {
            return None;
        }
        let steady_kg = own.mass_kg * next.seconds() / self.seconds().max(1e-3);
        let mass = self.drift[0] + next.drift[0] + other.mass_kg - steady_kg;
        let component =
            self.drift[1] + next.drift[1] + other.mass_kg * (next.level() - self.level());
        let step_kg = (own.mass_kg + other.mass_kg) / f64::from(self.steps + next.steps);
        let is_steady = mass.abs() <= MAX_MASS_DRIFT * step_kg
            && component.abs() <= MAX_COMPONENT_DRIFT * step_kg
            && next.end.as_millisecond() - self.start.as_millisecond() <= Self::MAX_MILLISECONDS;
        is_steady.then_some([mass, component])
    }

    /// The mass fraction. Where it is not known, the density stands in for it: 2 kg/m³ are about
    /// 1 % by mass.
    fn level(&self) -> f64 {
        match self.conditions {
            Some(conditions) if self.tally.unknown_kg > 0.0 => conditions.density_kg_m3 / 200.0,
            _ => self.tally.component_kg / self.tally.mass_kg,
        }
    }

    /// The part of it from one time up to another, if there is any.
    pub(crate) fn within(&self, from: Timestamp, to: Timestamp) -> Option<Self> {
        if self.start >= from && self.end <= to && self.start < to {
            return Some(self.clone());
        }
        let mut part = self.clone();
        (part.start, part.end) = (self.start.max(from), self.end.min(to));
        if part.start >= part.end {
            return None;
        }
        let share = part.seconds() / self.seconds();
        part.tally = self.tally.times(share);
        if self.is_bridged() {
            part.tally.misplaced_kg += self.tally.mass_kg * share.max(1.0 - share);
        }
        Some(part)
    }
}

/// The sums of one batch on a line.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Run {
    pub terms: RunTerms,
    pub whole: Tally,
    /// In order of time. What flowed before the first one belongs to none.
    pub cuts: Vec<CutTally>,
    /// The highest flow, which says how much a gap may have missed.
    pub peak_kg_s: f64,
}

/// What a run's figures mean. They are kept with it, since the configuration can change.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct RunTerms {
    pub component: String,
    /// The density of the pure component at 20 °C, if it is known.
    pub pure_kg_m3: Option<f64>,
    /// It is ethanol and water alone, whose shrinking on mixing is known.
    pub is_plain_spirit: bool,
    /// In words: the limits, what else is in the liquid, and the accuracy of the mass flow.
    pub specification: Option<String>,
    pub composition: Option<String>,
    pub flow_accuracy: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct CutTally {
    pub id: i64,
    pub name: Arc<str>,
    pub started: Timestamp,
    pub tally: Tally,
}

impl Run {
    /// Adds the part of a slice that lies within the batch's time.
    pub(crate) fn add(&mut self, slice: &Slice, started: Timestamp, ended: Timestamp) {
        let Some(part) = slice.within(started, ended) else {
            return;
        };
        self.whole += part.tally;
        self.peak_kg_s = self.peak_kg_s.max(slice.peak_kg_s);
        let mut until = ended;
        for cut in self.cuts.iter_mut().rev() {
            if let Some(part) = slice.within(cut.started, until) {
                cut.tally += part.tally;
            }
            until = cut.started;
        }
    }
}

/// Where a meter's slices end, so that the next start can account for the time since.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct FlowCheckpoint {
    pub time: Timestamp,
    /// What the meter's own totalizer showed then.
    pub meter_total_kg: Option<f64>,
    pub flow_kg_s: f64,
    pub peak_kg_s: f64,
}

/// What a monitor has counted since it was last asked. It is recorded in one piece.
#[derive(Clone)]
pub(crate) struct FlowUpdate {
    pub totals: Totals,
    pub checkpoint: Option<FlowCheckpoint>,
    pub slices: Vec<Slice>,
    /// `None` for a meter whose batches have no totals.
    pub grading: Option<Arc<dyn Grading>>,
}

/// How a meter counts each of its products.
pub(crate) trait Grading: Send + Sync {
    /// The terms of a product, and a function that works a slice out again as that product.
    fn prepare(&self, counted_as: &CountedAs) -> (RunTerms, Regrade);
}

pub(crate) type Regrade = Box<dyn Fn(&mut Slice)>;

/// Adds a cut, removes one, or does both to move it.
#[derive(Debug, Clone)]
pub(crate) struct CutChange {
    pub meter: Arc<str>,
    pub batch_id: i64,
    pub remove: Option<i64>,
    pub add: Option<(Arc<str>, Timestamp)>,
}
