//! The daemon's log, on standard error.

mod journal;
mod queue;

use std::{
    io::{self, Write},
    sync::LazyLock,
    thread,
    time::Duration,
};

use tracing::{Metadata, level_filters::LevelFilter};
use tracing_subscriber::fmt::MakeWriter;

pub(super) use self::journal::with_priority;
use self::queue::Queue;

const LAST_LINES_TIMEOUT: Duration = Duration::from_millis(300);

static QUEUE: LazyLock<Queue> = LazyLock::new(Queue::default);

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Level {
    Error,
    Warn,
    Info,
    Debug,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Format {
    Text,
    Json,
}

/// Writes one entry of this level to the queue.
struct Entry(tracing::Level);

impl MakeWriter<'_> for Entry {
    type Writer = Self;

    fn make_writer(&self) -> Self {
        Self(self.0)
    }

    fn make_writer_for(&self, metadata: &Metadata<'_>) -> Self {
        Self(*metadata.level())
    }
}

impl Write for Entry {
    fn write(&mut self, entry: &[u8]) -> io::Result<usize> {
        let text = with_priority(self.0, &String::from_utf8_lossy(entry));
        (&*QUEUE).write_all(text.as_bytes())?;
        Ok(entry.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) fn init(level: Level, format: Format) -> io::Result<()> {
    thread::Builder::new().name("log".into()).spawn(|| {
        loop {
            let dropped = QUEUE.pass_on(&mut io::stderr());
            if dropped > 0 {
                tracing::error!(
                    "{dropped} log lines were lost, because the log was not being read"
                );
            }
        }
    })?;
    let log = tracing_subscriber::fmt()
        .with_max_level(match level {
            Level::Error => LevelFilter::ERROR,
            Level::Warn => LevelFilter::WARN,
            Level::Info => LevelFilter::INFO,
            Level::Debug => LevelFilter::DEBUG,
        })
        .with_writer(Entry(tracing::Level::INFO))
        .with_target(false);
    // This fails only if there is a log already.
    let _ = match format {
        Format::Json => log.json().flatten_event(true).try_init(),
        // The journal adds the time itself.
        Format::Text if journal::is_connected() => log.without_time().try_init(),
        Format::Text => log.try_init(),
    };
    Ok(())
}

/// Gives the last lines a moment to be written, before the process ends.
pub(super) fn finish() {
    QUEUE.wait_until_written(LAST_LINES_TIMEOUT);
}
