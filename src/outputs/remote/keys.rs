//! The keys that say where a server is and how to sign in. No error here quotes a value.

use std::{
    ops::Range,
    path::{Path, PathBuf},
};

use hyper::Uri;
use percent_encoding::percent_decode_str;
use serde::{Deserialize, Deserializer, de::Error};
use toml::Spanned;

use super::tls::Tls;
use crate::config::{Problem, read_text};

const MAX_SECRET_BYTES: usize = 4096;

/// Text that an error must not repeat.
pub(in crate::outputs) struct Secret(String);

impl<'de> Deserialize<'de> for Secret {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer);
        text.map(Self)
            .map_err(|_| D::Error::custom("must be text in quotes"))
    }
}

/// Declares a table that has the shared keys beside its own. serde's `flatten` would lose both the
/// places of errors and the refusal of unknown keys.
macro_rules! remote_table {
    (struct $name:ident { $($own:tt)* }) => {
        remote_table! {
            $name { $($own)* }
            secrets: url username password token;
            files: url_file username_file password_file token_file ca_file cert_file key_file;
        }
    };
    ($name:ident { $($own:tt)* } secrets: $($secret:ident)+; files: $($file:ident)+;) => {
        #[derive(serde::Deserialize)]
        #[serde(deny_unknown_fields)]
        struct $name {
            $($own)*
            $($secret: Option<toml::Spanned<$crate::outputs::remote::Secret>>,)+
            $($file: Option<toml::Spanned<std::path::PathBuf>>,)+
        }

        impl $name {
            fn keys(&self) -> $crate::outputs::remote::Keys<'_> {
                $crate::outputs::remote::Keys {
                    $($secret: self.$secret.as_ref(),)+
                    $($file: self.$file.as_ref(),)+
                }
            }
        }
    };
}
pub(in crate::outputs) use remote_table;

type SecretKey<'a> = Option<&'a Spanned<Secret>>;
pub(super) type FileKey<'a> = Option<&'a Spanned<PathBuf>>;

pub(in crate::outputs) struct Keys<'a> {
    pub url: SecretKey<'a>,
    pub username: SecretKey<'a>,
    pub password: SecretKey<'a>,
    pub token: SecretKey<'a>,
    pub url_file: FileKey<'a>,
    pub username_file: FileKey<'a>,
    pub password_file: FileKey<'a>,
    pub token_file: FileKey<'a>,
    pub ca_file: FileKey<'a>,
    pub cert_file: FileKey<'a>,
    pub key_file: FileKey<'a>,
}

/// A scheme, which with an `s` after it means TLS, and the usual ports.
pub(in crate::outputs) struct Protocol {
    pub scheme: &'static str,
    pub port: u16,
    pub tls_port: u16,
}

/// A server. It has no `Debug`, so that it cannot reach the log.
#[derive(Clone, PartialEq)]
pub(in crate::outputs) struct Remote {
    /// An IPv6 address has no brackets here.
    pub host: String,
    pub port: u16,
    /// The host and port as the URL spells them.
    pub authority: String,
    /// The path, with any query.
    pub target: String,
    pub login: Option<Login>,
    pub(super) tls: Option<Tls>,
}

#[derive(Clone, PartialEq)]
pub(in crate::outputs) enum Login {
    Password { username: String, password: String },
    Token(String),
}

