//! The `batch` commands.

mod amend;
mod cut;
mod export;
mod list;
mod replay;

use jiff::Timestamp;

use super::{
    client::{Author, Options},
    when,
};
use crate::{
    api::{BatchKey, CorrectBatch, DiscardBatch, EndBatch, Name, SplitBatch, StartBatch},
    units::{Amount, Gravity},
};

/// Start, cut, correct, end, list, export and replay fermentations and runs
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  coriolisd batch start fv-1 --name \"Pale Ale 42\" --original-extract \"12 P\"\n  \
                  coriolisd batch end fv-1\n  \
                  coriolisd batch start still-1 --name \"Spirit run 112\"\n  \
                  coriolisd batch cut still-1 hearts"
)]
pub(super) struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    client: Options,
}

#[derive(Debug, clap::Subcommand)]
enum Action {
    /// Start a run on a line or a batch in a fermenter, or adopt one that started itself
    #[command(
        after_help = "Examples:\n  coriolisd batch start fv-1 --name \"Pale Ale 42\" --original-extract \"12 P\" \
                      --target-gravity \"1.010 SG\"\n  \
                      coriolisd batch start still-1 --name \"Spirit run 112\""
    )]
    Start {
        /// The meter of the fermenter or line
        meter: String,
        #[command(flatten)]
        terms: Terms,
        /// When it began, such as "14:30" or "2h ago" [default: at the fill, or else now]
        #[arg(long, value_name = "TIME", value_parser = when::parse)]
        at: Option<Timestamp>,
    },
    Add(amend::Add),
    Note(amend::Note),
    Cut(cut::Args),
    /// Correct a running or ended batch. Its history is worked out again
    #[command(
        after_help = "Example:\n  coriolisd batch correct fv-1 --original-extract \"1.052 SG\""
    )]
    Correct {
        /// The batch's id or name, or a meter for its latest batch
        batch: String,
        #[command(flatten)]
        terms: Terms,
        /// When it really began
        #[arg(long, value_name = "TIME", value_parser = when::parse, visible_alias = "at")]
        start: Option<Timestamp>,
        /// When it really ended
        #[arg(long, value_name = "TIME", value_parser = when::parse)]
        end: Option<Timestamp>,
        /// It has not ended: the liquid in the meter is its product
        #[arg(long, conflicts_with = "end")]
        reopen: bool,
        /// Bring back a batch that was discarded
        #[arg(long)]
        restore: bool,
    },
    /// Make two batches of one. The options describe the second
    #[command(
        after_help = "Example:\n  coriolisd batch split fv-1 --at \"2026-01-12 09:00\" --name \"Stout 7\""
    )]
    Split {
        /// The batch's id or name, or a meter for its latest batch
        batch: String,
        /// When the second began [default: at the last unexplained step]
        #[arg(long, value_name = "TIME", value_parser = when::parse)]
        at: Option<Timestamp>,
        /// What to call it
        #[arg(long)]
        name: Option<Name>,
        /// Its [[product]]
        #[arg(long, value_name = "NAME")]
        product: Option<String>,
        /// Its extract before fermentation [default: measured from the history]
        #[arg(long, value_name = "Q", visible_alias = "og")]
        original_extract: Option<Gravity>,
        /// The gravity it should reach
        #[arg(long, value_name = "Q")]
        target_gravity: Option<Gravity>,
        #[command(flatten)]
        author: Author,
    },
    /// Take a batch that was none out of the lists. Its readings stay in the history
    #[command(after_help = "Example:\n  coriolisd batch discard 17")]
    Discard {
        /// The batch's id or name, or a meter for its latest batch
        batch: String,
        #[command(flatten)]
        author: Author,
    },
    /// End a meter's running batch
    #[command(
        after_help = "Examples:\n  coriolisd batch end fv-1\n  coriolisd batch end still-1 --at 15:05"
    )]
    End {
        /// The meter of the fermenter or line
        meter: String,
        /// When it ended [default: now, or a fermenter's last reading as product]
        #[arg(long, value_name = "TIME", value_parser = when::parse)]
        at: Option<Timestamp>,
        #[command(flatten)]
        author: Author,
    },
    /// List batches
    #[command(after_help = "Example:\n  coriolisd batch list fv-1")]
    List {
        /// The meter of the fermenter or line [default: all]
        meter: Option<String>,
        /// List those that were discarded instead
        #[arg(long)]
        discarded: bool,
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
    /// The extract before fermentation, such as "12 P" or "1.048 SG". Without it, a new batch's is measured
    #[arg(long, value_name = "Q", visible_alias = "og")]
    original_extract: Option<Gravity>,
    /// The gravity it should reach; stopping above it raises the `stalled` alarm
    #[arg(long, value_name = "Q")]
    target_gravity: Option<Gravity>,
    /// An earlier good batch to follow; straying from it raises the `corridor` alarm
    #[arg(long, value_name = "BATCH")]
    reference: Option<String>,
    /// How much the first fill was, such as "10 hL", so that additions can be given in kg or L
    #[arg(long, value_name = "Q")]
    size: Option<Amount>,
    /// A gravity that makes an event when the batch reaches it; repeatable
    #[arg(long = "milestone", value_name = "Q", allow_hyphen_values = true)]
    milestones: Option<Vec<Gravity>>,
    #[command(flatten)]
    author: Author,
}

pub(super) fn run(Args { action, client }: Args) -> anyhow::Result<()> {
    match action {
        Action::Start { meter, terms, at } => {
            let request = StartBatch {
                meter,
                name: terms.name,
                original_extract: terms.original_extract,
                target_gravity: terms.target_gravity,
                reference: terms.reference.map(BatchKey::Text),
                product: terms.product,
                size: terms.size,
                milestones: terms.milestones,
                at,
            };
            client.change(terms.author, request)
        }
        Action::Correct {
            batch,
            terms,
            start,
            end,
            reopen,
            restore,
        } => {
            let request = CorrectBatch {
                batch: BatchKey::Text(batch),
                name: terms.name,
                original_extract: terms.original_extract,
                target_gravity: terms.target_gravity,
                reference: terms.reference.map(BatchKey::Text),
                product: terms.product,
                size: terms.size,
                milestones: terms.milestones,
                start,
                end,
                reopen,
                restore,
            };
            client.change(terms.author, request)
        }
        Action::Add(args) => amend::add(args, &client),
        Action::Note(args) => amend::note(args, &client),
        Action::Cut(args) => cut::run(args, &client),
        Action::Split {
            batch,
            at,
            name,
            product,
            original_extract,
            target_gravity,
            author,
        } => {
            let batch = BatchKey::Text(batch);
            client.change(
                author,
                SplitBatch {
                    batch,
                    at,
                    name,
                    original_extract,
                    target_gravity,
                    product,
                },
            )
        }
        Action::Discard { batch, author } => client.change(
            author,
            DiscardBatch {
                batch: BatchKey::Text(batch),
            },
        ),
        Action::End { meter, at, author } => client.change(author, EndBatch { meter, at }),
        Action::List { meter, discarded } => list::run(meter, discarded, &client),
        Action::Replay(args) => replay::run(*args, client.json),
        Action::Export(args) => export::run(args, &client),
    }
}
