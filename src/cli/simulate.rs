//! The `simulate` command.

mod configuration;

use std::{
    net::SocketAddr,
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Context, ensure};

use super::{model_args::ModelArgs, output, table_args::TableArgs};
use crate::{
    config::find_profile,
    liquid::{Model, Wort},
    modbus::registers::RegisterMap,
    tools::{
        simulate::{
            self, Fault, FaultKind, Ferment, Instrument, Link, Plant, Product, Scenario, Server,
            Unit,
        },
        table::Table,
    },
    units::{Concentration, Gravity, MassFraction, Temperature, format_duration},
};
use configuration::{PLAIN_MAP, Setup};

/// A day in 30 seconds.
const BATCH_SPEED: f64 = 2880.0;
const BATCH_SCENARIOS: [&str; 3] = ["fermentation", "stuck-fermentation", "cold-crash"];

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
    (is_plain && fits)
        .then(|| text.to_owned())
        .ok_or("use up to 32 letters, digits and . _ -, starting with a letter or digit")
}

/// What the meters measure.
struct Source {
    instrument: Instrument,
    /// `None` for a log.
    product: Option<Product>,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let link = args.link()?;
    let last_id = args
        .unit_id
        .checked_add(args.meters - 1)
        .filter(|id| *id <= 247);
    let unit_ids =
        args.unit_id..=last_id.context("unit ids end at 247: lower --unit-id or --meters")?;
    let profile = args
        .profile
        .as_ref()
        .map(|name| find_profile(name, Path::new("")));
    let profile = profile.transpose()?;
    let map = match &profile {
        Some(profile) => profile.assumed_map().clone(),
        None => RegisterMap::from_toml(None, PLAIN_MAP)?,
    };
    let model = args.model.model()?;
    let source = match &args.replay {
        Some(path) => args.log(path)?,
        None => args.scenario(&model)?,
    };

    let units = unit_ids.clone().map(|unit_id| {
        let mut instrument = source.instrument.clone();
        // Each meter has noise of its own.
        instrument.seed = (instrument.seed).map(|seed| seed.rotate_left(8) ^ u64::from(unit_id));
        let map = map.clone();
        (unit_id, Unit { instrument, map })
    });
    let plant = Plant::new(units.collect(), args.faults.clone(), args.seed);
    let server = Server::start(link, Arc::new(plant)).with_context(|| match link {
        Link::Pty => "cannot open a pseudo-terminal".to_owned(),
        _ => format!(
            "cannot listen on {}; --listen names another address",
            args.listen
        ),
    })?;

    let setup = Setup {
        name: &args.name,
        link,
        address: &server.address,
        unit_ids,
        profile: profile.as_ref(),
        model: &model,
        liquid_argument: &args.model.liquid,
        product: source.product.as_ref(),
        wort: match &source.product {
            Some(product) => product.wort,
            None => args.model.wort()?,
        },
        speed: source.instrument.speed,
    };
    if args.json {
        output::print_json(&setup.report())?;
    } else {
        output::print(setup.configuration().trim_end())?;
        output::note(setup.advice());
    }
    Ok(server.wait()?)
}

impl Args {
    fn link(&self) -> anyhow::Result<Link> {
        let has = |kind| self.faults.iter().any(|fault| fault.kind == kind);
        ensure!(
            !has(FaultKind::Echo) || self.pty || self.rtu_over_tcp,
            "only a serial line echoes: add --pty or --rtu-over-tcp"
        );
        ensure!(
            !(has(FaultKind::Disconnect) && self.pty),
            "a pty has no connection to drop: use --fault silence or outage"
        );
        Ok(match (self.pty, self.rtu_over_tcp) {
            (true, _) => Link::Pty,
            (false, true) => Link::RtuOverTcp(self.listen),
            (false, false) => Link::Tcp(self.listen),
        })
    }

    fn log(&self, path: &Path) -> anyhow::Result<Source> {
        let mut table = Table::open(path, &self.table.options())?;
        let timeline = simulate::replay(&mut table, |note| {
            output::note(format_args!("note: {note}"))
        })?;
        let speed = self.speed.unwrap_or(1.0);
        let length = format_duration(timeline.seconds() / speed);
        output::note(format_args!(
            "note: the replay takes {length} at --speed {speed}"
        ));
        let instrument = Instrument {
            timeline: Arc::new(timeline),
            speed,
            seed: None,
        };
        Ok(Source {
            instrument,
            product: None,
        })
    }

    fn scenario(&self, model: &Model) -> anyhow::Result<Source> {
        let usual_wort = Wort::new(Gravity::Plato(12.0))?;
        let wort = (self.model.wort()?).or(model.is_fermentation().then_some(usual_wort));
        let scenario = self.scenario.unwrap_or(match wort {
            Some(_) => Scenario::Fermentation,
            None => Scenario::Steady,
        });
        ensure!(
            wort.is_some() || !scenario.is_batch(),
            "that scenario needs --liquid fermentation"
        );
        let concentration = match (self.concentration, wort) {
            (Some(given), _) => {
                (model.mass_fraction(given, wort.as_ref())).context("--concentration")?
            }
            (None, Some(wort)) => Ferment { wort }.final_ethanol(),
            (None, None) => MassFraction::from_percent(40.0),
        };
        let product = Product {
            model: model.clone(),
            wort,
            concentration,
            temperature: self.temperature,
        };
        let timeline = scenario.timeline(&product);
        let usual_speed = if scenario.is_batch() {
            BATCH_SPEED
        } else {
            1.0
        };
        let instrument = Instrument {
            timeline: Arc::new(timeline.context("the scenario leaves what the model covers")?),
            speed: self.speed.unwrap_or(usual_speed),
            seed: Some(self.seed),
        };
        Ok(Source {
            instrument,
            product: Some(product),
        })
    }
}
