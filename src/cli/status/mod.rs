//! The `status` command.

mod detail;
pub(super) mod overview;
#[cfg(test)]
mod tests;
mod words;

use serde::Deserialize;
use serde_json::json;

use super::{client::Options, output, wrap};
use crate::api::{Health, Reading};

/// Show each meter's reading and alarms, or all that is known of one meter
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  coriolisd status\n  coriolisd status blend-1 --json")]
pub(super) struct Args {
    /// The meter's name [default: all]
    meter: Option<String>,
    #[command(flatten)]
    client: Options,
}

#[derive(Debug, Deserialize)]
pub(super) struct Status {
    meters: Vec<Reading>,
    #[serde(flatten)]
    health: Health,
}

impl Status {
    pub(super) fn render(&self, in_detail: bool) -> String {
        let mut text = match &self.meters[..] {
            [reading] if in_detail => detail::render(reading),
            readings => overview::render(readings),
        };
        let problems = [
            ("STORAGE ALARM", &self.health.storage_problem),
            ("RELOAD REFUSED", &self.health.reload_problem),
        ];
        for (title, problem) in problems {
            if let Some(problem) = problem {
                text += &format!("\n\n{} {problem}", words::styled(words::BAD, title));
            }
        }
        text
    }
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let request = json!({"command": "status", "meter": args.meter});
    if let Some(status) = args.client.ask::<Status>(&request)? {
        let columns = wrap::window().map_or(usize::MAX, |(_, columns)| columns);
        output::print(wrap::fit(&status.render(args.meter.is_some()), columns))?;
    }
    Ok(())
}
