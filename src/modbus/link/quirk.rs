//! Known ways in which gateways depart from the standard, and the setting that cures each.

use std::{fmt::Display, time::Duration};

use super::{BusSettings, Failure};
use crate::modbus::registers::Cause;

/// Long enough for a serial server to have sent its greeting.
const GREETING_PAUSE: Duration = Duration::from_secs(1);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Quirk {
    TransactionId,
    Length,
    WideRegisters,
    Greeting,
}

impl Quirk {
    /// A failure that says what was seen, and then the cure.
    #[cold]
    pub(super) fn failure(self, seen: impl Display) -> Failure {
        let cure = match self {
            Self::TransactionId => {
                "if the gateway always does this, set `ignore_transaction_id = true` under [[bus]]"
            }
            Self::Length => {
                "if the gateway always does this, set `ignore_length = true` under [[bus]]"
            }
            Self::WideRegisters => {
                "if each register holds 32 bits (\"Enron\" Modbus), set `register_bits = 32` under [meter.registers]"
            }
            Self::Greeting => {
                "if the device greets each new connection, set `pause_after_connect = \"1s\"` under [[bus]], or turn the greeting off"
            }
        };
        Failure {
            quirk: Some(self),
            ..Failure::new(Cause::Mismatch, format_args!("{seen}; {cure}"))
        }
    }

    /// Changes the bus's settings to suit. The width of registers is no setting of a bus.
    pub(super) fn tolerate(self, settings: &mut BusSettings) {
        match self {
            Self::TransactionId => settings.ignore_transaction_id = true,
            Self::Length => settings.ignore_length = true,
            Self::Greeting => {
                settings.pause_after_connect = settings.pause_after_connect.max(GREETING_PAUSE)
            }
            Self::WideRegisters => {}
        }
    }
}

/// The text that `bytes` start with, if they do. A reply has a control character among its first
/// three bytes.
pub(super) fn greeting(bytes: &[u8]) -> Option<String> {
    let text = bytes
        .iter()
        .take(40)
        .take_while(|byte| (b' '..=b'~').contains(byte));
    let text: String = text.map(|byte| char::from(*byte)).collect();
    (text.len() >= 3).then(|| format!("a greeting, {text:?}, just after connecting"))
}
