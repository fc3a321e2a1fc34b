//! What the gate makes of a sample, and the reasons that it gives.

use crate::{
    modbus::registers::Sample,
    units::{Density, Temperature},
};

const STARTING: &str = "the meter has only just answered, and its density is not steady yet";
pub(super) const UNSTEADY: &str =
    "the density has not been steady since the meter answered; there may be gas";
pub(super) const FILLING: &str = "the pipe has filled, and the density is not steady yet";
pub(super) const REPORTED: &str = "the meter reports gas in the liquid";
pub(super) const INDICATED: &str = "gas in the liquid raised the meter's gas indicator";
pub(super) const DROPPED: &str = "the density dropped, as gas makes it do, and is not steady yet";
pub(super) const AFTER_GAS: &str =
    "the density has a new level after gas, and it has not lasted yet";
pub(super) const ROSE: &str = "the density jumped and is not steady yet";

#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::monitor) enum Verdict {
    Pass,
    /// The liquid's density, as seen through gas. If the gas never lets up, the liquid may be
    /// heavier by `allowance_kg_m3`.
    Estimate {
        density: Density,
        allowance_kg_m3: Option<f64>,
    },
    Hold {
        density: Density,
        temperature: Temperature,
        reason: &'static str,
    },
    Withdraw {
        reason: &'static str,
    },
    /// The first few samples, which have nothing to be compared with.
    Starting,
    /// It has lasted once it has been so for `settle`. A slug of gas is over sooner.
    Empty {
        has_lasted: bool,
    },
}

impl Verdict {
    /// The liquid's density now, if it is known.
    pub(in crate::monitor) fn density(self, sample: &Sample) -> Option<Density> {
        match self {
            Self::Pass => Some(sample.density),
            Self::Estimate { density, .. } => Some(density),
            _ => None,
        }
    }

    /// Why there is no density.
    pub(in crate::monitor) fn reason(self) -> &'static str {
        match self {
            Self::Pass | Self::Estimate { .. } => "",
            Self::Hold { reason, .. } | Self::Withdraw { reason } => reason,
            Self::Starting => STARTING,
            Self::Empty { .. } => "the pipe is empty",
        }
    }
}
