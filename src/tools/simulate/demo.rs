//! The demo's plant: a blend line, a fermenter, a still and a glycol loop.

use std::{collections::BTreeMap, f64::consts::TAU, sync::Arc};

use anyhow::Context;

use super::{
    DAY_SECONDS, Ferment, Instrument, Plant, Product, Timeline, Unit, ferment,
    timeline::{End, Pipe, State, ramp},
};
use crate::{
    liquid::{Liquid, Model, ModelOptions, Refusal, Wort},
    modbus::registers::Profile,
    units::{Gravity, MassFraction, Temperature},
};

const SEED: u64 = 2018;

pub(crate) const FERMENTER: &str = "fermenter-1";
/// The fermenter's `time_scale`: a day in ten seconds.
const TIME_SCALE: f64 = 8640.0;
/// A batch runs this long, and then the tank is drained and filled again.
const BATCH_SECONDS: f64 = 90.0;
const DRAINED_SECONDS: f64 = 3.0;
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

/// The number, from 1, of the batch that should be running.
pub(crate) fn batch_at(seconds: f64) -> Option<u64> {
    let number = (seconds / BREW_CYCLE_SECONDS) as u64 + 1;
    (seconds % BREW_CYCLE_SECONDS < BATCH_SECONDS).then_some(number)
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
    let drained = BATCH_SECONDS + 1.0..BATCH_SECONDS + 1.0 + DRAINED_SECONDS;
    let is_refilled = seconds >= drained.end - 1.0;
    let day = if is_refilled {
        0.0
    } else {
        seconds * TIME_SCALE / DAY_SECONDS
    };
    let pipe = if drained.contains(&seconds) {
        Pipe::Empty
    } else {
        ferment::pipe(day)
    };
    let progress = ferment::progress(day);
    // The yeast's own heat, greatest when it is busiest.
    let celsius = 18.0 + 8.0 * progress * (1.0 - progress);
    product.state(product.concentration.percent() * progress, celsius, pipe)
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
