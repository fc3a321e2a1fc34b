//! TLS for clients. There is no way to switch the check of a certificate off.

use std::{
    io,
    ops::Range,
    path::{Path, PathBuf},
    sync::Arc,
};

use tokio::net::TcpStream;
use tokio_rustls::{
    TlsConnector,
    client::TlsStream,
    rustls::{
        AlertDescription, CertificateError, ClientConfig, Error, RootCertStore,
        crypto::ring,
        pki_types::{CertificateDer, PrivateKeyDer, ServerName, pem::PemObject},
    },
};
use toml::Spanned;

use super::{Failure, Keys, keys::read};
use crate::config::Problem;

#[derive(Clone)]
pub(super) struct Tls {
    config: Arc<ClientConfig>,
    name: ServerName<'static>,
    /// Those from `ca_file` and `cert_file`, by which a reload sees that they have been renewed.
    given: Vec<CertificateDer<'static>>,
}

impl PartialEq for Tls {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name && self.given == other.given
    }
}

impl Tls {
    pub(super) fn new(
        keys: &Keys<'_>,
        host: &str,
        url: Range<usize>,
        folder: &Path,
    ) -> Result<Self, Problem> {
        let name = ServerName::try_from(host.to_owned()).map_err(|_| {
            Problem::new(
                url.clone(),
                "its host is no name that a certificate can have",
            )
        })?;
        let (mut roots, mut given) = (RootCertStore::empty(), Vec::new());
        if let Some(file) = keys.ca_file {
            given = certificates(file, folder)?;
            for certificate in &given {
                let added = roots.add(certificate.clone());
                added.map_err(|_| Problem::at(file, "a certificate in the file is damaged"))?;
            }
        } else {
            // If the system has none, each connection fails and says what to install.
            roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        }
        #[allow(
            deprecated,
            reason = "ring has no post-quantum key exchange, but is small and easy to build"
        )]
        let provider = ring::default_provider();
        let builder = ClientConfig::builder_with_provider(provider.into())
            .with_safe_default_protocol_versions()
            .map_err(|error| Problem::new(url, error))?
            .with_root_certificates(roots);
        let config = match (keys.cert_file, keys.key_file) {
            (None, None) => builder.with_no_client_auth(),
            (Some(cert_file), Some(key_file)) => {
                let chain = certificates(cert_file, folder)?;
                given.extend(chain.clone());
                let key = PrivateKeyDer::from_pem_slice(read(key_file, folder)?.as_bytes());
                let key = key.map_err(|_| {
                    Problem::at(
                        key_file,
                        "must be a PEM file with a private key that has no passphrase",
                    )
                })?;
                builder.with_client_auth_cert(chain, key).map_err(|error| {
                    let message = format!(
                        "must be the key of the X.509 version 3 certificate in `cert_file`: {error}"
                    );
                    Problem::at(key_file, message)
                })?
            }
            (Some(file), None) | (None, Some(file)) => {
                return Err(Problem::at(file, "give both `cert_file` and `key_file`"));
            }
        };
        Ok(Self {
            config: config.into(),
            name,
            given,
        })
    }

    pub(super) async fn connect(&self, stream: TcpStream) -> io::Result<TlsStream<TcpStream>> {
        let connector = TlsConnector::from(self.config.clone());
        connector.connect(self.name.clone(), stream).await
    }
}

fn certificates(
    file: &Spanned<PathBuf>,
    folder: &Path,
) -> Result<Vec<CertificateDer<'static>>, Problem> {
    let text = read(file, folder)?;
    match CertificateDer::pem_slice_iter(text.as_bytes()).collect::<Result<Vec<_>, _>>() {
        Ok(found) if !found.is_empty() => Ok(found),
        _ => Err(Problem::at(
            file,
            "must be a PEM file, with a line \"-----BEGIN CERTIFICATE-----\"",
        )),
    }
}

/// What to do about an error, if it came from TLS. rustls's own words hold times and host names.
pub(super) fn explain(error: &io::Error) -> Option<Failure> {
    use AlertDescription::{
        BadCertificate, CertificateExpired, CertificateRequired, CertificateUnknown, UnknownCA,
    };
    use CertificateError::*;
    let text = match error.get_ref()?.downcast_ref::<Error>()? {
        Error::InvalidCertificate(UnknownIssuer | BadSignature) => {
            "the server's certificate is from no known authority; give `ca_file`, or install the system's ca-certificates"
        }
        Error::InvalidCertificate(NotValidForName | NotValidForNameContext { .. }) => {
            "the server's certificate is for another name; the URL's host must be among its subjectAltName entries"
        }
        Error::InvalidCertificate(
            Expired | ExpiredContext { .. } | NotValidYet | NotValidYetContext { .. },
        ) => {
            "the server's certificate has expired or is not valid yet; check it and this machine's clock"
        }
        Error::InvalidCertificate(_) => {
            "the server's certificate cannot be used; it must be of X.509 version 3, and not an authority's own"
        }
        Error::AlertReceived(
            BadCertificate | CertificateExpired | CertificateRequired | CertificateUnknown
            | UnknownCA,
        ) => {
            "the server wants a client certificate that it trusts; check `cert_file` and `key_file`"
        }
        Error::InvalidMessage(_) => {
            "the server does not speak TLS; check the URL's scheme and port"
        }
        other => return Some(Failure::passing(format!("TLS failed: {other}"))),
    };
    Some(Failure::refusal(text))
}
