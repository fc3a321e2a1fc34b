//! The daemon's log, on standard error.

mod queue;

use std::{
    env,
    io::{self, IsTerminal},
    sync::LazyLock,
    thread,
    time::Duration,
};

use tracing::level_filters::LevelFilter;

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
        .with_writer(|| &*QUEUE)
        .with_target(false);
    let journal_adds_time = env::var_os("JOURNAL_STREAM").is_some() && !io::stderr().is_terminal();
    // This fails only if there is a log already.
    let _ = match format {
        Format::Json => log.json().flatten_event(true).try_init(),
        Format::Text if journal_adds_time => log.without_time().try_init(),
        Format::Text => log.try_init(),
    };
    Ok(())
}

/// Gives the last lines a moment to be written, before the process ends.
pub(super) fn finish() {
    QUEUE.wait_until_written(LAST_LINES_TIMEOUT);
}
