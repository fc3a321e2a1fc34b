//! The meter's own mass totalizer, which tells what flowed while the daemon could not see it.

use crate::{modbus::registers::MassTotal, units::MassUnit};

/// A rise of more than this many times the highest known flow is a preset or another instrument.
const MAX_FLOW_FACTOR: f64 = 10.0;
/// The totalizer is not used once it differs from the counted flow by this share. It may be on
/// hold, or in another unit.
const MAX_DISAGREEMENT: f64 = 0.1;
/// That comparison needs a mass of this many steps of the totalizer, and this long at the highest
/// flow.
const COMPARED_STEPS: f64 = 100.0;
const COMPARED_SECONDS: f64 = 10.0;

/// What a totalizer says of a gap.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Bridge {
    /// Negative for flow backward.
    pub mass_kg: f64,
    pub error_kg: f64,
    /// The totalizer was reset in the gap, so more may have flowed before that.
    pub is_partial: bool,
}

/// A time in which the flow was not known.
#[derive(Debug, Clone, Copy)]
pub(super) struct Gap {
    pub seconds: f64,
    /// The mean of the flows before and after it.
    pub likely_kg_s: f64,
    pub peak_kg_s: f64,
}

#[derive(Debug, Clone, Default)]
pub(super) struct MeterTotal {
    /// Its last value, and the net mass counted since then.
    last_kg: Option<f64>,
    counted_kg: f64,
    /// The flow's sum and the totalizer's rise over the same polls, since the last comparison.
    compared: (f64, f64),
    /// Of that sum, in kg².
    variance: f64,
    disagrees: bool,
}

impl MeterTotal {
    pub(super) fn starting_at(kg: Option<f64>) -> Self {
        Self {
            last_kg: kg,
            ..Self::default()
        }
    }

    /// What it should show now, if it can be trusted.
    pub(super) fn expected_kg(&self) -> Option<f64> {
        if self.disagrees {
            return None;
        }
        Some(self.last_kg? + self.counted_kg)
    }

    /// Takes in mass whose flow was measured.
    pub(super) fn count(&mut self, kg: f64, variance: f64) {
        self.variance += variance;
        self.counted_kg += kg;
    }

    /// Takes in a value that follows the last one without a gap.
    pub(super) fn follow(&mut self, total: MassTotal, peak_kg_s: f64) {
        let kg = total.kg;
        // A fall is a reset or a roll-over, and says nothing about agreement.
        if let Some(last) = self.last_kg
            && kg >= last
        {
            let (counted, risen) = &mut self.compared;
            *counted += self.counted_kg;
            *risen += kg - last;
            if *counted > (COMPARED_STEPS * total.resolution_kg).max(COMPARED_SECONDS * peak_kg_s) {
                // Polls measure short transfers badly, which is no fault of the totalizer's.
                let allowed =
                    MAX_DISAGREEMENT * *counted + 3.0 * std::mem::take(&mut self.variance).sqrt();
                self.disagrees = (*risen - *counted).abs() > allowed;
                self.compared = (0.0, 0.0);
            }
        }
        (self.last_kg, self.counted_kg) = (Some(kg), 0.0);
    }

    /// Takes in the first value after a gap, or its absence.
    pub(super) fn bridge(&mut self, total: Option<MassTotal>, gap: Gap) -> Option<Bridge> {
        let before = self.expected_kg();
        (self.last_kg, self.counted_kg) = (total.map(|total| total.kg), 0.0);
        let (before, total) = (before?, total?);
        let after = total.kg;
        // Most meters send a float of 32 bits, whose steps were larger before a roll-over.
        let error_kg = total.resolution_kg + before.abs() * f64::from(f32::EPSILON);
        let bridge = |mass_kg, is_partial| Bridge {
            mass_kg,
            error_kg,
            is_partial,
        };
        let possible_kg = MAX_FLOW_FACTOR * gap.peak_kg_s * gap.seconds + error_kg;
        if after >= before - error_kg {
            let rise = (after - before).max(0.0);
            return (rise <= possible_kg || gap.peak_kg_s == 0.0).then(|| bridge(rise, false));
        }
        let reach_kg = 2.0 * gap.peak_kg_s * gap.seconds + error_kg;
        if let Some(lost) = total.rollover_kg
            && (0.0..=reach_kg).contains(&(after + lost - before))
        {
            return Some(bridge(after + lost - before, false));
        }
        let likely_kg = gap.likely_kg_s * gap.seconds;
        let miss = |kg: &f64| (kg - likely_kg).abs();
        let rolled_over = roll_overs()
            .filter(|end| *end > before - error_kg)
            .map(|end| end - before + after)
            .min_by(|one, other| miss(one).total_cmp(&miss(other)));
        match rolled_over {
            Some(kg) if miss(&kg) <= likely_kg / 4.0 + error_kg => Some(Bridge {
                // It may still have been a reset.
                error_kg: error_kg + (kg - after).abs(),
                ..bridge(kg, false)
            }),
            _ if (0.0..=possible_kg).contains(&after) => Some(bridge(after, true)),
            _ => None,
        }
    }
}

/// Where a totalizer may roll over if its profile does not say, in kg: at a power of ten of
/// kilograms or pounds.
fn roll_overs() -> impl Iterator<Item = f64> {
    let powers = (2..=12).map(|power| 10f64.powi(power));
    powers.flat_map(|end| [end, MassUnit::Pound.kg(end)])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shows(kg: f64) -> MassTotal {
        MassTotal {
            kg,
            rollover_kg: Some(7e5),
            resolution_kg: 0.001,
        }
    }

    /// Across 100 s in which about 2 kg/s should have flowed.
    fn across(before: f64, after: f64) -> Option<(f64, bool)> {
        let gap = Gap {
            seconds: 100.0,
            likely_kg_s: 2.0,
            peak_kg_s: 2.5,
        };
        let bridge = MeterTotal::starting_at(Some(before)).bridge(Some(shows(after)), gap)?;
        Some((bridge.mass_kg.round(), bridge.is_partial))
    }

    #[test]
    fn rise_across_a_gap_is_what_flowed() {
        assert_eq!(across(5300.25, 5510.25), Some((210.0, false)));
        assert_eq!(across(5300.25, 5300.25), Some((0.0, false)));
    }

    #[test]
    fn roll_over_loses_nothing() {
        assert_eq!(across(9_999_900.0, 90.0), Some((190.0, false)));
        assert_eq!(across(699_990.0, 20.0), Some((30.0, false)));
        assert_eq!(
            across(MassUnit::Pound.kg(1e6) - 50.0, 130.0),
            Some((180.0, false))
        );
    }

    #[test]
    fn reset_gives_only_what_flowed_after_it() {
        assert_eq!(across(5300.25, 80.25), Some((80.0, true)));
    }

    #[test]
    fn impossible_jump_is_not_counted() {
        assert_eq!(across(5300.25, 900_000.5), None);
        assert_eq!(across(900_000.5, 5300.25), None);
    }

    #[test]
    fn totalizer_on_hold_is_not_used_until_it_agrees_again() {
        let mut total = MeterTotal::starting_at(Some(700.5));
        for _ in 0..20 {
            total.count(2.0, 0.0);
            total.follow(shows(700.5), 2.0);
        }
        assert_eq!(total.expected_kg(), None);
        for poll in 1..=30 {
            total.count(2.0, 0.0);
            total.follow(shows(700.5 + 2.0 * f64::from(poll)), 2.0);
        }
        assert_eq!(total.expected_kg(), Some(760.5));
    }
}
