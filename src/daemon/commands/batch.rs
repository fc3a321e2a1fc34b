//! The batch commands.

use std::{sync::Arc, time::Duration};

use anyhow::{Context, Result};
use jiff::{SignedDuration, Timestamp, tz::TimeZone};

use super::Caller;
use crate::{
    api::{
        AddToBatch, Batch, BatchChanged, BatchHistory, BatchKey, BatchList, CorrectBatch,
        DiscardBatch, EndBatch, ExportBatch, Handler, ListBatches, NoteBatch, Record, SplitBatch,
        StartBatch,
    },
    daemon::meter::Meter,
    monitor::{BatchTerms, Past, Plan, Product, ReferenceBatch, Times, find_batch},
    store::{MAX_POINTS, MAX_ROWS, REMEMBERED_POINTS},
};

/// A fermenter's history is looked through in steps of this many seconds of its clock.
const SURVEY_SECONDS: f64 = 60.0;

impl Handler<StartBatch> for Caller<'_> {
    async fn handle(&self, request: StartBatch) -> Result<BatchChanged> {
        let _lock = self.plant.command_lock.lock().await;
        let meter = self.caught_up(&request.meter).await?;
        let terms = BatchTerms {
            name: request.name.map(|name| name.0.into()),
            original_extract: request.original_extract,
            target_gravity: request.target_gravity,
            reference: self.reference(request.reference).await?,
            product: find_product(&meter, request.product)?,
            size: request.size,
            milestones: request.milestones,
        };
        if meter.read(|state, _| state.monitor.has_abandoned_batch()) {
            let past = Past::none(TimeZone::UTC);
            self.carry_out(&meter, |monitor, now| {
                monitor.plan_batch_end(now, None, &past)
            })
            .await?;
        }
        let has_extract = terms.original_extract.is_some();
        let fill = meter.read(|state, now| state.monitor.look_back(now, has_extract));
        let past = self
            .past(
                &meter,
                request.at.or(fill).map(|from| (from, Timestamp::MAX)),
            )
            .await?;
        let plan = self.carry_out(&meter, |monitor, now| {
            monitor.plan_batch_start(now, terms, request.at, &past)
        });
        let plan = plan.await?;
        meter.read(|state, now| meter.record(state, now));
        answer("started", &plan)
    }
}

impl Handler<CorrectBatch> for Caller<'_> {
    async fn handle(&self, request: CorrectBatch) -> Result<BatchChanged> {
        let _lock = self.plant.command_lock.lock().await;
        let (meter, stored) = self.meter_and_batch(&request.batch).await?;
        let mut reference = request.reference;
        if request.reopen && reference.is_none() {
            reference = stored.reference_id.map(BatchKey::Id);
        }
        let terms = BatchTerms {
            name: request.name.map(|name| name.0.into()),
            original_extract: request.original_extract,
            target_gravity: request.target_gravity,
            reference: self.reference(reference).await?,
            product: find_product(&meter, request.product)?,
            size: request.size,
            milestones: request.milestones,
        };
        let times = Times {
            start: request.start,
            end: request.end,
            reopen: request.reopen,
            restore: request.restore,
        };
        let span = if times.is_empty() {
            None
        } else {
            Some(times.span_of(&stored))
        };
        let past = self.past(&meter, span).await?;
        let plan = self.carry_out(&meter, |monitor, now| {
            monitor.plan_batch_correction(now, &stored, terms, times, &past)
        });
        answer("corrected", &plan.await?)
    }
}

impl Handler<EndBatch> for Caller<'_> {
    async fn handle(&self, EndBatch { meter, at }: EndBatch) -> Result<BatchChanged> {
        let _lock = self.plant.command_lock.lock().await;
        let meter = self.caught_up(&meter).await?;
        meter.read(|state, now| meter.record(state, now));
        let batches = self
            .plant
            .store
            .batches(Some(&meter.name), MAX_ROWS)
            .await?;
        let span = at.and_then(|at| {
            let starts = batches.iter().map(|batch| batch.started);
            Some((starts.filter(|start| *start <= at).max()?, at))
        });
        let past = self.past(&meter, span).await?;
        let plan = self.carry_out(&meter, |monitor, now| {
            monitor.plan_batch_end(now, at, &past)
        });
        answer("ended", &plan.await?)
    }
}

impl Handler<AddToBatch> for Caller<'_> {
    async fn handle(&self, request: AddToBatch) -> Result<BatchChanged> {
        let _lock = self.plant.command_lock.lock().await;
        let meter = self.caught_up(&request.meter).await?;
        let day = SignedDuration::from_hours(24);
        let around = |at: Timestamp| at.checked_sub(day).ok().zip(at.checked_add(day).ok());
        let past = self.past(&meter, request.at.and_then(around)).await?;
        let plan = self.carry_out(&meter, |monitor, now| {
            monitor.plan_batch_addition(now, &request, &past)
        });
        answer(
            if request.undo { "changed" } else { "added to" },
            &plan.await?,
        )
    }
}

