//! A record in memory, for a monitor that has no daemon: in a replay, a simulation or a test.

use super::{Moment, Monitor, Plan};
use crate::api::{Batch, Change, HistoryPoint, Memory};

#[derive(Clone, Default)]
pub(crate) struct Notebook {
    /// Oldest first.
    pub batches: Vec<Batch>,
    pub points: Vec<HistoryPoint>,
}

impl Notebook {
    pub(crate) fn record(&mut self, monitor: &Monitor, now: Moment) {
        self.points
            .push(HistoryPoint::of(monitor.reading(), now.wall));
    }

    /// Keeps a plan's batches and history, as the store does, and puts the plan in force.
    pub(crate) fn carry_out(&mut self, monitor: &mut Monitor, now: Moment, mut plan: Plan) -> Plan {
        for change in &mut plan.changes {
            match change {
                Change::StartBatch(batch) => {
                    batch.id = self.batches.len() as i64 + 1;
                    self.batches.push(batch.clone());
                }
                Change::UpdateBatch(batch) => {
                    let stored = self.batches.iter_mut().filter(|each| each.id == batch.id);
                    stored.for_each(|stored| stored.clone_from(batch));
                }
                Change::Recompute { batch_id, point } => {
                    let own = self
                        .points
                        .iter_mut()
                        .filter(|each| each.batch_id == Some(*batch_id));
                    own.for_each(&**point);
                }
                Change::Relabel {
                    batch_id,
                    from,
                    to,
                    point,
                    ..
                } => {
                    let id = if *batch_id == 0 {
                        self.batches.len() as i64
                    } else {
                        *batch_id
                    };
                    for each in self
                        .points
                        .iter_mut()
                        .filter(|each| (*from..=*to).contains(&each.time))
                    {
                        if *each.batch_id.get_or_insert(id) == id {
                            point(each);
                        }
                    }
                }
                _ => {}
            }
        }
        monitor.apply(now, &plan);
        plan
    }

    /// What a restarted monitor is given.
    pub(crate) fn memory(&self) -> Memory {
        let batch = self.batches.iter().find(|batch| batch.ended.is_none());
        let last_batch_end = self.batches.iter().filter_map(|batch| batch.ended).max();
        let is_own =
            |point: &&HistoryPoint| batch.is_some_and(|batch| point.batch_id == Some(batch.id));
        let is_recent = |point: &&HistoryPoint| Some(point.time) > last_batch_end;
        Memory {
            batch: batch.cloned(),
            batch_history: self.points.iter().filter(is_own).cloned().collect(),
            recent_history: self.points.iter().filter(is_recent).cloned().collect(),
            last_batch_end,
            ..Memory::default()
        }
    }
}
