//! Reads a product's earlier batches from the record, for a running batch to learn from.

use anyhow::Result;

use super::{meter::Meter, plant::Plant};
use crate::{
    api::Record,
    monitor::{EarlierBatch, batches_to_learn_from},
    store::{MAX_ROWS, REMEMBERED_POINTS},
};

impl Plant {
    /// Does nothing unless the meter's batch needs it. After a failure the monitor asks again.
    pub(super) async fn teach(&self, meter: &Meter) -> Result<()> {
        let wanted = || meter.read(|state, _| state.monitor.product_to_learn());
        if wanted().is_none() {
            return Ok(());
        }
        // No command may change a batch between the reading and the learning.
        let _lock = self.command_lock.lock().await;
        let Some(product) = wanted() else {
            return Ok(());
        };
        let (mut ids, mut earlier) = (Vec::new(), Vec::new());
        for batch in batches_to_learn_from(self.store.batches(None, MAX_ROWS).await?, &product) {
            let curve = self
                .store
                .batch_history(batch.id, REMEMBERED_POINTS)
                .await?;
            earlier.extend(EarlierBatch::from_record(&batch, &curve));
            ids.push(batch.id);
        }
        meter.change(|state, now| state.monitor.learn(now, ids, earlier));
        Ok(())
    }
}
