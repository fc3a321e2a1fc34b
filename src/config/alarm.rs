//! The `[[meter.alarm]]`, `[meter.no_data]` and `[meter.batch]` tables.

use std::time::Duration;

use serde::Deserialize;
use toml::Spanned;

use super::{
    Problem,
    limit::{self, Named, Sense},
    values::{self, DAY, Text, period},
};
use crate::{
    api::{Field, Severity},
    monitor::{AlarmSettings, BatchLimits, Limits, MonitorSettings, Rule, Trigger},
    units::{Gravity, Period},
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct AlarmTable {
    pub name: Spanned<String>,
    pub quantity: Option<Named>,
    pub low: Option<Spanned<Text>>,
    pub high: Option<Spanned<Text>>,
    pub deadband: Option<Spanned<Text>>,
    pub delay: Option<Spanned<Period>>,
    pub off_delay: Option<Spanned<Period>>,
    #[serde(default)]
    pub severity: Severity,
    pub trigger: Option<Spanned<Trigger>>,
    pub drift_horizon: Option<Spanned<Period>>,
    pub only_when_flowing: Option<Spanned<bool>>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct NoDataTable {
    #[serde(default)]
    severity: Severity,
    delay: Option<Spanned<Period>>,
    only_when_flowing: Option<Spanned<bool>>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct BatchTable {
    automatic: Option<bool>,
    milestones: Option<Spanned<Vec<Gravity>>>,
    no_start_after: Option<Spanned<Period>>,
    stall_after: Option<Spanned<Period>>,
    corridor: Option<Spanned<Gravity>>,
    #[serde(default)]
    severity: Severity,
}

/// A meter's alarms: the user's own, then the built-in ones.
pub(super) fn check_all(
    tables: &[AlarmTable],
    no_data: &NoDataTable,
    batch: Option<&Spanned<BatchTable>>,
    monitor: &MonitorSettings,
) -> Result<Vec<AlarmSettings>, Problem> {
    let mut built_in = vec![no_data.check(monitor)?];
    match batch {
        _ if monitor.model.is_fermentation() => {
            built_in.extend(
                batch
                    .map_or(&BatchTable::default(), Spanned::get_ref)
                    .check()?,
            );
        }
        Some(batch) => {
            return Err(Problem::at(
                batch,
                "needs `liquid = \"fermentation\"` in [meter.model]",
            ));
        }
        None => {}
    }
    // Older configurations were free to use these names, so a user's alarm keeps its own.
    for alarm in &mut built_in {
        while matches!(alarm.rule, Rule::UnexplainedStep | Rule::NoBatch)
            && (tables.iter()).any(|table| **table.name.get_ref() == *alarm.name)
        {
            alarm.name = format!("{}_", alarm.name).into();
        }
    }
    let mut alarms: Vec<AlarmSettings> = Vec::new();
    for table in tables {
        for alarm in table.check(monitor)? {
            if alarms
                .iter()
                .chain(&built_in)
                .any(|other| other.name == alarm.name)
            {
                return Err(Problem::at(
                    &table.name,
                    format_args!("this meter already has an alarm named {}", alarm.name),
                ));
            }
            alarms.push(alarm);
        }
    }
    alarms.extend(built_in);
    Ok(alarms)
}

impl AlarmTable {
    /// The alarm, and its drift warning if it has one.
    pub(super) fn check(&self, monitor: &MonitorSettings) -> Result<Vec<AlarmSettings>, Problem> {
        let (name, limits) = (values::name(&self.name)?, self.limits(monitor)?);
        let only_when_flowing = only_when_flowing(&self.only_when_flowing, monitor)?;
        let mut alarms = vec![AlarmSettings {
            severity: self.severity,
            delay: period(&self.delay, Duration::ZERO, Duration::ZERO..=DAY)?,
            off_delay: period(&self.off_delay, Duration::ZERO, Duration::ZERO..=DAY)?,
            only_when_flowing,
            ..AlarmSettings::new(&name, Rule::Limit(limits))
        }];
        if self.drift_horizon.is_some() {
            let horizon = period(&self.drift_horizon, DAY, Duration::from_secs(1)..=7 * DAY)?;
            alarms.push(AlarmSettings {
                severity: self.severity.min(Severity::Warning),
                only_when_flowing,
                ..AlarmSettings::drift(&format!("{name}-drift"), limits, horizon)
            });
        }
        Ok(alarms)
    }

    fn limits(&self, monitor: &MonitorSettings) -> Result<Limits, Problem> {
        let Some(first) = self.low.as_ref().or(self.high.as_ref()) else {
            return Err(Problem::at(
                &self.name,
                "an alarm needs `low`, `high` or both",
            ));
        };
        let parse = |text: &Spanned<Text>, sense| {
            limit::parse(&text.get_ref().0, self.quantity, sense)
                .map_err(|message| Problem::at(text, message))
        };
        let (quantity, _) = parse(first, Sense::Level)?;
        if let Some(lacking) = limit::lacking(quantity, monitor) {
            return Err(Problem::at(
                first,
                format_args!(
                    "an alarm on the {} in this unit needs {lacking}",
                    quantity.words()
                ),
            ));
        }
        let value = |text: &Option<Spanned<Text>>, sense| {
            let Some(text) = text else { return Ok(None) };
            match parse(text, sense)? {
                (same, value) if same == quantity => Ok(Some(value)),
                _ => Err(Problem::at(
                    text,
                    format_args!("must be of the same kind as {:?}", first.get_ref().0),
                )),
            }
        };
        let (low, high) = (
            value(&self.low, Sense::Level)?,
            value(&self.high, Sense::Level)?,
        );
        let deadband = value(&self.deadband, Sense::Difference)?.unwrap_or(0.0);
        let width = low
            .zip(high)
            .map_or(f64::INFINITY, |(low, high)| high - low);
        if width <= 0.0 {
            return Err(Problem::at(first, "must be below `high`"));
        }
        if deadband >= width / 2.0
            && let Some(text) = &self.deadband
        {
            let half = quantity.show(width / 2.0);
            return Err(Problem::at(
                text,
                format_args!("must be less than {half}, half the distance between the limits"),
            ));
        }
        Ok(Limits {
            quantity,
            low,
            high,
            deadband,
            trigger: self.trigger(quantity)?,
        })
    }

    fn trigger(&self, quantity: Field) -> Result<Trigger, Problem> {
        match &self.trigger {
            Some(trigger) if *trigger.get_ref() != Trigger::Value && !quantity.has_band() => Err(
                Problem::at(trigger, "only a concentration has a band; use \"value\""),
            ),
            trigger => Ok(trigger
                .as_ref()
                .map(|trigger| *trigger.get_ref())
                .unwrap_or_default()),
        }
    }
}

impl NoDataTable {
    fn check(&self, monitor: &MonitorSettings) -> Result<AlarmSettings, Problem> {
        Ok(AlarmSettings {
            severity: self.severity,
            delay: period(&self.delay, Duration::from_secs(10), Duration::ZERO..=DAY)?,
            only_when_flowing: only_when_flowing(&self.only_when_flowing, monitor)?,
            ..AlarmSettings::new("no-data", Rule::NoData)
        })
    }
}

impl BatchTable {
    /// Sets what is not about alarms.
    pub(super) fn apply_to(&self, monitor: &mut MonitorSettings) -> Result<(), Problem> {
        monitor.is_automatic = self.automatic.unwrap_or(monitor.is_automatic);
        if let Some(gravities) = &self.milestones {
            let checked = crate::monitor::check_milestones(gravities.get_ref());
            monitor.milestones = checked.map_err(|error| Problem::at(gravities, error))?;
        }
        Ok(())
    }

    fn check(&self) -> Result<Vec<AlarmSettings>, Problem> {
        let (mut limits, allowed) = (BatchLimits::default(), BatchLimits::MIN_TIME..=60 * DAY);
        limits.no_start_after =
            period(&self.no_start_after, limits.no_start_after, allowed.clone())?;
        limits.stall_after = period(&self.stall_after, limits.stall_after, allowed)?;
        if let Some(corridor) = &self.corridor {
            let width = BatchLimits::check_corridor(*corridor.get_ref());
            limits.corridor_plato = width.map_err(|error| Problem::at(corridor, error))?;
        }
        Ok(limits.alarms(self.severity))
    }
}

fn only_when_flowing(
    given: &Option<Spanned<bool>>,
    monitor: &MonitorSettings,
) -> Result<bool, Problem> {
    match given.as_ref().filter(|given| *given.get_ref()) {
        Some(given) if monitor.flow_cutoff.is_none() => {
            Err(Problem::at(given, "needs `mass_flow` in [meter.registers]"))
        }
        given => Ok(given.is_some()),
    }
}
