//! Products: limits and a composition that hold only during a batch.

use std::{mem, sync::Arc};

use anyhow::{Result, bail};

use super::{AlarmSettings, LineRule, Monitor, MonitorSettings, Rule, alarm::Alarm};
use crate::{
    api::{Batch, Calibration},
    liquid::Model,
    units::Gravity,
};

/// A `[[product]]`, as one meter runs it.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Product {
    pub name: Arc<str>,
    /// The number by which a PLC chooses it.
    pub code: Option<i64>,
    /// The meter's model, with the product's sugar, second solute or yield.
    pub model: Model,
    /// Its limits, and their drift warning.
    pub alarms: Vec<AlarmSettings>,
    pub target_gravity: Option<Gravity>,
}

impl MonitorSettings {
    pub(crate) fn product(&self, name: &str) -> Option<&Arc<Product>> {
        self.products.iter().find(|product| *product.name == *name)
    }

    /// A batch's product, unless it has none or the configuration no longer has it.
    pub(crate) fn product_of(&self, batch: Option<&Batch>) -> Option<&Arc<Product>> {
        self.product(batch?.product.as_deref()?)
    }

    /// The meter's model, with the composition of the batch's product.
    pub(super) fn product_model(&self, batch: Option<&Batch>) -> &Model {
        (self.product_of(batch)).map_or(&self.model, |product| &product.model)
    }
}

impl Monitor {
    pub(crate) fn product_names(&self) -> Vec<String> {
        let products = self.settings.products.iter();
        products.map(|product| product.name.to_string()).collect()
    }

    /// The product that a person named, or an error that lists those there are.
    pub(crate) fn find_product(&self, name: &str) -> Result<Arc<Product>> {
        if let Some(product) = self.settings.product(name.trim()) {
            return Ok(product.clone());
        }
        let meter = self.name.as_deref().unwrap_or_default();
        let names = self.product_names();
        if names.is_empty() {
            bail!("no [[product]] of the configuration suits {meter}; add one and reload");
        }
        bail!(
            "{meter} has no product {name:?}; it has {}",
            names.join(", ")
        )
    }

    /// The laboratory's correction of a batch's product.
    pub(super) fn correction_for(&self, batch: &Batch) -> Option<&Calibration> {
        (self.calibrations.iter()).rfind(|each| each.corrects_product_of(batch))
    }

    /// Makes the alarms those of the meter and of its batch's product. One that stays keeps its
    /// state, and one that goes is cleared for the reason given.
    pub(super) fn update_alarms(&mut self, reason: &str) {
        let product = self.settings.product_of(self.batch_in_force()).cloned();
        let of_batch = match self.batch {
            Some(_) => &self.settings.batch_alarms[..],
            None => &[],
        };
        let of_product = product.iter().flat_map(|product| &product.alarms);
        let is_unknown =
            product.is_none() && self.batch_in_force().is_some_and(|it| it.product.is_some());
        let unknown = (is_unknown && self.vessel.is_none())
            .then(|| AlarmSettings::new("unknown-product", Rule::Line(LineRule::UnknownProduct)));
        let mut old = mem::take(&mut self.alarms);
        for wanted in of_product
            .chain(&self.settings.alarms)
            .chain(of_batch)
            .chain(&unknown)
        {
            let is_same = |alarm: &Alarm| alarm.settings().name == wanted.name;
            let mut alarm = match old.iter().position(is_same) {
                Some(index) => old.swap_remove(index),
                None => Alarm::new(wanted.clone()),
            };
            alarm.reconfigure(wanted.clone());
            self.alarms.push(alarm);
        }
        self.alarms.shrink_to_fit();
        let removed = old.iter_mut().filter_map(|alarm| alarm.clear(reason));
        self.changes.extend(removed);
    }
}
