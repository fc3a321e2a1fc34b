//! The `demo` command.

use std::{
    net::{Ipv4Addr, SocketAddr, TcpListener},
    path::{self, Path, PathBuf},
    sync::Arc,
    thread,
    time::Duration,
};

use anyhow::{Context, ensure};
use serde_json::json;
use tempfile::TempDir;

use super::{
    client::Client,
    logging::{self, Format, Level},
    output, status, watch,
};
use crate::{
    api::{AddAccess, GetStatus, Name, Request},
    daemon::{Daemon, Settings},
    outputs::socket::MAX_PATH_BYTES,
    tools::simulate::{Link, Plant, Server, demo},
};

const SOCKET_NAME: &str = "demo.sock";
/// How often the table is printed where it cannot be redrawn.
const PRINT_EVERY: Duration = Duration::from_secs(2);
const GLANCE_EVERY: Duration = Duration::from_millis(100);

/// Run the daemon against a simulated plant, with no file, hardware or root
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  coriolisd demo")]
pub(super) struct Args {
    /// Where to serve the status page and /metrics [default: 127.0.0.1:10790, or a free port]
    #[arg(long, value_name = "IP:PORT")]
    listen: Option<SocketAddr>,
    /// Where to put the socket [default: in a temporary folder]
    #[arg(long, value_name = "PATH")]
    socket: Option<PathBuf>,
    /// Switch the page's controls on, and print a link to sign in with
    #[arg(long)]
    control: bool,
    /// Print the addresses as one line of JSON, then one reading a line
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    match (args.json, watch::can_redraw()) {
        (true, _) => logging::init(Level::Info, Format::Json)?,
        // Log lines would break up the table.
        (false, true) => {}
        (false, false) => logging::init(Level::Info, Format::Text)?,
    }
    let plant = Arc::new(demo::plant()?);
    let any_port = (Ipv4Addr::LOCALHOST, 0).into();
    let modbus = Server::start(Link::Tcp(any_port), Arc::clone(&plant))
        .context("cannot serve the simulated meters")?;

    let folder = temporary_folder()?;
    let text = demo::configuration(&modbus.address);
    let mut config = Settings::parse(&text, &folder.path().join("demo.toml"))?;
    config.outputs.web.listen = address(args.listen, config.outputs.web.listen)?;
    config.outputs.web.control = args.control;
    ensure!(
        !args.control || config.outputs.web.listen.ip().is_loopback(),
        "the demo has no TLS, so --control needs a loopback address"
    );
    config.outputs.socket = match &args.socket {
        Some(path) => path::absolute(path).context("--socket")?,
        None => folder.path().join(SOCKET_NAME),
    };
    let socket = config.outputs.socket.clone();
    let daemon = Daemon::start(crate::daemon::Startup::new()?, config, None)?;

    let shown = start_brewing(plant.clone(), &socket)
        .and_then(|()| start_distilling(plant, &socket))
        .and_then(|()| greet(daemon.http_address(), &socket, &args))
        .and_then(|()| show(&socket, args.json));
    // Ctrl-C stops the daemon, and losing it that way is no failure.
    let was_stopped = ask(&socket, GetStatus { meter: None }).is_err();
    daemon.stop()?;
    if was_stopped { Ok(()) } else { shown }
}

/// In /tmp if `$TMPDIR` is unusable, or too deep to hold a socket.
fn temporary_folder() -> anyhow::Result<TempDir> {
    let mut builder = tempfile::Builder::new();
    builder.prefix("coriolisd-");
    match builder.tempdir() {
        Ok(folder) if folder.path().join(SOCKET_NAME).as_os_str().len() <= MAX_PATH_BYTES => {
            Ok(folder)
        }
        _ => (builder.tempdir_in("/tmp")).context("cannot make a temporary folder; set TMPDIR"),
    }
}

/// The address that was asked for, or else the usual one, on another port if that is taken.
fn address(asked: Option<SocketAddr>, usual: SocketAddr) -> anyhow::Result<SocketAddr> {
    let address = asked.unwrap_or(usual);
    match TcpListener::bind(address) {
        Ok(_) => Ok(address),
        Err(error) if asked.is_some() => Err(error)
            .with_context(|| format!("cannot listen on {address}; --listen names another address")),
        Err(_) => {
            output::note(format_args!(
                "note: {usual} is taken, so a free port is used"
            ));
            Ok((usual.ip(), 0).into())
        }
    }
}

fn ask(socket: &Path, request: impl Into<Request>) -> anyhow::Result<()> {
    let by = Some(Name("demo".into()));
    Client::connect(socket)?
        .ask_text(request.into(), by)
        .map(drop)
}

