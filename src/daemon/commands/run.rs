//! A line's commands, and keeping its batches' totals up to date.

use std::sync::Arc;

use anyhow::{Context, Result};

use super::Caller;
use crate::{
    api::{BatchChanged, Change, CutBatch, Export, ExportPage, Handler, Record},
    daemon::meter::Meter,
    monitor::Plan,
    store::MAX_ROWS,
};

impl Caller<'_> {
    /// Records what has flowed through these meters, and shows them their batches' new totals. If
    /// the record cannot be written, the flow waits with it and the totals stand still.
    pub(in crate::daemon) async fn count_runs(&self, meters: &[&Meter]) {
        let mut running = Vec::new();
        let mut has_lines = false;
        for &meter in meters {
            meter.read(|state, now| {
                if state.monitor.has_runs() {
                    has_lines = true;
                    meter.record_flow(state);
                    state.monitor.note_flow_saved(now);
                    running.extend(state.monitor.batch().map(|batch| (meter, batch.id)));
                }
            });
        }
        let store = &self.plant.store;
        if !has_lines || store.problem().is_some() || store.sync().await.is_err() {
            return;
        }
        for (meter, id) in running {
            if let Ok(Some(batch)) = store.batch(id).await {
                meter.read(|state, now| state.monitor.show_run(now, id, batch.run.as_deref()));
            }
        }
    }

    /// Counts again what a plan has changed, and puts the new totals into its batches.
    pub(super) async fn add_totals(&self, meter: &Meter, plan: &mut Plan) {
        if !meter.read(|state, _| state.monitor.has_runs()) {
            return;
        }
        self.count_runs(&[meter]).await;
        for change in &mut plan.changes {
            if let Change::StartBatch(batch) | Change::UpdateBatch(batch) = change
                && let Ok(Some(stored)) = self.plant.store.batch(batch.id).await
            {
                (batch.totals, batch.cuts) = (stored.totals, stored.cuts);
            }
        }
    }

    /// Counts the runs of the meters whose batches have new flow.
    pub(in crate::daemon) async fn count_due_runs(&self, meters: &[Arc<Meter>]) {
        let mut due: Vec<&Meter> = meters.iter().map(Arc::as_ref).collect();
        due.retain(|meter| meter.read(|state, now| state.monitor.has_flow_to_record(now)));
        self.count_runs(&due).await;
    }
}

impl Handler<CutBatch> for Caller<'_> {
    async fn handle(&self, request: CutBatch) -> Result<BatchChanged> {
        let _lock = self.plant.command_lock.lock().await;
        let (meter, store) = (self.restored(&request.meter)?, &self.plant.store);
        self.catch_up(&meter).await;
        self.count_runs(&[&meter]).await;
        let batches = store.batches(Some(&meter.name), MAX_ROWS).await?;
        let mut id = 0;
        let plan = self.carry_out(&meter, |monitor, now| {
            let plan;
            (plan, id) = monitor.plan_cut(now, &request, &batches)?;
            Ok(plan)
        });
        let plan = plan.await?;
        let batch = store.batch(id).await?.context("the batch has gone")?;
        let message = format!("{}: {}", batch.meter, plan.message);
        Ok(BatchChanged { message, batch })
    }
}

impl Handler<Export> for Caller<'_> {
    async fn handle(&self, request: Export) -> Result<ExportPage> {
        let range = request.range()?;
        match self.plant.store.export(&request.meter, range).await? {
            Some(page) => Ok(page),
            None => self
                .plant
                .find(&request.meter)
                .map(|_| ExportPage::default()),
        }
    }
}
