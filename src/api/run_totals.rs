//! A run's sums as users see them, each with its 95 % band.

use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::{Interval, Run, Tally, time::serialize_time};
use crate::liquid::strength;

/// No liquid on a line is lighter, in kg/m³ at 20 °C: 2-propanol has 785.
const MIN_DENSITY: f64 = 780.0;
/// In words, a mass is given with its band if that reaches below this share of it.
const WIDE_BAND: f64 = 0.98;

/// The totals of a batch or a cut.
///
/// Each value counts only what was measured. The upper end of its band also holds all that the
/// mass of unknown strength and the gaps could hide, and the lower end allows for reverse flow.
#[skip_serializing_none]
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct RunTotals {
    pub mass_kg: f64,
    pub mass_kg_low: f64,
    pub mass_kg_high: f64,
    /// At 20 °C, as if it were all collected in one vessel.
    pub volume_litres: f64,
    pub volume_litres_low: f64,
    pub volume_litres_high: f64,
    pub component_kg: f64,
    pub component_kg_low: f64,
    pub component_kg_high: f64,
    /// The pure component at 20 °C: for ethanol, litres of absolute alcohol.
    pub component_litres: Option<f64>,
    pub component_litres_low: Option<f64>,
    pub component_litres_high: Option<f64>,
    pub proof_gallons: Option<f64>,
    pub proof_gallons_low: Option<f64>,
    pub proof_gallons_high: Option<f64>,
    /// The mean strength.
    pub mass_percent: Option<f64>,
    pub mass_percent_low: Option<f64>,
    pub mass_percent_high: Option<f64>,
    pub volume_percent: Option<f64>,
    pub volume_percent_low: Option<f64>,
    pub volume_percent_high: Option<f64>,
    pub proof: Option<f64>,
    pub out_of_spec_mass_kg: f64,
    pub reverse_mass_kg: f64,
    /// The part of `mass_kg` whose strength is not known.
    pub unmeasured_mass_kg: f64,
    /// Time in which something may have flowed whose strength is not known.
    pub unmeasured_seconds: f64,
    /// What may have flowed in gaps, at the run's highest flow. It is no part of `mass_kg`.
    pub gap_mass_kg: f64,
    /// The most that the last two masses could hide, if they were the pure component.
    pub hidden_component_kg: f64,
    pub hidden_component_litres: Option<f64>,
    pub hidden_proof_gallons: Option<f64>,
}

/// A named part of a run, which lasts until the next one begins.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Cut {
    pub name: Arc<str>,
    #[serde(serialize_with = "serialize_time")]
    pub started: Timestamp,
    pub totals: RunTotals,
}

impl Run {
    pub(crate) fn totals(&self) -> RunTotals {
        self.totals_of(self.whole)
    }

    pub(crate) fn cut_totals(&self) -> Vec<Cut> {
        let cuts = self.cuts.iter().map(|cut| Cut {
            name: cut.name.clone(),
            started: cut.started,
            totals: self.totals_of(cut.tally),
        });
        cuts.collect()
    }

    /// What flowed before the first cut.
    pub(crate) fn uncut_totals(&self) -> RunTotals {
        let mut rest = self.whole;
        for cut in &self.cuts {
            rest += cut.tally.times(-1.0);
        }
        let rounded = |amount: f64| if amount > 1e-6 { amount } else { 0.0 };
        self.totals_of(Tally::from_array(rest.to_array().map(rounded)))
    }

