//! The polling thread, and the bus tasks on it.

use std::{io, mem, thread};

use tokio::{
    runtime::{self, Handle},
    sync::oneshot,
};

use crate::modbus::link::{Bus, BusSettings, Pulse, Target};

/// Dropping it ends the thread.
pub(super) struct Buses {
    runtime: Handle,
    running: Vec<(BusSettings, Bus)>,
    _alive: oneshot::Sender<()>,
}

impl Buses {
    pub(super) fn new() -> io::Result<Self> {
        let runtime = runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let (handle, (alive, dropped)) = (runtime.handle().clone(), oneshot::channel());
        thread::Builder::new().name("poll".into()).spawn(move || {
            let _ = runtime.block_on(dropped);
            // A name lookup may be stuck in the C library.
            runtime.shutdown_background();
        })?;
        Ok(Self {
            runtime: handle,
            running: Vec::new(),
            _alive: alive,
        })
    }

    /// Runs exactly these buses. One whose settings are unchanged keeps its connection.
    pub(super) async fn run(&mut self, wanted: Vec<(BusSettings, Vec<Target>)>) {
        let is_wanted = |known: &BusSettings| wanted.iter().any(|(settings, _)| settings == known);
        let (kept, ended): (Vec<_>, Vec<_>) = mem::take(&mut self.running)
            .into_iter()
            .partition(|(settings, _)| is_wanted(settings));
        // First, because a port or a gateway may take only one client.
        for (_, bus) in ended {
            bus.stop().await;
        }
        self.running = kept;
        let _on_poll_thread = self.runtime.enter();
        for (settings, targets) in wanted {
            match self.running.iter().find(|(known, _)| *known == settings) {
                Some((_, bus)) => bus.set_targets(targets),
                None => {
                    let bus = Bus::spawn(settings.clone(), targets);
                    self.running.push((settings, bus));
                }
            }
        }
    }

    pub(super) fn pulses(&self) -> Vec<Pulse> {
        self.running.iter().map(|(_, bus)| bus.pulse()).collect()
    }
}
