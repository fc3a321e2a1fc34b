//! Calibrating a meter, and undoing that.

use anyhow::{Context, Result, anyhow, bail, ensure};
use jiff::Timestamp;

use super::Plan;
use crate::{
    api::{Batch, Calibrate, Calibration, Change, Correction, EventKind, HistoryPoint},
    liquid,
    monitor::{MeterValue, Moment, Monitor, Reference, instrument::offset_in_force},
    units::format_duration,
};

/// History that moves by more than this around a sample cannot say what the meter showed.
const STEADY_KG_M3: f64 = 0.5;

/// What the meter showed when a sample was drawn, and the batch that was running then.
pub(crate) struct Comparison {
    pub value: MeterValue,
    pub batch: Option<Batch>,
}

impl Comparison {
    /// The meter's value and the batch's id at `time`, from the points within `reach` seconds.
    pub(crate) fn find(
        points: &[HistoryPoint],
        request: &Calibrate,
        (time, reach): (Timestamp, f64),
    ) -> Result<(MeterValue, Option<i64>)> {
        let measured = || {
            points
                .iter()
                .filter_map(|point| Some((point, MeterValue::in_history(point)?)))
        };
        let nearest = measured().min_by_key(|(point, _)| point.time.duration_since(time).abs());
        let Some((point, value)) = nearest else {
            let (meter, reach) = (&request.meter, format_duration(reach));
            bail!("{meter} has no undisturbed density on record within {reach} of {time:.0}");
        };
        let moves =
            measured().map(|(_, other)| (other.density.kg_m3() - value.density.kg_m3()).abs());
        let moved = moves.fold(0.0, f64::max);
        ensure!(
            moved <= STEADY_KG_M3 || request.force,
            "the density moved by {moved:.1} kg/m³ around {time:.0}, so the sample may not be what \
             the meter saw; sample a steady line, or add --force"
        );
        Ok((value, point.batch_id))
    }
}

impl Monitor {
    /// Without `past`, the reference is compared with the latest samples.
    pub(crate) fn plan_calibration(
        &self,
        now: Moment,
        request: &Calibrate,
        past: Option<Comparison>,
        actor: &str,
    ) -> Result<Plan> {
        let (reference, mut words) = reference(request)?;
        if let Some(time) = request.at {
            words += &format!(", sampled at {time:.0}");
        }
        let (value, batch) = match &past {
            Some(past) => (
                past.value,
                past.batch.as_ref().map(|batch| self.latest_of(batch)),
            ),
            None => (
                self.average_value().map_err(|error| anyhow!(error))?,
                self.batch(),
            ),
        };
        let conversion = self.conversion_with(&self.calibrations, batch);
        // A yield can be worked out only with the balance as it stands, and only if that is known.
        if let (Reference::Concentration(_), Some(latest)) =
            (reference, conversion.balance.latest())
        {
            ensure!(
                latest.doubt.is_none(),
                "first say what went into the batch, with `batch add`"
            );
            ensure!(
                request.at.is_none_or(|time| time >= latest.from),
                "the sample is from before the batch's last addition; draw a new one"
            );
        }
        let of_product = self.product_correction(request, value, batch)?;
        let product = of_product
            .and(batch)
            .and_then(|batch| batch.product.clone());
        if let Some(product) = &product {
            words += &format!(", for {product} alone");
        }
        let of_meter = || {
            conversion
                .correction(
                    value,
                    reference,
                    request.accuracy,
                    batch.map(|batch| batch.id),
                )
                .map_err(|error| anyhow!(error))
        };
        let correction = of_product.map_or_else(of_meter, Ok)?;
        if !request.force
            && let Some(doubt) = correction.implausibility()
        {
            bail!("{doubt}, or add --force if it is right");
        }
        let mut message = format!("set {correction}, from {words}");
        match (correction, batch, offset_in_force(&self.calibrations)) {
            (Correction::Offset { .. }, Some(_), _) if self.has_runs() => {
                message +=
                    "; it applies from now on, so the batch's totals so far stay as they are";
            }
            (Correction::Product { .. }, Some(batch), Some(offset))
                if offset.time > batch.started =>
            {
                message += &format!(
                    "; this adds to the meter's own correction, {}, which the batch's flow before {:.0} still lacks",
                    offset.correction, offset.time
                );
            }
            _ => {}
        }
        let change = Change::Calibrate(Calibration {
            id: 0,
            meter: self.meter_name(),
            time: now.wall,
            actor: actor.to_owned(),
            reference: words,
            correction,
            product,
            undone: false,
            instrument: self.instrument.clone(),
        });
        let plan = Plan::new(
            EventKind::Calibrated,
            subject(correction),
            message,
            vec![change],
        );
        Ok(self.rework_batch(plan, correction, batch))
    }

