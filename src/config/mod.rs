//! TOML to a checked configuration.

mod alarm;
mod display;
mod flow;
mod limit;
mod link;
mod meter;
mod model;
mod pieces;
mod places;
mod problem;
mod product;
mod site;
#[cfg(test)]
mod tests;
pub(crate) mod values;

use std::{collections::BTreeSet, path::Path, sync::Arc, time::Duration};

pub(crate) use link::find_profile;
pub(crate) use places::{client_socket, daemon_socket};
pub(crate) use problem::{ConfigError, Problem, read_text, within};
use serde::{
    Deserialize,
    de::{DeserializeOwned, IntoDeserializer},
};
use toml::de::DeTable;

use crate::{
    api::DisplayUnits,
    modbus::{link::BusSettings, registers::RegisterMap},
    monitor::MonitorSettings,
    store::StoreSettings,
};

pub(crate) const DEFAULT_FILE: &str = "/etc/coriolisd/coriolisd.toml";

#[derive(Debug, Clone)]
pub(crate) struct Config {
    pub store: StoreSettings,
    pub display: DisplayUnits,
    pub buses: Vec<BusSettings>,
    pub meters: Vec<MeterConfig>,
}

#[derive(Debug, Clone)]
pub(crate) struct MeterConfig {
    pub name: Arc<str>,
    pub bus: Arc<str>,
    pub unit_id: u8,
    /// Its unit id on the daemon's own Modbus server.
    pub serve_unit_id: Option<toml::Spanned<u8>>,
    pub interval: Duration,
    pub map: Arc<RegisterMap>,
    pub monitor: MonitorSettings,
}

impl Config {
    /// What is allowed but worth knowing, each said once.
    pub(crate) fn warnings(&self) -> BTreeSet<String> {
        let models = self.meters.iter().flat_map(|meter| {
            let products = meter.monitor.products.iter();
            (products.map(|product| &product.model)).chain([&meter.monitor.model])
        });
        let registers = self.meters.iter().flat_map(|meter| {
            let warnings = meter.map.warnings.iter();
            warnings.map(|warning| format!("meter {}: {warning}", meter.name))
        });
        models
            .filter_map(|model| model.caveat())
            .chain(registers)
            .collect()
    }
}

/// The tables of a file that belong to the outputs, which read them themselves.
pub(crate) struct Sections<'a> {
    tables: DeTable<'a>,
    /// Where relative paths start.
    pub folder: &'a Path,
}

impl Sections<'_> {
    /// The table with this top-level key, or the default if the file has none.
    pub(crate) fn get<T: DeserializeOwned + Default>(&self, key: &str) -> Result<T, Problem> {
        match self.tables.get(key) {
            Some(value) => Ok(T::deserialize(value.clone().into_deserializer())?),
            None => Ok(T::default()),
        }
    }
}

/// Reads a file's text, and hands the tables named by `keys` to `read_sections`. `path` names the
/// text in errors, and relative paths start at its folder.
pub(crate) fn parse_with<T>(
    text: &str,
    path: &Path,
    keys: &[&str],
    read_sections: impl Fn(&Sections<'_>, &Config) -> Result<T, Problem>,
) -> Result<(Config, T), ConfigError> {
    let folder = path.parent().unwrap_or(Path::new(""));
    let parse = |text, more_meters: &[String]| {
        let mut file = DeTable::parse(text)?;
        let tables = keys
            .iter()
            .filter_map(|key| file.get_mut().remove_entry(*key))
            .collect();
        let site = site::SiteTable::deserialize(file.into_deserializer());
        let config = site
            .map_err(|error| Problem::from(error).also_allowing(keys))?
            .check(folder, more_meters)?;
        let outputs = read_sections(&Sections { tables, folder }, &config)?;
        Ok((config, outputs))
    };
    let pieces = pieces::Pieces::of(text);
    // Only the whole text can tell the line of a problem.
    let in_pieces = pieces.as_ref().map(|it| parse(&it.rest, &it.meters));
    if let Some(Ok(all)) = in_pieces {
        return Ok(all);
    }
    parse(text, &[]).map_err(|problem: Problem| problem.locate(path, text))
}

/// Reads a text that has no outputs' tables.
#[cfg(test)]
pub(crate) fn parse(text: &str, path: &Path) -> Result<Config, ConfigError> {
    Ok(parse_with(text, path, &[], |_, _| Ok(()))?.0)
}
