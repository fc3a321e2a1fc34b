//! The `notify` commands.

use anyhow::ensure;

use super::{
    client::{self, Client, Options},
    output,
};
use crate::api::{TestNotify, Trial, TrialList};

const EXAMPLES: &str = "Examples:\n  coriolisd notify test\n  coriolisd notify test cellar-phones";

/// Try the receivers of alarms
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    client: Options,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Have the daemon send a trial message, and print each receiver's answer
    #[command(after_help = EXAMPLES)]
    Test {
        /// The name of a [[notify]] table [default: all]
        name: Option<String>,
    },
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let Command::Test { name } = args.command;
    let request = TestNotify { name }.into();
    let line = Client::connect(&args.client.socket)?.ask_text(request, None)?;
    let TrialList { receivers } = client::parse(&line)?;
    if args.client.json {
        output::print(line.trim_end())?;
    } else {
        for trial in &receivers {
            output::print(describe(trial))?;
        }
    }
    let failed = receivers.iter().filter(|trial| !trial.ok);
    let failed: Vec<_> = failed.map(|trial| &*trial.name).collect();
    ensure!(
        failed.is_empty(),
        "the trial did not reach {}",
        failed.join(", ")
    );
    Ok(())
}

fn describe(trial: &Trial) -> String {
    let outcome = match &trial.problem {
        Some(problem) => problem.clone(),
        None => format!(
            "delivered, with status {}",
            trial.status.unwrap_or_default()
        ),
    };
    match trial.answer.as_deref() {
        None | Some("") => format!("{}: {outcome}", trial.name),
        Some(answer) => format!("{}: {outcome}\n  {answer}", trial.name),
    }
}
