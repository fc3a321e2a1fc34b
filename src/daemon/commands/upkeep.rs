//! `reload` and `backup`.

use anyhow::{Context, Result, bail};
use tokio::sync::oneshot;

use super::Caller;
use crate::api::{Backup, BackupSource, Handler, Record, Reload, Reloaded};

impl Handler<Reload> for Caller<'_> {
    async fn handle(&self, _: Reload) -> Result<Reloaded> {
        let (reply, outcome) = oneshot::channel();
        // If this fails, `reply` is dropped and the wait below ends.
        let _ = self.plant.reloads.send(reply).await;
        if let Some(problem) = outcome.await.context("the daemon is stopping")? {
            bail!("nothing has changed: {problem}");
        }
        let message = format!("reloaded; meters: {}", self.plant.meters().len());
        Ok(Reloaded { message })
    }
}

impl Handler<Backup> for Caller<'_> {
    async fn handle(&self, _: Backup) -> Result<BackupSource> {
        let store = &self.plant.store;
        // A failing disk is a good reason for a backup, so it is enough that the file can be read.
        if store.sync().await.is_err() {
            let readable = store.batches(None, 1).await;
            readable.context("the record cannot be read")?;
        }
        Ok(BackupSource {
            record: std::path::absolute(store.path())?,
            storage_problem: store.problem(),
        })
    }
}
