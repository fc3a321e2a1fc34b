//! The batch commands.

use std::sync::Arc;

use anyhow::{Context, Result};
use jiff::tz::TimeZone;

use super::Caller;
use crate::{
    api::{
        Batch, BatchChanged, BatchHistory, BatchKey, BatchList, CorrectBatch, EndBatch,
        ExportBatch, Handler, ListBatches, Record, StartBatch,
    },
    daemon::meter::{Meter, now},
    monitor::{BatchTerms, Plan, Product, ReferenceBatch, find_batch},
    store::{MAX_POINTS, MAX_ROWS, REMEMBERED_POINTS},
};

impl Handler<StartBatch> for Caller<'_> {
    async fn handle(&self, request: StartBatch) -> Result<BatchChanged> {
        let _lock = self.plant.command_lock.lock().await;
        let meter = self.restored(&request.meter)?;
        let day = now().wall.to_zoned_datetime(TimeZone::system()).date();
        let name = request
            .name
            .map_or(format!("{} {day}", meter.name), |name| name.0);
        let terms = BatchTerms {
            name: Some(name.into()),
            original_extract: request.original_extract,
            target_gravity: request.target_gravity,
            reference: self.reference(request.reference).await?,
            product: find_product(&meter, request.product)?,
        };
        let plan = self
            .carry_out(&meter, |monitor, now| monitor.plan_batch_start(now, terms))
            .await?;
        meter.read(|state, now| meter.record(state, now));
        answer("started", &plan)
    }
}

impl Handler<CorrectBatch> for Caller<'_> {
    async fn handle(&self, request: CorrectBatch) -> Result<BatchChanged> {
        let _lock = self.plant.command_lock.lock().await;
        let stored = self.find_batch(&request.batch).await?;
        let meter = self.restored(&stored.meter)?;
        let terms = BatchTerms {
            name: request.name.map(|name| name.0.into()),
            original_extract: request.original_extract,
            target_gravity: request.target_gravity,
            reference: self.reference(request.reference).await?,
            product: find_product(&meter, request.product)?,
        };
        let plan = self.carry_out(&meter, |monitor, _| {
            monitor.plan_batch_correction(&stored, terms)
        });
        answer("corrected", &plan.await?)
    }
}

impl Handler<EndBatch> for Caller<'_> {
    async fn handle(&self, request: EndBatch) -> Result<BatchChanged> {
        let _lock = self.plant.command_lock.lock().await;
        let meter = self.restored(&request.meter)?;
        meter.read(|state, now| meter.record(state, now));
        answer(
            "ended",
            &self
                .carry_out(&meter, |monitor, now| monitor.plan_batch_end(now))
                .await?,
        )
    }
}

impl Handler<ListBatches> for Caller<'_> {
    async fn handle(&self, ListBatches { meter }: ListBatches) -> Result<BatchList> {
        let batches = self.plant.store.batches(meter.as_deref(), MAX_ROWS).await?;
        Ok(BatchList {
            batches: self.listed(meter.as_deref(), batches)?,
        })
    }
}

impl Handler<ExportBatch> for Caller<'_> {
    async fn handle(&self, request: ExportBatch) -> Result<BatchHistory> {
        let batch = self.find_batch(&request.batch).await?;
        let history = self.plant.store.batch_history(batch.id, MAX_POINTS).await?;
        Ok(BatchHistory { batch, history })
    }
}

impl Caller<'_> {
    async fn find_batch(&self, key: &BatchKey) -> Result<Batch> {
        find_batch(&self.plant.store.batches(None, MAX_ROWS).await?, key).cloned()
    }

    async fn reference(&self, key: Option<BatchKey>) -> Result<Option<ReferenceBatch>> {
        let Some(key) = key else {
            return Ok(None);
        };
        let batch = self.find_batch(&key).await?;
        let course = self
            .plant
            .store
            .batch_history(batch.id, REMEMBERED_POINTS)
            .await?;
        Ok(Some(ReferenceBatch { batch, course }))
    }
}

fn find_product(meter: &Meter, name: Option<String>) -> Result<Option<Arc<Product>>> {
    let find = |name: String| meter.read(|state, _| state.monitor.find_product(&name));
    name.map(find).transpose()
}

fn answer(verb: &str, plan: &Plan) -> Result<BatchChanged> {
    let batch = plan.batch().context("no batch has changed")?.clone();
    let Batch {
        meter, id, name, ..
    } = &batch;
    let message = format!("{meter}: {verb} batch {id}, {name}: {}", plan.message);
    Ok(BatchChanged { message, batch })
}
