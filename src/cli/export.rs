//! The `export` command.

use std::io::{self, BufWriter, Write};

use jiff::{Timestamp, civil::Date, tz::TimeZone};

use super::{
    client::{Client, Options},
    when,
};
use crate::{api::Export, tools::export::write_csv, units::Period};

const EXAMPLES: &str = "Examples:
  coriolisd export still-1 > still-1.csv
  coriolisd export still-1 --from 2026-01-01 --to 2026-01-31 --every 1h > january.csv";

/// Print a meter's history as CSV, with its flow and totals
///
/// With --json, each row is a line of JSON.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The meter's name. One that was removed from the configuration keeps its history
    meter: String,
    /// "2026-01-05", "2026-01-05 14:30", "14:30" or "7d ago" [default: the beginning]
    #[arg(long, value_name = "TIME", value_parser = start_of)]
    from: Option<Timestamp>,
    /// Likewise. A date alone includes that day [default: now]
    #[arg(long, value_name = "TIME", value_parser = end_of)]
    to: Option<Timestamp>,
    /// Only the first reading in each stretch of this length, such as "1h"
    #[arg(long, value_name = "D")]
    every: Option<Period>,
    #[command(flatten)]
    client: Options,
}

fn midnight(day: Date) -> Option<Timestamp> {
    TimeZone::system().to_timestamp(day.at(0, 0, 0, 0)).ok()
}

fn start_of(text: &str) -> Result<Timestamp, String> {
    let of_day = || midnight(text.trim().parse().ok()?);
    when::parse(text).or_else(|error| of_day().ok_or(error))
}

fn end_of(text: &str) -> Result<Timestamp, String> {
    let of_day = || {
        let next = midnight(text.trim().parse::<Date>().ok()?.tomorrow().ok()?)?;
        Timestamp::from_millisecond(next.as_millisecond() - 1).ok()
    };
    when::parse(text).or_else(|error| of_day().ok_or(error))
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let mut request = Export {
        meter: args.meter,
        from: args.from,
        to: args.to,
        every: args.every,
        after: None,
    };
    let mut output = BufWriter::new(io::stdout().lock());
    loop {
        // A reader that pauses, such as a pager, would outlast one connection.
        let page = Client::connect(&args.client.socket)?.ask(request.clone())?;
        if args.client.json {
            for row in &page.history {
                writeln!(output, "{}", serde_json::to_string(row)?)?;
            }
        } else {
            write_csv(
                &mut output,
                &request.meter,
                &page.history,
                request.after.is_none(),
            )?;
        }
        request.after = page.next;
        if request.after.is_none() {
            return Ok(output.flush()?);
        }
    }
}
