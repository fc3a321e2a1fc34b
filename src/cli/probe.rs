//! The `probe` command.

use std::path::PathBuf;

use anyhow::bail;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::output;
use crate::{
    modbus::{
        link::{Endpoint, Link, SerialLine},
        registers::Parity,
    },
    tools::probe::{self, Options},
    units::{Density, Period, Temperature},
};

/// Find a meter on one link, and print a configuration for it
///
/// Finds the unit id and a serial line's settings, tries every profile, and shows the registers
/// near the values in each byte order. It only reads. It prints a configuration for each map that fits.
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  coriolisd probe --serial /dev/ttyUSB0\n  \
    coriolisd probe --tcp 192.0.2.7:502 --address 249 --temperature \"18.4 degC\"")]
pub(super) struct Args {
    #[command(flatten)]
    link: LinkArgs,
    /// The meter's unit id [default: search]
    #[arg(long, value_name = "ID")]
    unit_id: Option<u8>,
    /// The line's speed [default: search]
    #[arg(long, conflicts_with_all = ["tcp", "rtu_over_tcp"])]
    baud: Option<u32>,
    /// The line's parity [default: search]
    #[arg(long, conflicts_with_all = ["tcp", "rtu_over_tcp"])]
    parity: Option<Parity>,
    /// The line's stop bits [default: search]
    #[arg(long, value_name = "1|2", conflicts_with_all = ["tcp", "rtu_over_tcp"],
        value_parser = clap::value_parser!(u8).range(1..=2))]
    stop_bits: Option<u8>,
    /// Have the kernel switch a built-in RS-485 transceiver
    #[arg(long, conflicts_with_all = ["tcp", "rtu_over_tcp"])]
    rs485: bool,
    /// Search every unit id at every line setting, not only the likelier pairs
    #[arg(long)]
    exhaustive: bool,
    /// How long to wait for each reply [default: 200ms while searching, then 500ms]
    #[arg(long, value_name = "TIME")]
    timeout: Option<Period>,
    /// How long to wait after connecting, for devices that lose the first request
    #[arg(long, value_name = "TIME")]
    pause_after_connect: Option<Period>,
    /// Try only this profile: a built-in name or a .toml file
    #[arg(long, value_name = "NAME|FILE", conflicts_with = "address")]
    profile: Option<String>,
    /// Look around this address instead of trying profiles; may be repeated
    #[arg(long, value_parser = parse_address)]
    address: Vec<u16>,
    /// The density on the meter's display, to tell it from other values. With --temperature,
    /// scaled integers are found too
    #[arg(long, value_name = "QUANTITY")]
    density: Option<Density>,
    /// The temperature on the meter's display
    #[arg(long, value_name = "QUANTITY", allow_hyphen_values = true)]
    temperature: Option<Temperature>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Debug, clap::Args)]
#[group(required = true, multiple = false)]
struct LinkArgs {
    /// A Modbus TCP meter or gateway
    #[arg(long, value_name = "HOST:PORT")]
    tcp: Option<Endpoint>,
    /// A converter that passes RTU frames through unchanged
    #[arg(long, value_name = "HOST:PORT")]
    rtu_over_tcp: Option<Endpoint>,
    /// A serial port
    #[arg(long, value_name = "PATH")]
    serial: Option<PathBuf>,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let options = args.options()?;
    let progress = ProgressBar::no_length()
        .with_style(ProgressStyle::with_template("{bar:30} {pos}/{len} {msg}")?)
        .with_finish(ProgressFinish::AndClear);
    let note = |text| progress.suspend(|| output::note(text));
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    let runtime = runtime.enable_all().build()?;
    let report = runtime.block_on(probe::run(&options, &progress, &note))?;
    if args.json {
        output::print_json(&report)?;
    } else {
        output::print(&report)?;
    }
    report.verdict(&options)
}

impl Args {
    fn options(&self) -> anyhow::Result<Options> {
        let link = match (&self.link.tcp, &self.link.rtu_over_tcp, &self.link.serial) {
            (Some(endpoint), ..) => Link::Tcp(endpoint.clone()),
            (_, Some(endpoint), _) => Link::RtuOverTcp(endpoint.clone()),
            (.., Some(path)) => Link::Serial(SerialLine {
                rs485: self.rs485.then(Default::default),
                ..SerialLine::new(path.clone())
            }),
            _ => bail!("give one of --tcp, --rtu-over-tcp and --serial"),
        };
        Ok(Options {
            link,
            unit_id: self.unit_id,
            baud: self.baud,
            parity: self.parity,
            stop_bits: self.stop_bits,
            exhaustive: self.exhaustive,
            timeout: self.timeout.map(|period| period.0),
            pause_after_connect: self.pause_after_connect.map(|period| period.0),
            profile: self.profile.clone(),
            addresses: self.address.clone(),
            density: self.density,
            temperature: self.temperature,
        })
    }
}

fn parse_address(text: &str) -> Result<u16, &'static str> {
    let address = match text.to_ascii_lowercase().strip_prefix("0x") {
        Some(digits) => u16::from_str_radix(digits, 16),
        None => text.parse(),
    };
    let address = address.ok().filter(|address| *address < u16::MAX);
    address.ok_or("must be from 0 to 65534 or 0xFFFE, as on the wire: a manual's 400001 is 0")
}
