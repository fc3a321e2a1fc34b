//! Priorities for systemd's journal, which reads them from a prefix on each line (sd-daemon(3)).

use std::{env, io, sync::LazyLock};

use tracing::Level;

/// Whether standard error goes to the journal. The variable alone does not tell, since a child
/// process inherits it even when its output goes to a file.
pub(super) fn is_connected() -> bool {
    static IS_CONNECTED: LazyLock<bool> = LazyLock::new(|| {
        let (Ok(stream), Ok(file)) = (env::var("JOURNAL_STREAM"), rustix::fs::fstat(io::stderr()))
        else {
            return false;
        };
        stream == format!("{}:{}", file.st_dev, file.st_ino)
    });
    *IS_CONNECTED
}

/// `text` with its priority before each line, if it goes to the journal.
pub(in crate::cli) fn with_priority(level: Level, text: &str) -> String {
    let prefix = match level {
        _ if !is_connected() => "",
        Level::ERROR => "<3>",
        Level::WARN => "<4>",
        Level::INFO => "<6>",
        _ => "<7>",
    };
    text.split_inclusive('\n')
        .flat_map(|line| [prefix, line])
        .collect()
}
