//! TOML to a checked configuration. `run`, `check` and a reload all come through [`load`].

mod alarm;
mod limit;
mod link;
mod meter;
mod model;
mod places;
mod problem;
mod site;
#[cfg(test)]
mod tests;
mod values;

use std::{
    collections::BTreeSet,
    net::SocketAddr,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

pub(crate) use link::find_profile;
pub(crate) use places::client_socket;
pub(crate) use problem::{ConfigError, Problem, read_text, within};
pub(crate) use site::MAX_SOCKET_PATH_BYTES;

use crate::{
    modbus::{link::BusSettings, registers::RegisterMap},
    monitor::MonitorSettings,
    store::StoreSettings,
};

pub(crate) const DEFAULT_FILE: &str = "/etc/coriolisd/coriolisd.toml";

#[derive(Debug, Clone)]
pub(crate) struct Config {
    pub listen: SocketAddr,
    pub socket: PathBuf,
    pub store: StoreSettings,
    pub buses: Vec<BusSettings>,
    pub meters: Vec<MeterConfig>,
}

#[derive(Debug, Clone)]
pub(crate) struct MeterConfig {
    pub name: Arc<str>,
    pub bus: Arc<str>,
    pub unit_id: u8,
    pub interval: Duration,
    pub map: RegisterMap,
    pub monitor: MonitorSettings,
}

impl Config {
    /// What is allowed but worth knowing, each said once.
    pub(crate) fn warnings(&self) -> BTreeSet<String> {
        let models = self.meters.iter().map(|meter| &meter.monitor.model);
        models.filter_map(|model| model.caveat()).collect()
    }
}

pub(crate) fn load(path: &Path) -> Result<Config, ConfigError> {
    parse(&read_text(path)?, path)
}

/// `path` names the text in errors, and relative paths start at its folder.
pub(crate) fn parse(text: &str, path: &Path) -> Result<Config, ConfigError> {
    let folder = path.parent().unwrap_or(Path::new(""));
    toml::from_str::<site::SiteTable>(text)
        .map_err(Problem::from)
        .and_then(|site| site.check(folder))
        .map_err(|problem| problem.locate(path, text))
}
