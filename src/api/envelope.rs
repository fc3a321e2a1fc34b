//! How a request travels: as one JSON object, tagged with its `command`.

use std::sync::Arc;

use anyhow::{Context, bail};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Map, Value};

use super::{Name, Reading, Request};

/// One kind of request.
pub(crate) trait Command: Into<Request> {
    type Answer: Serialize + DeserializeOwned;
}

/// Carries out one kind of request. The program does not compile until every kind has one.
pub(crate) trait Handler<C: Command> {
    fn handle(&self, command: C) -> impl Future<Output = anyhow::Result<C::Answer>> + Send;
}

/// Declares each request's name, type and answer, and the enums of them all.
macro_rules! requests {
    ($(
        $(#[$doc:meta])*
        $name:literal $type:ident { $($(#[$meta:meta])* $field:ident: $of:ty),* $(,)? } -> $answer:ty;
    )+) => {
        $(
            $(#[$doc])*
            #[serde_with::skip_serializing_none]
            #[derive(Debug, Clone, Serialize, Deserialize)]
            #[serde(deny_unknown_fields)]
            pub(crate) struct $type { $($(#[$meta])* pub $field: $of),* }

            impl super::Command for $type {
                type Answer = $answer;
            }

            impl From<$type> for Request {
                fn from(command: $type) -> Self {
                    Self::$type(command)
                }
            }
        )+

        #[derive(Debug, Clone, Serialize, Deserialize)]
        #[serde(tag = "command")]
        pub(crate) enum Request { $(#[serde(rename = $name)] $type($type)),+ }

        /// An answer needs no tag, since the client knows what it asked.
        #[derive(Debug, Serialize)]
        #[serde(untagged)]
        pub(crate) enum Answer { $($type($answer)),+ }

        impl Request {
            pub(super) const NAMES: &[&str] = &[$($name),+];

            pub(crate) fn name(&self) -> &'static str {
                match self { $(Self::$type(_) => $name),+ }
            }

            pub(crate) async fn dispatch<H>(self, handler: &H) -> anyhow::Result<Answer>
            where
                H: Sync $(+ super::Handler<$type>)+,
            {
                // Boxed, so that a waiting client holds the memory of its own request alone.
                Ok(match self {
                    $(Self::$type(it) => Answer::$type(Box::pin(handler.handle(it)).await?)),+
                })
            }
        }
    };
}
pub(super) use requests;

/// A request with the name that its sender gives.
#[derive(Debug, Serialize)]
pub(crate) struct Envelope {
    #[serde(flatten)]
    pub request: Request,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub by: Option<Name>,
    /// Asks for a [`Preview`] instead of the change.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub preview: bool,
}

impl Envelope {
    pub(crate) fn parse(line: &[u8]) -> anyhow::Result<Self> {
        const EXAMPLE: &str = r#"a request is one JSON object, such as {"command":"status"}"#;
        Self::from_fields(serde_json::from_slice(line).context(EXAMPLE)?)
    }

    pub(crate) fn from_fields(mut fields: Map<String, Value>) -> anyhow::Result<Self> {
        let Some(Value::String(name)) = fields.get("command").cloned() else {
            bail!("the request names no command; there are {}", commands());
        };
        if !Request::NAMES.contains(&name.as_str()) {
            bail!("there is no command {name:?}; there are {}", commands());
        }
        let by = serde_json::from_value(fields.remove("by").unwrap_or_default()).context("by")?;
        let preview = fields.remove("preview").unwrap_or(false.into());
        let preview = serde_json::from_value(preview).context("preview")?;
        let request = serde_json::from_value(Value::Object(fields)).context(name)?;
        Ok(Self {
            request,
            by,
            preview,
        })
    }
}

fn commands() -> String {
    let (last, others) = Request::NAMES.split_last().unwrap_or((&"", &[]));
    format!("{} and {last}", others.join(", "))
}

/// What a change would do. Nothing has been changed or recorded.
#[derive(Debug, Serialize, thiserror::Error)]
#[error("{message}")]
pub(crate) struct Preview {
    /// What its event would say.
    pub message: String,
    /// The meter's reading as it is, and as it would be.
    pub before: Arc<Reading>,
    pub after: Arc<Reading>,
}

/// The answer to a request that failed.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Refusal {
    pub error: String,
}

impl Refusal {
    pub(crate) fn new(error: impl std::fmt::Display) -> Self {
        Self {
            error: format!("{error:#}"),
        }
    }
}
