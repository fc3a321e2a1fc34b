//! What a reading may be used for. Nothing else decides that from a quality.

use super::{Field, HistoryPoint, Interval, Quality, Reading};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    RaiseAlarm,
    ClearAlarm,
    Totals,
    /// To enter a batch: its course, its original extract and its result.
    Batch,
    /// To be compared with a reference.
    Calibration,
    /// To tell what a fermenter holds.
    Contents,
    /// To be given to a PLC, which may act on it without looking at the band.
    Control,
}

impl Field {
    /// Gas upsets the density and all that is worked out from it. The rest have their own sensors.
    pub(crate) fn follows_density(self) -> bool {
        !matches!(self, Self::Temperature | Self::MassFlow | Self::Pressure)
    }
}

impl Quality {
    /// Whether a value that a reading of this quality carries may serve the purpose.
    pub(crate) fn permits(self, purpose: Purpose, field: Field) -> bool {
        if !field.follows_density() {
            return true;
        }
        match self {
            Self::Good | Self::Extrapolated | Self::NoBatch => true,
            // The density is true, but it is not that of the batch.
            Self::OutOfRange | Self::Ambiguous => purpose != Purpose::Batch,
            // A held value is old, so it is evidence of nothing.
            Self::Held | Self::Invalid | Self::Stale => false,
        }
    }

    /// Whether the meter is doing its job, so that `no-data` stays quiet.
    pub(crate) fn is_data(self) -> bool {
        matches!(
            self,
            Self::Good | Self::Extrapolated | Self::Held | Self::NoBatch
        )
    }

    /// Whether the composition is given with a reservation.
    pub(crate) fn is_doubtful(self) -> bool {
        matches!(self, Self::Held | Self::Extrapolated)
    }
}

impl Reading {
    /// A field's value and band, if it has one that may serve the purpose.
    pub(crate) fn usable(&self, purpose: Purpose, field: Field) -> Option<Interval> {
        // A value under gas that never lets up is known to be off, and these would hide its band.
        let is_biased = self.gas_allowance_kg_m3.is_some()
            && field.follows_density()
            && matches!(purpose, Purpose::Totals | Purpose::Calibration);
        if is_biased || !self.quality.permits(purpose, field) {
            return None;
        }
        field.interval(self)
    }
}

impl HistoryPoint {
    /// Whether the point is part of its batch's course.
    pub(crate) fn is_of_course(&self) -> bool {
        self.specific_gravity.is_some()
            && self.quality.permits(Purpose::Batch, Field::SpecificGravity)
    }
}
