//! What clients say and what they are answered.

use std::{fmt::Display, str::FromStr};

use anyhow::{Context, bail};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use serde_with::skip_serializing_none;

use crate::{
    api::{Batch, Calibration, Event, HistoryPoint},
    units::{Concentration, Density, Gravity, Period},
};

const COMMANDS: &str = "status, watch, ack, shelve, unshelve, events, batch-start, batch-correct, \
                        batch-end, batch-list, batch-export, calibrate, calibration-list and \
                        calibration-undo";
const MAX_NAME_CHARS: usize = 80;

#[derive(Debug)]
pub(crate) enum Request {
    Status(Selection),
    Watch(Selection),
    Command { command: Command, by: Option<Name> },
}

/// One meter, or all.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Selection {
    pub meter: Option<String>,
}

/// A request that changes the record or reads it.
#[derive(Debug)]
pub(crate) enum Command {
    Ack(AlarmChoice),
    Shelve(Shelving),
    Unshelve(AlarmChoice),
    Events(EventQuery),
    BatchStart(BatchStart),
    BatchCorrect(BatchCorrection),
    BatchEnd(MeterChoice),
    BatchList(Selection),
    BatchExport(BatchChoice),
    Calibrate(Comparison),
    CalibrationList(Selection),
    CalibrationUndo(MeterChoice),
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct MeterChoice {
    pub meter: String,
}

/// One of a meter's alarms, or all.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct AlarmChoice {
    pub meter: String,
    pub alarm: Option<String>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Shelving {
    pub meter: String,
    pub alarm: String,
    #[serde(rename = "for")]
    pub duration: Period,
    pub reason: Option<Name>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct EventQuery {
    pub meter: Option<String>,
    pub limit: Option<usize>,
}

/// A batch's id or name, or a meter's name for its latest batch.
#[derive(Debug, Deserialize)]
#[serde(untagged, expecting = "a batch is an id, a name or a meter's name")]
pub(crate) enum BatchKey {
    Id(i64),
    Text(String),
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct BatchChoice {
    pub batch: BatchKey,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct BatchStart {
    pub meter: String,
    pub name: Option<Name>,
    pub original_extract: Option<Gravity>,
    pub target_gravity: Option<Gravity>,
    pub reference: Option<BatchKey>,
}

/// What is left out stays as it is.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct BatchCorrection {
    pub batch: BatchKey,
    pub name: Option<Name>,
    pub original_extract: Option<Gravity>,
    pub target_gravity: Option<Gravity>,
    pub reference: Option<BatchKey>,
}

/// What was really in a meter: one of `water`, `density`, `gravity` and `concentration`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Comparison {
    pub meter: String,
    #[serde(default)]
    pub water: bool,
    pub density: Option<Density>,
    pub gravity: Option<Gravity>,
    pub concentration: Option<Concentration>,
    /// When the sample was drawn, if not now.
    pub at: Option<Timestamp>,
    pub accuracy: Option<Density>,
    #[serde(default)]
    pub force: bool,
}

/// A short line of a user's text, which can forge no log line and steer no terminal.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Name(pub String);

impl FromStr for Name {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let is_line = !text.chars().any(char::is_control);
        match (1..=MAX_NAME_CHARS).contains(&text.chars().count()) && is_line {
            true => Ok(Self(text.to_owned())),
            false => Err(format!(
                "a name or reason is 1 to {MAX_NAME_CHARS} characters on one line"
            )),
        }
    }
}

impl TryFrom<String> for Name {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl Request {
    pub(crate) fn parse(line: &[u8]) -> anyhow::Result<Self> {
        const EXAMPLE: &str = r#"a request is one JSON object, such as {"command":"status"}"#;
        let mut fields: Map<String, Value> = serde_json::from_slice(line).context(EXAMPLE)?;
        let Some(Value::String(name)) = fields.remove("command") else {
            bail!("the request names no command; there are {COMMANDS}");
        };
        let by = serde_json::from_value(fields.remove("by").unwrap_or_default()).context("by")?;
        let fields = Value::Object(fields);
        let request = Self::named(&name, fields, by).with_context(|| name.clone())?;
        request.with_context(|| format!("there is no command {name:?}; there are {COMMANDS}"))
    }

    fn named(name: &str, fields: Value, by: Option<Name>) -> serde_json::Result<Option<Self>> {
        use serde_json::from_value as read;
        let command = match name {
            "status" => return Ok(Some(Self::Status(read(fields)?))),
            "watch" => return Ok(Some(Self::Watch(read(fields)?))),
            "ack" => Command::Ack(read(fields)?),
            "shelve" => Command::Shelve(read(fields)?),
            "unshelve" => Command::Unshelve(read(fields)?),
            "events" => Command::Events(read(fields)?),
            "batch-start" => Command::BatchStart(read(fields)?),
            "batch-correct" => Command::BatchCorrect(read(fields)?),
            "batch-end" => Command::BatchEnd(read(fields)?),
            "batch-list" => Command::BatchList(read(fields)?),
            "batch-export" => Command::BatchExport(read(fields)?),
            "calibrate" => Command::Calibrate(read(fields)?),
            "calibration-list" => Command::CalibrationList(read(fields)?),
            "calibration-undo" => Command::CalibrationUndo(read(fields)?),
            _ => return Ok(None),
        };
        Ok(Some(Self::Command { command, by }))
    }
}

/// The answer to a command that worked. Each fills in the parts that concern it.
#[skip_serializing_none]
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Answer {
    /// What was done, in words.
    pub message: Option<String>,
    pub events: Option<Vec<Event>>,
    pub batch: Option<Batch>,
    pub batches: Option<Vec<Batch>>,
    pub history: Option<Vec<HistoryPoint>>,
    pub calibration: Option<Calibration>,
    pub calibrations: Option<Vec<Calibration>>,
}

pub(crate) fn line(value: &impl Serialize) -> serde_json::Result<Vec<u8>> {
    let mut line = serde_json::to_vec(value)?;
    line.push(b'\n');
    Ok(line)
}

pub(crate) fn error_line(error: impl Display) -> Vec<u8> {
    format!("{}\n", json!({ "error": format!("{error:#}") })).into_bytes()
}
