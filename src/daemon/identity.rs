//! What happens when a meter's name comes to mean another instrument or another liquid.

use std::sync::Arc;

use super::meter::{Meter, State};
use crate::{
    api::{Event, EventKind, Memory, Severity, Totals},
    config::MeterConfig,
    modbus::link::Link,
    monitor::Moment,
};

/// What a meter's calibrations and totals are of.
pub(super) struct Identity {
    pub liquid: Arc<str>,
    instrument: Option<Arc<str>>,
    /// When a reload last changed the instrument, on the monotonic clock.
    pub changed_seconds: Option<f64>,
    /// The doubt about the calibration that an event has told of.
    doubt: Option<Arc<str>>,
}

impl Identity {
    pub(super) fn new(meter: &MeterConfig) -> Self {
        Self {
            liquid: liquid(meter).into(),
            instrument: None,
            changed_seconds: None,
            doubt: None,
        }
    }
}

fn liquid(meter: &MeterConfig) -> &str {
    meter.monitor.model.options().liquid.name()
}

/// The record keeps this text, so its wording must not change. A port's speed is no part of it.
fn instrument(meter: &MeterConfig, link: &Link) -> Arc<str> {
    let place = match link {
        Link::Tcp(endpoint) | Link::RtuOverTcp(endpoint) => endpoint.to_string(),
        Link::Serial(line) => line.path.display().to_string(),
    };
    format!(
        "unit {} at {place} ({})",
        meter.unit_id,
        meter.map.identity()
    )
    .into()
}

impl Meter {
    /// Takes up the instrument and the liquid of a configuration.
    pub(super) fn identify(
        &self,
        state: &mut State,
        now: Moment,
        meter: &MeterConfig,
        link: &Link,
    ) {
        let instrument = instrument(meter, link);
        let known = state.identity.instrument.replace(instrument.clone());
        if known.is_some_and(|known| known != instrument) {
            state.identity.changed_seconds = Some(now.seconds);
        }
        state.monitor.set_instrument(now, instrument);
        self.adopt_calibrations(state);
        if *state.identity.liquid != *liquid(meter) {
            let old = std::mem::replace(&mut state.identity.liquid, liquid(meter).into());
            let totals = state.monitor.reset_totals();
            if state.is_restored {
                self.close_totals(state, now, &old, totals);
            }
        }
    }

    /// Takes the totals out of `memory` if they are of another liquid.
    pub(super) fn check_liquid(&self, state: &State, now: Moment, memory: &mut Memory) {
        if let Some(old) = &memory.totals_liquid
            && **old != *state.identity.liquid
            && let Some(totals) = memory.totals.take()
        {
            self.close_totals(state, now, old, totals);
        }
    }

    /// The old figures stay in the event, which is kept for good.
    fn close_totals(&self, state: &State, now: Moment, old: &str, totals: Totals) {
        let new = &state.identity.liquid;
        self.sinks
            .store
            .record_totals(&self.name, new, Totals::default());
        if totals.mass_kg == 0.0 && totals.reverse_mass_kg == 0.0 {
            return;
        }
        let message = format!(
            "the liquid is now {new}, so the totals start from zero. With {old} they ended at \
             {:.3} kg, with {:.3} kg ({:.3} L) of the component and {:.3} kg not measured; \
             {:.3} kg flowed backward",
            totals.mass_kg,
            totals.component_kg,
            totals.component_litres,
            totals.unmeasured_mass_kg,
            totals.reverse_mass_kg
        );
        let event = Event::new(
            now.wall,
            self.name.clone(),
            EventKind::TotalsReset,
            "totals",
            message,
        );
        self.sinks.events.publish(event, None);
    }

    /// Calibrations from format 1 name no instrument, and take the first one that they meet.
    pub(super) fn adopt_calibrations(&self, state: &mut State) {
        for calibration in state.monitor.adopt_calibrations() {
            self.sinks.store.update_calibration(calibration);
        }
    }

    /// Tells when a doubt about the calibration begins or ends.
    pub(super) fn report_doubt(&self, state: &mut State, now: Moment) {
        let doubt = state.monitor.calibration_doubt();
        if doubt == state.identity.doubt {
            return;
        }
        let (kind, message) = match &doubt {
            Some(doubt) => (EventKind::Raised, &**doubt),
            None => (EventKind::Cleared, "no calibration is in doubt"),
        };
        let mut event = Event::new(now.wall, self.name.clone(), kind, "calibration", message);
        event.severity = Some(Severity::Warning);
        self.sinks.events.publish(event, None);
        state.identity.doubt = doubt;
    }
}
