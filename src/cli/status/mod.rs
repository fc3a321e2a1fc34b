//! The `status` command.

mod detail;
pub(super) mod overview;
#[cfg(test)]
mod tests;
mod words;

use super::{client::Options, output, wrap};
use crate::api::{GetStatus, Status};

/// Show each meter's reading and alarms, or all that is known of one meter
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  coriolisd status\n  coriolisd status blend-1 --json")]
pub(super) struct Args {
    /// The meter's name [default: all]
    meter: Option<String>,
    #[command(flatten)]
    client: Options,
}

pub(super) fn render(status: &Status, in_detail: bool) -> String {
    let health = &status.health;
    let mut text = match &status.meters[..] {
        [reading] if in_detail => detail::render(reading, status.display),
        readings => overview::render(readings, status.display),
    };
    let mut add = |title, problem: &str| {
        text += &format!("\n\n{} {problem}", words::styled(words::BAD, title))
    };
    if let Some(problem) = &health.storage_problem {
        add("STORAGE ALARM", problem);
    }
    if let Some(problem) = &health.reload_problem {
        add("RELOAD REFUSED", problem);
    }
    for (name, problem) in health.output_problems() {
        add("OUTPUT TROUBLE", &format!("{name}: {problem}"));
    }
    text
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let in_detail = args.meter.is_some();
    if let Some(status) = args.client.ask(GetStatus { meter: args.meter })? {
        let columns = wrap::window().map_or(usize::MAX, |(_, columns)| columns);
        output::print(wrap::fit(&render(&status, in_detail), columns))?;
    }
    Ok(())
}
