//! The `watch` command.

use std::{
    io::{self, IsTerminal, Write},
    path::Path,
    thread,
    time::Duration,
};

use super::{
    client::{self, Client, Options},
    output,
    status::{self, overview},
    wrap,
};
use crate::api::{GetStatus, Watch};

const REDRAW_EVERY: Duration = Duration::from_millis(250);
/// Without an answer for this long, the table on the screen is no longer live.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(5);

/// Follow the readings: a live table on a terminal, and otherwise a line for each
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  coriolisd watch\n  coriolisd watch blend-1 --json | jq .volume_percent"
)]
pub(super) struct Args {
    /// The meter's name [default: all]
    meter: Option<String>,
    /// Print a line for each reading, even on a terminal
    #[arg(long)]
    lines: bool,
    #[command(flatten)]
    client: Options,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let (Options { socket, json }, meter) = (args.client, args.meter);
    if json || args.lines || !can_redraw() {
        stream(&socket, meter, json)
    } else {
        redraw(&socket, meter)
    }
}

/// Follows every meter until the daemon goes, which is an error.
pub(super) fn show(socket: &Path, json: bool) -> anyhow::Result<()> {
    let socket = socket.to_owned();
    run(Args {
        meter: None,
        lines: false,
        client: Options { socket, json },
    })
}

pub(super) fn can_redraw() -> bool {
    io::stdout().is_terminal() && std::env::var_os("TERM").is_some_and(|term| term != "dumb")
}

fn stream(socket: &Path, meter: Option<String>, json: bool) -> anyhow::Result<()> {
    let mut client = Client::connect(socket)?;
    let units = client
        .ask(GetStatus {
            meter: meter.clone(),
        })?
        .display;
    let mut line = Some(client.ask_text(Watch { meter }.into(), None)?);
    loop {
        match line {
            Some(line) if json => io::stdout().write_all(line.as_bytes())?,
            Some(line) => output::print(overview::line(&client::parse(&line)?, units))?,
            None => {}
        }
        line = client.receive()?;
    }
}

fn redraw(socket: &Path, meter: Option<String>) -> anyhow::Result<()> {
    let mut client = Client::connect(socket)?;
    client.set_timeout(ANSWER_TIMEOUT)?;
    let mut drawn = 0;
    loop {
        let status = client.ask(GetStatus {
            meter: meter.clone(),
        })?;
        drawn = draw(&status::render(&status, meter.is_some()), drawn)?;
        thread::sleep(REDRAW_EVERY);
    }
}

/// Replaces the last `drawn` lines with `text`, cut to the window. Returns its number of lines.
fn draw(text: &str, drawn: usize) -> io::Result<usize> {
    let (rows, columns) = wrap::window().unwrap_or((24, 80));
    let has_color = anstream::AutoStream::choice(&io::stdout()) != anstream::ColorChoice::Never;
    let (mut screen, mut used) = (String::new(), 0);
    if drawn > 0 {
        screen += &format!("\r\x1b[{drawn}A");
    }
    screen += "\x1b[J";
    for line in wrap::fit(text, columns).lines() {
        let plain = anstream::adapter::strip_str(line).to_string();
        let height = plain.chars().count().div_ceil(columns).max(1);
        if used + height + 2 > rows {
            screen += "… `coriolisd status` shows the rest\n";
            used += 1;
            break;
        }
        screen += if has_color { line } else { &plain };
        screen += "\n";
        used += height;
    }
    io::stdout().write_all(screen.as_bytes())?;
    Ok(used)
}
