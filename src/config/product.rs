//! The `[[product]]` table.

use std::{collections::BTreeMap, sync::Arc};

use serde::Deserialize;
use toml::Spanned;

use super::{
    MeterConfig, Problem,
    alarm::AlarmTable,
    limit::Named,
    model::{Models, second_solute},
    values::{self, Text, parsed},
    within,
};
use crate::{
    api::Severity,
    liquid,
    monitor::{MonitorSettings, Product, TARGET_GRAVITIES, Trigger},
    units::{Concentration, Gravity, Period, SugarContent},
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ProductTable {
    name: Spanned<String>,
    code: Option<Spanned<i64>>,
    meters: Option<Vec<Spanned<String>>>,
    sugar: Option<Spanned<SugarContent>>,
    with: Option<Spanned<BTreeMap<String, Concentration>>>,
    #[serde(rename = "yield")]
    ethanol_yield: Option<Spanned<Text>>,
    target_gravity: Option<Spanned<Gravity>>,
    // The keys of an alarm. Serde cannot flatten a table that keeps the places of its values.
    quantity: Option<Named>,
    low: Option<Spanned<Text>>,
    high: Option<Spanned<Text>>,
    deadband: Option<Spanned<Text>>,
    delay: Option<Spanned<Period>>,
    off_delay: Option<Spanned<Period>>,
    severity: Option<Severity>,
    trigger: Option<Spanned<Trigger>>,
    drift_horizon: Option<Spanned<Period>>,
    only_when_flowing: Option<Spanned<bool>>,
}

/// Gives each meter the products that it can run.
pub(super) fn add_products(
    tables: &[ProductTable],
    meters: &mut [MeterConfig],
    models: &mut Models<'_>,
) -> Result<(), Problem> {
    for (index, table) in tables.iter().enumerate() {
        let earlier = &tables[..index];
        if earlier.iter().any(|other| other.name == table.name) {
            return Err(Problem::at(&table.name, "another product has this name"));
        }
        if let Some(code) = &table.code
            && earlier.iter().any(|other| other.code == table.code)
        {
            return Err(Problem::at(code, "another product has this code"));
        }
        table.add_to(meters, models)?;
    }
    Ok(())
}

impl ProductTable {
    /// Without a list of meters, the product goes to each one that it suits.
    fn add_to(&self, meters: &mut [MeterConfig], models: &mut Models<'_>) -> Result<(), Problem> {
        for name in self.meters.iter().flatten() {
            if !meters.iter().any(|meter| *meter.name == **name.get_ref()) {
                return Err(Problem::at(name, "no [[meter]] has this name"));
            }
        }
        let (mut first_problem, mut has_meter) = (None, false);
        for meter in meters {
            let is_named = |name: &Spanned<String>| **name.get_ref() == *meter.name;
            if (self.meters.as_ref()).is_some_and(|names| !names.iter().any(is_named)) {
                continue;
            }
            match self.check(&meter.monitor, models) {
                Ok(product) => {
                    check_alarm_names(&product, meter, &self.name)?;
                    meter.monitor.products.push(Arc::new(product));
                    has_meter = true;
                }
                Err(problem) if self.meters.is_some() => return Err(problem),
                Err(problem) => first_problem = first_problem.or(Some(problem)),
            }
        }
        if has_meter {
            return Ok(());
        }
        Err(first_problem.unwrap_or(Problem::at(&self.name, "its list of meters is empty")))
    }

    fn check(&self, meter: &MonitorSettings, models: &mut Models<'_>) -> Result<Product, Problem> {
        let mut options = meter.model.options().clone();
        options.ethanol_yield = parsed(&self.ethanol_yield)?.or(options.ethanol_yield);
        options.with = second_solute(&self.with)?.or(options.with);
        options.sugar = (self.sugar.clone().map(Spanned::into_inner)).or(options.sugar);
        let model = models.build(options).map_err(|error| {
            let span = match error.key {
                "yield" => self.ethanol_yield.as_ref().map(Spanned::span),
                "with" => self.with.as_ref().map(Spanned::span),
                "sugar" => self.sugar.as_ref().map(Spanned::span),
                _ => None,
            };
            Problem::new(span.unwrap_or(self.name.span()), error)
        })?;
        if let (Some(with), Some(_)) = (&self.with, meter.pressure) {
            let message = "the meter's vapor values are not known with a second solute";
            return Err(Problem::at(with, message));
        }
        let code = |code: &Spanned<i64>| within(code, *code.get_ref(), 1..=i64::from(u32::MAX));
        Ok(Product {
            name: values::name(&self.name)?,
            code: self.code.as_ref().map(code).transpose()?,
            model,
            alarms: match self.alarm() {
                Some(alarm) => alarm.check(meter)?,
                None => Vec::new(),
            },
            target_gravity: self.target_gravity(meter)?,
        })
    }

    /// The product's limits, as an alarm that has the product's name.
    fn alarm(&self) -> Option<AlarmTable> {
        let texts = [&self.low, &self.high, &self.deadband];
        let periods = [&self.delay, &self.off_delay, &self.drift_horizon];
        let has_any_key = texts.iter().any(|key| key.is_some())
            || periods.iter().any(|key| key.is_some())
            || self.quantity.is_some()
            || self.severity.is_some()
            || self.trigger.is_some()
            || self.only_when_flowing.is_some();
        has_any_key.then(|| AlarmTable {
            name: self.name.clone(),
            quantity: self.quantity,
            low: self.low.clone(),
            high: self.high.clone(),
            deadband: self.deadband.clone(),
            delay: self.delay.clone(),
            off_delay: self.off_delay.clone(),
            severity: self.severity.unwrap_or_default(),
            trigger: self.trigger.clone(),
            drift_horizon: self.drift_horizon.clone(),
            only_when_flowing: self.only_when_flowing.clone(),
        })
    }

    fn target_gravity(&self, meter: &MonitorSettings) -> Result<Option<Gravity>, Problem> {
        let Some(target) = &self.target_gravity else {
            return Ok(None);
        };
        if !meter.model.is_fermentation() {
            let message = "needs a meter with `liquid = \"fermentation\"` in [meter.model]";
            return Err(Problem::at(target, message));
        }
        if !TARGET_GRAVITIES.contains(&liquid::specific_gravity(*target.get_ref())) {
            let (low, high) = TARGET_GRAVITIES.into_inner();
            let message = format!("must be from {low:.3} to {high:.3} SG");
            return Err(Problem::at(target, message));
        }
        Ok(Some(*target.get_ref()))
    }
}

fn check_alarm_names(
    product: &Product,
    meter: &MeterConfig,
    name: &Spanned<String>,
) -> Result<(), Problem> {
    for alarm in &product.alarms {
        if (meter.monitor.alarms.iter()).any(|own| own.name == alarm.name) {
            let message = format!(
                "meter {} already has an alarm named {}, and a product's limits take its name",
                meter.name, alarm.name
            );
            return Err(Problem::at(name, message));
        }
    }
    Ok(())
}
