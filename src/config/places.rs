//! Where the record and the socket go when the file does not say.

use std::{
    env,
    path::{self, Path, PathBuf},
};

use rustix::{
    fs::{Access, access},
    process::geteuid,
};

const SERVICE_STATE_DIR: &str = "/var/lib/coriolisd";
const SERVICE_SOCKET_DIR: &str = "/run/coriolisd";
const SOCKET_NAME: &str = "coriolisd.sock";

#[derive(Debug, PartialEq)]
pub(super) struct Places {
    pub state_dir: PathBuf,
    pub socket: PathBuf,
}

impl Places {
    /// For a configuration in `folder`, run by this user.
    pub(super) fn for_daemon(folder: &Path) -> Self {
        let may_write = |folder| access(folder, Access::WRITE_OK).is_ok();
        let is_service =
            geteuid().is_root() || may_write(SERVICE_STATE_DIR) || may_write(SERVICE_SOCKET_DIR);
        Self::choose(folder, if is_service { None } else { Self::personal() })
    }

    fn choose(folder: &Path, personal: Option<Self>) -> Self {
        // With another record, the service's meters would be read without their calibrations.
        let is_in_etc = path::absolute(folder.join(".")).is_ok_and(|at| at.starts_with("/etc"));
        match personal {
            Some(personal) if !is_in_etc => personal,
            _ => Self::service(),
        }
    }

    fn service() -> Self {
        Self {
            state_dir: SERVICE_STATE_DIR.into(),
            socket: Path::new(SERVICE_SOCKET_DIR).join(SOCKET_NAME),
        }
    }

    fn personal() -> Option<Self> {
        let given = env::var_os("XDG_STATE_HOME").map(PathBuf::from);
        let usual = || Some(env::home_dir()?.join(".local/state"));
        let base = given.filter(|base| base.is_absolute()).or_else(usual)?;
        let state_dir = base.join("coriolisd");
        let socket = state_dir.join(SOCKET_NAME);
        Some(Self { state_dir, socket })
    }
}

/// The daemon's, for a configuration in `folder`.
pub(crate) fn daemon_socket(folder: &Path) -> PathBuf {
    Places::for_daemon(folder).socket
}

/// The service's while it runs, and otherwise that of a daemon that this user runs.
pub(crate) fn client_socket() -> PathBuf {
    let service = Places::service();
    // One who is not in the service's group must be told so, not sent to another daemon.
    let has_service = service.socket.try_exists().unwrap_or(true);
    let personal = Places::personal().filter(|own| !has_service && own.socket.exists());
    personal.unwrap_or(service).socket
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_person_gets_their_own_folder_but_never_for_the_services_file() {
        let own = || Places {
            state_dir: "/home/ann/state".into(),
            socket: "/home/ann/state/socket".into(),
        };
        let choose = |folder, personal| Places::choose(Path::new(folder), personal);
        assert_eq!(choose("/home/ann", Some(own())), own());
        assert_eq!(choose("/etc/coriolisd", Some(own())), Places::service());
        assert_eq!(choose("/home/ann", None), Places::service());
    }
}
