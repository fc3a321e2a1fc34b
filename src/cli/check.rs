//! The `check` command.

use std::path::PathBuf;

use serde_json::json;

use super::output;
use crate::{
    config::{self, Config, MeterConfig},
    daemon::Settings,
    units::format_duration,
};

/// Check a configuration as `run` would, without starting or touching any meter
///
/// A bad file ends it with status 78.
#[derive(Debug, clap::Args)]
#[command(override_usage = "coriolisd check [--config <FILE>] [OPTIONS]")]
#[command(after_help = "Example:\n  coriolisd check --config /etc/coriolisd/coriolisd.toml")]
pub(super) struct Args {
    /// The configuration
    #[arg(long, short, value_name = "FILE", default_value = config::DEFAULT_FILE)]
    config: PathBuf,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let Settings {
        site: config,
        outputs,
    } = match Settings::load(&args.config) {
        Err(error) if args.json => {
            output::print_json(&json!({"valid": false, "error": error.to_string()}))?;
            return Err(error.into());
        }
        loaded => loaded?,
    };
    let warnings = config.warnings();
    if args.json {
        let meters: Vec<_> = config.meters.iter().map(as_json).collect();
        let outlets = outputs.outlets().into_iter();
        let outputs =
            Vec::from_iter(outlets.map(|it| json!({"name": it.name, "details": it.details})));
        let result =
            json!({"valid": true, "meters": meters, "outputs": outputs, "warnings": warnings});
        return Ok(output::print_json(&result)?);
    }
    for warning in warnings {
        output::note(format_args!("warning: {warning}"));
    }
    let outlets = outputs
        .outlets()
        .into_iter()
        .map(|it| [it.name, it.details]);
    let outlets = output::table(["OUTPUT", "DETAILS"], outlets);
    output::print(format_args!("{}\n\n{outlets}", table(&config)))?;
    Ok(output::print(format_args!(
        "\n{} is valid",
        args.config.display()
    ))?)
}

fn alarm_names(meter: &MeterConfig) -> Vec<&str> {
    let alarms = meter.monitor.alarms.iter();
    alarms.map(|alarm| &*alarm.name).collect()
}

fn as_json(meter: &MeterConfig) -> serde_json::Value {
    json!({
        "meter": meter.name,
        "bus": meter.bus,
        "unit_id": meter.unit_id,
        "interval_seconds": meter.interval.as_secs_f64(),
        "component": meter.monitor.model.component(),
        "model": meter.monitor.model.name(),
        "alarms": alarm_names(meter),
    })
}

fn table(config: &Config) -> String {
    let rows = config.meters.iter().map(|meter| {
        let model = &meter.monitor.model;
        [
            meter.name.to_string(),
            meter.bus.to_string(),
            meter.unit_id.to_string(),
            format_duration(meter.interval.as_secs_f64()),
            format!("{} ({})", model.component(), model.name()),
            alarm_names(meter).join(", "),
        ]
    });
    output::table(["METER", "BUS", "UNIT", "EVERY", "MODEL", "ALARMS"], rows)
}
