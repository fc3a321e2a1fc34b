//! The client's end of the socket.

use std::{
    io::{BufRead, BufReader, ErrorKind, Read, Write},
    os::unix::net::UnixStream,
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, anyhow, bail};
use serde::{Deserialize, de::DeserializeOwned};

use super::{output, when};
use crate::{
    api::{Command, Envelope, Name, Refusal, Request},
    config,
};

/// Long enough for a slow card to rewrite a batch's history.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(60);
const MAX_ANSWER_BYTES: u64 = 256 << 20;

/// The flags that every client has.
#[derive(Debug, clap::Args)]
pub(super) struct Options {
    /// The daemon's socket [default: the service's, or else that of a daemon that you run]
    #[arg(long, value_name = "PATH", env = "CORIOLISD_SOCKET", global = true)]
    #[arg(default_value_os_t = config::client_socket(), hide_default_value = true)]
    pub socket: PathBuf,
    /// Print JSON
    #[arg(long, global = true)]
    pub json: bool,
}

/// The flag of the clients that change something.
#[derive(Debug, clap::Args)]
pub(super) struct Author {
    /// Your name for the event history, beside your account's
    #[arg(long, value_name = "NAME", env = "SUDO_USER", hide_env_values = true)]
    by: Option<Name>,
}

impl Options {
    /// The answer to show, or `None` if it has been printed as JSON.
    pub(super) fn ask<C: Command>(&self, command: C) -> anyhow::Result<Option<C::Answer>> {
        self.send(command.into(), None)
    }

    /// The same for a change.
    pub(super) fn ask_as<C: Command>(
        &self,
        author: Author,
        command: C,
    ) -> anyhow::Result<Option<C::Answer>> {
        self.send(command.into(), author.by)
    }

    /// Has the daemon change something, and prints what it did.
    pub(super) fn change(&self, author: Author, request: impl Into<Request>) -> anyhow::Result<()> {
        #[derive(Deserialize)]
        struct Changed {
            message: String,
        }
        if let Some(Changed { message }) = self.send(request.into(), author.by)? {
            output::print(when::retell(&message))?;
        }
        Ok(())
    }

    fn send<T: DeserializeOwned>(
        &self,
        request: Request,
        by: Option<Name>,
    ) -> anyhow::Result<Option<T>> {
        let line = Client::connect(&self.socket)?.ask_text(request, by)?;
        if !self.json {
            return parse(&line).map(Some);
        }
        output::print(line.trim_end())?;
        Ok(None)
    }
}

pub(super) struct Client {
    stream: BufReader<UnixStream>,
    /// What has come of the next line.
    partial: Vec<u8>,
}

impl Client {
    pub(super) fn connect(path: &Path) -> anyhow::Result<Self> {
        let stream = UnixStream::connect(path).map_err(|error| {
            let path = path.display();
            match error.kind() {
                ErrorKind::NotFound | ErrorKind::ConnectionRefused => anyhow!(
                    "no daemon is listening on {path}; start it, or give its socket with --socket"
                ),
                ErrorKind::PermissionDenied => anyhow!(
                    "you may not use {path}; use sudo, or join the daemon's group with \
                     `sudo usermod -aG coriolisd $USER` and log in again"
                ),
                _ => anyhow!("cannot connect to {path}: {error}"),
            }
        })?;
        let client = Self {
            stream: BufReader::new(stream),
            partial: Vec::new(),
        };
        client.set_timeout(ANSWER_TIMEOUT)?;
        Ok(client)
    }

    pub(super) fn set_timeout(&self, timeout: Duration) -> anyhow::Result<()> {
        Ok(self.stream.get_ref().set_read_timeout(Some(timeout))?)
    }

    pub(super) fn ask<C: Command>(&mut self, command: C) -> anyhow::Result<C::Answer> {
        parse(&self.ask_text(command.into(), None)?)
    }

    pub(super) fn ask_text(
        &mut self,
        request: Request,
        by: Option<Name>,
    ) -> anyhow::Result<String> {
        let line = serde_json::to_string(&Envelope {
            request,
            by,
            preview: false,
        })? + "\n";
        // If the daemon has refused the connection, the answer below says why.
        let _ = self.stream.get_mut().write_all(line.as_bytes());
        let silent = "the daemon has not answered; see `coriolisd events` before trying again";
        self.receive()?.context(silent)
    }

    /// The next line, or `None` if none has come in time.
    pub(super) fn receive(&mut self) -> anyhow::Result<Option<String>> {
        let mut limited = (&mut self.stream).take(MAX_ANSWER_BYTES);
        match limited.read_until(b'\n', &mut self.partial) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(None),
            Ok(_) if self.partial.ends_with(b"\n") => {}
            _ => bail!("the daemon closed the connection"),
        }
        let line = String::from_utf8(std::mem::take(&mut self.partial))?;
        if line.starts_with(r#"{"error":"#) {
            bail!(when::retell(&parse::<Refusal>(&line)?.error));
        }
        Ok(Some(line))
    }
}

pub(super) fn parse<T: DeserializeOwned>(line: &str) -> anyhow::Result<T> {
    serde_json::from_str(line).context("cannot understand the daemon; is it another version?")
}