/// Does the little that is left to a brewer.
fn start_brewing(plant: Arc<Plant>, socket: &Path) -> anyhow::Result<()> {
    let (socket, mut done) = (socket.to_owned(), None);
    let brewer = thread::Builder::new().name("brewer".into());
    brewer.spawn(move || {
        loop {
            thread::sleep(GLANCE_EVERY);
            let due = demo::chore_at(plant.seconds());
            // The user is free to give `batch` commands too, and then this may be refused.
            if let Some(chore) = due.filter(|chore| Some(*chore) != done) {
                let _ = do_chore(&socket, chore);
            }
            done = due;
        }
    })?;
    Ok(())
}

fn do_chore(socket: &Path, chore: demo::Chore) -> anyhow::Result<()> {
    let mut request = match chore {
        demo::Chore::Adopt(number) => json!({
            "command": "batch-start",
            "name": format!("Pale ale {number}"),
            "target_gravity": format!("{:.1} P", demo::brew()?.final_plato()),
        }),
        demo::Chore::ExplainSugar => {
            json!({"command": "batch-add", "sugar": format!("{} g/kg", demo::SUGAR)})
        }
    };
    request["meter"] = demo::FERMENTER.into();
    ask(socket, serde_json::from_value::<Request>(request)?)
}

/// Runs the still's batches, and cuts them as a distiller would.
fn start_distilling(plant: Arc<Plant>, socket: &Path) -> anyhow::Result<()> {
    let socket = socket.to_owned();
    let mut running = demo::run_at(plant.seconds());
    change_run(&socket, None, running)?;
    let distiller = thread::Builder::new().name("distiller".into());
    distiller.spawn(move || {
        loop {
            thread::sleep(GLANCE_EVERY);
            let due = demo::run_at(plant.seconds());
            // The user is free to give `batch` commands too, and then these may be refused.
            if due != running {
                let _ = change_run(&socket, running, due);
            }
            running = due;
        }
    })?;
    Ok(())
}

type Cut = Option<(u64, &'static str)>;

fn change_run(socket: &Path, from: Cut, to: Cut) -> anyhow::Result<()> {
    let send = |mut request: serde_json::Value| {
        request["meter"] = demo::STILL.into();
        ask(socket, serde_json::from_value::<Request>(request)?)
    };
    let Some((number, cut)) = to else {
        return send(json!({"command": "batch-end"}));
    };
    if from.is_none() {
        let name = format!("Spirit run {number}");
        send(json!({"command": "batch-start", "name": name, "product": "new-make"}))?;
    }
    send(json!({"command": "batch-cut", "name": cut}))
}

fn greet(listen: SocketAddr, socket: &Path, args: &Args) -> anyhow::Result<()> {
    let mut link = None;
    if args.control {
        let (name, valid_for) = (Name("visitor".into()), None);
        link = Some(
            Client::connect(socket)?
                .ask(AddAccess { name, valid_for })?
                .link,
        );
    }
    let (url, socket) = (format!("http://{listen}/"), socket.to_string_lossy());
    if args.json {
        let mut greeting = json!({"listen": listen, "url": url, "socket": socket});
        if let Some(link) = link {
            greeting["link"] = link.into();
        }
        output::print_json(&greeting)?;
    } else {
        let sign_in = link
            .map(|link| format!("Sign in  {link}\n"))
            .unwrap_or_default();
        output::print(format_args!(
            "The real daemon is polling four simulated meters. Ctrl-C ends it.\n\
             blend-1 drifts out of spec once a minute. fermenter-1 brews a day in 10 s,\n\
             and sees its fill, its sugar and its cleaning by itself.\n\n\
             Page     {url}\n\
             {sign_in}Metrics  {url}metrics\n\
             Details  coriolisd status fermenter-1 --socket {socket}\n"
        ))?;
    }
    Ok(())
}

/// Returns when the daemon or the output has gone.
fn show(socket: &Path, json: bool) -> anyhow::Result<()> {
    if json || watch::can_redraw() {
        return watch::show(socket, json);
    }
    // A line for each reading would be too many to follow.
    let mut client = Client::connect(socket)?;
    let glances = PRINT_EVERY.div_duration_f64(GLANCE_EVERY) as u32;
    for glance in (0..glances).cycle() {
        thread::sleep(GLANCE_EVERY);
        let status = client.ask(GetStatus { meter: None })?;
        if glance == glances / 2 {
            output::print(format_args!("{}\n", status::render(&status, false)))?;
        }
    }
    Ok(())
}
