//! The `[[bus]]` and `[meter.registers]` tables.

use std::{
    ops::{Range, RangeInclusive},
    path::Path,
    time::Duration,
};

use serde::Deserialize;
use toml::Spanned;

use super::{
    ConfigError, Problem, read_text,
    values::{bounded, period},
    within,
};
pub(super) use crate::modbus::registers::RegistersTable;
use crate::{
    modbus::{
        link::{BusSettings, Link, Rs485, SerialLine},
        registers::{BAUDS, MapError, Parity, Profile, RegisterMap},
    },
    units::Period,
};

type Key<T> = Option<Spanned<T>>;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct BusTable {
    pub name: Spanned<String>,
    tcp: Key<String>,
    rtu_over_tcp: Key<String>,
    serial: Key<String>,
    baud: Key<u32>,
    parity: Key<Parity>,
    stop_bits: Key<u8>,
    rs485: Key<bool>,
    rs485_invert_rts: Key<bool>,
    rs485_delay_before: Key<Period>,
    rs485_delay_after: Key<Period>,
    timeout: Key<Period>,
    connect_timeout: Key<Period>,
    pause_after_connect: Key<Period>,
    request_gap: Key<Period>,
    guard_time: Key<Period>,
    reconnect_each_cycle: Option<bool>,
    busy_retries: Key<u8>,
    busy_wait: Key<Period>,
    ignore_transaction_id: Key<bool>,
    ignore_length: Key<bool>,
}

impl BusTable {
    /// The profiles of the meters on a serial bus give the line settings that it leaves out.
    pub(super) fn check(
        &self,
        span: Range<usize>,
        profiles: &[&Profile],
    ) -> Result<BusSettings, Problem> {
        let defaults = BusSettings::new(self.name.get_ref(), self.link(span, profiles)?);
        let tcp_only = |key: &Key<bool>| match key {
            Some(key) if *key.get_ref() && self.tcp.is_none() => Err(Problem::at(
                key,
                "only a `tcp` bus takes this; RTU has no such field",
            )),
            key => Ok(key.as_ref().is_some_and(|key| *key.get_ref())),
        };
        Ok(BusSettings {
            ignore_transaction_id: tcp_only(&self.ignore_transaction_id)?,
            ignore_length: tcp_only(&self.ignore_length)?,
            timeout: period(&self.timeout, defaults.timeout, ms(1..=30_000))?,
            connect_timeout: period(
                &self.connect_timeout,
                defaults.connect_timeout,
                ms(1..=60_000),
            )?,
            pause_after_connect: period(
                &self.pause_after_connect,
                defaults.pause_after_connect,
                ms(0..=60_000),
            )?,
            request_gap: period(&self.request_gap, defaults.request_gap, ms(0..=10_000))?,
            guard_time: period(&self.guard_time, defaults.guard_time, ms(0..=10_000))?,
            reconnect_each_cycle: self.reconnect_each_cycle.unwrap_or_default(),
            busy_retries: bounded(&self.busy_retries, defaults.busy_retries, 0..=10)?,
            busy_wait: period(&self.busy_wait, defaults.busy_wait, ms(0..=10_000))?,
            ..defaults
        })
    }

    fn link(&self, span: Range<usize>, profiles: &[&Profile]) -> Result<Link, Problem> {
        let endpoint = |key: &Spanned<String>| {
            let line = [
                place(&self.baud),
                place(&self.parity),
                place(&self.stop_bits),
            ];
            let mut serial_keys = line.into_iter().chain([place(&self.rs485)]).flatten();
            if let Some(span) = serial_keys.next().or(self.rs485_detail()) {
                let why = "only a `serial` bus takes this; a gateway's line is set in the gateway";
                return Err(Problem::new(span, why));
            }
            key.get_ref().parse().map_err(|why| Problem::at(key, why))
        };
        match (&self.tcp, &self.rtu_over_tcp, &self.serial) {
            (Some(key), None, None) => endpoint(key).map(Link::Tcp),
            (None, Some(key), None) => endpoint(key).map(Link::RtuOverTcp),
            (None, None, Some(key)) => self.serial_line(key, profiles).map(Link::Serial),
            _ => Err(Problem::new(
                place(&self.serial)
                    .or(place(&self.rtu_over_tcp))
                    .unwrap_or(span),
                "a bus takes exactly one of tcp = \"HOST:PORT\", rtu_over_tcp = \"HOST:PORT\" and \
                 serial = \"/dev/…\"",
            )),
        }
    }

