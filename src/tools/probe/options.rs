//! What the user tells `probe`.

use std::{
    fs,
    path::{self, Path, PathBuf},
    time::Duration,
};

use anyhow::{bail, ensure};

use crate::{
    config::find_profile,
    modbus::{
        link::{BusSettings, Endpoint, Link, SerialLine},
        registers::{BAUDS, Parity, Profile},
    },
    units::{Density, Period, Temperature},
};

const BY_ID: &str = "/dev/serial/by-id";

/// Find a meter on one link, and print a configuration for it
///
/// Finds the unit id and a serial line's settings, tries every profile, and shows the registers
/// near the values in each byte order. It only reads. All that it prints is a valid configuration.
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  coriolisd probe --serial /dev/ttyUSB0\n  \
    coriolisd probe --tcp 192.0.2.7:502 --address 249 --temperature \"18.4 degC\"")]
pub(in crate::cli) struct Args {
    #[command(flatten)]
    link: LinkArgs,
    /// The meter's unit id [default: search]
    #[arg(long, value_name = "ID")]
    pub(super) unit_id: Option<u8>,
    /// The line's speed [default: search]
    #[arg(long, conflicts_with_all = ["tcp", "rtu_over_tcp"])]
    pub(super) baud: Option<u32>,
    /// The line's parity [default: search]
    #[arg(long, conflicts_with_all = ["tcp", "rtu_over_tcp"])]
    pub(super) parity: Option<Parity>,
    /// The line's stop bits [default: search]
    #[arg(long, value_name = "1|2", conflicts_with_all = ["tcp", "rtu_over_tcp"],
        value_parser = clap::value_parser!(u8).range(1..=2))]
    pub(super) stop_bits: Option<u8>,
    /// Have the kernel switch a built-in RS-485 transceiver
    #[arg(long, conflicts_with_all = ["tcp", "rtu_over_tcp"])]
    rs485: bool,
    /// Search every unit id at every line setting, not only the likelier pairs
    #[arg(long)]
    pub(super) exhaustive: bool,
    /// How long to wait for each reply [default: 200ms while searching, then 500ms]
    #[arg(long, value_name = "TIME")]
    pub(super) timeout: Option<Period>,
    /// How long to wait after connecting, for devices that lose the first request
    #[arg(long, value_name = "TIME")]
    pause_after_connect: Option<Period>,
    /// Try only this profile: a built-in name or a .toml file
    #[arg(long, value_name = "NAME|FILE", conflicts_with = "address")]
    pub(super) profile: Option<String>,
    /// Look around this address instead of trying profiles; may be repeated
    #[arg(long, value_parser = parse_address)]
    pub(super) address: Vec<u16>,
    /// The density on the meter's display, to tell it from other values
    #[arg(long, value_name = "QUANTITY")]
    pub(super) density: Option<Density>,
    /// The temperature on the meter's display
    #[arg(long, value_name = "QUANTITY", allow_hyphen_values = true)]
    pub(super) temperature: Option<Temperature>,
    /// Print JSON
    #[arg(long)]
    pub(super) json: bool,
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

impl Args {
    pub(super) fn settings(&self) -> anyhow::Result<BusSettings> {
        let link = match (&self.link.tcp, &self.link.rtu_over_tcp, &self.link.serial) {
            (Some(endpoint), ..) => Link::Tcp(endpoint.clone()),
            (_, Some(endpoint), _) => Link::RtuOverTcp(endpoint.clone()),
            (.., Some(path)) => Link::Serial(SerialLine {
                rs485: self.rs485.then(Default::default),
                ..SerialLine::new(lasting_name(path::absolute(path)?, BY_ID.as_ref()))
            }),
            _ => bail!("give one of --tcp, --rtu-over-tcp and --serial"),
        };
        let (ids, bauds) = (link.unit_ids(), BAUDS);
        ensure!(
            self.unit_id.is_none_or(|id| ids.contains(&id)),
            "--unit-id must be from {} to {} on this link",
            ids.start(),
            ids.end()
        );
        ensure!(
            self.baud.is_none_or(|baud| bauds.contains(&baud)),
            "--baud must be from {} to {}",
            bauds.start(),
            bauds.end()
        );
        let mut settings = BusSettings::new("bus-1", link);
        for (flag, given, setting) in [
            ("timeout", self.timeout, &mut settings.timeout),
            (
                "pause-after-connect",
                self.pause_after_connect,
                &mut settings.pause_after_connect,
            ),
        ] {
            if let Some(Period(duration)) = given {
                let allowed = Duration::from_millis(1)..=Duration::from_secs(30);
                ensure!(
                    allowed.contains(&duration),
                    "--{flag} must be from 1 ms to 30 s"
                );
                *setting = duration;
            }
        }
        Ok(settings)
    }

    pub(super) fn profiles(&self) -> anyhow::Result<Vec<Profile>> {
        Ok(match &self.profile {
            Some(name) => {
                let mut profile = find_profile(name, Path::new(""))?;
                // The configuration may be saved in another folder.
                if !Profile::NAMES.contains(&name.as_str()) {
                    profile.name = path::absolute(name)?.to_string_lossy().into();
                }
                vec![profile]
            }
            None if self.address.is_empty() => Profile::NAMES
                .iter()
                .filter_map(|name| Profile::built_in(name))
                .collect(),
            None => Vec::new(),
        })
    }
}

/// The link in `folder` that leads to a port: ttyUSB0 may be ttyUSB1 after the next boot.
fn lasting_name(port: PathBuf, folder: &Path) -> PathBuf {
    let links = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut links = links.map(|entry| entry.path());
    let found = links.find(|link| link.canonicalize().is_ok_and(|target| target == port));
    found.unwrap_or(port)
}

fn parse_address(text: &str) -> Result<u16, &'static str> {
    let address = match text.to_ascii_lowercase().strip_prefix("0x") {
        Some(digits) => u16::from_str_radix(digits, 16),
        None => text.parse(),
    };
    let address = address.ok().filter(|address| *address < u16::MAX);
    address.ok_or("must be from 0 to 65534 or 0xFFFE, as on the wire: a manual's 400001 is 0")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn port_is_given_by_the_name_that_survives_renumbering() {
        let folder = tempfile::tempdir().unwrap();
        let link = folder.path().join("usb-adapter");
        std::os::unix::fs::symlink("/dev/null", &link).unwrap();
        assert_eq!(lasting_name("/dev/null".into(), folder.path()), link);
        let other = PathBuf::from("/dev/zero");
        assert_eq!(lasting_name(other.clone(), folder.path()), other);
    }
}
