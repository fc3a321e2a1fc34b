//! The `events` command.

use serde_json::json;

use super::{client::Options, output, when};
use crate::api::Answer;

/// List alarms, batches and calibrations as they happened, with who acted
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  coriolisd events blend-1 --limit 20")]
pub(super) struct Args {
    /// The meter's name [default: all]
    meter: Option<String>,
    /// How many of the latest, up to 10000
    #[arg(long, short = 'n', value_name = "COUNT", default_value_t = 50, value_parser = clap::value_parser!(u16).range(1..=10_000))]
    limit: u16,
    #[command(flatten)]
    client: Options,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let request = json!({"command": "events", "meter": args.meter, "limit": args.limit});
    let Some(answer) = args.client.ask::<Answer>(&request)? else {
        return Ok(());
    };
    let events = answer.events.unwrap_or_default();
    if events.is_empty() {
        return Ok(output::print("Nothing has happened yet.")?);
    }
    let rows = events.into_iter().rev().map(|event| {
        [
            when::show(event.time),
            event.meter.to_string(),
            event.kind.words().to_owned(),
            event.actor.unwrap_or_default(),
            format!("{}: {}", event.subject, event.message),
        ]
    });
    let headings = ["TIME", "METER", "EVENT", "BY", "DETAILS"];
    Ok(output::print(output::table(headings, rows))?)
}
