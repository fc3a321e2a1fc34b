//! The `[meter.flow]` table, and the warnings of a line that runs batches.

use std::time::Duration;

use serde::Deserialize;
use toml::Spanned;

use super::{
    Problem,
    values::{DAY, Text, bounded, period},
};
use crate::{
    modbus::registers::RegisterMap,
    monitor::{AlarmSettings, LineRule, MonitorSettings, Rule},
    units::{MassFlow, Period, split_quantity},
};

const NEEDS_FLOW: &str = "needs `mass_flow` in [meter.registers]";
/// On the batch's clock, but never so short that a simulator's commands cannot keep up.
const NO_BATCH_AFTER: Duration = Duration::from_secs(20);
const MIN_NO_BATCH_AFTER: Duration = Duration::from_secs(3);
/// A flow of unknown strength for this many polls never raises the warning.
const GRACE_POLLS: f64 = 5.0;

#[derive(Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct FlowTable {
    cutoff: Option<Spanned<MassFlow>>,
    max_unknown: Option<Spanned<Text>>,
    no_batch_after: Option<Spanned<Period>>,
}

impl FlowTable {
    /// `None` if the mass flow is not mapped.
    pub(super) fn cutoff(&self, map: &RegisterMap) -> Result<Option<MassFlow>, Problem> {
        if map.has_mass_flow() {
            let none = MassFlow::from_kg_s(0.0);
            return bounded(&self.cutoff, none, none..=MassFlow::from_kg_s(1000.0)).map(Some);
        }
        let spans = [
            self.cutoff.as_ref().map(Spanned::span),
            self.max_unknown.as_ref().map(Spanned::span),
            self.no_batch_after.as_ref().map(Spanned::span),
        ];
        match spans.into_iter().flatten().next() {
            Some(span) => Err(Problem::new(span, NEEDS_FLOW)),
            None => Ok(None),
        }
    }

    /// Adds the warnings to a line that has its products already.
    pub(super) fn add_warnings(
        &self,
        monitor: &mut MonitorSettings,
        interval: Duration,
    ) -> Result<(), Problem> {
        let max_share = share(&self.max_unknown, 0.01)?;
        let after = period(&self.no_batch_after, NO_BATCH_AFTER, Duration::ZERO..=DAY)?;
        if monitor.flow_cutoff.is_none() || monitor.model.is_fermentation() {
            return Ok(());
        }
        let unknown = LineRule::UnknownStrength {
            max_share,
            grace_seconds: GRACE_POLLS * interval.as_secs_f64(),
        };
        let name = unused_name("unknown-strength", monitor);
        let warning = AlarmSettings::new(&name, Rule::Line(unknown));
        monitor.batch_alarms.push(warning);
        if !monitor.products.is_empty() {
            let delay = after
                .div_f64(monitor.time_scale)
                .max(after.min(MIN_NO_BATCH_AFTER));
            let name = unused_name("no-batch", monitor);
            monitor.alarms.push(AlarmSettings {
                delay,
                ..AlarmSettings::new(&name, Rule::Line(LineRule::NoBatch))
            });
        }
        Ok(())
    }
}

/// A user's alarm or product may have had the name first.
fn unused_name(name: &str, monitor: &MonitorSettings) -> String {
    let of_products = monitor.products.iter().flat_map(|product| &product.alarms);
    let taken: Vec<_> = monitor.alarms.iter().chain(of_products).collect();
    let mut name = name.to_owned();
    while taken.iter().any(|alarm| *alarm.name == name) {
        name.push('_');
    }
    name
}

/// A share that is written in percent, such as "0.2 %".
pub(super) fn share(text: &Option<Spanned<Text>>, default: f64) -> Result<f64, Problem> {
    let Some(text) = text else {
        return Ok(default);
    };
    match split_quantity(&text.get_ref().0) {
        Ok((percent @ 0.0..=100.0, "%")) => Ok(percent / 100.0),
        _ => Err(Problem::at(
            text,
            "must be from 0 to 100 %, such as \"0.2 %\"",
        )),
    }
}
