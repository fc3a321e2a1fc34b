//! The top level of the file, and the checks that span its tables.

use std::{
    collections::{HashMap, HashSet},
    path::{Path, PathBuf},
    time::Duration,
};

use serde::Deserialize;
use toml::Spanned;

use super::{
    Config, MeterConfig, Problem,
    display::DisplayTable,
    link::{BusTable, load_profile},
    meter::MeterTable,
    model::Models,
    places::Places,
    product::{ProductTable, add_products},
    values::{self, DAY, path},
};
use crate::{
    modbus::{
        link::{BusSettings, Link},
        registers::Profile,
    },
    store::StoreSettings,
    units::Period,
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SiteTable {
    state_dir: Option<Spanned<PathBuf>>,
    #[serde(default)]
    history: HistoryTable,
    #[serde(default)]
    display: DisplayTable,
    #[serde(default)]
    bus: Vec<Spanned<BusTable>>,
    #[serde(default)]
    meter: Vec<Spanned<MeterTable>>,
    #[serde(default)]
    product: Vec<ProductTable>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct HistoryTable {
    period: Option<Spanned<Period>>,
    retention: Option<Spanned<Period>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Piece {
    meter: Vec<Spanned<MeterTable>>,
}

/// The profiles by name, and the names that each bus's meters use.
#[derive(Default)]
struct Profiles {
    named: HashMap<String, Profile>,
    on_bus: HashMap<String, Vec<String>>,
}

impl SiteTable {
    /// Visits its own meters, or else those of the pieces, with one piece in memory at a time.
    fn each_meter(
        &self,
        pieces: &[String],
        mut visit: impl FnMut(&Spanned<MeterTable>) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        if !pieces.is_empty() && !self.meter.is_empty() {
            return Err(Problem::in_file("the pieces lack a meter"));
        }
        for piece in pieces {
            let Piece { meter } = toml::from_str(piece)?;
            meter.iter().try_for_each(&mut visit)?;
        }
        self.meter.iter().try_for_each(visit)
    }

    pub(super) fn check(&self, folder: &Path, pieces: &[String]) -> Result<Config, Problem> {
        let usual = Places::for_daemon(folder);
        let minute = Duration::from_secs(60);
        let store = StoreSettings {
            directory: path(&self.state_dir, usual.state_dir, folder)?,
            period: values::period(
                &self.history.period,
                minute,
                Duration::from_millis(100)..=DAY,
            )?,
            retention: values::period(&self.history.retention, 400 * DAY, minute..=7300 * DAY)?,
        };
        let profiles = self.profiles(folder, pieces)?;
        let profile_of = |meter: &MeterTable| profiles.named.get(meter.profile.as_ref()?.get_ref());
        let buses = self.buses(&profiles)?;
        let (mut names, mut models) = (HashSet::new(), Models::new(folder));
        let (mut meters, mut flows) = (Vec::<MeterConfig>::new(), Vec::new());
        self.each_meter(pieces, |table| {
            let (span, table) = (table.span(), table.get_ref());
            let Some(bus) = buses.iter().find(|bus| *bus.name == **table.bus.get_ref()) else {
                let known: Vec<_> = buses.iter().map(|bus| &*bus.name).collect();
                let hint = if known.is_empty() {
                    "add one".to_owned()
                } else {
                    format!("the file has {}", known.join(", "))
                };
                return Err(Problem::at(
                    &table.bus,
                    format_args!("no [[bus]] has this name; {hint}"),
                ));
            };
            if !names.insert(table.name.get_ref().clone()) {
                return Err(Problem::at(&table.name, "another meter has this name"));
            }
            let mut meter = table.check(span, bus, profile_of(table), &mut models)?;
            // A large plant's meters are of a few kinds, and those of one kind share their map.
            let mut neighbours = meters.iter().rev().take(16);
            if let Some(alike) = neighbours.find(|other| other.map == meter.map) {
                meter.map = alike.map.clone();
            }
            meters.push(meter);
            flows.push(table.flow.clone());
            Ok(())
        })?;
        if meters.is_empty() {
            return Err(Problem::in_file(
                "there is no [[meter]]; `coriolisd probe` prints one for your meter",
            ));
        }
        add_products(&self.product, &mut meters, &mut models)?;
        let display = self.display.check()?;
        for meter in &mut meters {
            meter.monitor.display = display;
        }
        for (flow, meter) in flows.iter().zip(&mut meters) {
            flow.add_warnings(&mut meter.monitor, meter.interval)?;
        }
        Ok(Config {
            store,
            display,
            buses,
            meters,
        })
    }

    fn profiles(&self, folder: &Path, pieces: &[String]) -> Result<Profiles, Problem> {
        let mut profiles = Profiles::default();
        self.each_meter(pieces, |meter| {
            let MeterTable { bus, profile, .. } = meter.get_ref();
            let Some(name) = profile else { return Ok(()) };
            if !profiles.named.contains_key(name.get_ref()) {
                let profile = load_profile(name, folder)?;
                profiles.named.insert(name.get_ref().clone(), profile);
            }
            let names = profiles.on_bus.entry(bus.get_ref().clone()).or_default();
            names.push(name.get_ref().clone());
            Ok(())
        })?;
        Ok(profiles)
    }

    fn buses(&self, profiles: &Profiles) -> Result<Vec<BusSettings>, Problem> {
        let mut buses: Vec<BusSettings> = Vec::new();
        for table in &self.bus {
            let (span, table) = (table.span(), table.get_ref());
            let name = values::name(&table.name)?;
            let used = profiles.on_bus.get(&*name).into_iter().flatten();
            let profiles: Vec<_> = used.filter_map(|name| profiles.named.get(name)).collect();
            let bus = table.check(span, &profiles)?;
            if buses.iter().any(|other| other.name == name) {
                return Err(Problem::at(&table.name, "another bus has this name"));
            }
            let shares_port = |other: &&BusSettings| match (&bus.link, &other.link) {
                (Link::Serial(line), Link::Serial(other)) => line.path == other.path,
                _ => false,
            };
            if let Some(other) = buses.iter().find(shares_port) {
                let message = format!(
                    "bus {} has the same serial port; put all of a port's meters on one bus",
                    other.name
                );
                return Err(Problem::at(&table.name, message));
            }
            buses.push(bus);
        }
        Ok(buses)
    }
}
