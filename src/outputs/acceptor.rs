//! What the outputs that listen for clients share.

use std::{io, sync::Mutex, time::Duration};

use crate::api::OutputHealth;

/// The health of a listener. It fails to accept when the process is out of file descriptors.
#[derive(Default)]
pub(super) struct Acceptor(Mutex<Option<String>>);

impl Acceptor {
    /// Notes how an accept went. After a failure it pauses, since trying again at once would spin.
    pub(super) async fn note<T>(&self, accepted: io::Result<T>) -> Option<T> {
        if let Ok(mut problem) = self.0.lock() {
            *problem = accepted
                .as_ref()
                .err()
                .map(|error| format!("cannot accept clients: {error}"));
        }
        if accepted.is_err() {
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
        accepted.ok()
    }

    pub(super) fn health(&self, name: &str) -> Vec<OutputHealth> {
        let problem = self.0.lock().ok().and_then(|problem| problem.clone());
        vec![OutputHealth {
            name: name.to_owned(),
            problem,
            retrying: false,
        }]
    }
}
