//! `notify test`.

use anyhow::Result;

use super::Caller;
use crate::api::{Handler, TestNotify, TrialList};

impl Handler<TestNotify> for Caller<'_> {
    async fn handle(&self, TestNotify { name }: TestNotify) -> Result<TrialList> {
        let notify = &self.plant.outputs.notify;
        let receivers = notify.send_trials(name.as_deref(), self.actor).await?;
        Ok(TrialList { receivers })
    }
}