    fn serial_line(
        &self,
        path: &Spanned<String>,
        profiles: &[&Profile],
    ) -> Result<SerialLine, Problem> {
        if !path.get_ref().starts_with('/') || path.get_ref().contains(char::is_control) {
            let why = "must be the full path of a port, such as \"/dev/serial/by-id/…\"";
            return Err(Problem::at(path, why));
        }
        let standard = SerialLine::new(path.get_ref().into());
        let lines = || profiles.iter().map(|profile| profile.line);
        let baud = line_setting(path, "baud", &self.baud, lines().map(|line| line.baud))?;
        let parity = line_setting(
            path,
            "parity",
            &self.parity,
            lines().map(|line| line.parity),
        )?;
        let stop_bits = lines().map(|line| line.stop_bits);
        let stop_bits = line_setting(path, "stop_bits", &self.stop_bits, stop_bits)?;
        let baud = baud.map(|key| within(&key, *key.get_ref(), BAUDS));
        let stop_bits = stop_bits.map(|key| within(&key, *key.get_ref(), 1..=2));
        Ok(SerialLine {
            baud: baud.transpose()?.unwrap_or(standard.baud),
            parity: parity.map_or(standard.parity, Spanned::into_inner),
            stop_bits: stop_bits.transpose()?.unwrap_or(standard.stop_bits),
            rs485: self.rs485()?,
            ..standard
        })
    }

    fn rs485(&self) -> Result<Option<Rs485>, Problem> {
        let is_on = |key: &Key<bool>| key.as_ref().is_some_and(|key| *key.get_ref());
        match (is_on(&self.rs485), self.rs485_detail()) {
            (false, None) => Ok(None),
            (false, Some(span)) => Err(Problem::new(span, "needs rs485 = true")),
            // The kernel allows delays of up to 100 ms.
            (true, _) => Ok(Some(Rs485 {
                invert_rts: is_on(&self.rs485_invert_rts),
                delay_before: period(&self.rs485_delay_before, Duration::ZERO, ms(0..=100))?,
                delay_after: period(&self.rs485_delay_after, Duration::ZERO, ms(0..=100))?,
            })),
        }
    }

    fn rs485_detail(&self) -> Option<Range<usize>> {
        place(&self.rs485_invert_rts)
            .or(place(&self.rs485_delay_before))
            .or(place(&self.rs485_delay_after))
    }
}

fn place<T>(key: &Key<T>) -> Option<Range<usize>> {
    key.as_ref().map(Spanned::span)
}

/// The stated value, or else the one that the profiles agree on.
fn line_setting<T: Clone + PartialEq>(
    path: &Spanned<String>,
    name: &str,
    stated: &Key<T>,
    defaults: impl Iterator<Item = Option<T>>,
) -> Result<Key<T>, Problem> {
    if stated.is_some() {
        return Ok(stated.clone());
    }
    let mut defaults = defaults.flatten();
    let first = defaults.next();
    if defaults.any(|other| Some(other) != first) {
        let why = format_args!("state `{name}`: the profiles on this bus differ in their default");
        return Err(Problem::at(path, why));
    }
    Ok(first.map(|value| Spanned::new(path.span(), value)))
}

fn ms(allowed: RangeInclusive<u64>) -> RangeInclusive<Duration> {
    Duration::from_millis(*allowed.start())..=Duration::from_millis(*allowed.end())
}

/// A built-in profile by its name, or a `.toml` file by its path from `directory`.
pub(crate) fn find_profile(name: &str, directory: &Path) -> Result<Profile, ConfigError> {
    if let Some(profile) = Profile::built_in(name) {
        return Ok(profile);
    }
    if !name.to_ascii_lowercase().ends_with(".toml") {
        return Err(ConfigError(format!(
            "no profile is called {name:?}; use {}, or the path of a .toml file",
            Profile::NAMES.join(", ")
        )));
    }
    let path = directory.join(name);
    let text = read_text(&path)?;
    Profile::from_toml(name, &text).map_err(|error| Problem::from(error).locate(&path, &text))
}

pub(super) fn load_profile(name: &Spanned<String>, config_dir: &Path) -> Result<Profile, Problem> {
    find_profile(name.get_ref(), config_dir).map_err(|error| Problem::at(name, error))
}

pub(super) fn register_map(
    meter_span: Range<usize>,
    profile: Option<&Profile>,
    table: Option<&Spanned<RegistersTable>>,
) -> Result<RegisterMap, Problem> {
    let whole = table.map_or(meter_span, Spanned::span);
    Ok(RegisterMap::new(
        profile,
        table.map(Spanned::get_ref),
        whole,
    )?)
}

impl From<MapError> for Problem {
    fn from(error: MapError) -> Self {
        Self::new(error.span, error.message)
    }
}
