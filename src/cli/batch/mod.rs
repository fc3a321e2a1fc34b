//! The `batch` commands.

mod export;
mod list;
mod replay;

use serde_json::{Value, json};

use super::client::{Author, Options, text};
use crate::{api::Name, units::Gravity};

/// Start, correct, end, list, export and replay a fermenter's batches
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  coriolisd batch start fv-1 --name \"Pale Ale 42\" --original-extract \"12 P\"\n  \
                  coriolisd batch end fv-1"
)]
pub(super) struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    client: Options,
}

#[derive(Debug, clap::Subcommand)]
enum Action {
    /// Start a batch. Without --original-extract, the first steady readings measure it
    #[command(
        after_help = "Example:\n  coriolisd batch start fv-1 --name \"Pale Ale 42\" --original-extract \"12 P\" \
                      --target-gravity \"1.010 SG\""
    )]
    Start {
        /// The fermenter's meter
        meter: String,
        #[command(flatten)]
        terms: Terms,
    },
    /// Correct a running or finished batch. A new original extract also corrects its history
    #[command(
        after_help = "Example:\n  coriolisd batch correct fv-1 --original-extract \"1.052 SG\""
    )]
    Correct {
        /// The batch's id or name, or a meter for its latest batch
        batch: String,
        #[command(flatten)]
        terms: Terms,
    },
    /// End a meter's running batch
    #[command(after_help = "Example:\n  coriolisd batch end fv-1")]
    End {
        /// The fermenter's meter
        meter: String,
        #[command(flatten)]
        author: Author,
    },
    /// List batches
    #[command(after_help = "Example:\n  coriolisd batch list fv-1")]
    List {
        /// The fermenter's meter [default: all]
        meter: Option<String>,
    },
    Export(export::Args),
    Replay(replay::Args),
}

#[derive(Debug, clap::Args)]
struct Terms {
    /// What to call the batch
    #[arg(long)]
    name: Option<Name>,
    /// The extract before fermentation, such as "12 P" or "1.048 SG"
    #[arg(long, value_name = "Q", visible_alias = "og")]
    original_extract: Option<Gravity>,
    /// The gravity it should reach; stopping above it raises the `stalled` alarm
    #[arg(long, value_name = "Q")]
    target_gravity: Option<Gravity>,
    /// An earlier good batch to follow; straying from it raises the `corridor` alarm
    #[arg(long, value_name = "BATCH")]
    reference: Option<String>,
    #[command(flatten)]
    author: Author,
}

impl Terms {
    fn send(self, client: &Options, mut request: Value) -> anyhow::Result<()> {
        request["name"] = self.name.map(|name| name.0).into();
        request["original_extract"] = text(self.original_extract).into();
        request["target_gravity"] = text(self.target_gravity).into();
        request["reference"] = self.reference.into();
        client.command(&self.author, request)
    }
}

pub(super) fn run(Args { action, client }: Args) -> anyhow::Result<()> {
    match action {
        Action::Start { meter, terms } => {
            terms.send(&client, json!({"command": "batch-start", "meter": meter}))
        }
        Action::Correct { batch, terms } => {
            terms.send(&client, json!({"command": "batch-correct", "batch": batch}))
        }
        Action::End { meter, author } => {
            client.command(&author, json!({"command": "batch-end", "meter": meter}))
        }
        Action::List { meter } => list::run(meter, &client),
        Action::Replay(args) => replay::run(args, client.json),
        Action::Export(args) => export::run(args, &client),
    }
}