impl Keys<'_> {
    /// `table` is the place of the whole table.
    pub(in crate::outputs) fn check(
        &self,
        protocol: &Protocol,
        table: Range<usize>,
        folder: &Path,
    ) -> Result<Remote, Problem> {
        let Some(url) = secret("url", self.url, self.url_file, folder)? else {
            return Err(Problem::new(table, "needs `url` or `url_file`"));
        };
        let scheme = protocol.scheme;
        let malformed = || {
            let example = format!("{scheme}://HOST or {scheme}s://HOST");
            let message = format!(
                "must be a URL that starts with {example}, with spaces and other special characters written as %20 and the like"
            );
            Problem::at(&url, message)
        };
        let uri: Uri = url.get_ref().trim().parse().map_err(|_| malformed())?;
        let given_scheme = uri.scheme_str().unwrap_or_default().to_lowercase();
        let (has_tls, usual_port) = match given_scheme.strip_prefix(scheme) {
            Some("") => (false, protocol.port),
            Some("s") => (true, protocol.tls_port),
            _ => return Err(malformed()),
        };
        let authority = uri.authority().ok_or_else(malformed)?.as_str();
        let (user, authority) = authority.rsplit_once('@').unwrap_or(("", authority));
        let host = uri.host().unwrap_or_default();
        let port = match uri.port_u16() {
            Some(port) if port > 0 => port,
            None if authority == host => usual_port,
            _ => return Err(Problem::at(&url, "its port must be from 1 to 65535")),
        };
        let host = host.trim_matches(['[', ']']);
        if host.is_empty() {
            return Err(malformed());
        }

        let tls = if has_tls {
            Some(Tls::new(self, host, url.span(), folder)?)
        } else if let Some(file) = self.ca_file.or(self.cert_file).or(self.key_file) {
            return Err(Problem::at(
                file,
                format_args!("needs a URL that starts with {scheme}s://"),
            ));
        } else {
            None
        };
        Ok(Remote {
            host: host.to_owned(),
            port,
            authority: authority.to_owned(),
            target: match uri.query() {
                Some(query) => format!("{}?{query}", uri.path()),
                None => uri.path().to_owned(),
            },
            login: self.login(user, folder)?,
            tls,
        })
    }

    /// `in_url` is what the URL has before an `@`.
    fn login(&self, in_url: &str, folder: &Path) -> Result<Option<Login>, Problem> {
        let decode = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let (url_username, url_password) = in_url.split_once(':').unwrap_or((in_url, ""));
        let username = secret("username", self.username, self.username_file, folder)?;
        let username = username.map_or_else(|| decode(url_username), Spanned::into_inner);
        let password = match secret("password", self.password, self.password_file, folder)? {
            Some(password) if username.is_empty() => {
                return Err(Problem::at(&password, "needs a `username`"));
            }
            Some(password) => password.into_inner(),
            None => decode(url_password),
        };
        let has_user = !(username.is_empty() && password.is_empty());
        match secret("token", self.token, self.token_file, folder)? {
            Some(token) if has_user => {
                Err(Problem::at(&token, "give a token or a username, not both"))
            }
            Some(token) if !token.get_ref().bytes().all(|byte| byte.is_ascii_graphic()) => {
                Err(Problem::at(
                    &token,
                    "must be the token alone, with no spaces and no \"Bearer\" before it",
                ))
            }
            Some(token) => Ok(Some(Login::Token(token.into_inner()))),
            None if has_user => Ok(Some(Login::Password { username, password })),
            None => Ok(None),
        }
    }
}

/// The value of `key`, or the one line of the file that `key_file` names.
fn secret(
    key: &str,
    given: SecretKey<'_>,
    file: FileKey<'_>,
    folder: &Path,
) -> Result<Option<Spanned<String>>, Problem> {
    let secret = match (given, file) {
        (None, None) => return Ok(None),
        (Some(_), Some(file)) => {
            return Err(Problem::at(
                file,
                format_args!("give `{key}` or `{key}_file`, not both"),
            ));
        }
        (Some(given), None) => Spanned::new(given.span(), given.get_ref().0.clone()),
        (None, Some(file)) => Spanned::new(file.span(), read(file, folder)?.trim().to_owned()),
    };
    let text = secret.get_ref();
    if text.is_empty() || text.len() > MAX_SECRET_BYTES || text.contains(char::is_control) {
        let message = format!("the {key} must be one line of 1 to {MAX_SECRET_BYTES} bytes");
        return Err(Problem::at(&secret, message));
    }
    Ok(Some(secret))
}

/// The error does not repeat the file's name, which may be the secret itself, put there by mistake.
pub(super) fn read(file: &Spanned<PathBuf>, folder: &Path) -> Result<String, Problem> {
    let path = folder.join(file.get_ref());
    read_text(&path).map_err(|error| {
        let why = error.to_string();
        let why = why.replace(&path.display().to_string(), "the file that it names");
        Problem::at(file, why)
    })
}

impl Remote {
    /// A server's words without the secrets that it may have repeated.
    pub(in crate::outputs) fn redact(&self, text: &str) -> String {
        // Shorter parts of a path are ordinary words, such as "api" and "hook".
        const MIN_SECRET_BYTES: usize = 5;
        let parts = self.target.split(['/', '?', '&', '=']);
        let mut secrets: Vec<_> = parts
            .filter(|part| part.len() >= MIN_SECRET_BYTES)
            .collect();
        match &self.login {
            Some(
                Login::Token(secret)
                | Login::Password {
                    password: secret, ..
                },
            ) if !secret.is_empty() => {
                secrets.push(secret);
            }
            _ => {}
        }
        let header = self.login.as_ref().map(super::http::authorization);
        secrets.extend(header.as_deref().and_then(|it| it.strip_prefix("Basic ")));
        secrets.sort_by_key(|secret| std::cmp::Reverse(secret.len()));
        let hide = |text: String, secret| text.replace(secret, "…");
        secrets.into_iter().fold(text.to_owned(), hide)
    }
}
