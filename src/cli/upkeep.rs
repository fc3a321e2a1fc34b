//! The `reload` and `backup` commands.

use std::path::PathBuf;

use clap::Subcommand;
use serde_json::json;

use super::{
    client::{Client, Options},
    output,
};
use crate::{
    api::{Backup, BackupSource, Reload, Reloaded},
    daemon::Settings,
    store,
};

#[derive(Debug, Subcommand)]
pub(super) enum Command {
    /// Have the daemon read its configuration again, and fail if it refuses
    #[command(after_help = "Example:\n  coriolisd reload")]
    Reload {
        /// Use the socket that this configuration names, if it is valid and the socket is there
        #[arg(long, short, value_name = "FILE")]
        config: Option<PathBuf>,
        #[command(flatten)]
        client: Options,
    },
    /// Copy the record while the daemon runs
    ///
    /// An earlier backup of that name is replaced once the new one is whole.
    #[command(after_help = "Example:\n  sudo coriolisd backup /srv/backup/coriolisd.db")]
    Backup {
        /// Where to put the copy
        file: PathBuf,
        #[command(flatten)]
        client: Options,
    },
}

pub(super) fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Reload { config, mut client } => {
            if let Some(Ok(settings)) = config.map(|file| Settings::load(&file))
                && settings.outputs.socket.exists()
            {
                client.socket = settings.outputs.socket;
            }
            if let Some(Reloaded { message }) = client.ask(Reload {})? {
                output::print(message)?;
            }
        }
        Command::Backup { file, client } => {
            let BackupSource {
                record,
                storage_problem,
            } = Client::connect(&client.socket)?.ask(Backup {})?;
            let bytes = store::back_up(&record, &file)?;
            if let Some(problem) = storage_problem {
                output::note(format_args!(
                    "the latest readings may be missing, because {problem}"
                ));
            }
            let file = file.display().to_string();
            if client.json {
                output::print(json!({"file": file, "bytes": bytes}).to_string())?;
            } else {
                output::print(format!("wrote {file} ({:.1} MB)", bytes as f64 / 1e6))?;
            }
        }
    }
    Ok(())
}