    /// Undoes the newest calibration, which brings back the one before. `batch` is the one that
    /// it was for, if it was a yield.
    pub(crate) fn plan_calibration_undo(&self, batch: Option<&Batch>) -> Result<Plan> {
        let newest = self.calibrations.last();
        let newest =
            newest.with_context(|| format!("{} has no calibration to undo", self.meter_name()))?;
        let correction = newest.correction;
        let changes = vec![Change::UndoCalibration(Calibration {
            undone: true,
            ..newest.clone()
        })];
        let mut message = format!("undid {correction}");
        if let Correction::Offset { .. } = correction {
            message += &match self.offset_with(&self.calibrations_after(&changes)) {
                Some(offset) => format!("; {offset:+.2} kg/m³ is in force again"),
                None => "; the meter now has none".to_owned(),
            };
        }
        let plan = Plan::new(
            EventKind::CalibrationUndone,
            subject(correction),
            message,
            changes,
        );
        Ok(self.rework_batch(plan, correction, batch.map(|batch| self.latest_of(batch))))
    }

    /// Says that the offset in force belongs to the instrument that is now read.
    pub(crate) fn plan_calibration_confirmation(&self) -> Result<Plan> {
        let meter = self.meter_name();
        let offset = offset_in_force(&self.calibrations);
        let offset = offset.with_context(|| format!("{meter} has no offset to confirm"))?;
        ensure!(
            self.calibration_doubt().is_some(),
            "the offset of {meter} is not in doubt: it was found on this instrument"
        );
        // Those under it that were made in the same place are of this instrument too.
        let same =
            |each: &&Calibration| each.id <= offset.id && each.instrument == offset.instrument;
        let changes = self.calibrations.iter().rev().filter(same).map(|each| {
            Change::UpdateCalibration(Calibration {
                instrument: self.instrument.clone(),
                ..each.clone()
            })
        });
        let instrument = self.instrument.as_deref().unwrap_or_default();
        let message = format!("confirmed {} for {instrument}", offset.correction);
        let kind = EventKind::CalibrationConfirmed;
        Ok(Plan::new(
            kind,
            subject(offset.correction),
            message,
            changes.collect(),
        ))
    }

    /// Adds what a correction means for a batch. A yield is for `batch`.
    ///
    /// A new offset applies to the whole of the running batch, and to its original extract if the
    /// meter measured that. Otherwise the step would read as fermentation.
    fn rework_batch(&self, mut plan: Plan, correction: Correction, batch: Option<&Batch>) -> Plan {
        match (correction, batch, self.batch()) {
            (Correction::Product { .. }, Some(batch), _) => {
                self.recompute(&mut plan.changes, batch, true);
            }
            _ if !self.settings.model.is_fermentation() => {}
            (Correction::Yield { .. }, Some(batch), _) => {
                self.recompute(&mut plan.changes, batch, false);
                if batch.ended.is_some() {
                    let past = super::Past::none(jiff::tz::TimeZone::UTC);
                    self.put(&mut plan, batch.clone(), Some(batch), Vec::new(), &past);
                }
            }
            (Correction::Offset { .. }, _, Some(running)) => {
                let step = self.offset_step(&self.calibrations_after(&plan.changes));
                let batch = running.clone().recalibrated(step);
                if batch.original_extract_measured
                    && let Some(plato) = batch.original_extract_plato
                {
                    plan.message +=
                        &format!("; the measured original extract is now {plato:.2} °P");
                }
                self.undo_yields(&mut plan, batch.id);
                self.recompute(&mut plan.changes, &batch, true);
                plan.changes.push(Change::UpdateBatch(batch));
            }
            _ => {}
        }
        plan
    }
}

fn subject(correction: Correction) -> &'static str {
    match correction {
        Correction::Offset { .. } => "density",
        Correction::Yield { .. } => "yield",
        Correction::Product { .. } => "product",
    }
}

/// What was really in the meter, and the same in words. Not even --force lets a wrong unit through.
fn reference(request: &Calibrate) -> Result<(Reference, String)> {
    if let Some(accuracy) = request.accuracy {
        ensure!(
            accuracy.kg_m3() > 0.0 && accuracy.kg_m3() <= 50.0,
            "the reference's accuracy must be above 0 and at most 50 kg/m³"
        );
    }
    Ok(
        match (
            request.water,
            request.density,
            request.gravity,
            request.concentration,
        ) {
            (true, None, None, None) => (Reference::Water, "water".to_owned()),
            (false, Some(density), None, None) => {
                let is_liquid = (500.0..=2000.0).contains(&density.kg_m3());
                ensure!(
                    is_liquid,
                    "a reference of {density} is outside 500 to 2000 kg/m³"
                );
                (
                    Reference::Density(density),
                    format!("a density of {density}"),
                )
            }
            (false, None, Some(gravity), None) => {
                let is_liquid = (0.5..=2.0).contains(&liquid::specific_gravity(gravity));
                ensure!(is_liquid, "a reference of {gravity} is outside 0.5 to 2 SG");
                (
                    Reference::Gravity(gravity),
                    format!("a gravity of {gravity:#}"),
                )
            }
            (false, None, None, Some(result)) => (
                Reference::Concentration(result),
                format!("a result of {result}"),
            ),
            _ => bail!("give one of water, density, gravity and concentration"),
        },
    )
}
