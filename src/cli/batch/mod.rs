//! The `batch` commands.

mod export;
mod list;
mod replay;

use super::client::{Author, Options};
use crate::{
    api::{BatchKey, CorrectBatch, EndBatch, Name, StartBatch},
    units::Gravity,
};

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
    Replay(Box<replay::Args>),
}

#[derive(Debug, clap::Args)]
struct Terms {
    /// What to call the batch
    #[arg(long)]
    name: Option<Name>,
    /// A [[product]] of the configuration, whose limits and composition hold for this batch
    #[arg(long, value_name = "NAME")]
    product: Option<String>,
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

pub(super) fn run(Args { action, client }: Args) -> anyhow::Result<()> {
    match action {
        Action::Start { meter, terms } => {
            let request = StartBatch {
                meter,
                name: terms.name,
                original_extract: terms.original_extract,
                target_gravity: terms.target_gravity,
                reference: terms.reference.map(BatchKey::Text),
                product: terms.product,
            };
            client.change(terms.author, request)
        }
        Action::Correct { batch, terms } => {
            let request = CorrectBatch {
                batch: BatchKey::Text(batch),
                name: terms.name,
                original_extract: terms.original_extract,
                target_gravity: terms.target_gravity,
                reference: terms.reference.map(BatchKey::Text),
                product: terms.product,
            };
            client.change(terms.author, request)
        }
        Action::End { meter, author } => client.change(author, EndBatch { meter }),
        Action::List { meter } => list::run(meter, &client),
        Action::Replay(args) => replay::run(*args, client.json),
        Action::Export(args) => export::run(args, &client),
    }
}
