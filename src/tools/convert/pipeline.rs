//! Spreads batches over the processor's cores, keeping their order and their number.

use std::{
    num::NonZero,
    sync::mpsc,
    thread::{self, available_parallelism},
};

use anyhow::Context;

/// One thread reads and writes, and cannot keep more than this many busy.
const MAX_WORKERS: usize = 4;
/// Enough that a worker does not run dry while the reading thread waits for a core.
const BATCHES_PER_WORKER: usize = 4;

/// Passes batches through `fill`, `work` and `drain`, until `fill` gives `false` or fails. The
/// batch that it was filling then goes through too.
pub(super) fn run<Batch: Default + Send>(
    mut fill: impl FnMut(&mut Batch) -> anyhow::Result<bool>,
    work: impl Fn(&mut Batch) + Sync,
    mut drain: impl FnMut(&mut Batch) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let workers = available_parallelism().map_or(1, NonZero::get);
    thread::scope(|scope| {
        let mut lanes = Vec::new();
        for _ in 0..workers.min(MAX_WORKERS) {
            let ((send, inbox), (outbox, receive)) = (mpsc::channel(), mpsc::channel());
            let work = &work;
            thread::Builder::new().spawn_scoped(scope, move || {
                inbox.into_iter().try_for_each(|mut batch| {
                    work(&mut batch);
                    outbox.send(batch)
                })
            })?;
            lanes.push((send, receive));
        }
        let (mut sent, mut drained, mut more) = (0, 0, Ok(true));
        let mut spare = Vec::new();
        loop {
            if matches!(more, Ok(true)) && sent - drained < lanes.len() * BATCHES_PER_WORKER {
                let mut batch = spare.pop().unwrap_or_default();
                more = fill(&mut batch);
                let (send, _) = &lanes[sent % lanes.len()];
                send.send(batch).ok().context("a worker stopped")?;
                sent += 1;
            } else if drained < sent {
                let (_, receive) = &lanes[drained % lanes.len()];
                let mut batch = receive.recv().context("a worker stopped")?;
                drain(&mut batch)?;
                spare.push(batch);
                drained += 1;
            } else {
                return more.map(drop);
            }
        }
    })
}
