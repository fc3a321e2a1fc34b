//! The `ack` and `shelve` commands.

use serde_json::json;

use super::client::{Author, Options};
use crate::{api::Name, units::Period};

/// Acknowledge an alarm, or all of a meter's
///
/// This records that someone has seen it. It stays raised until the value recovers.
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  coriolisd ack blend-1 out-of-spec")]
pub(super) struct AckArgs {
    /// The meter's name
    meter: String,
    /// The alarm's name [default: all]
    alarm: Option<String>,
    #[command(flatten)]
    author: Author,
    #[command(flatten)]
    client: Options,
}

pub(super) fn ack(args: AckArgs) -> anyhow::Result<()> {
    let request = json!({"command": "ack", "meter": args.meter, "alarm": args.alarm});
    args.client.command(&args.author, request)
}

/// Keep an alarm from paging anyone, for a limited time
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  coriolisd shelve blend-1 out-of-spec --for 2h --reason \"changing product\"\n  \
                  coriolisd shelve blend-1 out-of-spec --undo"
)]
pub(super) struct ShelveArgs {
    /// The meter's name
    meter: String,
    /// The alarm's name
    alarm: String,
    /// How long, up to 7d
    #[arg(long = "for", value_name = "TIME", default_value = "1h")]
    duration: Period,
    /// Why, for the event history
    #[arg(long, value_name = "TEXT")]
    reason: Option<Name>,
    /// Take it off the shelf now
    #[arg(long, conflicts_with_all = ["duration", "reason"])]
    undo: bool,
    #[command(flatten)]
    author: Author,
    #[command(flatten)]
    client: Options,
}

pub(super) fn shelve(args: ShelveArgs) -> anyhow::Result<()> {
    let request = match args.undo {
        true => json!({"command": "unshelve", "meter": args.meter, "alarm": args.alarm}),
        false => json!({
            "command": "shelve",
            "meter": args.meter,
            "alarm": args.alarm,
            "for": format!("{}ms", args.duration.0.as_millis()),
            "reason": args.reason.map(|reason| reason.0),
        }),
    };
    args.client.command(&args.author, request)
}
