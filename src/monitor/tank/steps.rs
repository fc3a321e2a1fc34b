//! Reports the product's steps: those that its path shows, and those that only the envelope finds.

use std::mem;

use super::{
    Finding, Level, Look, Origin, Product, STAGE_SECONDS, Step, Tank,
    absence::REFILL_POINTS,
    envelope::{Envelope, Measured},
    path::Path,
};
use crate::api::Contents;

impl Tank {
    /// Shows a sample to the envelope, as long as nothing but product has been in the meter. A
    /// floating hydrometer's log wanders too much for it.
    pub(super) fn watch_envelope(&mut self, look: Look) {
        if !matches!(self.product, Product::Here) && self.stepping_since().is_none() {
            (self.envelope, self.stepped) = (Envelope::default(), None);
        } else if let (Some(kg_m3), Some(celsius)) = (look.raw_kg_m3, look.celsius)
            && self.origin == Origin::Meter
            && let sample = Level::new(look.seconds, kg_m3, celsius, 0.0)
            && let Some(measured) = self.envelope.push(sample, look.gas_kg_m3 == 0.0)
            && measured.step.change < REFILL_POINTS
        {
            self.take_measured(measured);
        }
    }

    /// Reports a step that the path has missed or has measured badly, and carries on after it.
    #[cold]
    fn take_measured(&mut self, measured: Measured) {
        let Measured {
            mut step, level, ..
        } = measured;
        if let Some(earlier) = (self.stepped.take()).filter(|it| it.after.seconds > measured.since)
        {
            step.change -= earlier.change;
            (step.seconds, step.is_revision) = (earlier.seconds, true);
            if step.change.abs() < step.error.max(0.4) && earlier.error < step.error + 1.0 {
                return;
            }
        }
        if let Product::Away(absence) = mem::replace(&mut self.product, Product::Here) {
            self.fill = absence.fill;
        }
        let mut path = Path::settled_at(level);
        path.rate = measured.rate;
        (self.path, self.contents) = (Some(path), Contents::Product);
        // Wort that was measured after the step has it in it already.
        let wort = self.fill.and_then(|fill| fill.wort);
        if wort.is_none_or(|wort| wort.seconds < step.seconds) {
            self.report(Finding::Stepped(step));
        }
    }

    pub(super) fn note_step(&mut self, step: Step) {
        self.stepped = Some(match self.stepped {
            Some(earlier) if step.seconds - earlier.after.seconds < STAGE_SECONDS => Step {
                seconds: earlier.seconds,
                change: earlier.change + step.change,
                error: earlier.error + step.error,
                ..step
            },
            _ => step,
        });
        self.report(Finding::Stepped(step));
    }
}
