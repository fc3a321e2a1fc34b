//! What one poll of a meter yields.

use crate::{
    api::Cause,
    units::{Density, MassFlow, Pressure, Speed, Temperature},
};

/// Values that a meter gave at one moment. All are finite.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Sample {
    pub density: Density,
    pub temperature: Temperature,
    pub mass_flow: Option<MassFlow>,
    /// Drive gain, damping or the like, in the meter's own unit. Gas makes it rise.
    pub gas_indicator: Option<f64>,
    pub pressure: Option<Pressure>,
    pub sound_speed: Option<Speed>,
    pub mass_total: Option<MassTotal>,
    /// The number by which a PLC chooses the product.
    pub product_code: Option<u32>,
    /// Whether a PLC says that the plant is being cleaned.
    pub is_cleaning: Option<bool>,
    /// What the meter's own status words say about the pipe.
    pub disturbance: Option<Disturbance>,
}

impl Sample {
    pub(crate) fn new(density: Density, temperature: Temperature) -> Self {
        Self {
            density,
            temperature,
            mass_flow: None,
            gas_indicator: None,
            pressure: None,
            sound_speed: None,
            mass_total: None,
            product_code: None,
            is_cleaning: None,
            disturbance: None,
        }
    }
}

/// The meter's own totalizer. It also falls with reverse flow, and when someone resets it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct MassTotal {
    pub kg: f64,
    /// What it loses when it rolls over, if it does.
    pub rollover_kg: Option<f64>,
    /// The smallest step that the register can show at this value.
    pub resolution_kg: f64,
}

/// Something other than liquid in the tube.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Disturbance {
    Gas,
    EmptyPipe,
}

/// The result of one poll.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Outcome {
    Sample(Sample),
    /// The meter answered, but not with values to use.
    Invalid {
        cause: Cause,
        reason: String,
    },
    /// No answer from the meter could be trusted.
    Unreachable {
        cause: Cause,
        reason: String,
    },
}