    fn totals_of(&self, tally: Tally) -> RunTotals {
        let known_kg = (tally.mass_kg - tally.unknown_kg).max(0.0);
        let gap_kg = tally.gap_seconds * self.peak_kg_s;
        let relative = |kg: f64| {
            if tally.mass_kg > 0.0 {
                kg / tally.mass_kg
            } else {
                0.0
            }
        };
        let timing_kg = 2.0 * tally.timing_variance.max(0.0).sqrt();
        let flow_error = relative(tally.mass_error_kg.hypot(timing_kg));
        let reversed = relative(tally.reverse_kg);
        let hidden_kg = (tally.unknown_kg + tally.misplaced_kg + gap_kg) * (1.0 + flow_error);
        // The errors of the flow and of the composition come from different sensors.
        let band = |value: f64, below: f64, above: f64, hidden: f64| Interval {
            value,
            low: (value * (1.0 - reversed) - below.hypot(value * flow_error)).max(0.0),
            high: value + above.hypot(value * flow_error) + hidden,
        };
        let mass = band(
            tally.mass_kg,
            tally.misplaced_kg,
            tally.misplaced_kg,
            gap_kg,
        );
        let below = tally.component_kg - tally.component_low_kg;
        let above = tally.component_high_kg - tally.component_kg;
        let component = band(tally.component_kg, below, above, hidden_kg);
        let litres = self.litres(tally, known_kg);
        let hidden_litres = 1000.0 * hidden_kg / MIN_DENSITY;
        let litres_error = self.litres_error(tally, known_kg);
        let volume = band(litres, litres_error, litres_error, hidden_litres);

        let share = (known_kg > 1e-9).then(|| Interval {
            value: tally.component_kg / known_kg,
            low: tally.component_low_kg / (known_kg + hidden_kg),
            high: (tally.component_high_kg + hidden_kg) / (known_kg + hidden_kg),
        });
        let pure_litres = |kg: f64| Some(1000.0 * kg / self.terms.pure_kg_m3?);
        let is_ethanol = self.terms.component == "ethanol";
        let gallons = |kg: f64| is_ethanol.then(|| strength::proof_gallons(kg));
        let by_volume = |share: f64| {
            if self.terms.is_plain_spirit {
                return Some(strength::mass_to_volume(100.0 * share));
            }
            Some((100.0 * pure_litres(share * known_kg)? / litres).min(100.0))
        };
        RunTotals {
            mass_kg: mass.value,
            mass_kg_low: mass.low,
            mass_kg_high: mass.high,
            volume_litres: volume.value,
            volume_litres_low: volume.low,
            volume_litres_high: volume.high,
            component_kg: component.value,
            component_kg_low: component.low,
            component_kg_high: component.high,
            component_litres: pure_litres(component.value),
            component_litres_low: pure_litres(component.low),
            component_litres_high: pure_litres(component.high),
            proof_gallons: gallons(component.value),
            proof_gallons_low: gallons(component.low),
            proof_gallons_high: gallons(component.high),
            mass_percent: share.map(|share| 100.0 * share.value),
            mass_percent_low: share.map(|share| 100.0 * share.low),
            mass_percent_high: share.map(|share| 100.0 * share.high),
            volume_percent: share.and_then(|share| by_volume(share.value)),
            volume_percent_low: share.and_then(|share| by_volume(share.low)),
            volume_percent_high: share.and_then(|share| by_volume(share.high)),
            proof: match share {
                Some(share) if self.terms.is_plain_spirit => {
                    Some(strength::mass_to_proof(100.0 * share.value))
                }
                _ => None,
            },
            out_of_spec_mass_kg: tally.out_of_spec_kg,
            reverse_mass_kg: tally.reverse_kg,
            unmeasured_mass_kg: tally.unknown_kg,
            unmeasured_seconds: tally.unknown_seconds + tally.gap_seconds,
            gap_mass_kg: gap_kg,
            hidden_component_kg: hidden_kg,
            hidden_component_litres: pure_litres(hidden_kg),
            hidden_proof_gallons: gallons(hidden_kg),
        }
    }

    /// Strong and weak spirit shrink when they meet in the receiver. For other liquids the parts'
    /// volumes are simply added.
    fn litres(&self, tally: Tally, known_kg: f64) -> f64 {
        if self.terms.is_plain_spirit && known_kg > 1e-9 {
            1000.0 * known_kg / strength::density_at_20c(100.0 * tally.component_kg / known_kg)
        } else {
            tally.litres
        }
    }

    fn litres_error(&self, tally: Tally, known_kg: f64) -> f64 {
        let with = |component_kg| Tally {
            component_kg,
            ..tally
        };
        let [weak, strong] = [tally.component_low_kg, tally.component_high_kg]
            .map(|kg| self.litres(with(kg), known_kg));
        tally.litres_error + (strong - weak) / 2.0
    }
}

impl RunTotals {
    /// The mass of the gaps, worded as the bound that it is.
    pub(crate) fn describe_gaps(&self) -> String {
        format!(
            "while the flow was not known, up to {:.1} kg more may have passed, judging by the highest flow",
            self.gap_mass_kg
        )
    }
}

impl std::fmt::Display for RunTotals {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{:.1} kg", self.mass_kg)?;
        if self.mass_kg_low < WIDE_BAND * self.mass_kg {
            write!(
                out,
                " ({:.1} to {:.1})",
                self.mass_kg_low, self.mass_kg_high
            )?;
        }
        if let Some(percent) = self.volume_percent {
            write!(out, ", {:.1} L at {percent:.2} %vol", self.volume_litres)?;
        }
        if let Some((litres, gallons)) = self.component_litres.zip(self.proof_gallons) {
            write!(
                out,
                ", {litres:.1} L of alcohol, {gallons:.1} proof gallons"
            )?;
        }
        for (kg, what) in [
            (self.out_of_spec_mass_kg, "out of spec"),
            (self.unmeasured_mass_kg, "of unknown strength"),
        ] {
            if kg >= 0.05 {
                write!(out, ", {kg:.1} kg {what}")?;
            }
        }
        if self.gap_mass_kg >= 0.05 {
            write!(out, "; {}", self.describe_gaps())?;
        }
        Ok(())
    }
}
