//! Why a read gave no words.

use std::fmt::Display;

use tokio_modbus::ExceptionCode;

use super::Quirk;
use crate::modbus::registers::{Cause, Outcome};

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{reason}")]
pub(crate) struct Failure {
    pub cause: Cause,
    pub reason: String,
    /// The meter understood the request, and does not have those registers.
    pub is_refusal: bool,
    /// When set, the reason already says what to do.
    pub quirk: Option<Quirk>,
}

impl Failure {
    #[cold]
    pub(super) fn new(cause: Cause, reason: impl Display) -> Self {
        Self {
            cause,
            reason: reason.to_string(),
            is_refusal: false,
            quirk: None,
        }
    }

    pub(super) fn exception(exception: ExceptionCode) -> Self {
        let code = u8::from(exception);
        let (cause, meaning) = match code {
            1 => (Cause::Exception, "illegal function"),
            2 => (Cause::Exception, "illegal data address"),
            3 => (Cause::Exception, "illegal data value"),
            4 => (Cause::Exception, "device failure"),
            5 | 6 => (Cause::Busy, "device busy"),
            10 => (Cause::Gateway, "the gateway has no path to the meter"),
            11 => (Cause::Gateway, "the meter did not answer the gateway"),
            _ => (Cause::Exception, "see the meter's manual"),
        };
        Self {
            is_refusal: matches!(code, 1..=3),
            ..Self::new(cause, format_args!("exception {code} ({meaning})"))
        }
    }

    /// Whether the meter itself is known to have answered.
    pub(crate) fn is_answer(&self) -> bool {
        matches!(self.cause, Cause::Exception | Cause::Busy)
    }
}

impl From<Failure> for Outcome {
    fn from(failure: Failure) -> Self {
        let is_answer = failure.is_answer();
        let Failure { cause, reason, .. } = failure;
        if is_answer {
            Self::Invalid { cause, reason }
        } else {
            Self::Unreachable { cause, reason }
        }
    }
}
