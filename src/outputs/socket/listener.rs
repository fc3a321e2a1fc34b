//! The socket file: made for the owner and group alone, and never taken from a live daemon.

use std::{
    fs::{self, Permissions},
    io::{self, ErrorKind},
    os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt},
    path::{Path, PathBuf},
};

use anyhow::{Context, bail};
use socket2::{Domain, SockAddr, Socket, Type};
use tokio::net::{UnixListener, UnixStream};

const MODE: u32 = 0o660;
const BACKLOG: i32 = 128;

/// Removes its file when dropped.
pub(super) struct Listener {
    listener: UnixListener,
    pub path: PathBuf,
    inode: u64,
}

impl Listener {
    pub(super) fn bind(path: &Path) -> anyhow::Result<Self> {
        remove_leftover(path)?;
        Self::listen(path).with_context(|| {
            format!(
                "cannot make the socket {}; set `path` under [socket] to a place this user may write",
                path.display()
            )
        })
    }

    fn listen(path: &Path) -> io::Result<Self> {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        let socket = unix_socket()?;
        socket.bind(&SockAddr::unix(path)?)?;
        // Nobody can connect until it listens, so the umask's mode is never of use.
        fs::set_permissions(path, Permissions::from_mode(MODE))?;
        socket.listen(BACKLOG)?;
        Ok(Self {
            listener: UnixListener::from_std(socket.into())?,
            path: path.to_owned(),
            inode: fs::symlink_metadata(path)?.ino(),
        })
    }

    pub(super) async fn accept(&self) -> io::Result<UnixStream> {
        Ok(self.listener.accept().await?.0)
    }

    pub(super) fn remove_file(&self) {
        if fs::symlink_metadata(&self.path).is_ok_and(|file| file.ino() == self.inode) {
            // One that stays is dealt with at the next start.
            let _ = fs::remove_file(&self.path);
        }
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.remove_file();
    }
}

fn unix_socket() -> io::Result<Socket> {
    let socket = Socket::new(Domain::UNIX, Type::STREAM, None)?;
    socket.set_nonblocking(true)?;
    Ok(socket)
}

fn remove_leftover(path: &Path) -> anyhow::Result<()> {
    let Ok(file) = fs::symlink_metadata(path) else {
        return Ok(());
    };
    let shown = path.display();
    if !file.file_type().is_socket() {
        bail!("{shown} exists and is not a socket; move it, or change `path` under [socket]");
    }
    match unix_socket()?.connect(&SockAddr::unix(path)?) {
        Err(error) if error.kind() == ErrorKind::ConnectionRefused => fs::remove_file(path)
            .with_context(|| format!("cannot remove the leftover socket {shown}")),
        // A full backlog, on the other hand, has a listener behind it.
        Err(error) if error.kind() != ErrorKind::WouldBlock => {
            Err(error).with_context(|| format!("cannot tell whether {shown} is in use"))
        }
        _ => bail!(
            "another coriolisd is already running on {shown}; stop it, or give this one its own \
             [socket] path, [http] listen and state_dir"
        ),
    }
}
