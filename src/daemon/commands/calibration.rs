//! The calibration commands.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;

use super::Caller;
use crate::{
    api::{
        Batch, Calibrate, CalibrationChanged, CalibrationList, ConfirmCalibration, Handler,
        ListCalibrations, Record, UndoCalibration,
    },
    daemon::meter::now,
    monitor::{Comparison, Plan},
};

impl Handler<Calibrate> for Caller<'_> {
    async fn handle(&self, request: Calibrate) -> Result<CalibrationChanged> {
        let _lock = self.plant.command_lock.lock().await;
        let meter = self.restored(&request.meter)?;
        let changed = meter
            .read(|state, now| Some(now.wall_after(state.identity.changed_seconds? - now.seconds)));
        if let (Some(time), Some(changed)) = (request.at, changed) {
            ensure!(
                time >= changed || request.force,
                "the meter's link, unit id or registers changed at {changed:.0}, after the sample \
                 was drawn; draw another, or add --force if it is the same instrument"
            );
        }
        let past = match request.at {
            Some(time) => Some(self.comparison_at(&request, time).await?),
            None => None,
        };
        let actor = self.actor.unwrap_or_default();
        let plan = self.carry_out(&meter, |monitor, now| {
            monitor.plan_calibration(now, &request, past, actor)
        });
        answer(&plan.await?)
    }
}

impl Handler<UndoCalibration> for Caller<'_> {
    async fn handle(&self, request: UndoCalibration) -> Result<CalibrationChanged> {
        let _lock = self.plant.command_lock.lock().await;
        let meter = self.restored(&request.meter)?;
        let id = meter.read(|state, _| state.monitor.calibrations().last()?.correction.batch_id());
        let batch = self.batch(id).await?;
        answer(
            &self
                .carry_out(&meter, |monitor, _| {
                    monitor.plan_calibration_undo(batch.as_ref())
                })
                .await?,
        )
    }
}

impl Handler<ConfirmCalibration> for Caller<'_> {
    async fn handle(&self, request: ConfirmCalibration) -> Result<CalibrationChanged> {
        let _lock = self.plant.command_lock.lock().await;
        let meter = self.restored(&request.meter)?;
        let plan = self.carry_out(&meter, |monitor, _| monitor.plan_calibration_confirmation());
        answer(&plan.await?)
    }
}

impl Handler<ListCalibrations> for Caller<'_> {
    async fn handle(
        &self,
        ListCalibrations { meter }: ListCalibrations,
    ) -> Result<CalibrationList> {
        let calibrations = self.plant.store.calibrations(meter.as_deref()).await?;
        Ok(CalibrationList {
            calibrations: self.listed(meter.as_deref(), calibrations)?,
        })
    }
}

impl Caller<'_> {
    async fn comparison_at(&self, request: &Calibrate, time: Timestamp) -> Result<Comparison> {
        ensure!(time <= now().wall, "{time:.0} is in the future");
        let store = &self.plant.store;
        let reach = store.period().max(Duration::from_secs(1)) * 3 / 2;
        let (from, to) = (time.checked_sub(reach)?, time.checked_add(reach)?);
        let points = store.history_between(&request.meter, from, to, 100).await?;
        let (value, batch_id) = Comparison::find(&points, request, (time, reach.as_secs_f64()))?;
        Ok(Comparison {
            value,
            batch: self.batch(batch_id).await?,
        })
    }

    async fn batch(&self, id: Option<i64>) -> Result<Option<Batch>> {
        match id {
            Some(id) => self.plant.store.batch(id).await,
            None => Ok(None),
        }
    }
}

fn answer(plan: &Plan) -> Result<CalibrationChanged> {
    let calibration = plan
        .calibration()
        .context("no calibration has changed")?
        .clone();
    Ok(CalibrationChanged {
        message: format!("{}: {}", calibration.meter, plan.message),
        calibration,
    })
}
