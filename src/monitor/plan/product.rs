//! A laboratory result that corrects one product, and leaves the meter as it is.

use anyhow::{Context, Result, bail, ensure};

use crate::{
    api::{Batch, Calibrate, CalibrationScope, Correction},
    liquid::{Model, ModelOptions},
    monitor::{MeterValue, Monitor},
    units::{Concentration, SugarContent},
};

/// An unsweetened product that is this much denser than its strength explains, in kg/m³, is taken
/// to hold sugar. That is about 4 g/L.
const MIN_SUGAR_KG_M3: f64 = 1.5;
/// About what 1 g/L of sugar adds to the density, in kg/m³.
const DENSITY_PER_GRAM: f64 = 0.37;
const ROUNDS: usize = 8;

impl Monitor {
    /// The product's correction, or `None` if the reference is about the meter.
    pub(super) fn product_correction(
        &self,
        request: &Calibrate,
        shown: MeterValue,
        batch: Option<&Batch>,
    ) -> Result<Option<Correction>> {
        let meter = self.meter_name();
        let product = self.settings.product_of(batch);
        let (Some(batch), Some(product), Some(result), false) = (
            batch,
            product,
            request.concentration,
            self.settings.model.is_fermentation(),
        ) else {
            ensure!(
                request.scope != Some(CalibrationScope::Product),
                "only a concentration that was sampled during a product's batch on a line can \
                 correct that product"
            );
            return Ok(None);
        };
        let options = product.model.options();
        let is_sweet = options.sugar.is_some_and(|sugar| !sugar.is_zero())
            || self.correction_for(batch).is_some();
        match request.scope {
            Some(CalibrationScope::Meter) => return Ok(None),
            Some(CalibrationScope::Product) => {}
            None if is_sweet => {}
            None => bail!(
                "{meter} was running {name} when this was sampled. Does the result correct only \
                 {name}, because of something in it such as sugar, or the meter, for every \
                 product? Add --for product or --for meter",
                name = product.name
            ),
        }
        // The meter's own offset stays in force.
        let conversion = self.conversion_with(&self.calibrations, None);
        let measured = conversion.at_one_atmosphere(shown).density.kg_m3()
            + conversion.offset_kg_m3().unwrap_or(0.0);
        let offset_with = |model: &Model| -> Result<f64> {
            let share = model.mass_fraction(result, None)?;
            let density = model.density_at_one_atmosphere(share, shown.temperature, None)?;
            Ok(density.kg_m3() - measured)
        };
        let mut offset_kg_m3 = offset_with(&product.model)?;
        let mut sugar_g_l = None;
        let has_sugar = options.sugar.is_some_and(|sugar| !sugar.is_zero());
        if (has_sugar || offset_kg_m3 < -MIN_SUGAR_KG_M3) && with_sugar(options, 1.0).is_some() {
            let (grams, rest) = find_sugar(options, result, offset_with)?;
            (sugar_g_l, offset_kg_m3) = (Some(grams), rest);
        }
        Ok(Some(Correction::Product {
            batch_id: batch.id,
            sugar_g_l,
            offset_kg_m3,
        }))
    }
}

/// The sugar content that explains the density, and the offset that is left if even none is too
/// much.
fn find_sugar(
    options: &ModelOptions,
    result: Concentration,
    offset_with: impl Fn(&Model) -> Result<f64>,
) -> Result<(f64, f64)> {
    let offset_at = |grams| {
        let model = with_sugar(options, grams)
            .with_context(|| format!("no sugar content gives {result} at that density"))?;
        offset_with(&model)
    };
    let mut grams = 0.0;
    for _ in 0..ROUNDS {
        grams = (grams - offset_at(grams)? / DENSITY_PER_GRAM).max(0.0);
    }
    Ok((grams, offset_at(grams)?))
}

/// `None` if these options allow no sugar, or not so much.
pub(in crate::monitor) fn with_sugar(options: &ModelOptions, grams: f64) -> Option<Model> {
    let options = ModelOptions {
        sugar: Some(SugarContent::GramsPerLitre(grams)),
        ..options.clone()
    };
    Model::new(&options).ok()
}
