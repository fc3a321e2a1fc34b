//! Text that a user gives.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

const MAX_NAME_CHARS: usize = 80;

/// A short line of a user's text, without control characters, so that it is safe in a log and on a terminal.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Name(pub String);

impl FromStr for Name {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let is_line = !text.chars().any(char::is_control);
        if !is_line || !(1..=MAX_NAME_CHARS).contains(&text.chars().count()) {
            return Err(format!(
                "a name or reason is 1 to {MAX_NAME_CHARS} characters on one line"
            ));
        }
        Ok(Self(text.to_owned()))
    }
}

impl TryFrom<String> for Name {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

const MAX_REMARK_CHARS: usize = 500;

/// Like a [`Name`], but long enough for a note.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Remark(pub String);

impl FromStr for Remark {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let is_line = !text.chars().any(char::is_control);
        if !is_line || !(1..=MAX_REMARK_CHARS).contains(&text.chars().count()) {
            return Err(format!(
                "a note is 1 to {MAX_REMARK_CHARS} characters on one line"
            ));
        }
        Ok(Self(text.to_owned()))
    }
}

impl TryFrom<String> for Remark {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}
