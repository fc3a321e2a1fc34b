//! What a meter says about its own health.

use serde::Deserialize;

use super::{Order, Plan, Read};

/// A 16- or 32-bit word of flags, or a diagnostic number.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct StatusWord {
    pub read: Read,
    pub name: String,
    /// Only when it does not follow the meter's order.
    pub order: Option<Order>,
    /// The numbers that mean all is well. Empty for a word of flags.
    pub good: Vec<u32>,
    pub codes: Vec<StatusCode>,
    /// The meaning of a number that is neither good nor among the codes.
    pub otherwise: Meaning,
    pub bits: Vec<StatusBit>,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct StatusBit {
    pub bit: u8,
    #[serde(default)]
    pub means: Meaning,
    pub text: String,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct StatusCode {
    pub values: Vec<u32>,
    #[serde(default)]
    pub means: Meaning,
    pub text: String,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Meaning {
    /// Density or temperature cannot be used.
    #[default]
    Fault,
    /// Only the mass flow cannot be used.
    FlowFault,
    Gas,
    EmptyPipe,
    /// The values are not affected.
    Notice,
}

/// One thing that a meter reports.
pub(super) struct Message<'a> {
    pub means: Meaning,
    word: &'a StatusWord,
    /// The bit, or the diagnostic number.
    number: u32,
    text: Option<&'a str>,
}

impl StatusWord {
    /// What this word reports in the words of `plan`. Usually nothing.
    pub(super) fn messages(&self, plan: &Plan, order: Order) -> Vec<Message<'_>> {
        let Some(words) = plan.words(self.read) else {
            return Vec::new();
        };
        let value = self.order.unwrap_or(order).join(words) as u32;
        let message = |means, number, text| Message {
            means,
            word: self,
            number,
            text,
        };
        if self.good.is_empty() {
            let set = self.bits.iter().filter(|bit| value >> bit.bit & 1 == 1);
            set.map(|bit| message(bit.means, bit.bit.into(), Some(&*bit.text)))
                .collect()
        } else if self.good.contains(&value) {
            Vec::new()
        } else if let Some(code) = self.codes.iter().find(|code| code.values.contains(&value)) {
            vec![message(code.means, value, Some(&*code.text))]
        } else {
            vec![message(self.otherwise, value, None)]
        }
    }

    /// A value that reports `meaning`, if this word can.
    pub(super) fn value_for(&self, meaning: Meaning) -> Option<u32> {
        if let Some(bit) = self.bits.iter().find(|bit| bit.means == meaning) {
            return Some(1 << bit.bit);
        }
        if let Some(code) = self.codes.iter().find(|code| code.means == meaning) {
            return code.values.first().copied();
        }
        if self.good.is_empty() || self.otherwise != meaning {
            return None;
        }
        let is_coded = |value: &u32| self.codes.iter().any(|code| code.values.contains(value));
        (1..).find(|value| !self.good.contains(value) && !is_coded(value))
    }
}

impl Message<'_> {
    /// The same each time that the meter reports this.
    pub(super) fn id(&self) -> u32 {
        u32::from(self.word.read.address) << 16 ^ self.number
    }

    pub(super) fn describe(&self) -> String {
        let (name, number) = (&self.word.name, self.number);
        match self.text {
            Some(text) if self.word.good.is_empty() => format!("{text} ({name})"),
            Some(text) => format!("{text} ({name} {number})"),
            None => format!("{name} {number} (look it up in the meter's manual)"),
        }
    }
}

/// The meter's reason, if any of the messages is a fault. A number with no known meaning is
/// included, since it may say which fault that is.
pub(super) fn fault(messages: &[Message<'_>]) -> Option<String> {
    const MAX_LISTED: usize = 5;
    messages.iter().find(|it| it.means == Meaning::Fault)?;
    let listed = messages
        .iter()
        .filter(|it| it.means == Meaning::Fault || it.text.is_none());
    let mut texts: Vec<_> = listed.map(Message::describe).collect();
    texts.dedup();
    texts.truncate(MAX_LISTED);
    Some(format!("the meter reports: {}", texts.join(", ")))
}
