//! The `[http]` table.

use std::{
    fs,
    io::Read,
    net::{Ipv4Addr, SocketAddr},
    path::{Path, PathBuf},
    sync::Arc,
};

use hyper::{Uri, http::uri::Authority};
use serde::Deserialize;
use tokio_rustls::rustls::{
    ServerConfig,
    crypto::ring,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
};
use toml::Spanned;

use crate::config::{Config, Problem, Sections, values::Text};

const DEFAULT_PORT: u16 = 10790;
const MAX_PEM_BYTES: u64 = 1 << 20;

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct HttpTable {
    listen: Option<Spanned<Text>>,
    control: Option<Spanned<bool>>,
    sign_in_to_read: Option<Spanned<bool>>,
    url: Option<Spanned<String>>,
    #[serde(default)]
    hosts: Vec<Spanned<String>>,
    cert_file: Option<Spanned<PathBuf>>,
    key_file: Option<Spanned<PathBuf>>,
    #[serde(default)]
    accept_unencrypted: bool,
}

pub(crate) struct WebSettings {
    pub listen: SocketAddr,
    pub control: bool,
    pub(super) sign_in_to_read: bool,
    /// The page as people reach it.
    pub(super) url: Option<Uri>,
    /// Further names of this server, in lower case.
    pub(super) hosts: Vec<String>,
    pub(super) tls: Option<Arc<ServerConfig>>,
    pub(super) state_dir: PathBuf,
}

impl WebSettings {
    /// The defaults: read-only, for anyone.
    pub(super) fn new(listen: SocketAddr, state_dir: PathBuf) -> Self {
        Self {
            listen,
            control: false,
            sign_in_to_read: false,
            url: None,
            hosts: Vec::new(),
            tls: None,
            state_dir,
        }
    }

    pub(super) fn read(file: &Sections<'_>, site: &Config) -> Result<Self, Problem> {
        let table = file.get::<HttpTable>("http")?;
        let is_on = |key: &Option<Spanned<bool>>| key.as_ref().is_some_and(|key| *key.get_ref());
        let settings = Self {
            control: is_on(&table.control),
            sign_in_to_read: is_on(&table.sign_in_to_read),
            url: table.url.as_ref().map(url).transpose()?,
            hosts: table.hosts.iter().map(host).collect::<Result<_, _>>()?,
            tls: tls(&table, file.folder)?,
            ..Self::new(listen(&table)?, site.store.directory.clone())
        };
        let is_exposed =
            !settings.listen.ip().to_canonical().is_loopback() && settings.tls.is_none();
        let mut needing_secrets = [&table.control, &table.sign_in_to_read]
            .into_iter()
            .flatten();
        if is_exposed
            && !table.accept_unencrypted
            && let Some(key) = needing_secrets.find(|key| *key.get_ref())
        {
            let message = format!(
                "without TLS, anyone on the network of {} could copy a sign-in; give `cert_file` and \
                 `key_file`, or listen on 127.0.0.1 behind a proxy, or set `accept_unencrypted = true`",
                settings.listen
            );
            return Err(Problem::at(key, message));
        }
        Ok(settings)
    }

    pub(super) fn has_sign_in(&self) -> bool {
        self.control || self.sign_in_to_read
    }
}

fn listen(table: &HttpTable) -> Result<SocketAddr, Problem> {
    let usual = (Ipv4Addr::LOCALHOST, DEFAULT_PORT).into();
    let Some(given) = &table.listen else {
        return Ok(usual);
    };
    let text = given
        .get_ref()
        .0
        .trim()
        .replacen("localhost:", "127.0.0.1:", 1);
    let message = format!("must be an IP address and a port, such as \"{usual}\"");
    text.parse().map_err(|_| Problem::at(given, message))
}

fn url(given: &Spanned<String>) -> Result<Uri, Problem> {
    let text = given.get_ref().trim();
    match text.parse::<Uri>() {
        Ok(url)
            if matches!(url.scheme_str(), Some("http" | "https"))
                && url.host().is_some_and(|host| !host.is_empty())
                && !text.contains(['?', '#', '@']) =>
        {
            Ok(url)
        }
        _ => Err(Problem::at(
            given,
            "must be the page's address as people reach it, such as \"https://plant.example.com/cellar/\"",
        )),
    }
}

fn host(given: &Spanned<String>) -> Result<String, Problem> {
    let name = given.get_ref().trim().to_ascii_lowercase();
    match name.parse::<Authority>() {
        Ok(authority) if authority.host() == name && !name.contains('*') => Ok(name),
        _ => Err(Problem::at(
            given,
            "must be a host name without a port, such as \"cellar.lan\"",
        )),
    }
}

fn tls(table: &HttpTable, folder: &Path) -> Result<Option<Arc<ServerConfig>>, Problem> {
    let (cert_file, key_file) = match (&table.cert_file, &table.key_file) {
        (Some(cert_file), Some(key_file)) => (cert_file, key_file),
        (None, None) => return Ok(None),
        (Some(one), None) | (None, Some(one)) => {
            return Err(Problem::at(one, "give both `cert_file` and `key_file`"));
        }
    };
    let chain: Vec<_> = match CertificateDer::pem_slice_iter(&read(cert_file, folder)?).collect() {
        Ok(chain) if !Vec::is_empty(&chain) => chain,
        _ => {
            return Err(Problem::at(
                cert_file,
                "must be a PEM file with a certificate",
            ));
        }
    };
    let key = PrivateKeyDer::from_pem_slice(&read(key_file, folder)?).map_err(|_| {
        Problem::at(
            key_file,
            "must be a PEM file with a private key that has no passphrase",
        )
    })?;
    #[allow(
        deprecated,
        reason = "the other provider needs a larger C toolchain and more memory"
    )]
    let config = ServerConfig::builder_with_provider(ring::default_provider().into())
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key))
        .map_err(|error| {
            let message = format!(
                "must be the key of the X.509 version 3 certificate in `cert_file`: {error}"
            );
            Problem::at(key_file, message)
        })?;
    Ok(Some(config.into()))
}

fn read(given: &Spanned<PathBuf>, folder: &Path) -> Result<Vec<u8>, Problem> {
    let (path, mut bytes) = (folder.join(given.get_ref()), Vec::new());
    fs::File::open(&path)
        .and_then(|file| file.take(MAX_PEM_BYTES).read_to_end(&mut bytes))
        .map_err(|error| {
            Problem::at(
                given,
                format_args!("cannot read {}: {error}", path.display()),
            )
        })?;
    Ok(bytes)
}
