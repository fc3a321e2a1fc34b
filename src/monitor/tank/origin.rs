//! Where a tank's samples come from, and so how small a step they can show.

use super::{HOUR, path::Resolution};

/// Three rows of a fine log lie on a line within this, which is under half a point.
const FINE_BEND_PLATO: f64 = 0.1;

/// Where the samples come from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    Meter,
    /// Hand readings or a floating hydrometer, which are coarse and wander by several points.
    Log,
    /// The log of an instrument that does neither.
    FineLog,
}

impl Origin {
    /// Judges a log by its times in seconds and its extracts in °P, oldest first.
    pub(crate) fn of_log(rows: &[(f64, f64)]) -> Self {
        let is_smooth = |run: &&[(f64, f64)]| {
            let bend = run[0].1 - 2.0 * run[1].1 + run[2].1;
            run[2].0 - run[0].0 <= 2.0 * HOUR && bend.abs() < FINE_BEND_PLATO
        };
        let smooth = rows.windows(3).filter(is_smooth).count();
        if smooth >= 24 && 100 * smooth >= 97 * (rows.len() - 2) {
            Self::FineLog
        } else {
            Self::Log
        }
    }

    /// `noise` is the samples' standard deviation, in points.
    pub(super) fn resolution(self, noise: f64) -> Resolution {
        let (rise, fall): (f64, f64) = match self {
            Self::Meter => (0.8, 0.8),
            Self::FineLog => (1.5, 1.5),
            Self::Log => (5.0, 10.0),
        };
        Resolution {
            noise,
            rise: rise.max(6.0 * noise),
            fall: fall.max(6.0 * noise),
            is_coarse: self != Self::Meter,
        }
    }
}
