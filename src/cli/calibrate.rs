//! The `calibrate` command.

use clap::ArgGroup;
use jiff::Timestamp;

use super::{
    client::{Author, Options},
    output, when,
};
use crate::{
    api::{
        Calibrate, CalibrationList, CalibrationScope, ConfirmCalibration, ListCalibrations,
        UndoCalibration,
    },
    units::{Concentration, Density, Gravity, split_quantity},
};

const EXAMPLES: &str = "Examples:
  coriolisd calibrate blend-1 --water
  coriolisd calibrate blend-1 --lab \"40.12 %vol\" --at 14:30
  coriolisd calibrate fv-1 --lab \"1.012 SG\" --at \"2h ago\"
  coriolisd calibrate blend-1 --undo";

/// Correct a meter against water, a known density or a laboratory result
///
/// This sets an offset in the daemon and narrows the band. Nothing is written to the meter.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group = ArgGroup::new("action").required(true).args(["water", "density", "lab", "list", "undo", "confirm"]))]
pub(super) struct Args {
    /// The meter's name
    #[arg(required_unless_present = "list")]
    meter: Option<String>,
    /// The meter is full of distilled or deionized water
    #[arg(long)]
    water: bool,
    /// The true density at the meter's temperature, such as "948.05 kg/m3"
    #[arg(long, value_name = "Q")]
    density: Option<Density>,
    /// A sample's concentration or gravity, such as "40.12 %vol", "1.012 SG" (20/20 °C) or
    /// "0.8158 SG 60/60". In a fermenter, a concentration sets the batch's yield instead of an offset
    #[arg(long, value_name = "Q", value_parser = lab_result)]
    lab: Option<LabResult>,
    /// When the sample was drawn: "14:30", "2026-01-05 14:30" or "2h ago" [default: now]
    #[arg(long, value_name = "TIME", value_parser = when::parse, conflicts_with_all = ["list", "undo", "confirm"])]
    at: Option<Timestamp>,
    /// The reference's limit of error, such as "0.05 kg/m3" or "0.001 SG"
    #[arg(long, value_name = "Q", value_parser = accuracy, conflicts_with_all = ["list", "undo", "confirm"])]
    accuracy: Option<Density>,
    /// What a --lab concentration from a product's batch corrects: that product alone, or the meter
    #[arg(long = "for", value_parser = ["product", "meter"], requires = "lab")]
    scope: Option<String>,
    /// Accept a correction that looks like a mistake
    #[arg(long, conflicts_with_all = ["list", "undo", "confirm"])]
    force: bool,
    /// List the calibrations
    #[arg(long)]
    list: bool,
    /// Undo the meter's newest calibration, which brings back the one before
    #[arg(long)]
    undo: bool,
    /// The meter's link, unit id or registers have changed, but it is the same instrument
    #[arg(long)]
    confirm: bool,
    #[command(flatten)]
    author: Author,
    #[command(flatten)]
    client: Options,
}

#[derive(Debug, Clone, Copy)]
struct LabResult {
    concentration: Option<Concentration>,
    gravity: Option<Gravity>,
}

fn lab_result(text: &str) -> Result<LabResult, String> {
    match (text.parse(), text.parse()) {
        (Err(concentration), Err(_)) => Err(format!(
            "{concentration}; or give a gravity in SG, SG 60/60, SG 20/4 or °P"
        )),
        (concentration, gravity) => Ok(LabResult {
            concentration: concentration.ok(),
            gravity: gravity.ok(),
        }),
    }
}

fn accuracy(text: &str) -> Result<Density, String> {
    match split_quantity(text) {
        Ok((ratio, unit)) if unit.eq_ignore_ascii_case("SG") => {
            Ok(Density::from_kg_m3(1000.0 * ratio))
        }
        _ => text
            .parse()
            .map_err(|error| format!("{error}; or give it in SG")),
    }
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    if args.list {
        return list(args.meter, &args.client);
    }
    let meter = args.meter.unwrap_or_default();
    if args.undo {
        return args.client.change(args.author, UndoCalibration { meter });
    }
    if args.confirm {
        return args
            .client
            .change(args.author, ConfirmCalibration { meter });
    }
    let request = Calibrate {
        meter,
        scope: args.scope.map(|scope| match &*scope {
            "product" => CalibrationScope::Product,
            _ => CalibrationScope::Meter,
        }),
        water: args.water,
        density: args.density,
        gravity: args.lab.and_then(|lab| lab.gravity),
        concentration: args.lab.and_then(|lab| lab.concentration),
        at: args.at,
        accuracy: args.accuracy,
        force: args.force,
    };
    args.client.change(args.author, request)
}

fn list(meter: Option<String>, client: &Options) -> anyhow::Result<()> {
    let Some(CalibrationList {
        calibrations: newest_first,
    }) = client.ask(ListCalibrations { meter })?
    else {
        return Ok(());
    };
    if newest_first.is_empty() {
        return Ok(output::print("There are no calibrations.")?);
    }
    let rows = newest_first.iter().enumerate().rev().map(|(index, each)| {
        let is_replaced = newest_first[..index].iter().any(|newer| {
            let is_rival = newer.product == each.product
                && (each.product.is_some()
                    || newer.correction.batch_id() == each.correction.batch_id());
            !newer.undone && newer.meter == each.meter && is_rival
        });
        let state = match (each.undone, is_replaced) {
            (true, _) => "undone",
            (false, true) => "replaced",
            (false, false) => "in force",
        };
        [
            when::show(each.time),
            each.meter.to_string(),
            state.to_owned(),
            each.actor.clone(),
            format!(
                "{}, from {}",
                each.correction,
                when::retell(&each.reference)
            ),
        ]
    });
    let headings = ["TIME", "METER", "STATE", "BY", "CORRECTION"];
    Ok(output::print(output::table(headings, rows))?)
}
