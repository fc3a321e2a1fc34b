//! The `ack` and `shelve` commands.

use super::client::{Author, Options};
use crate::{
    api::{Acknowledge, Name, Shelve, Unshelve},
    units::Period,
};

#[derive(Debug, clap::Subcommand)]
pub(super) enum Command {
    Ack(AckArgs),
    Shelve(ShelveArgs),
}

pub(super) fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Ack(args) => ack(args),
        Command::Shelve(args) => shelve(args),
    }
}

/// Acknowledge an alarm, or all of a meter's
///
/// This records that someone has seen it. It stays raised until the value recovers.
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  coriolisd ack blend-1 out-of-spec")]
pub(super) struct AckArgs {
    /// The meter's name
    meter: String,
    /// The alarm's name [default: all]
    alarm: Option<String>,
    #[command(flatten)]
    author: Author,
    #[command(flatten)]
    client: Options,
}

fn ack(args: AckArgs) -> anyhow::Result<()> {
    let (meter, alarm) = (args.meter, args.alarm);
    args.client
        .change(args.author, Acknowledge { meter, alarm })
}

/// Keep an alarm from paging anyone, for a limited time
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  coriolisd shelve blend-1 out-of-spec --for 2h --reason \"changing product\"\n  \
                  coriolisd shelve blend-1 out-of-spec --undo"
)]
pub(super) struct ShelveArgs {
    /// The meter's name
    meter: String,
    /// The alarm's name
    alarm: String,
    /// How long, up to 7d
    #[arg(long = "for", value_name = "TIME", default_value = "1h")]
    duration: Period,
    /// Why, for the event history
    #[arg(long, value_name = "TEXT")]
    reason: Option<Name>,
    /// Take it off the shelf now
    #[arg(long, conflicts_with_all = ["duration", "reason"])]
    undo: bool,
    #[command(flatten)]
    author: Author,
    #[command(flatten)]
    client: Options,
}

fn shelve(args: ShelveArgs) -> anyhow::Result<()> {
    let ShelveArgs {
        meter,
        alarm,
        duration,
        reason,
        undo,
        author,
        client,
    } = args;
    if undo {
        return client.change(
            author,
            Unshelve {
                meter,
                alarm: Some(alarm),
            },
        );
    }
    client.change(
        author,
        Shelve {
            meter,
            alarm,
            duration,
            reason,
        },
    )
}
