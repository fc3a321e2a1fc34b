//! How a number lies in 16-bit registers.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The order of a value's bytes on the wire; A is the most significant.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub(crate) enum Order {
    #[serde(alias = "abcd")]
    Abcd,
    #[serde(alias = "cdab")]
    Cdab,
    #[serde(alias = "badc")]
    Badc,
    #[serde(alias = "dcba")]
    Dcba,
}

impl Order {
    pub(crate) const ALL: [Self; 4] = [Self::Abcd, Self::Cdab, Self::Badc, Self::Dcba];

    /// Joins up to four words into one integer.
    pub(super) fn join(self, words: &[u16]) -> u64 {
        let append = |bits: u64, word: &u16| bits << 16 | u64::from(self.arrange(*word));
        if self.low_word_first() {
            words.iter().rev().fold(0, append)
        } else {
            words.iter().fold(0, append)
        }
    }

    /// The inverse of [`Order::join`].
    pub(crate) fn split(self, bits: u64, count: u16) -> Vec<u16> {
        let word = |index| self.arrange((bits >> (16 * index)) as u16);
        if self.low_word_first() {
            (0..count).map(word).collect()
        } else {
            (0..count).rev().map(word).collect()
        }
    }

    fn low_word_first(self) -> bool {
        matches!(self, Self::Cdab | Self::Dcba)
    }

    fn arrange(self, word: u16) -> u16 {
        match self {
            Self::Abcd | Self::Cdab => word,
            Self::Badc | Self::Dcba => word.swap_bytes(),
        }
    }
}

impl fmt::Display for Order {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Abcd => "ABCD",
            Self::Cdab => "CDAB",
            Self::Badc => "BADC",
            Self::Dcba => "DCBA",
        })
    }
}

/// The `type` of a value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Encoding {
    Float32,
    Float64,
    Int16,
    Uint16,
    Int32,
    Uint32,
}

impl Encoding {
    pub(crate) fn registers(self) -> u16 {
        match self {
            Self::Int16 | Self::Uint16 => 1,
            Self::Float32 | Self::Int32 | Self::Uint32 => 2,
            Self::Float64 => 4,
        }
    }

    pub(crate) fn decode(self, words: &[u16], order: Order) -> f64 {
        let bits = order.join(words);
        match self {
            Self::Float32 => f32::from_bits(bits as u32).into(),
            Self::Float64 => f64::from_bits(bits),
            Self::Int16 => (bits as i16).into(),
            Self::Uint16 => (bits as u16).into(),
            Self::Int32 => (bits as i32).into(),
            Self::Uint32 => (bits as u32).into(),
        }
    }

    /// An integer that cannot hold the number gets a sentinel.
    pub(crate) fn encode(self, number: f64, order: Order) -> Vec<u16> {
        let whole = if number.is_nan() {
            f64::MAX
        } else {
            number.round()
        };
        let bits = match self {
            Self::Float32 => (number as f32).to_bits().into(),
            Self::Float64 => number.to_bits(),
            Self::Int16 => whole as i16 as u64,
            Self::Uint16 => (whole as u16).into(),
            Self::Int32 => whole as i32 as u64,
            Self::Uint32 => (whole as u32).into(),
        };
        order.split(bits, self.registers())
    }

    /// How many values an integer type has.
    pub(super) fn span(self) -> Option<f64> {
        let is_float = matches!(self, Self::Float32 | Self::Float64);
        (!is_float).then(|| 65_536_f64.powi(self.registers().into()))
    }

    /// The step from this number to the next that the type can hold.
    pub(super) fn step(self, number: f64) -> f64 {
        let (single, double) = (number.abs() as f32, number.abs());
        match self {
            Self::Float32 => (single.next_up() - single).into(),
            Self::Float64 => double.next_up() - double,
            _ => 1.0,
        }
    }

    /// Devices send the ends of an integer's range to say "no value".
    pub(super) fn is_sentinel(self, number: f64) -> bool {
        match self {
            Self::Float32 | Self::Float64 => false,
            Self::Int16 => number.abs() >= i16::MAX.into(),
            Self::Uint16 => number == f64::from(u16::MAX),
            Self::Int32 => number.abs() >= i32::MAX.into(),
            Self::Uint32 => number == f64::from(u32::MAX),
        }
    }
}
