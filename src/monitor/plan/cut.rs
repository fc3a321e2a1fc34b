//! Cutting a run into named parts.

use anyhow::{Context, Result, bail, ensure};
use jiff::Timestamp;

use super::Plan;
use crate::{
    api::{Batch, Change, CutBatch, CutChange, CutTally, EventKind},
    monitor::{Moment, Monitor},
};

const MAX_CUTS: usize = 100;

impl Monitor {
    /// `batches` are the meter's, newest first, with their sums. Gives the batch's id too.
    pub(crate) fn plan_cut(
        &self,
        now: Moment,
        request: &CutBatch,
        batches: &[Batch],
    ) -> Result<(Plan, i64)> {
        let (meter, name) = (self.meter_name(), request.name.0.as_str());
        ensure!(
            self.has_runs(),
            "{meter} has no totals to cut: that takes a line with `mass_flow` in its registers"
        );
        let time = request.at.unwrap_or(now.wall);
        ensure!(time <= now.wall_after(1.0), "{time:.0} is in the future");
        let batch = find(batches, request, time)?;
        let cuts = batch.run.as_ref().map_or(&[][..], |run| &run.cuts);
        // A cut keeps the spelling that the batch already has.
        let spelled = cuts
            .iter()
            .find(|cut| cut.name.to_lowercase() == name.to_lowercase());
        let is_exact = cuts.iter().any(|cut| *cut.name == *name);
        let name = spelled.filter(|_| !is_exact).map_or(name, |cut| &*cut.name);
        let namesake = (cuts.iter().filter(|cut| *cut.name == *name))
            .min_by_key(|cut| cut.started.duration_since(time).abs());
        let mut change = CutChange {
            meter: meter.clone(),
            batch_id: batch.id,
            remove: None,
            add: Some((name.into(), time)),
        };
        let message = match namesake {
            _ if request.remove => {
                let cut = namesake.with_context(|| no_such_cut(batch, cuts, name))?;
                (change.remove, change.add) = (Some(cut.id), None);
                format!("removed the cut {name}, which began at {:.0}", cut.started)
            }
            Some(cut) if request.at.is_some() && !request.again => {
                change.remove = Some(cut.id);
                format!("{name} now begins at {time:.0}, not at {:.0}", cut.started)
            }
            _ => {
                let current = cuts.iter().rfind(|cut| cut.started <= time);
                if let Some(cut) = current.filter(|cut| *cut.name == *name) {
                    bail!("{name} began at {:.0}; give --at to move it", cut.started);
                }
                ensure!(cuts.len() < MAX_CUTS, "a batch has at most {MAX_CUTS} cuts");
                format!("{name} begins at {time:.0}")
            }
        };
        let changes = vec![Change::Cut(change)];
        let message = format!("{message}, in batch {}", batch.id);
        let plan = Plan::new(EventKind::BatchCut, &batch.name, message, changes);
        Ok((plan, batch.id))
    }
}

/// The batch that ran at that time. A removal without a time is for the latest batch.
fn find<'a>(batches: &'a [Batch], request: &CutBatch, time: Timestamp) -> Result<&'a Batch> {
    let meter = &request.meter;
    let ran_then =
        |batch: &&Batch| batch.started <= time && batch.ended.is_none_or(|end| time < end);
    let found = match request.at {
        None if request.remove => batches.first(),
        None => batches.iter().find(|batch| batch.ended.is_none()),
        Some(_) => batches.iter().find(ran_then),
    };
    found.with_context(|| match request.at {
        Some(_) => format!("{meter} had no batch running at {time:.0}; see `coriolisd batch list`"),
        None => format!("{meter} has no batch running; to cut an earlier one, give --at"),
    })
}

fn no_such_cut(batch: &Batch, cuts: &[CutTally], name: &str) -> String {
    let names: Vec<_> = cuts.iter().map(|cut| &*cut.name).collect();
    if names.is_empty() {
        return format!("batch {} has no cuts", batch.id);
    }
    format!(
        "batch {} has no cut {name:?}; it has {}",
        batch.id,
        names.join(", ")
    )
}
