//! The `access` commands.

use std::io::{self, IsTerminal};

use anstyle::Ansi256Color;
use qrcodegen::{QrCode, QrCodeEcc};

use super::{
    client::{Author, Options},
    output, when,
};
use crate::{
    api::{AccessGranted, AccessList, AddAccess, LinkAccess, ListAccess, Name, RemoveAccess},
    units::Period,
};

/// The light border that a QR code needs, in modules (ISO/IEC 18004).
const QUIET_ZONE: i32 = 4;

/// Say who may operate the plant from the page and over HTTP
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  coriolisd access add anna")]
pub(super) struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    client: Options,
}

#[derive(Debug, clap::Subcommand)]
enum Action {
    /// Give a person or a program a token and a sign-in link
    #[command(after_help = "Example:\n  coriolisd access add anna")]
    Add(Grant),
    /// Make a new sign-in link, for another phone or because the last one has expired
    #[command(after_help = "Example:\n  coriolisd access link anna --valid-for 1d")]
    Link(Grant),
    /// List who has access
    #[command(after_help = "Example:\n  coriolisd access list")]
    List,
    /// End a person's access at once, on every device
    #[command(after_help = "Example:\n  coriolisd access remove anna")]
    Remove {
        /// The name that `access add` was given
        name: Name,
        #[command(flatten)]
        author: Author,
    },
}

#[derive(Debug, clap::Args)]
struct Grant {
    /// The name under which their changes are recorded
    name: Name,
    /// How long the link works, up to 7d [default: 1h]
    #[arg(long, value_name = "TIME")]
    valid_for: Option<Period>,
    #[command(flatten)]
    author: Author,
}

pub(super) fn run(Args { action, client }: Args) -> anyhow::Result<()> {
    let granted = match action {
        Action::Add(Grant {
            name,
            valid_for,
            author,
        }) => client.ask_as(author, AddAccess { name, valid_for })?,
        Action::Link(Grant {
            name,
            valid_for,
            author,
        }) => client.ask_as(author, LinkAccess { name, valid_for })?,
        Action::List => return list(&client),
        Action::Remove { name, author } => return client.change(author, RemoveAccess { name }),
    };
    Ok(granted.map_or(Ok(()), show)?)
}

fn show(granted: AccessGranted) -> io::Result<()> {
    output::print(format_args!("{}.\n", granted.message))?;
    if let Ok(code) = QrCode::encode_text(&granted.link, QrCodeEcc::Low) {
        output::print(draw(&code, io::stdout().is_terminal()))?;
    }
    let mut rows = vec![
        ["link".to_owned(), granted.link],
        ["expires".to_owned(), when::show(granted.link_expires)],
    ];
    if let Some(token) = granted.token {
        rows.push(["token".to_owned(), token]);
        rows.push([
            String::new(),
            "The token is for scripts, and is not shown again.".to_owned(),
        ]);
    }
    output::print(output::columns(&rows))
}

/// Two rows of modules to a line. The light ones are printed, which suits a dark terminal without color.
fn draw(code: &QrCode, has_color: bool) -> String {
    let mut style = anstyle::Style::new();
    if has_color {
        // Themes leave these two entries of the palette alone.
        style = Ansi256Color(231).on(Ansi256Color(16));
    }
    let span = -QUIET_ZONE..code.size() + QUIET_ZONE;
    let lines = span.clone().step_by(2).map(|y| {
        let cells =
            span.clone().map(
                |x| match (code.get_module(x, y), code.get_module(x, y + 1)) {
                    (false, false) => '█',
                    (false, true) => '▀',
                    (true, false) => '▄',
                    (true, true) => ' ',
                },
            );
        format!("{style}{}{style:#}\n", cells.collect::<String>())
    });
    lines.collect()
}

fn list(client: &Options) -> anyhow::Result<()> {
    let Some(AccessList { people }) = client.ask(ListAccess {})? else {
        return Ok(());
    };
    if people.is_empty() {
        return Ok(output::print(
            "Nobody has access. Give it with `coriolisd access add NAME`.",
        )?);
    }
    let rows = people.into_iter().map(|person| {
        let link = person
            .link_expires
            .map(|time| format!("until {}", when::show(time)));
        [
            person.name,
            when::show(person.added),
            person.browsers.to_string(),
            link.unwrap_or_default(),
        ]
    });
    Ok(output::print(output::table(
        ["NAME", "ADDED", "BROWSERS", "UNUSED LINK"],
        rows,
    ))?)
}
