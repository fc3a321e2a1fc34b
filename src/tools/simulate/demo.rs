//! The demo's plant: a blend line, a fermenter, a still and a glycol loop.

use std::{collections::BTreeMap, f64::consts::TAU, sync::Arc};

use anyhow::Context;

use super::{
    DAY_SECONDS, Ferment, Instrument, Plant, Product, Timeline, Unit, ferment,
    timeline::{End, Pipe, State, ramp},
};
use crate::{
    liquid::{Liquid, Model, ModelOptions, Refusal, Wort, water},
    modbus::registers::Profile,
    units::{Gravity, MassFraction, Temperature},
};

const SEED: u64 = 2018;

pub(crate) const FERMENTER: &str = "fermenter-1";
/// The fermenter's `time_scale`: a day in ten seconds.
const TIME_SCALE: f64 = 8640.0;
/// The seconds of each cycle at which the tank is filled, gets sugar and is emptied.
const FILL_SECONDS: f64 = 1.5;
const SUGAR_SECONDS: f64 = 54.0;
const TRANSFER_SECONDS: f64 = 88.0;
/// In grams for each kilogram. It makes a wort of 12 °P one of `SWEETENED_PLATO`.
pub(crate) const SUGAR: f64 = 15.0;
const SWEETENED_PLATO: f64 = 13.25;
const BREW_CYCLE_SECONDS: f64 = 100.0;

pub(crate) const STILL: &str = "still-1";
const RUN_SECONDS: f64 = 150.0;
const STILL_CYCLE_SECONDS: f64 = 180.0;
const CUTS: [(f64, &str); 3] = [(0.0, "heads"), (15.0, "hearts"), (110.0, "tails")];

/// The number, from 1, of the still's run that should be running, and its cut.
pub(crate) fn run_at(seconds: f64) -> Option<(u64, &'static str)> {
    let (number, age) = (
        (seconds / STILL_CYCLE_SECONDS) as u64 + 1,
        seconds % STILL_CYCLE_SECONDS,
    );
    let (_, cut) = CUTS.into_iter().rfind(|(from, _)| age >= *from)?;
    (age < RUN_SECONDS).then_some((number, cut))
}

/// The daemon's configuration for the plant served at `modbus`.
pub(crate) fn configuration(modbus: &str) -> String {
    format!(
        include_str!("demo.toml"),
        modbus = modbus,
        time_scale = TIME_SCALE
    )
}

pub(crate) fn brew() -> anyhow::Result<Ferment> {
    let wort = Wort::new(Gravity::Plato(12.0))?;
    Ok(Ferment { wort })
}

/// All that the brewer does. The batch starts and ends itself.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Chore {
    /// Gives the batch of this number, from 1, its name and target.
    Adopt(u64),
    ExplainSugar,
}

/// The chore that is due. Each comes late, so that the daemon is seen to get there first.
pub(crate) fn chore_at(seconds: f64) -> Option<Chore> {
    let number = (seconds / BREW_CYCLE_SECONDS) as u64 + 1;
    match seconds % BREW_CYCLE_SECONDS {
        8.0..20.0 => Some(Chore::Adopt(number)),
        62.0..70.0 => Some(Chore::ExplainSugar),
        _ => None,
    }
}

pub(crate) fn plant() -> anyhow::Result<Plant> {
    let brew = brew()?;
    let spirit = product(Liquid::Ethanol, None)?;
    let beer = product(Liquid::Fermentation, Some(brew))?;
    let coolant = product(Liquid::EthyleneGlycol, None)?;
    // In the order of their unit ids in demo.toml.
    let meters = [
        ("promass", repeating(60.0, &spirit, blend)?),
        (
            "krohne-mfc400",
            repeating(BREW_CYCLE_SECONDS, &beer, fermenter)?,
        ),
        (
            "siemens-fc410",
            repeating(STILL_CYCLE_SECONDS, &spirit, still)?,
        ),
        ("siemens-mass6000", repeating(45.0, &coolant, glycol)?),
    ];
    let mut units = BTreeMap::new();
    for (unit_id, (profile, timeline)) in (1..).zip(meters) {
        let profile = Profile::built_in(profile).context("a built-in profile is missing")?;
        let instrument = Instrument {
            timeline: Arc::new(timeline),
            speed: 1.0,
            seed: Some(SEED + u64::from(unit_id)),
        };
        let map = profile.assumed_map().clone();
        units.insert(unit_id, Unit { instrument, map });
    }
    Ok(Plant::new(units, Vec::new(), SEED))
}

