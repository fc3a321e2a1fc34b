//! What a monitor is told to do.

use std::{sync::Arc, time::Duration};

use super::{AlarmSettings, BatchRule, GateSettings, Origin, Product, Rule};
use crate::{
    api::{DisplayUnits, Severity},
    liquid::{Model, Uncertainty},
    units::{Density, Gravity, MassFlow, Pressure, TemperatureDifference},
};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct MonitorSettings {
    pub model: Model,
    pub accuracy: Accuracy,
    /// The time between polls.
    pub interval: Duration,
    pub stale_after: Duration,
    /// The units of its messages.
    pub display: DisplayUnits,
    /// How long a signal that was noisy may repeat itself exactly. `None` doubts no sensor.
    pub frozen_after: Option<Duration>,
    /// How much faster than real time a batch runs: 1 for anything but a simulator.
    pub time_scale: f64,
    pub gate: GateSettings,
    /// At or below this nothing flows. `None` when mass flow is not mapped.
    pub flow_cutoff: Option<MassFlow>,
    pub pressure: Option<PressureSource>,
    pub alarms: Vec<AlarmSettings>,
    /// Those that suit this meter.
    pub products: Vec<Arc<Product>>,
    /// Alarms that a line has only during a batch.
    pub batch_alarms: Vec<AlarmSettings>,
    pub flow_accuracy: FlowAccuracy,
    /// A register gives the pressure in the meter.
    pub measures_pressure: bool,
    pub origin: Origin,
    /// Whether a fermenter's batches start and end themselves.
    pub is_automatic: bool,
    /// The specific gravities that make an event in each batch.
    pub milestones: Vec<f64>,
}

impl MonitorSettings {
    /// The defaults, with no alarms.
    pub(crate) fn new(model: Model, stale_after: Duration) -> Self {
        Self {
            model,
            accuracy: Accuracy::default(),
            interval: Duration::from_secs(1),
            stale_after,
            display: DisplayUnits::default(),
            frozen_after: Some(Duration::from_secs(20)),
            time_scale: 1.0,
            gate: GateSettings::default(),
            flow_cutoff: None,
            pressure: None,
            alarms: Vec::new(),
            products: Vec::new(),
            batch_alarms: Vec::new(),
            flow_accuracy: FlowAccuracy::default(),
            measures_pressure: false,
            origin: Origin::Meter,
            is_automatic: true,
            milestones: Vec::new(),
        }
    }
}

/// When a fermenter's batch raises its alarms.
#[derive(Debug, Clone, Copy)]
pub(crate) struct BatchLimits {
    pub no_start_after: Duration,
    pub stall_after: Duration,
    pub corridor_plato: f64,
}

impl Default for BatchLimits {
    fn default() -> Self {
        Self {
            no_start_after: 36 * Self::MIN_TIME,
            stall_after: 24 * Self::MIN_TIME,
            corridor_plato: 1.5,
        }
    }
}

impl BatchLimits {
    /// A batch's course is too coarse to judge in less time.
    pub(crate) const MIN_TIME: Duration = Duration::from_secs(3600);

    /// A corridor's width in °P.
    pub(crate) fn check_corridor(width: Gravity) -> Result<f64, &'static str> {
        match width {
            Gravity::Plato(plato @ 0.1..=20.0) => Ok(plato),
            _ => Err("must be from 0.1 to 20 °P"),
        }
    }

    pub(crate) fn alarms(self, severity: Severity) -> Vec<AlarmSettings> {
        let (within, quiet_for, width_plato) =
            (self.no_start_after, self.stall_after, self.corridor_plato);
        let alarm = |name, rule| AlarmSettings {
            severity,
            ..AlarmSettings::new(name, Rule::Batch(rule))
        };
        vec![
            alarm("no-start", BatchRule::NoStart { within }),
            alarm("stalled", BatchRule::Stalled { quiet_for }),
            alarm("corridor", BatchRule::Corridor { width_plato }),
            AlarmSettings::new("unexplained-step", Rule::UnexplainedStep),
            AlarmSettings::new("no-batch", Rule::NoBatch),
        ]
    }
}

/// The limits of error on a meter's data sheet.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Accuracy {
    pub density: Density,
    pub temperature: TemperatureDifference,
}

impl Default for Accuracy {
    fn default() -> Self {
        Self {
            density: Density::from_kg_m3(0.5),
            temperature: TemperatureDifference::from_kelvin(1.0),
        }
    }
}

impl Accuracy {
    pub(crate) fn uncertainty(self) -> Uncertainty {
        Uncertainty::from_data_sheet(self.density, self.temperature)
    }
}

/// The limits of error of a mass flow: a share of the flow, and a flow at zero.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct FlowAccuracy {
    pub share: f64,
    pub zero: MassFlow,
}

impl Default for FlowAccuracy {
    fn default() -> Self {
        Self {
            share: 0.002,
            zero: MassFlow::from_kg_s(0.0),
        }
    }
}

impl std::fmt::Display for FlowAccuracy {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let rounded = |value: f64| (value * 1e6).round() / 1e6;
        write!(formatter, "±{} %", rounded(100.0 * self.share))?;
        if self.zero.kg_s() > 0.0 {
            write!(
                formatter,
                " and ±{} kg/h",
                rounded(3600.0 * self.zero.kg_s())
            )?;
        }
        Ok(())
    }
}

/// Where the pressure for the vapor values comes from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum PressureSource {
    Fixed(Pressure),
    Register,
}

/// The standard uncertainty of an error that lies anywhere within `limit` (GUM 4.3.7).
pub(super) fn rectangular(limit: f64) -> f64 {
    limit / 3f64.sqrt()
}
