//! `batch cut`.

use jiff::Timestamp;

use crate::{
    api::{CutBatch, Name},
    cli::{
        client::{Author, Options},
        when,
    },
};

/// Begin a named part of a run, which gets totals of its own
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  coriolisd batch cut still-1 hearts\n  coriolisd batch cut still-1 tails --at 14:32"
)]
pub(super) struct Args {
    /// The line's meter
    meter: String,
    /// What to call the part, such as "hearts"
    name: Name,
    /// When it began, also in a batch that has ended. A cut that has this name is moved
    #[arg(long, value_name = "TIME", value_parser = when::parse)]
    at: Option<Timestamp>,
    /// With --at, add a second cut of this name instead of moving the first
    #[arg(long, requires = "at")]
    again: bool,
    /// Remove the cut. Its flow goes to the one before
    #[arg(long, conflicts_with = "again")]
    remove: bool,
    #[command(flatten)]
    author: Author,
}

pub(super) fn run(args: Args, client: &Options) -> anyhow::Result<()> {
    let request = CutBatch {
        meter: args.meter,
        name: args.name,
        at: args.at,
        again: args.again,
        remove: args.remove,
    };
    client.change(args.author, request)
}
