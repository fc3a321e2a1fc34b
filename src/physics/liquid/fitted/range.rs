//! Where a fitted curve has data behind it.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

const MAX_NODES: usize = 64;
/// In °C: where the density of water, which every curve builds on, is known.
pub(crate) const TEMPERATURES: RangeInclusive<f64> = -30.0..=150.0;

/// The compositions covered at each of several temperatures, with straight edges in between.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Valid {
    pub temperature_c: Vec<f64>,
    pub mass_percent_low: Vec<f64>,
    pub mass_percent_high: Vec<f64>,
}

impl Valid {
    pub(super) fn check(&self) -> Result<(), String> {
        check_nodes("valid.temperature_c", &self.temperature_c, TEMPERATURES)?;
        let (low, high) = (&self.mass_percent_low, &self.mass_percent_high);
        let keys = "valid.mass_percent_low and mass_percent_high";
        if [low.len(), high.len()] != [self.temperature_c.len(); 2] {
            return Err(format!(
                "{keys} must each have a value for each temperature"
            ));
        }
        let ordered = |(low, high): (&f64, &f64)| 0.0 <= *low && low <= high && *high <= 100.0;
        if low.iter().zip(high).all(ordered) && self.fractions().start() < self.fractions().end() {
            Ok(())
        } else {
            Err(format!("{keys} must be 0 to 100, with low below high"))
        }
    }

    pub(crate) fn temperatures(&self) -> RangeInclusive<f64> {
        let end = |node: Option<&f64>| node.copied().unwrap_or(f64::NAN);
        end(self.temperature_c.first())..=end(self.temperature_c.last())
    }

    /// The mass fractions covered at one temperature or another.
    pub(crate) fn fractions(&self) -> RangeInclusive<f64> {
        let low = self.mass_percent_low.iter().copied().fold(100.0, f64::min);
        let high = self.mass_percent_high.iter().copied().fold(0.0, f64::max);
        low / 100.0..=high / 100.0
    }

    pub(crate) fn fractions_at(&self, celsius: f64) -> RangeInclusive<f64> {
        let place = Place::among(&self.temperature_c, celsius);
        place.of(&self.mass_percent_low) / 100.0..=place.of(&self.mass_percent_high) / 100.0
    }
}

/// A position between two nodes of a grid, for linear interpolation.
#[derive(Debug, Clone, Copy)]
pub(super) struct Place {
    index: usize,
    share: f64,
}

impl Place {
    /// A position beyond an end takes that end's node.
    pub(super) fn among(nodes: &[f64], value: f64) -> Self {
        let index = nodes.partition_point(|node| *node <= value).max(1) - 1;
        let share = match nodes.get(index..) {
            Some([below, above, ..]) => ((value - below) / (above - below)).max(0.0),
            _ => 0.0,
        };
        Self { index, share }
    }

    pub(super) fn of(self, values: &[f64]) -> f64 {
        self.of_each(values, |value| *value)
    }

    pub(super) fn of_each<T>(self, items: &[T], value: impl Fn(&T) -> f64) -> f64 {
        match items.get(self.index..) {
            Some([below, above, ..]) => {
                let below = value(below);
                below + self.share * (value(above) - below)
            }
            Some([last]) => value(last),
            _ => f64::NAN,
        }
    }
}

pub(super) fn check_nodes(
    key: &str,
    nodes: &[f64],
    allowed: RangeInclusive<f64>,
) -> Result<(), String> {
    if (1..=MAX_NODES).contains(&nodes.len())
        && nodes.is_sorted_by(|a, b| a < b)
        && nodes.iter().all(|node| allowed.contains(node))
    {
        return Ok(());
    }
    let (least, most) = allowed.into_inner();
    Err(format!(
        "{key} must list 1 to {MAX_NODES} rising values from {least} to {most}"
    ))
}
