//! The `[modbus_server]` table.

use std::{
    collections::BTreeMap,
    net::{IpAddr, SocketAddr},
    str::FromStr,
    sync::Arc,
    time::Duration,
};

use serde::Deserialize;
use toml::Spanned;

use super::map::{Floats, Unknown};
use crate::{
    config::{Config, Problem, Sections, values},
    modbus::registers::Order,
    units::{Period, deserialize_by_parsing},
};

pub(super) const KEY: &str = "modbus_server";
const SECOND: Duration = Duration::from_secs(1);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ServerTable {
    listen: Spanned<values::Text>,
    order: Option<Order>,
    unknown: Option<Unknown>,
    allow: Option<Spanned<Vec<Network>>>,
    max_clients: Option<Spanned<usize>>,
    idle_timeout: Option<Spanned<Period>>,
}

pub(crate) struct Settings {
    pub(super) listen: SocketAddr,
    pub(super) floats: Floats,
    /// `None` lets everyone in.
    allow: Option<Vec<Network>>,
    pub(super) max_clients: usize,
    pub(super) idle_timeout: Duration,
    /// The name of the meter at each unit id.
    pub(super) meters: BTreeMap<u8, Arc<str>>,
}

pub(super) fn read(file: &Sections<'_>, site: &Config) -> Result<Option<Settings>, Problem> {
    let Some(whole) = file.get::<Option<Spanned<ServerTable>>>(KEY)? else {
        return Ok(None);
    };
    let table = whole.get_ref();
    let listen = table
        .listen
        .get_ref()
        .0
        .trim()
        .replacen("localhost:", "127.0.0.1:", 1);
    let listen = listen.parse().map_err(|_| {
        Problem::at(
            &table.listen,
            "must be an IP address and a port, such as \"0.0.0.0:5502\"",
        )
    })?;
    let mut meters = BTreeMap::new();
    for meter in &site.meters {
        if let Some(id) = &meter.serve_unit_id
            && let Some(other) = meters.insert(*id.get_ref(), meter.name.clone())
        {
            return Err(Problem::at(
                id,
                format_args!("meter {other} is served at the same unit id"),
            ));
        }
    }
    if meters.is_empty() {
        return Err(Problem::at(
            &whole,
            "there is nothing to serve; give a [[meter]] a `serve_unit_id`",
        ));
    }
    if let Some(allow) = &table.allow
        && allow.get_ref().is_empty()
    {
        return Err(Problem::at(
            allow,
            "lets nobody in; name an address, or leave the key out",
        ));
    }
    Ok(Some(Settings {
        listen,
        floats: Floats {
            order: table.order.unwrap_or(Order::Abcd),
            unknown: table.unknown.unwrap_or(Unknown::Number),
        },
        allow: table.allow.clone().map(Spanned::into_inner),
        max_clients: values::bounded(&table.max_clients, 16, 1..=256)?,
        idle_timeout: values::period(&table.idle_timeout, 60 * SECOND, SECOND / 10..=values::DAY)?,
        meters,
    }))
}

impl Settings {
    pub(super) fn allows(&self, client: IpAddr) -> bool {
        let allow = self.allow.as_ref();
        allow.is_none_or(|networks| networks.iter().any(|network| network.contains(client)))
    }
}

/// One address, or all that share its first bits.
#[derive(Debug, Clone, Copy)]
pub(super) struct Network {
    address: IpAddr,
    /// How many of the last bits may differ.
    free_bits: u32,
}

impl FromStr for Network {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parse = || {
            let (address, prefix) = text.trim().split_once('/').unzip();
            let address: IpAddr = address.unwrap_or(text.trim()).parse().ok()?;
            let width: u32 = if address.is_ipv4() { 32 } else { 128 };
            let free_bits =
                width.checked_sub(prefix.map_or(Some(width), |bits| bits.parse().ok())?)?;
            Some(Self { address, free_bits })
        };
        parse().ok_or_else(|| {
            format!(
                "{text:?} is no IP address or network, such as \"192.0.2.7\" or \"192.0.2.0/24\""
            )
        })
    }
}

deserialize_by_parsing!(Network);

impl Network {
    /// A server on `[::]` sees an IPv4 client at an IPv6 address, which is converted back first.
    pub(super) fn contains(self, client: IpAddr) -> bool {
        let difference = match (self.address, client.to_canonical()) {
            (IpAddr::V4(own), IpAddr::V4(other)) => u128::from(own.to_bits() ^ other.to_bits()),
            (IpAddr::V6(own), IpAddr::V6(other)) => own.to_bits() ^ other.to_bits(),
            _ => return false,
        };
        difference.checked_shr(self.free_bits).unwrap_or(0) == 0
    }
}
