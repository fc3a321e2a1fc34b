//! What a meter says about its own health.

use serde::Deserialize;

use super::Read;

/// A 16- or 32-bit word of flags, or a diagnostic number.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct StatusWord {
    pub read: Read,
    pub name: String,
    /// When not empty, any other value is a fault.
    pub good: Vec<u32>,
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
}

impl StatusWord {
    pub(super) fn says(&self, value: u32, meaning: Meaning) -> bool {
        self.set_bits(value, meaning).next().is_some()
    }

    /// The meter's reason, if `value` reports a fault.
    pub(super) fn fault(&self, value: u32) -> Option<String> {
        let name = &self.name;
        let texts: Vec<_> = self.set_bits(value, Meaning::Fault).collect();
        if !texts.is_empty() {
            Some(format!("the meter reports: {} ({name})", texts.join(", ")))
        } else if !self.good.is_empty() && !self.good.contains(&value) {
            Some(format!(
                "the meter reports {name} {value}; look it up in the meter's manual"
            ))
        } else {
            None
        }
    }

    /// A value that reports `meaning`, if this word can.
    pub(super) fn value_for(&self, meaning: Meaning) -> Option<u32> {
        let bit = self.bits.iter().find(|bit| bit.means == meaning);
        match bit {
            Some(bit) => Some(1 << bit.bit),
            None if meaning == Meaning::Fault => Some(self.good.iter().max()?.wrapping_add(1)),
            None => None,
        }
    }

    fn set_bits(&self, value: u32, meaning: Meaning) -> impl Iterator<Item = &str> {
        let is_set = move |bit: &&StatusBit| bit.means == meaning && value >> bit.bit & 1 == 1;
        self.bits.iter().filter(is_set).map(|bit| bit.text.as_str())
    }
}
