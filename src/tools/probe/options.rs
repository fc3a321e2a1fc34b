//! What the user tells `probe`.

use std::{
    fs,
    path::{self, Path, PathBuf},
    time::Duration,
};

use anyhow::ensure;

use crate::{
    config::find_profile,
    modbus::{
        link::{BusSettings, Link},
        registers::{BAUDS, Parity, Profile},
    },
    units::{Density, Temperature},
};

const BY_ID: &str = "/dev/serial/by-id";

/// What is known of the meter already. Whatever is `None` is searched for.
#[derive(Debug, Clone)]
pub(crate) struct Options {
    pub link: Link,
    pub unit_id: Option<u8>,
    pub baud: Option<u32>,
    pub parity: Option<Parity>,
    pub stop_bits: Option<u8>,
    /// Search every unit id at every line setting.
    pub exhaustive: bool,
    pub timeout: Option<Duration>,
    pub pause_after_connect: Option<Duration>,
    /// The only profile to try: a built-in name or a file.
    pub profile: Option<String>,
    /// Where to look instead of trying profiles.
    pub addresses: Vec<u16>,
    /// The values on the meter's display.
    pub density: Option<Density>,
    pub temperature: Option<Temperature>,
}

impl Options {
    pub(super) fn settings(&self) -> anyhow::Result<BusSettings> {
        let mut link = self.link.clone();
        if let Link::Serial(line) = &mut link {
            line.path = stable_name(path::absolute(&line.path)?, BY_ID.as_ref());
        }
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
            if let Some(duration) = given {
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
                if !Profile::NAMES.contains(&profile.name.as_str()) {
                    profile.name = path::absolute(name)?.to_string_lossy().into();
                }
                vec![profile]
            }
            None if self.addresses.is_empty() => Profile::NAMES
                .iter()
                .filter_map(|name| Profile::built_in(name))
                .collect(),
            None => Vec::new(),
        })
    }
}

/// The link in `folder` that leads to a port: ttyUSB0 may be ttyUSB1 after the next boot.
fn stable_name(port: PathBuf, folder: &Path) -> PathBuf {
    let links = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut links = links.map(|entry| entry.path());
    let found = links.find(|link| link.canonicalize().is_ok_and(|target| target == port));
    found.unwrap_or(port)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn port_is_given_by_the_name_that_survives_renumbering() {
        let folder = tempfile::tempdir().unwrap();
        let link = folder.path().join("usb-adapter");
        std::os::unix::fs::symlink("/dev/null", &link).unwrap();
        assert_eq!(stable_name("/dev/null".into(), folder.path()), link);
        let other = PathBuf::from("/dev/zero");
        assert_eq!(stable_name(other.clone(), folder.path()), other);
    }
}
