//! How the mock is reached: in memory, by a loopback socket or by a pty.

use std::{
    fs,
    future::pending,
    os::unix::fs::symlink,
    path::PathBuf,
    sync::{Arc, Mutex},
};

use tempfile::TempDir;
use tokio::{
    io::{DuplexStream, duplex},
    net::TcpListener,
    sync::mpsc,
};
use tokio_serial::{SerialPort, SerialStream};

use super::{Framing, Medium, Seen};
use crate::modbus::link::{
    BusSettings, Link, SerialLine,
    dial::{Dial, Dialing, Stream},
};

#[derive(Clone)]
pub(super) struct MemoryDial(mpsc::UnboundedSender<DuplexStream>, Arc<Mutex<Seen>>);

pub(super) enum Door {
    Memory(mpsc::UnboundedReceiver<DuplexStream>),
    Socket(TcpListener),
    Pty(Pty),
}

/// Reached through a link, as under /dev/serial/by-id, so that it can be plugged in anew.
pub(super) struct Pty {
    folder: TempDir,
    unclaimed: Option<SerialStream>,
    /// Without an open slave the master reads as hung up.
    slave: SerialStream,
}

impl Stream for DuplexStream {}

impl Dial for MemoryDial {
    fn dial<'a>(&'a mut self, _: &'a BusSettings) -> Dialing<'a> {
        Box::pin(async move {
            if self.1.lock().unwrap().is_down {
                return Err("down".into());
            }
            let (ours, theirs) = duplex(1 << 16);
            self.0.send(theirs).unwrap();
            Ok(Box::new(ours) as Box<dyn Stream>)
        })
    }
}

impl Pty {
    fn plug_in(folder: TempDir) -> Self {
        let (master, slave) = SerialStream::pair().unwrap();
        let staged = folder.path().join("staged");
        symlink(slave.name().unwrap(), &staged).unwrap();
        fs::rename(staged, folder.path().join("port")).unwrap();
        Self {
            folder,
            unclaimed: Some(master),
            slave,
        }
    }
}

impl Door {
    pub(super) async fn open(
        framing: Framing,
        medium: Medium,
        seen: &Arc<Mutex<Seen>>,
    ) -> (Self, Link, Option<MemoryDial>) {
        let (mut dial, mut path, mut port) = (None, PathBuf::from("/unused"), 502);
        let door = match (medium, framing) {
            (Medium::Memory, _) => {
                let (sender, receiver) = mpsc::unbounded_channel();
                dial = Some(MemoryDial(sender, seen.clone()));
                Self::Memory(receiver)
            }
            (Medium::Real, Framing::Serial) => {
                let pty = Pty::plug_in(TempDir::new().unwrap());
                path = pty.folder.path().join("port");
                Self::Pty(pty)
            }
            (Medium::Real, _) => {
                let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
                port = listener.local_addr().unwrap().port();
                Self::Socket(listener)
            }
        };
        let endpoint = format!("127.0.0.1:{port}").parse().unwrap();
        let link = match framing {
            Framing::Tcp => Link::Tcp(endpoint),
            Framing::RtuOverTcp => Link::RtuOverTcp(endpoint),
            Framing::Serial => Link::Serial(SerialLine::new(path)),
        };
        (door, link, dial)
    }

    /// A pty keeps the speed and the stop bits that it is given, but not the parity.
    pub(super) fn line(&self) -> Option<(u32, u8)> {
        let Self::Pty(Pty { slave, .. }) = self else {
            return None;
        };
        Some((slave.baud_rate().ok()?, slave.stop_bits().ok()?.into()))
    }

    pub(super) async fn accept(&mut self) -> Box<dyn Stream> {
        match self {
            Self::Memory(receiver) => Box::new(receiver.recv().await.unwrap()),
            Self::Socket(listener) => {
                let (stream, _) = listener.accept().await.unwrap();
                stream.set_nodelay(true).unwrap();
                Box::new(stream)
            }
            Self::Pty(pty) => match pty.unclaimed.take() {
                Some(master) => Box::new(master),
                None => pending().await,
            },
        }
    }

    pub(super) fn replug(self) -> Self {
        match self {
            Self::Pty(pty) => Self::Pty(Pty::plug_in(pty.folder)),
            other => other,
        }
    }
}
