//! The command line: a file for each command.

mod access;
mod alarms;
mod batch;
mod calibrate;
mod check;
mod client;
mod convert;
mod demo;
mod events;
mod export;
mod fit;
mod logging;
mod manual;
mod model_args;
mod notify;
mod output;
mod probe;
mod props;
mod run;
mod simulate;
mod status;
mod table_args;
mod upkeep;
mod vle;
mod watch;
mod when;
mod wrap;

use std::{env, io, process::ExitCode};

use clap::{Parser, Subcommand};

use crate::config::ConfigError;

/// `EX_CONFIG` of sysexits.h. The unit file tells systemd not to restart on it.
const EXIT_BAD_CONFIGURATION: u8 = 78;

/// Ethanol content, its uncertainty and its alarms from Coriolis flow meters
#[derive(Debug, Parser)]
#[command(name = "coriolisd", version, max_term_width = 100)]
#[command(
    after_help = "Examples:\n  coriolisd demo\n  coriolisd convert --density \"935.1 kg/m3\" --temperature \"20 degC\""
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

// Each command's description and example are on its `Args`.
#[derive(Debug, Subcommand)]
enum Command {
    Demo(demo::Args),
    Run(run::Args),
    Check(check::Args),
    Status(status::Args),
    Watch(watch::Args),
    #[command(flatten)]
    Alarms(alarms::Command),
    Events(events::Args),
    Batch(batch::Args),
    Calibrate(calibrate::Args),
    #[command(flatten)]
    Upkeep(upkeep::Command),
    Notify(notify::Args),
    Export(export::Args),
    Access(access::Args),
    Probe(probe::Args),
    Simulate(simulate::Args),
    Convert(convert::Args),
    Props(props::Args),
    Vle(vle::Args),
    Fit(fit::Args),
    Completions(manual::CompletionsArgs),
    Man(manual::ManArgs),
}

/// The daemon's command line alone. Setting up the other commands would stay in its memory.
#[derive(Debug, Parser)]
#[command(name = "coriolisd", max_term_width = 100)]
enum DaemonCli {
    Run(run::Args),
}

/// Runs the `coriolisd` program.
pub fn main() -> ExitCode {
    let result = if env::args_os().nth(1).is_some_and(|word| word == "run") {
        let DaemonCli::Run(args) = DaemonCli::parse();
        run::run(args)
    } else {
        carry_out()
    };
    report(result)
}

#[inline(never)]
fn carry_out() -> anyhow::Result<()> {
    match Cli::parse().command {
        Command::Demo(args) => demo::run(args),
        Command::Run(args) => run::run(args),
        Command::Check(args) => check::run(args),
        Command::Status(args) => status::run(args),
        Command::Watch(args) => watch::run(args),
        Command::Alarms(command) => alarms::run(command),
        Command::Events(args) => events::run(args),
        Command::Batch(args) => batch::run(args),
        Command::Calibrate(args) => calibrate::run(args),
        Command::Upkeep(command) => upkeep::run(command),
        Command::Notify(args) => notify::run(args),
        Command::Export(args) => export::run(args),
        Command::Access(args) => access::run(args),
        Command::Probe(args) => probe::run(args),
        Command::Simulate(args) => simulate::run(args),
        Command::Convert(args) => convert::run(args),
        Command::Props(args) => props::run(args),
        Command::Vle(args) => vle::run(args),
        Command::Fit(args) => fit::run(args),
        Command::Completions(args) => manual::completions(args),
        Command::Man(args) => manual::man(args),
    }
}

fn report(result: anyhow::Result<()>) -> ExitCode {
    logging::finish();
    let Err(error) = result else {
        return ExitCode::SUCCESS;
    };
    // `coriolisd watch | head` is no failure.
    if error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
    {
        return ExitCode::SUCCESS;
    }
    let message = format!("error: {error:#}");
    output::note(logging::with_priority(tracing::Level::ERROR, &message));
    if error.is::<ConfigError>() {
        ExitCode::from(EXIT_BAD_CONFIGURATION)
    } else {
        ExitCode::FAILURE
    }
}
