//! Shows what a command would do.

use anyhow::{Result, bail, ensure};

use super::Caller;
use crate::{
    api::{Preview, Request},
    daemon::{meter::Meter, plant::Plant},
    monitor::Plan,
};

impl Caller<'_> {
    /// The handler runs as usual up to its plan. The preview then comes back as its error, so that
    /// nothing after that point can run.
    pub(in crate::daemon) async fn preview(
        plant: &Plant,
        request: Request,
        actor: &str,
    ) -> Result<Preview> {
        let name = request.name();
        let refusal = format!("{name} has no preview: only changes to batches and calibrations do");
        // Any other command would simply be carried out.
        ensure!(
            name.starts_with("batch-") || name.starts_with("calibrat"),
            refusal
        );
        let caller = Caller {
            plant,
            actor: Some(actor),
            is_preview: true,
        };
        match request.dispatch(&caller).await {
            Ok(_) => bail!(refusal),
            Err(error) => error.downcast(),
        }
    }
}

/// Applies the plan to a copy of the monitor.
pub(super) fn of(meter: &Meter, plan: &Plan) -> Preview {
    let (mut copy, now) = meter.read(|state, now| (state.monitor.clone(), now));
    let before = copy.reading().clone();
    copy.apply(now, plan);
    Preview {
        message: plan.message.clone(),
        before,
        after: copy.reading().clone(),
    }
}