impl Handler<NoteBatch> for Caller<'_> {
    async fn handle(&self, request: NoteBatch) -> Result<BatchChanged> {
        let _lock = self.plant.command_lock.lock().await;
        let meter = self.caught_up(&request.meter).await?;
        let past = self.past(&meter, None).await?;
        let plan = self.carry_out(&meter, |monitor, now| {
            monitor.plan_batch_note(now, &request, &past)
        });
        answer("noted on", &plan.await?)
    }
}

impl Handler<SplitBatch> for Caller<'_> {
    async fn handle(&self, request: SplitBatch) -> Result<BatchChanged> {
        let _lock = self.plant.command_lock.lock().await;
        let (meter, stored) = self.meter_and_batch(&request.batch).await?;
        let terms = BatchTerms {
            name: request.name.map(|name| name.0.into()),
            original_extract: request.original_extract,
            target_gravity: request.target_gravity,
            product: find_product(&meter, request.product)?,
            ..BatchTerms::default()
        };
        let past = self
            .past(&meter, Some(Times::default().span_of(&stored)))
            .await?;
        let plan = self.carry_out(&meter, |monitor, now| {
            monitor.plan_batch_split(now, &stored, request.at, terms, &past)
        });
        answer("split off", &plan.await?)
    }
}

impl Handler<DiscardBatch> for Caller<'_> {
    async fn handle(&self, request: DiscardBatch) -> Result<BatchChanged> {
        let _lock = self.plant.command_lock.lock().await;
        let (meter, stored) = self.meter_and_batch(&request.batch).await?;
        let past = Past::none(TimeZone::UTC);
        let plan = self.carry_out(&meter, |monitor, now| {
            monitor.plan_batch_discard(now, &stored, &past)
        });
        answer("discarded", &plan.await?)
    }
}

impl Handler<ListBatches> for Caller<'_> {
    async fn handle(&self, ListBatches { meter, discarded }: ListBatches) -> Result<BatchList> {
        let (store, meter) = (&self.plant.store, meter.as_deref());
        let meters = self.plant.meters();
        let mut listed: Vec<&Meter> = meters.iter().map(Arc::as_ref).collect();
        listed.retain(|each| meter.is_none_or(|name| *name == *each.name));
        self.count_runs(&listed).await;
        let batches = if discarded {
            store.discarded_batches(meter).await?
        } else {
            store.batches(meter, MAX_ROWS).await?
        };
        Ok(BatchList {
            batches: self.listed(meter, batches)?,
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
    /// A meter whose own findings are in the record. The caller holds the lock.
    async fn caught_up(&self, name: &str) -> Result<Arc<Meter>> {
        let meter = self.restored(name)?;
        self.catch_up(&meter).await;
        Ok(meter)
    }

    async fn meter_and_batch(&self, key: &BatchKey) -> Result<(Arc<Meter>, Batch)> {
        let found = self.find_batch(key).await?;
        let meter = self.caught_up(&found.meter).await?;
        Ok((
            meter,
            self.plant.store.batch(found.id).await?.unwrap_or(found),
        ))
    }

    /// A meter's batches, and a fermenter's history over a span of time.
    async fn past(&self, meter: &Meter, span: Option<(Timestamp, Timestamp)>) -> Result<Past> {
        let store = &self.plant.store;
        let mut past = Past::none(TimeZone::system());
        past.batches = store.batches(Some(&meter.name), MAX_ROWS).await?;
        let (Some((from, to)), Some(time_scale)) = (span, meter.tank_time_scale()) else {
            return Ok(past);
        };
        let step = Duration::from_secs_f64(SURVEY_SECONDS / time_scale);
        let recent = store.thinned_history(&meter.name, (from, to), step).await?;
        past.points = store.lasting_history(&meter.name, (from, to)).await?;
        (past.points).retain(|point| recent.first().is_none_or(|first| point.time < first.time));
        past.points.extend(recent);
        Ok(past)
    }

    /// A batch that was discarded is found only if no other one fits, and never by its meter.
    async fn find_batch(&self, key: &BatchKey) -> Result<Batch> {
        let store = &self.plant.store;
        let error = match find_batch(&store.batches(None, MAX_ROWS).await?, key) {
            Ok(batch) => return Ok(batch.clone()),
            Err(error) => error,
        };
        let discarded = store.discarded_batches(None).await?;
        match (find_batch(&discarded, key), key) {
            (Ok(batch), BatchKey::Text(text)) if *batch.meter == *text.trim() => Err(error),
            (Ok(batch), _) => Ok(batch.clone()),
            (Err(_), _) => Err(error),
        }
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
    let mut message = format!("{meter}: {verb} batch {id}, {name}: {}", plan.message);
    if let Some(totals) = batch.totals.as_ref().filter(|totals| totals.mass_kg > 0.0) {
        message += &format!("; {totals}");
    }
    Ok(BatchChanged { message, batch })
}
