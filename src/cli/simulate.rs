//! The `simulate` command.

use std::{net::SocketAddr, path::PathBuf};

use clap::{ValueEnum, builder::PossibleValue};

use super::{model_args::ModelArgs, output, table_args::TableArgs};
use crate::{
    tools::simulate::{self, Fault, Link, Options, Scenario},
    units::{Concentration, Temperature},
};

const BATCH_SCENARIOS: [&str; 4] = ["fermentation", "stuck-fermentation", "cold-crash", "cellar"];

/// Serve simulated meters, and print a configuration that reads them
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Example:\n  coriolisd simulate --profile promass --scenario drift > sim.toml\n  \
                  coriolisd run --config sim.toml      # in another terminal",
    mut_arg("liquid", |liquid| liquid.default_value_ifs(
        BATCH_SCENARIOS.map(|scenario| ("scenario", scenario, "fermentation"))
    ))
)]
pub(super) struct Args {
    /// What happens [default: steady, or fermentation for that liquid]
    #[arg(long)]
    scenario: Option<Scenario>,
    /// Serve a recorded log of time, density and temperature instead
    #[arg(long, value_name = "FILE", conflicts_with_all = ["scenario", "concentration", "temperature"])]
    replay: Option<PathBuf>,
    /// How many times faster than real time [default: 1, or 2880 for a batch scenario]
    #[arg(long, value_name = "TIMES", value_parser = speed)]
    speed: Option<f64>,
    /// Where a blend starts, or a fermentation ends [default: 40 %wt, or 80 % attenuation]
    #[arg(long, value_name = "Q")]
    concentration: Option<Concentration>,
    /// The liquid's temperature
    #[arg(
        long,
        value_name = "Q",
        default_value = "20 degC",
        allow_hyphen_values = true
    )]
    temperature: Temperature,
    /// Add a fault: silence, late, busy, corrupt, echo, disconnect, outage or meter-fault
    ///
    /// The share is of the requests, or of the time for outage and meter-fault: late=10%.
    #[arg(long = "fault", value_name = "FAULT[=SHARE]")]
    faults: Vec<Fault>,
    /// Fixes the noise, the bubbles and the faults
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The meter to imitate: a built-in profile or a .toml file [default: floats at 0 and 2]
    #[arg(long)]
    profile: Option<String>,
    /// How many meters to serve
    #[arg(long, value_name = "COUNT", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=247))]
    meters: u8,
    /// The first meter's unit id
    #[arg(long, value_name = "ID", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=247))]
    unit_id: u8,
    /// Where to listen; port 0 takes a free one
    #[arg(long, value_name = "IP:PORT", default_value = "127.0.0.1:5020")]
    listen: SocketAddr,
    /// Speak RTU over TCP, as a serial device server does
    #[arg(long)]
    rtu_over_tcp: bool,
    /// Speak RTU on a new pseudo-terminal
    #[arg(long, conflicts_with_all = ["listen", "rtu_over_tcp"])]
    pty: bool,
    /// The bus's name in the configuration; each meter adds its unit id to it
    #[arg(long, default_value = "sim", value_parser = name)]
    name: String,
    /// Serve nothing: score the batch logic on this many cellar months, from --seed on
    #[arg(long, value_name = "MONTHS", value_parser = clap::value_parser!(u16).range(1..))]
    score_cellar: Option<u16>,
    /// Print one line of JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    table: TableArgs,
}

fn speed(text: &str) -> Result<f64, &'static str> {
    let speed = text.parse().ok();
    let allowed = speed.filter(|speed| (1.0..=100_000.0).contains(speed));
    allowed.ok_or("use a number from 1 to 100000")
}

fn name(text: &str) -> Result<String, &'static str> {
    let is_plain = text
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || "._-".contains(c));
    let fits = text.len() <= 32 && text.starts_with(|c: char| c.is_ascii_alphanumeric());
    if !is_plain || !fits {
        return Err("use up to 32 letters, digits and . _ -, starting with a letter or digit");
    }
    Ok(text.to_owned())
}

fn score_cellar(seed: u64, months: u16, json: bool) -> anyhow::Result<()> {
    let score = simulate::cellar::score(seed..seed.saturating_add(months.into()))?;
    if json {
        output::print_json(&score)?;
    } else {
        let (months, batches, restarts) = (score.months, score.batches, score.restarts);
        output::print(format_args!(
            "{months} months, {batches} batches, {restarts} restarts, no command"
        ))?;
        for figure in score.figures() {
            let target = figure
                .target
                .map(|target| format!(" (at least {target} %)"));
            output::print(format_args!(
                "{:6.2} %  {}{}",
                figure.percent,
                figure.label,
                target.unwrap_or_default()
            ))?;
        }
        output::print(format_args!(
            "{:8}  good readings of anything but product (none)",
            score.good_readings_not_of_product
        ))?;
    }
    anyhow::ensure!(score.meets_targets(), "a target was missed");
    Ok(())
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    if let Some(months) = args.score_cellar {
        return score_cellar(args.seed, months, args.json);
    }
    let link = if args.pty {
        Link::Pty
    } else if args.rtu_over_tcp {
        Link::RtuOverTcp(args.listen)
    } else {
        Link::Tcp(args.listen)
    };
    let options = Options {
        model: args.model.model()?,
        wort: args.model.wort()?,
        liquid_argument: args.model.liquid,
        scenario: args.scenario,
        replay: args.replay,
        speed: args.speed,
        concentration: args.concentration,
        temperature: args.temperature,
        faults: args.faults,
        seed: args.seed,
        profile: args.profile,
        meters: args.meters,
        first_unit_id: args.unit_id,
        link,
        name: args.name,
        table: args.table.options(),
    };
    let (server, setup) =
        simulate::start(&options, &|text| output::note(format_args!("note: {text}")))?;
    if args.json {
        output::print_json(&setup.report())?;
    } else {
        output::print(setup.configuration().trim_end())?;
        output::note(setup.advice());
    }
    Ok(server.wait()?)
}

impl ValueEnum for Scenario {
    fn value_variants<'a>() -> &'a [Self] {
        &Self::ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let (name, description) = self.name_and_description();
        Some(PossibleValue::new(name).help(description))
    }
}
