//! Hands log lines to a thread of their own, so that a log nobody reads cannot stop the daemon.

use std::{
    io::{self, Write},
    mem,
    sync::{Condvar, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

/// Beyond this, lines are counted and dropped.
const MAX_BYTES: usize = 1 << 20;

#[derive(Default)]
pub(super) struct Queue {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    lines: Vec<u8>,
    dropped: usize,
    is_writing: bool,
}

impl Queue {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for lines and writes them. Returns how many found no room before that.
    pub(super) fn pass_on(&self, log: &mut impl Write) -> usize {
        let waited = (self.changed).wait_while(self.state(), |state| state.lines.is_empty());
        let writing = State {
            is_writing: true,
            ..State::default()
        };
        let taken = mem::replace(
            &mut *waited.unwrap_or_else(PoisonError::into_inner),
            writing,
        );
        // With the log gone there is nowhere left to say so.
        let _ = log.write_all(&taken.lines);
        self.state().is_writing = false;
        self.changed.notify_all();
        taken.dropped
    }

    pub(super) fn wait_until_written(&self, timeout: Duration) {
        let is_busy = |state: &mut State| state.is_writing || !state.lines.is_empty();
        drop((self.changed).wait_timeout_while(self.state(), timeout, is_busy));
    }
}

impl Write for &Queue {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let mut state = self.state();
        if state.lines.len() < MAX_BYTES {
            state.lines.extend_from_slice(line);
            self.changed.notify_all();
        } else {
            state.dropped += 1;
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_queue_drops_whole_lines_and_counts_them() {
        let (queue, mut log) = (Queue::default(), Vec::new());
        for _ in 0..MAX_BYTES / 1024 + 3 {
            (&queue).write_all(&[b'x'; 1024]).unwrap();
        }
        assert_eq!((queue.pass_on(&mut log), log.len()), (3, MAX_BYTES));
        (&queue).write_all(b"later").unwrap();
        assert!(queue.pass_on(&mut log) == 0 && log.ends_with(b"later"));
    }
}