fn product(liquid: Liquid, brew: Option<Ferment>) -> anyhow::Result<Product> {
    let options = ModelOptions {
        liquid,
        ..ModelOptions::default()
    };
    Ok(Product {
        model: Model::new(&options)?,
        wort: brew.map(|brew| brew.wort),
        concentration: brew.map_or(MassFraction::from_percent(40.0), Ferment::final_ethanol),
        temperature: Temperature::from_celsius(20.0),
    })
}

type Course = fn(&Product, f64) -> Result<State, Refusal>;

fn repeating(seconds: f64, product: &Product, course: Course) -> Result<Timeline, Refusal> {
    Timeline::tabulate(seconds, End::Repeat, |time| course(product, time))
}

fn wave(seconds: f64, period: f64) -> f64 {
    (TAU * seconds / period).sin()
}

/// The water valve creeps shut: past the limit of 40.5 %wt at 18 s, and corrected from 28 s.
fn blend(product: &Product, seconds: f64) -> Result<State, Refusal> {
    let corrected = ramp(seconds, 28.0, 58.0);
    // As a well-damped controller does it: no jolt at the start, and a slow approach at the end.
    let remaining = (1.0 - corrected).powi(3) * (1.0 + 3.0 * corrected);
    let excess = 0.7 * ramp(seconds, 2.0, 24.0) * remaining;
    let percent = product.concentration.percent() + excess;
    product.state(percent, 18.0 + 0.2 * wave(seconds, 60.0), Pipe::Full)
}

fn fermenter(product: &Product, seconds: f64) -> Result<State, Refusal> {
    let other = |excess_kg_m3: f64, celsius: f64, pipe| State {
        density_kg_m3: water::density(celsius) + excess_kg_m3,
        celsius,
        flow_kg_s: 0.5,
        pipe,
    };
    match seconds - TRANSFER_SECONDS {
        0.0..2.0 => return Ok(other(0.0, 18.0, Pipe::Empty)),
        // Hot caustic of 2 %, between two rinses.
        5.0..8.0 => return Ok(other(21.0, 70.0, Pipe::Full)),
        late if late >= 0.0 || seconds < FILL_SECONDS => return Ok(other(0.2, 18.0, Pipe::Full)),
        _ => {}
    }
    let day = (seconds - FILL_SECONDS) * TIME_SCALE / DAY_SECONDS;
    let progress = ferment::progress(day);
    // The yeast's own heat, greatest when it is busiest.
    let celsius = 18.0 + 8.0 * progress * (1.0 - progress);
    let mut percent = product.concentration.percent() * progress;
    let mut product = product.clone();
    if seconds >= SUGAR_SECONDS {
        let second = ferment::progress(1.6 * (seconds - SUGAR_SECONDS) * TIME_SCALE / DAY_SECONDS);
        percent = (percent + 0.052 * SUGAR * second) / (1.0 + SUGAR / 1000.0);
        (product.wort.iter_mut()).for_each(|wort| wort.original_extract_plato = SWEETENED_PLATO);
    }
    product.state(percent, celsius, ferment::pipe(day))
}

/// A pot still's spirit run: the strength falls ever faster, and the flow with it. Then the pipe
/// stands still while the next charge comes up to strength.
fn still(product: &Product, seconds: f64) -> Result<State, Refusal> {
    let progress = (seconds / RUN_SECONDS).min(1.0);
    let spent =
        progress.powi(3) * (1.0 - ramp(seconds, RUN_SECONDS + 2.0, STILL_CYCLE_SECONDS - 2.0));
    let state = product.state(74.0 - 44.0 * spent, 28.0 + 5.0 * spent, Pipe::Full)?;
    let running = ramp(seconds, 1.0, 3.0) - ramp(seconds, RUN_SECONDS - 5.0, RUN_SECONDS - 3.0);
    Ok(State {
        flow_kg_s: running * (0.12 - 0.04 * progress),
        ..state
    })
}

/// The temperature follows the chiller, and the concentration must not.
fn glycol(product: &Product, seconds: f64) -> Result<State, Refusal> {
    product.state(35.0, 8.0 + wave(seconds, 45.0), Pipe::Full)
}
