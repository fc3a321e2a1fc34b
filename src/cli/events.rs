//! The `events` command.

use super::{client::Options, output, when};
use crate::api::{EventList, ListEvents};

/// List alarms, batches and calibrations as they happened, with who acted
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  coriolisd events blend-1 --limit 20")]
pub(super) struct Args {
    /// The meter's name [default: all]
    meter: Option<String>,
    /// How many of the latest, up to 10000
    #[arg(long, short = 'n', value_name = "COUNT", default_value_t = 50, value_parser = clap::value_parser!(u16).range(1..=10_000))]
    limit: u16,
    /// Give the first events whose id is above this, instead of the latest
    #[arg(long, value_name = "ID")]
    after: Option<i64>,
    #[command(flatten)]
    client: Options,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let request = ListEvents {
        meter: args.meter,
        limit: Some(args.limit.into()),
        after: args.after,
    };
    let Some(EventList {
        events,
        storage_problem,
    }) = args.client.ask(request)?
    else {
        return Ok(());
    };
    if let Some(problem) = storage_problem {
        output::note(format_args!(
            "some events may be missing, because {problem}"
        ));
    }
    if events.is_empty() {
        return Ok(output::print("Nothing has happened yet.")?);
    }
    let rows = events.into_iter().rev().map(|event| {
        [
            when::show(event.time),
            event.meter.to_string(),
            event.kind.words().to_owned(),
            event.actor.unwrap_or_default(),
            format!("{}: {}", event.subject, when::retell(&event.message)),
        ]
    });
    let headings = ["TIME", "METER", "EVENT", "BY", "DETAILS"];
    Ok(output::print(output::table(headings, rows))?)
}
