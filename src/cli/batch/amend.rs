//! `batch add` and `batch note`.

use jiff::Timestamp;

use crate::{
    api::{AddToBatch, NoteBatch, Remark},
    cli::{
        client::{Author, Options},
        when,
    },
    units::{Amount, Concentration, Gravity},
};

/// Say what went into a fermenter, so that its ethanol stays right
///
/// An amount is a share of the batch, such as "25 g/kg", "20 g/L" or "10 L/hL". Once the batch has
/// a --size it can also be a mass or a volume, such as "12 kg" or "40 L". US units work too:
/// "2 lb/bbl", "60 lb", "5 gal". Without --at, the daemon
/// finds the step in density that the addition made.
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  coriolisd batch add fv-1 --sugar \"25 g/kg\"\n  \
                  coriolisd batch add fv-1 --wort \"500 L\" --extract \"13.5 P\" --at 14:30",
    group(clap::ArgGroup::new("what").required(true).multiple(true))
)]
pub(super) struct Add {
    /// The fermenter's meter
    meter: String,
    /// Dry sugar or dry malt extract. Give honey or a syrup as --wort, with its extract
    #[arg(long, value_name = "Q", group = "what")]
    sugar: Option<Amount>,
    /// Water
    #[arg(long, value_name = "Q", group = "what")]
    water: Option<Amount>,
    /// More wort or must, with --extract
    #[arg(long, value_name = "Q", group = "what", requires = "extract")]
    wort: Option<Amount>,
    /// Fruit, purée or juice, with --extract
    #[arg(long, value_name = "Q", group = "what", requires = "extract")]
    fruit: Option<Amount>,
    /// The extract of the wort or fruit, such as "13.5 P" or "10 Bx"
    #[arg(long, value_name = "Q")]
    extract: Option<Gravity>,
    /// A spirit, with --strength
    #[arg(long, value_name = "Q", group = "what", requires = "strength")]
    spirit: Option<Amount>,
    /// The strength of the spirit, such as "96 %vol"
    #[arg(long, value_name = "Q")]
    strength: Option<Concentration>,
    /// Nothing went in: the step had another cause
    #[arg(long, group = "what")]
    nothing: bool,
    /// Take back what was said of the latest addition, or of the one nearest to --at
    #[arg(long, group = "what")]
    undo: bool,
    /// When it went in, such as "14:30" or "2h ago"
    #[arg(long, value_name = "TIME", value_parser = when::parse)]
    at: Option<Timestamp>,
    /// The amount is right even if the meter saw no step that fits it
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    author: Author,
}

/// Add a remark or a hand sample to a batch's chart and report
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  coriolisd batch note fv-1 \"Dry hopped\" --at 09:00\n  \
                  coriolisd batch note fv-1 \"Hydrometer\" --gravity \"1.014 SG\""
)]
pub(super) struct Note {
    /// The meter
    meter: String,
    /// The remark
    #[arg(required_unless_present = "undo")]
    text: Option<Remark>,
    /// Take back the latest note, or the one nearest to --at
    #[arg(long, conflicts_with_all = ["text", "gravity"])]
    undo: bool,
    /// A gravity that you measured by hand. It corrects nothing; `calibrate --lab` does
    #[arg(long, value_name = "Q", allow_hyphen_values = true)]
    gravity: Option<Gravity>,
    /// When, such as "14:30" or "2h ago" [default: now]
    #[arg(long, value_name = "TIME", value_parser = when::parse)]
    at: Option<Timestamp>,
    #[command(flatten)]
    author: Author,
}

pub(super) fn add(args: Add, client: &Options) -> anyhow::Result<()> {
    let request = AddToBatch {
        meter: args.meter,
        sugar: args.sugar,
        water: args.water,
        wort: args.wort,
        fruit: args.fruit,
        extract: args.extract,
        spirit: args.spirit,
        strength: args.strength,
        nothing: args.nothing,
        undo: args.undo,
        at: args.at,
        force: args.force,
    };
    client.change(args.author, request)
}

pub(super) fn note(args: Note, client: &Options) -> anyhow::Result<()> {
    let request = NoteBatch {
        meter: args.meter,
        text: args.text,
        undo: args.undo,
        gravity: args.gravity,
        at: args.at,
    };
    client.change(args.author, request)
}
