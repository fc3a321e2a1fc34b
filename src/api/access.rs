//! Who may operate the plant over HTTP.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::time::{serialize_optional_time, serialize_time};

/// The only time that the daemon tells these secrets. It keeps their hashes alone.
#[skip_serializing_none]
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct AccessGranted {
    pub message: String,
    pub name: String,
    /// For `Authorization: Bearer`. A further link comes without one.
    pub token: Option<String>,
    pub link: String,
    #[serde(serialize_with = "serialize_time")]
    pub link_expires: Timestamp,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct AccessRemoved {
    pub message: String,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct AccessList {
    pub people: Vec<AccessEntry>,
}

#[skip_serializing_none]
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct AccessEntry {
    pub name: String,
    #[serde(serialize_with = "serialize_time")]
    pub added: Timestamp,
    /// How many browsers are signed in.
    pub browsers: usize,
    /// Of a link that can still be used.
    #[serde(default, serialize_with = "serialize_optional_time")]
    pub link_expires: Option<Timestamp>,
}
