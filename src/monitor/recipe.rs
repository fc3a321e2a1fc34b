//! The yield and head pressure that belong to a batch.
//!
//! A running batch follows the configuration. An ended one keeps what was in use at its end.

use super::{Monitor, Plan};
use crate::{
    api::{Batch, Change},
    liquid::{Model, ModelOptions, Yield},
    units::Pressure,
};

impl Monitor {
    /// The model that a batch's figures are worked out with.
    pub(super) fn model_for(&self, batch: Option<&Batch>) -> Model {
        let model = self.settings.product_model(batch);
        let own = match batch {
            Some(batch) if !self.follows_configuration(batch) => recorded_model(model, batch),
            _ => None,
        };
        own.unwrap_or_else(|| model.clone())
    }

    /// Notes the yield and head pressure in each batch that a plan writes.
    pub(crate) fn with_recipe(&self, mut plan: Plan) -> Plan {
        if !self.settings.model.is_fermentation() {
            return plan;
        }
        let recomputes = |change: &Change| matches!(change, Change::Recompute { .. });
        let recomputes = plan.changes.iter().any(recomputes);
        for change in &mut plan.changes {
            let (Change::StartBatch(batch) | Change::UpdateBatch(batch)) = change else {
                continue;
            };
            let is_live = self.follows_configuration(batch);
            if !is_live && (batch.ethanol_yield.is_some() || !recomputes) {
                continue;
            }
            let model = self.model_for(Some(batch));
            let ethanol_yield = model.options().ethanol_yield.unwrap_or(Yield::BEER);
            batch.ethanol_yield = Some(ethanol_yield.to_string());
            batch.head_pressure_kpa = model.options().head_pressure.map(Pressure::kpa);
            if !is_live {
                plan.message += &format!(
                    "; the batch had no yield or head pressure on record, so it takes today's \
                     (yield {ethanol_yield})"
                );
            }
        }
        plan
    }

    fn follows_configuration(&self, batch: &Batch) -> bool {
        batch.ended.is_none() || self.batch().is_some_and(|running| running.id == batch.id)
    }
}

/// `None` if the batch has no yield on record, or the meter is no longer a fermenter.
fn recorded_model(present: &Model, batch: &Batch) -> Option<Model> {
    let options = ModelOptions {
        ethanol_yield: Some(batch.ethanol_yield.as_ref()?.parse().ok()?),
        head_pressure: batch.head_pressure_kpa.map(Pressure::from_kpa),
        ..present.options().clone()
    };
    Model::new(&options).ok()
}
