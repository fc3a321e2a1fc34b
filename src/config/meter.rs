//! The `[[meter]]` table.

use std::{ops::Range, time::Duration};

use serde::Deserialize;
use toml::Spanned;

use super::{
    MeterConfig, Problem,
    alarm::{self, AlarmTable, BatchTable, NoDataTable},
    flow::{FlowTable, share},
    link::{RegistersTable, register_map},
    model::{ModelTable, Models},
    values::{self, DAY, Text, bounded, period},
    within,
};
use crate::{
    modbus::{
        link::BusSettings,
        registers::{Profile, RegisterMap},
    },
    monitor::{Accuracy, FlowAccuracy, GateSettings, MonitorSettings, PressureSource},
    units::{Density, MassFlow, Period, Pressure, TemperatureDifference},
};

const HOUR: Duration = Duration::from_secs(3600);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct MeterTable {
    pub name: Spanned<String>,
    pub bus: Spanned<String>,
    unit_id: Spanned<i64>,
    serve_unit_id: Option<Spanned<i64>>,
    interval: Option<Spanned<Period>>,
    stale_after: Option<Spanned<Period>>,
    frozen_after: Option<Spanned<Period>>,
    time_scale: Option<Spanned<f64>>,
    pub profile: Option<Spanned<String>>,
    registers: Option<Spanned<RegistersTable>>,
    #[serde(default)]
    accuracy: AccuracyTable,
    #[serde(default)]
    model: ModelTable,
    #[serde(default)]
    gas: GasTable,
    #[serde(default)]
    pub flow: FlowTable,
    #[serde(default)]
    vapor: VaporTable,
    #[serde(default)]
    no_data: NoDataTable,
    batch: Option<Spanned<BatchTable>>,
    #[serde(default)]
    alarm: Vec<AlarmTable>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct AccuracyTable {
    density: Option<Spanned<Density>>,
    temperature: Option<Spanned<TemperatureDifference>>,
    mass_flow: Option<Spanned<Text>>,
    zero_stability: Option<Spanned<MassFlow>>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct GasTable {
    detect: Option<bool>,
    hold: Option<Spanned<Period>>,
    settle: Option<Spanned<Period>>,
    indicator_above: Option<Spanned<f64>>,
    empty_below: Option<Spanned<Density>>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct VaporTable {
    pressure: Option<Spanned<Pressure>>,
}

impl MeterTable {
    pub(super) fn check(
        &self,
        span: Range<usize>,
        bus: &BusSettings,
        profile: Option<&Profile>,
        models: &mut Models<'_>,
    ) -> Result<MeterConfig, Problem> {
        let name = values::name(&self.name)?;
        let unit_ids = bus.link.unit_ids();
        let allowed = i64::from(*unit_ids.start())..=i64::from(*unit_ids.end());
        let unit_id = within(&self.unit_id, *self.unit_id.get_ref(), allowed)? as u8;
        let interval = period(
            &self.interval,
            Duration::from_secs(1),
            Duration::from_millis(1)..=HOUR,
        )?;
        let map = register_map(span.clone(), profile, self.registers.as_ref())?;
        let stale_after = period(
            &self.stale_after,
            3 * interval + 2 * bus.timeout,
            2 * interval..=DAY,
        )?;
        let mut monitor = MonitorSettings {
            interval,
            accuracy: self.accuracy.check(profile)?,
            time_scale: bounded(&self.time_scale, 1.0, 1.0..=1e6)?,
            gate: self.gas.check()?,
            flow_cutoff: self.flow.cutoff(&map)?,
            flow_accuracy: self.accuracy.flow()?,
            measures_pressure: map.has_pressure(),
            ..MonitorSettings::new(models.get(&self.model, span)?, stale_after)
        };
        if self.frozen_after.is_some() {
            let limit = period(&self.frozen_after, DAY, Duration::ZERO..=DAY)?;
            monitor.frozen_after = Some(limit).filter(|limit| !limit.is_zero());
        }
        monitor.pressure = self.pressure(&map, &monitor)?;
        if let Some(batch) = &self.batch {
            batch.get_ref().apply_to(&mut monitor)?;
        }
        monitor.alarms =
            alarm::check_all(&self.alarm, &self.no_data, self.batch.as_ref(), &monitor)?;
        Ok(MeterConfig {
            name,
            bus: bus.name.clone(),
            unit_id,
            serve_unit_id: self
                .serve_unit_id
                .as_ref()
                .map(served_unit_id)
                .transpose()?,
            interval,
            map: map.into(),
            monitor,
        })
    }

    fn pressure(
        &self,
        map: &RegisterMap,
        monitor: &MonitorSettings,
    ) -> Result<Option<PressureSource>, Problem> {
        let has_vapor = monitor.model.component() == "ethanol" && !self.model.has_second_solute();
        let Some(fixed) = &self.vapor.pressure else {
            return Ok((has_vapor && map.has_pressure()).then_some(PressureSource::Register));
        };
        let allowed = Pressure::from_kpa(1.0)..=Pressure::from_kpa(2000.0);
        let pressure = within(fixed, *fixed.get_ref(), allowed)?;
        if !has_vapor {
            let message = "a pressure switches on the vapor values, which are known for ethanol and fermentation alone, with no second solute";
            return Err(Problem::at(fixed, message));
        }
        Ok(Some(PressureSource::Fixed(pressure)))
    }
}

fn served_unit_id(given: &Spanned<i64>) -> Result<Spanned<u8>, Problem> {
    let id = within(given, *given.get_ref(), 0..=255)?;
    Ok(Spanned::new(given.span(), id as u8))
}

impl AccuracyTable {
    fn flow(&self) -> Result<FlowAccuracy, Problem> {
        let FlowAccuracy { share: usual, zero } = FlowAccuracy::default();
        Ok(FlowAccuracy {
            share: share(&self.mass_flow, usual)?,
            zero: bounded(&self.zero_stability, zero, zero..=MassFlow::from_kg_s(10.0))?,
        })
    }

    fn check(&self, profile: Option<&Profile>) -> Result<Accuracy, Problem> {
        let (density, temperature) = profile.map(Profile::accuracy).unwrap_or_default();
        let default = Accuracy::default();
        let (kg_m3, kelvin) = (Density::from_kg_m3, TemperatureDifference::from_kelvin);
        Ok(Accuracy {
            density: bounded(
                &self.density,
                density.unwrap_or(default.density),
                kg_m3(0.0)..=kg_m3(50.0),
            )?,
            temperature: bounded(
                &self.temperature,
                temperature.unwrap_or(default.temperature),
                kelvin(0.0)..=kelvin(10.0),
            )?,
        })
    }
}

impl GasTable {
    fn check(&self) -> Result<GateSettings, Problem> {
        let default = GateSettings::default();
        let threshold = |above: &Spanned<f64>| within(above, *above.get_ref(), 0.0..=1e9);
        let kg_m3 = Density::from_kg_m3;
        Ok(GateSettings {
            enabled: self.detect.unwrap_or(default.enabled),
            hold: period(&self.hold, default.hold, Duration::ZERO..=HOUR)?,
            settle: period(&self.settle, default.settle, Duration::ZERO..=HOUR)?,
            indicator_above: self.indicator_above.as_ref().map(threshold).transpose()?,
            empty_below: bounded(
                &self.empty_below,
                default.empty_below,
                kg_m3(0.0)..=kg_m3(2000.0),
            )?,
        })
    }
}
