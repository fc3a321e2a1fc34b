//! Whether a calibration belongs to the instrument that is being read.

use std::sync::Arc;

use super::{Moment, Monitor};
use crate::api::{Calibration, Correction};

impl Monitor {
    /// `instrument` says in words where the density comes from.
    pub(crate) fn set_instrument(&mut self, now: Moment, instrument: Arc<str>) {
        if self.instrument.as_ref() != Some(&instrument) {
            self.instrument = Some(instrument);
            self.rebase(now);
        }
    }

    /// Gives the present instrument to the calibrations that name none, and returns those.
    pub(crate) fn adopt_calibrations(&mut self) -> Vec<Calibration> {
        let mut adopted = Vec::new();
        for calibration in &mut self.calibrations {
            if calibration.instrument.is_none() && self.instrument.is_some() {
                calibration.instrument = self.instrument.clone();
                adopted.push(calibration.clone());
            }
        }
        adopted
    }

    /// Why the offset in force may be wrong for this instrument, and what to do.
    pub(crate) fn calibration_doubt(&self) -> Option<Arc<str>> {
        self.doubt_about(&self.calibrations)
    }

    pub(super) fn doubt_about(&self, calibrations: &[Calibration]) -> Option<Arc<str>> {
        let offset = offset_in_force(calibrations)?;
        let (then, now) = (offset.instrument.as_ref()?, self.instrument.as_ref()?);
        if then == now {
            return None;
        }
        let (correction, meter) = (offset.correction, &offset.meter);
        let doubt = format!(
            "the calibration is in doubt: {correction} was found on {then}, but the meter is now \
             {now}. If that is the same instrument, run `coriolisd calibrate {meter} --confirm`; \
             if not, calibrate it or use --undo"
        );
        Some(doubt.into())
    }
}

/// `calibrations` are oldest first.
pub(super) fn offset_in_force(calibrations: &[Calibration]) -> Option<&Calibration> {
    let is_offset = |each: &&Calibration| matches!(each.correction, Correction::Offset { .. });
    calibrations
        .iter()
        .filter(|each| !each.undone)
        .rfind(is_offset)
}
