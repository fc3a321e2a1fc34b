//! What the gate is told: the user's settings, and what it must know of its meter.

use std::time::Duration;

use crate::units::Density;

/// `time_scale` shortens `settle` to no less than this, so that it spans a few of a meter's updates.
const MIN_SCALED_SETTLE_SECONDS: f64 = 0.5;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct GateSettings {
    /// Whether to look for gas. An empty pipe is always withdrawn.
    pub enabled: bool,
    /// How long the value from before a disturbance stands in for the meter's.
    pub hold: Duration,
    /// How long the signal must be calm before it is trusted again.
    pub settle: Duration,
    /// The gas indicator's limit; without one, its normal level is learned.
    pub indicator_above: Option<f64>,
    pub empty_below: Density,
}

impl Default for GateSettings {
    fn default() -> Self {
        Self {
            enabled: true,
            hold: Duration::from_secs(60),
            settle: Duration::from_secs(3),
            indicator_above: None,
            empty_below: Density::from_kg_m3(500.0),
        }
    }
}

/// What the gate must know of its meter.
#[derive(Clone, Copy)]
pub(in crate::monitor) struct Context<'a> {
    pub settings: &'a GateSettings,
    pub time_scale: f64,
    /// A fermenter's liquid changes slowly, so recent samples can speak for this one.
    pub is_fermenter: bool,
    /// A noisy density has not changed in any bit, so this sample may be a copy of the last.
    pub is_copy: bool,
}

impl Context<'_> {
    pub(super) fn settle_seconds(self) -> f64 {
        let settle = self.settings.settle.as_secs_f64();
        (settle / self.time_scale).max(settle.min(MIN_SCALED_SETTLE_SECONDS))
    }

    /// Between slow polls a fermentation speeds up or slows down. An estimate: 1.5 kg/m³ an hour.
    pub(super) fn bend_per_second(self) -> f64 {
        if self.is_fermenter {
            1.5 / 3600.0 * self.time_scale
        } else {
            0.0
        }
    }

    pub(super) fn memory_seconds(self) -> f64 {
        self.settings.settle.as_secs_f64().clamp(1.0, 10.0)
    }
}
