//! The `run` command.

use std::path::PathBuf;

use super::logging::{self, Format, Level};
use crate::{
    config,
    daemon::{Daemon, Settings, Startup, share_one_heap},
};

/// Run the daemon
///
/// SIGHUP reloads the file, and SIGTERM stops the daemon. A bad file ends it with status 78.
#[derive(Debug, clap::Args)]
#[command(override_usage = "coriolisd run [--config <FILE>] [OPTIONS]")]
#[command(after_help = "Example:\n  coriolisd run --config /etc/coriolisd/coriolisd.toml")]
pub(super) struct Args {
    /// The configuration
    #[arg(long, short, value_name = "FILE", default_value = config::DEFAULT_FILE)]
    config: PathBuf,
    /// The least serious entries to log
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    log_level: Level,
    /// Log one JSON object a line
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    share_one_heap();
    let startup = Startup::new()?;
    let config = Settings::load(&args.config)?;
    let format = if args.json {
        Format::Json
    } else {
        Format::Text
    };
    logging::init(args.log_level, format)?;
    Daemon::start(startup, config, Some(args.config))?.wait()
}
