//! Starts the simulated meters that a user asks for.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Context, ensure};

use super::{
    Fault, FaultKind, Ferment, Instrument, Link, Plant, Product, Scenario, Server, Unit,
    configuration::{PLAIN_MAP, Setup},
    replay::replay,
};
use crate::{
    config::find_profile,
    liquid::{Model, Wort},
    modbus::registers::RegisterMap,
    tools::{
        Note,
        convert::Converter,
        table::{self, Table},
    },
    units::{Concentration, Gravity, MassFraction, Temperature, format_duration},
};

/// A day in 30 seconds.
const BATCH_SPEED: f64 = 2880.0;

pub(crate) struct Options {
    pub model: Model,
    pub wort: Option<Wort>,
    /// The liquid's name or file, as the user gave it.
    pub liquid_argument: String,
    pub scenario: Option<Scenario>,
    /// A log to serve instead of a scenario.
    pub replay: Option<PathBuf>,
    pub speed: Option<f64>,
    pub concentration: Option<Concentration>,
    pub temperature: Temperature,
    pub faults: Vec<Fault>,
    pub seed: u64,
    pub profile: Option<String>,
    /// At least 1.
    pub meters: u8,
    pub first_unit_id: u8,
    pub link: Link,
    /// The bus's name in the configuration.
    pub name: String,
    pub table: table::Options,
}

/// What the meters measure.
struct Source {
    instrument: Instrument,
    /// `None` for a log.
    product: Option<Product>,
}

/// Gives the running server, and the configuration that reads it.
pub(crate) fn start<'a>(
    options: &'a Options,
    note: Note<'_>,
) -> anyhow::Result<(Server, Setup<'a>)> {
    options.check_faults()?;
    let link = options.link;
    let last_id = options
        .first_unit_id
        .checked_add(options.meters - 1)
        .filter(|id| *id <= 247);
    let unit_ids = options.first_unit_id
        ..=last_id.context("unit ids end at 247: lower --unit-id or --meters")?;
    let profile = options
        .profile
        .as_ref()
        .map(|name| find_profile(name, Path::new("")));
    let profile = profile.transpose()?;
    let map = match &profile {
        Some(profile) => profile.assumed_map().clone(),
        None => RegisterMap::from_toml(None, PLAIN_MAP)?,
    };
    let source = match &options.replay {
        Some(path) => options.log(path, note)?,
        None => options.scenario()?,
    };

    let units = unit_ids.clone().map(|unit_id| {
        let mut instrument = source.instrument.clone();
        // Each meter has noise of its own.
        instrument.seed = (instrument.seed).map(|seed| seed.rotate_left(8) ^ u64::from(unit_id));
        let map = map.clone();
        (unit_id, Unit { instrument, map })
    });
    let plant = Plant::new(units.collect(), options.faults.clone(), options.seed);
    let server = Server::start(link, Arc::new(plant)).with_context(|| match link {
        Link::Pty => "cannot open a pseudo-terminal".to_owned(),
        Link::Tcp(address) | Link::RtuOverTcp(address) => {
            format!("cannot listen on {address}; --listen names another address")
        }
    })?;

    let setup = Setup {
        name: &options.name,
        link,
        address: server.address.clone(),
        unit_ids,
        profile,
        model: &options.model,
        liquid_argument: &options.liquid_argument,
        wort: source
            .product
            .as_ref()
            .map_or(options.wort, |product| product.wort),
        product: source.product,
        speed: source.instrument.speed,
        batches_start_themselves: options.scenario == Some(Scenario::Cellar),
    };
    Ok((server, setup))
}

impl Options {
    fn check_faults(&self) -> anyhow::Result<()> {
        let has = |kind| self.faults.iter().any(|fault| fault.kind == kind);
        ensure!(
            !(has(FaultKind::Echo) && matches!(self.link, Link::Tcp(_))),
            "only a serial line echoes: add --pty or --rtu-over-tcp"
        );
        ensure!(
            !(has(FaultKind::Disconnect) && matches!(self.link, Link::Pty)),
            "a pty has no connection to drop: use --fault silence or outage"
        );
        Ok(())
    }

    fn log(&self, path: &Path, note: Note<'_>) -> anyhow::Result<Source> {
        let mut table = Table::open(path, &self.table)?;
        let converter = Converter::new(self.model.clone(), self.wort);
        let timeline = replay(&mut table, &converter, note)?;
        let speed = self.speed.unwrap_or(1.0);
        let length = format_duration(timeline.seconds() / speed);
        note(format!("the replay takes {length} at --speed {speed}"));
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

    fn scenario(&self) -> anyhow::Result<Source> {
        let model = &self.model;
        let usual_wort = Wort::new(Gravity::Plato(12.0))?;
        let wort = self.wort.or(model.is_fermentation().then_some(usual_wort));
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
        let timeline = match scenario {
            Scenario::Cellar => Ok(super::cellar::timeline(
                self.seed,
                super::scenario::FLOW_KG_S,
            )),
            _ => scenario.timeline(&product),
        };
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
